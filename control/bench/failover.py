"""How long traffic takes to leave a link that fails, with the whole table routed through it.

The router has three veth links in a network namespace of its own: probes come in by `in`, and leave
by `main`, which is cut, or by `spare`. Those two are ports, or the members of a bond.
In one case `main` keeps its link, and its LACP partner falls silent."""
import ctypes
import fcntl
import json
import os
import random
import select
import socket
import struct
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Callable, Iterator

from forwarders import CORES, Forwarder, eal_arguments
from workbench import NEXT_HOPS, Bench, gateway, gateway_lines

ROUNDS, PROBES, PROBE_SECONDS, CUT_AT = 7, 2000, 0.0002, 400
VLANS, GROUPS = 64, 4096
LINKS = "in", "main", "spare"
CLONE_NEWNET, SIOCSIFFLAGS, SO_RCVBUFFORCE, ALL_PROTOCOLS = 0x40000000, 0x8914, 33, 3
FOR_TESTING = 253  # RFC 3692
SLOW_PROTOCOLS, LACP_TIMEOUT_MS = 0x8809, 3000


def path(number: int, port: str) -> str:
    return f"via {gateway(number)} dev {port}"


FALL_THROUGH = "vrf set default fall-through on\n" + "".join(
    f"route add {default} {path(0, 'spare')} metric 20\n" for default in ("0.0.0.0/0", "::/0"))


def standby(number: int) -> list[str]:
    return [f"{path(number, 'main')} metric 10", f"{path(number, 'spare')} metric 20"]


def multipath(number: int) -> list[str]:
    return [f"nexthop {path(number, 'main')} nexthop {path(number, 'spare')}"]


def groups(number: int) -> list[str]:
    """Three VLANs of `main`, and `spare`."""
    first, second = divmod(number, VLANS)
    vlans = first, (first + 1 + second // 8) % VLANS, (first + 9 + second % 8) % VLANS
    return ["".join(f"nexthop {path(0, f'v{vlan}')} " for vlan in vlans) +
            f"nexthop {path(0, 'spare')}"]


def alone(number: int) -> list[str]:
    """No standby, as from BGP. Only the default routes lead to `spare`."""
    return [path(number, "main")]


def bonded(number: int) -> list[str]:
    return [path(number, "both")]


# The routes of each kind of prefix, and how many kinds there are.
CASES: dict[str, tuple[Callable[[int], list[str]], int]] = {
    "failover_standby": (standby, NEXT_HOPS),
    "failover_multipath": (multipath, NEXT_HOPS),
    "failover_groups": (groups, GROUPS),
    "failover_fall_through": (alone, NEXT_HOPS),
    "failover_bond": (bonded, NEXT_HOPS),
    "failover_lacp_link": (bonded, NEXT_HOPS),
    "failover_lacp_silent": (bonded, NEXT_HOPS),
}


def probe(prefix: str, number: int) -> bytes:
    destination, body = ip_address(prefix.split("/")[0]).packed, struct.pack("!22xI", number)
    if len(destination) == 16:
        header = struct.pack("!HIHBB16s16s", 0x86DD, 6 << 28, len(body), FOR_TESTING, 64,
                             ip_address("2001:db8:1::1").packed, destination)
    else:
        fields = [0x4500, 20 + len(body), 0, 0, 64 << 8 | FOR_TESTING, 0,
                  *struct.unpack("!4H", ip_address("192.0.2.1").packed + destination)]
        fields[5] = -sum(fields) % 0xFFFF
        header = struct.pack("!11H", 0x0800, *fields)
    return bytes.fromhex("020000000001 020000000002") + header + body


@contextmanager
def own_links() -> Iterator[None]:
    libc = ctypes.CDLL(None)
    with open("/proc/thread-self/ns/net") as home:
        if libc.unshare(CLONE_NEWNET) != 0:
            raise SystemExit("cannot make a network namespace")
        try:
            Path("/proc/sys/net/ipv6/conf/default/disable_ipv6").write_text("1")
            subprocess.run(["ip", "-batch", "-"], check=True, text=True, input="".join(
                f"link add to-{link} up address 02:00:00:00:00:01 type veth peer name at-{link}\n"
                f"link set at-{link} up\n" for link in LINKS))
            yield
        finally:
            libc.setns(home.fileno(), CLONE_NEWNET)


class Partner(ExitStack):
    """A switch that agrees to every LACPDU, and asks for the next within a second."""

    def __init__(self) -> None:
        super().__init__()
        self.silent_on = ""
        self.last_spoke: dict[str, float] = {}
        self.stop = threading.Event()
        self.ends = {self.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW)): link
                     for link in ("main", "spare")}
        for end, link in self.ends.items():
            end.bind((f"at-{link}", SLOW_PROTOCOLS))
        thread = threading.Thread(target=self.listen)
        thread.start()
        self.callback(thread.join)
        self.callback(self.stop.set)

    def listen(self) -> None:
        while not self.stop.is_set():
            for end in select.select(self.ends, [], [], 0.1)[0]:
                with suppress(OSError):  # its link is down
                    self.answer(end, end.recv(2048))

    def answer(self, end: socket.socket, heard: bytes) -> None:
        link, system = self.ends[end], bytes.fromhex("020000000002")
        if link == self.silent_on:
            return
        actor = struct.pack("!BBH6sHHHB3x", 1, 20, 1, system, 1, 1, LINKS.index(link), 0x3F)
        frame = heard[:6] + system + heard[12:16] + actor + b"\2" + heard[17:36] + heard[56:]
        self.last_spoke[link] = time.monotonic()
        end.send(frame)


def device(link: str) -> str:
    return f"net_af_packet_{link},iface=to-{link}"


def start_router(bench: Bench, name: str) -> Forwarder:
    routes_of, count = CASES[name]
    kinds = [routes_of(number) for number in range(count)]
    with open("failover.routes", "w") as file:
        file.writelines(f"{prefix} {route}\n" for number, prefix in enumerate(bench.prefixes)
                        for route in kinds[number % count])
    exits = {link: device(link) for link in ("main", "spare")}
    if routes_of is bonded:
        mode = "lacp" if "lacp" in name else "active-backup"
        exits = {"both": f"bond {' '.join(exits.values())} mode {mode}"}
    Path(name + ".conf").write_text(
        f"port add in {device('in')}\n" +
        "".join(f"port add {port} {words}\n{gateway_lines(port)}"
                for port, words in exits.items()) +
        "".join(f"port add v{n} link main vlan {n + 1}\n{gateway_lines(f'v{n}', range(1))}"
                for n in range(VLANS if routes_of is groups else 0)) +
        (FALL_THROUGH if routes_of is alone else "") + "route load failover.routes\n")
    return Forwarder(Path(name).resolve(), [
        bench.build / "sunflower", "run", "--config", name + ".conf", "--socket", f"{name}/s",
        "--", CORES, *eal_arguments()], same_pages=False)


def set_link(link: str, up: bool) -> None:
    with socket.socket() as handle:
        fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sH22x", f"at-{link}".encode(), up))


def return_to_main() -> None:
    """A bond stays with the member that it has, so `spare` must go for a while."""
    for link, up in ("main", True), ("spare", False), ("spare", True):
        set_link(link, up)
        time.sleep(0.3)


def watch(probes: list[bytes], cut: Callable[[], None]) -> tuple[float, float]:
    """When `cut` was called, and when the first probe went from which on all leave by `spare`."""
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as source, \
            socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as spare:
        source.bind(("at-in", 0))
        spare.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        spare.bind(("at-spare", ALL_PROTOCOLS))
        cutter = threading.Thread(target=cut)
        times, missing = [], set(range(len(probes)))
        for number, frame in enumerate(probes):
            times.append(time.monotonic())
            source.send(frame)
            if number == CUT_AT:
                cutter.start()  # apart, since Linux takes its time over the rest of the call
            time.sleep(PROBE_SECONDS)
        cutter.join()
        spare.settimeout(0.1)
        with suppress(TimeoutError):
            while frame := spare.recv(2048):
                missing.discard(int.from_bytes(frame[-4:], "big"))
    if sum(number < CUT_AT for number in missing) < CUT_AT / 4:
        raise SystemExit("the traffic was not on the link that was cut")
    if max(missing) > PROBES - CUT_AT:
        raise SystemExit("the traffic did not leave the link that was cut")
    return times[CUT_AT], times[max(*missing, CUT_AT) + 1]


def outage_ms(probes: list[bytes]) -> float:
    """From asking Linux to cut the link."""
    cut, moved = watch(probes, lambda: set_link("main", False))
    return (moved - cut) * 1000


def silence_ms(probes: list[bytes], partner: Partner) -> float:
    """From the partner's last LACPDU, so it is the most that a silent partner can cost."""
    partner.silent_on = "main"
    time.sleep(0.1)  # for an answer that is under way
    last = partner.last_spoke["main"]
    time.sleep(last + LACP_TIMEOUT_MS / 1000 - 0.2 - time.monotonic())
    moved = watch(probes, lambda: None)[1]
    partner.silent_on = ""
    return (moved - last) * 1000


def bursts(bench: Bench, name: str) -> None:
    """What falling through costs a worker: the median time of a burst, each at its best pass."""
    for family in "46":
        prefixes = [prefix for prefix in bench.prefixes if (":" in prefix) == (family == "6")]
        for case, ports in ("up", "main"), ("all", "main"), ("half", "main spare"):
            draw = random.Random(1)
            Path("burst.routes").write_text("".join(
                f"{prefix} {path(number, draw.choice(ports.split()))}\n"
                for number, prefix in enumerate(prefixes)))
            Path("burst.conf").write_text(
                "".join(f"port add {link} {device(link)}\n" for link in LINKS) + FALL_THROUGH +
                "route load burst.routes\n" + ("" if case == "up" else "port set main down\n"))
            if case == "up":
                bench.sunflower("gen", "trace", "--routes", "burst.routes", "--packets", "100000",
                                "--out", "burst.pcap")
            report = json.loads(bench.sunflower("replay", "--json", "--config", "burst.conf",
                                                "--budget", "1s", "in=burst.pcap"))
            if report["forwarded"] != report["packets"]:
                raise SystemExit(f"packets were dropped: {report['dropped']}")
            bench.report.row(f"{name}{family}_{case}", [report["engine"]["p50_ns"] / 1000], [25],
                             "budget", "us")


def measure(bench: Bench, name: str) -> None:
    if os.geteuid() != 0:
        print(f"{name} is left out: network namespaces need root", file=sys.stderr)
        return
    chosen = random.Random(1).choices(bench.prefixes, k=PROBES)
    probes = [probe(prefix, number) for number, prefix in enumerate(chosen)]
    with own_links(), Partner() as partner, start_router(bench, name) as router:
        while "ready on" not in (router.directory / "log").read_text():
            router.pause_or_fail()
        outages = []
        for _ in range(ROUNDS):
            return_to_main()
            if "lacp" in name:
                time.sleep(1.5)  # LACP may hold a message back for a second
            outages.append(silence_ms(probes, partner) if "silent" in name else outage_ms(probes))
    target = 50 + (LACP_TIMEOUT_MS if "silent" in name else 0)
    bench.report.row(name, outages, [target], "target", "ms")
    bench.report.row(name + "_max", [max(outages)], [target], "target", "ms")
