"""The kinds of ordinary traffic: for each, a trace and the router's side of it."""
import random
import struct
from dataclasses import dataclass
from ipaddress import ip_address, ip_network
from pathlib import Path

from workbench import NEXT_HOPS, Bench, gateway, gateway_lines

PACKETS = 4000
ATTACHED = "198.18"  # RFC 2544
SOURCE, DESTINATION = 26, 30  # their places in an untagged IPv4 frame
FILE_HEADER, RECORD = 24, struct.Struct("=IIII")


@dataclass(frozen=True)
class Mix:
    ipv6_share: float = 0
    trunk: bool = False
    paths: int = 1
    nics: int = 0
    attached: bool = False
    vrfs: int = 0
    rpf: bool = False


MIXES = {
    "plain": Mix(),
    "trunk": Mix(trunk=True),
    "trunk_vrfs": Mix(trunk=True, vrfs=16),
    "trunk_rpf": Mix(trunk=True, rpf=True),
    "multipath": Mix(paths=4),
    "attached": Mix(attached=True),
    "four_nics": Mix(nics=4),
    "ipv6": Mix(ipv6_share=1),
    "dual": Mix(ipv6_share=0.4),
    "everything": Mix(ipv6_share=0.4, trunk=True, paths=4),
}


def port_of(mix: Mix, number: int) -> str:
    """The port of a gateway."""
    number %= NEXT_HOPS
    return f"v{number}" if mix.trunk else f"n{number % mix.nics}" if mix.nics else "p0"


def vrf_clause(mix: Mix, number: int) -> str:
    """The VRF of a gateway, its VLAN and the routes through it."""
    return f" vrf t{number % mix.vrfs}" if mix.vrfs else ""


def gateways_of(mix: Mix, prefix: str, number: int) -> list[int]:
    """VRFs share the table out by first byte, so a packet matches the same route as without."""
    if not mix.vrfs:
        return [number % NEXT_HOPS]
    network = ip_network(prefix)
    first_bytes = range(network[0].packed[0], network[-1].packed[0] + 1)
    return [in_vrf(mix, number, byte) for byte in first_bytes[:mix.vrfs]]


def in_vrf(mix: Mix, number: int, first_byte: int) -> int:
    """A gateway, and so a VLAN, of the VRF that routes such addresses."""
    return (number * mix.vrfs + first_byte % mix.vrfs if mix.vrfs else number) % NEXT_HOPS


def write_routes(bench: Bench, mix: Mix) -> str:
    """Returns the file's name. Each route starts at the next gateway, so there are 64 next hops."""
    def next_hop(first: int) -> str:
        paths = [f"via {gateway(n)} dev {port_of(mix, n)}" for n in range(first, first + mix.paths)]
        return paths[0] if mix.paths == 1 else " ".join("nexthop " + path for path in paths)

    next_hops = [next_hop(first) + vrf_clause(mix, first) for first in range(NEXT_HOPS)]
    Path("mix-routes").write_text("".join(f"{prefix} {next_hops[first]}\n"
                                          for number, prefix in enumerate(bench.prefixes)
                                          for first in gateways_of(mix, prefix, number)))
    return "mix-routes"


def setup(bench: Bench, mix: Mix, hosts: list[int]) -> str:
    lines = [f"port add n{n} net_null{n},no-rx=1\n" for n in range(mix.nics)]
    lines += [f"vrf add t{n}\n" for n in range(mix.vrfs)]
    lines += [f"port add v{n} link p0 vlan {n + 1}{vrf_clause(mix, n)}{' rpf strict' * mix.rpf}\n"
              for n in range(NEXT_HOPS) if mix.trunk]
    lines += [gateway_lines(port_of(mix, n), range(n, n + 1)) for n in range(NEXT_HOPS)]
    lines += [f"addr add {ATTACHED}.0.1/16 dev p0\n"] if hosts else []
    lines += [f"neigh add {ATTACHED}.{n >> 8}.{n & 255} lladdr 02:00:00:01:{n >> 8:02x}:"
              f"{n & 255:02x} dev p0\n" for n in hosts]
    return "".join(lines) + f"route load {write_routes(bench, mix)}\n"


def read_frames(trace: Path) -> list[bytes]:
    content, at, frames = trace.read_bytes(), FILE_HEADER, []
    while at < len(content):
        end = at + RECORD.size + RECORD.unpack_from(content, at)[2]
        frames.append(content[at + RECORD.size:end])
        at = end
    return frames


def readdressed(frame: bytes, place: int, address: bytes) -> bytes:
    ip = bytearray(frame[14:34])
    ip[place - 14:place - 10], ip[10:12] = address, bytes(2)
    ip[10:12] = (-int.from_bytes(ip, "big") % 0xffff).to_bytes(2, "big")
    return frame[:14] + ip + frame[34:]


def tagged(frame: bytes, vlan: int) -> bytes:
    return frame[:12] + struct.pack("!HH", 0x8100, vlan) + frame[12:]


def from_routed_sources(bench: Bench, frames: list[bytes]) -> list[bytes]:
    """Each gets a source of its own from the table, and the VLAN that the source is routed to."""
    trace = bench.trace("sources", len(frames), "--family", "4", "--seed", "2")
    sources = [frame[DESTINATION:DESTINATION + 4] for frame in read_frames(trace)]
    ports = bench.sunflower("lookup", "--routes", write_routes(bench, Mix(trunk=True)),
                            *(str(ip_address(source)) for source in sources)).split()[1::2]
    return [tagged(readdressed(frame, SOURCE, source), 1 + int(port.removeprefix("v")))
            for frame, source, port in zip(frames, sources, ports, strict=True)]


def prepare(bench: Bench, name: str) -> tuple[Path, str]:
    """The trace, and the configuration that follows the port which loops it."""
    mix, chance = MIXES[name], random.Random(1)
    ipv6_packets = round(PACKETS * mix.ipv6_share)
    frames = []
    for family, count in ("4", PACKETS - ipv6_packets), ("6", ipv6_packets):
        if count:
            trace = Path(f"family{family}.pcap")
            if not trace.exists():
                bench.trace(trace.stem, PACKETS, "--family", family)
            frames += read_frames(trace)[:count]
    chance.shuffle(frames)
    hosts = chance.sample(range(2, 0xffff), PACKETS) if mix.attached else []
    if mix.attached:
        frames = [readdressed(frame, DESTINATION, ip_address(f"{ATTACHED}.0.0").packed[:2] +
                              host.to_bytes(2, "big")) for frame, host in zip(frames, hosts)]
    if mix.rpf:
        frames = from_routed_sources(bench, frames)
    elif mix.trunk:
        frames = [tagged(frame, 1 + in_vrf(mix, chance.randrange(NEXT_HOPS), frame[DESTINATION]))
                  for frame in frames]

    path = Path(name + ".pcap").resolve()
    path.write_bytes(trace.read_bytes()[:FILE_HEADER] + b"".join(
        RECORD.pack(0, 0, len(frame), len(frame)) + frame for frame in frames))
    return path, setup(bench, mix, hosts)
