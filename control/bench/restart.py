"""How long traffic stops for `sunflowerctl restart`, with the whole table learnt by BGP.

The router has two veth links to a second network namespace. By `wan`, BIRD there announces the
table to BIRD or FRR here. On `lan`, keepalived here is master of a virtual router in each family.
Probes come in by `lan`, to the port's own MAC address and to the virtual ones."""
import ctypes
import math
import os
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Callable, Iterator

from failover import ALL_PROTOCOLS, CLONE_NEWNET, SO_RCVBUFFORCE, probe
from forwarders import CORES, Forwarder, Word, eal_arguments
from workbench import Bench

ROUNDS, TARGET_MS, PATIENCE_SECONDS = 3, 3000, 600
PROBE_SECONDS, LATE_SECONDS = 0.002, 0.25
HOLD_SECONDS = 9  # as in FRR's profile for data centres
TWINS = 200
PORT_MAC, VIRTUAL_MACS = "020000000001", {4: "00005e000101", 6: "00005e000201"}
NEAR, FAR = {4: "192.0.2.9", 6: "2001:db8:2::1"}, {4: "192.0.2.10", 6: "2001:db8:2::2"}
LENGTH = {4: 29, 6: 64}

CONFIG = """\
port add lan net_af_packet0,iface=to-lan tap lan
addr add 192.0.2.2/29 dev lan
addr add 2001:db8:1::2/64 dev lan
port add wan net_af_packet1,iface=to-wan tap wan
""" + "".join(f"addr add {NEAR[family]}/{LENGTH[family]} dev wan\n" for family in NEAR)

KEEPALIVED = "".join(f"""
    vrrp_instance lan{family} {{
        interface lan
        use_vmac lan{family}
        version 3
        virtual_router_id 1
        virtual_ipaddress {{
            {address}
        }}
    }}""" for family, address in ((4, "192.0.2.6/32"), (6, "fe80::1/64")))

# With loop detection, FRR does not announce the table back to its sender.
FRR = f"""\
router bgp 64500
 bgp router-id {NEAR[4]}
 no bgp ebgp-requires-policy
 no bgp default ipv4-unicast
""" + "".join(f"""\
 neighbor {address} remote-as 64501
 neighbor {address} sender-as-path-loop-detection
 address-family ipv{family} unicast
  neighbor {address} activate
 exit-address-family
""" for family, address in FAR.items())


def family_of(prefix: str) -> int:
    return 6 if ":" in prefix else 4


def bird_sessions(own_as: int, peer_as: int, peers: dict[int, str], policy: str) -> str:
    sessions = (f"protocol bgp {{ local as {own_as}; neighbor {address} as {peer_as};"
                f" connect delay time 1; hold time {HOLD_SECONDS}; ipv{family} {{ {policy} }}; }}\n"
                for family, address in peers.items())
    return f"router id 192.0.2.{own_as % 256}; protocol device {{}}\n" + "".join(sessions)


def wait(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit(f"gave up waiting for {what}")
        time.sleep(0.5)


def ip(*lines: str) -> None:
    subprocess.run(["ip", "-batch", "-"], check=True, text=True, input="\n".join(lines))


def sysctl(name: str, value: int) -> None:
    Path("/proc/sys/net", name).write_text(str(value))


class Site(ExitStack):
    """Until it ends, this thread is in the router's namespace."""

    def __init__(self, bench: Bench, name: str) -> None:
        super().__init__()
        self.bench, self.name = bench, name
        self.libc = ctypes.CDLL(None)
        self.callback(self.join, self.this_namespace())
        self.far, self.near = self.new_namespace(), self.new_namespace()
        for link in "lan", "wan":
            ip(f"link add to-{link} address 02:00:00:00:00:01 type veth peer name {link} "
               f"netns /proc/{os.getpid()}/fd/{self.far.fileno()}")
            sysctl(f"ipv6/conf/to-{link}/disable_ipv6", 1)
            sysctl(f"ipv4/conf/to-{link}/rp_filter", 1)
            ip(f"link set to-{link} up")
        with self.outside():
            subprocess.run("ethtool -K wan tx off tso off gso off".split(), check=True,
                           stdout=subprocess.DEVNULL)
            ip("link set lan up", "link set wan up",
               *(f"addr add {FAR[family]}/{LENGTH[family]} dev wan" for family in FAR))
            self.source, self.sink = (
                self.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
                for _ in range(2))
            self.source.bind(("lan", 0))
            self.sink.bind(("wan", ALL_PROTOCOLS))
        self.sink.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        self.sink.setblocking(False)

    def this_namespace(self) -> IO[str]:
        return self.enter_context(open("/proc/thread-self/ns/net"))

    def new_namespace(self) -> IO[str]:
        if self.libc.unshare(CLONE_NEWNET) != 0:
            raise SystemExit("cannot make a network namespace")
        sysctl("ipv6/conf/default/accept_dad", 0)
        ip("link set lo up")
        return self.this_namespace()

    def join(self, namespace: IO[str]) -> None:
        if self.libc.setns(namespace.fileno(), CLONE_NEWNET) != 0:
            raise SystemExit("cannot enter a network namespace")

    @contextmanager
    def outside(self) -> Iterator[None]:
        self.join(self.far)
        try:
            yield
        finally:
            self.join(self.near)

    def spawn(self, *command: Word) -> None:
        """In a PID namespace, so that its children end with it."""
        process = self.enter_context(subprocess.Popen(
            ["unshare", "--pid", "--kill-child", *command], stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        self.callback(process.kill)

    def file(self, suffix: str, text: str = "") -> Path:
        path = Path(f"{self.name}.{suffix}").resolve()
        if text:
            path.write_text(text)
        return path

    def start_router(self, config: str) -> Forwarder:
        router = self.enter_context(Forwarder(Path(self.name).resolve(), [
            self.bench.build / "sunflower", "run", "--config", self.file("conf", config),
            "--socket", f"{self.name}/s", "--state", self.file("state"), "--follow-kernel", "main",
            "--", CORES, *eal_arguments(256)], same_pages=False))
        while "ready on" not in (router.directory / "log").read_text():
            router.pause_or_fail()
        return router

    def start_bird(self, role: str, config: str) -> None:
        self.spawn("bird", "-f", "-s", self.file(f"{role}.ctl"), "-c", self.file(role, config))

    def start_upstream(self) -> None:
        statics = "".join(f"\nprotocol static {{ ipv{family};\n" + "".join(
            f"route {prefix} blackhole;\n" for prefix in self.bench.prefixes
            if family_of(prefix) == family) + "}" for family in FAR)
        with self.outside():
            self.start_bird("upstream",
                            bird_sessions(64501, 64500, NEAR, "import none; export all;") + statics)

    def start_own_bird(self) -> None:
        kernel = "".join(f"protocol kernel {{ ipv{family} {{ export all; }}; }}" for family in FAR)
        self.start_bird("bird",
                        bird_sessions(64500, 64501, FAR, "import all; export none;") + kernel)

    def start_frr(self) -> None:
        place = Path(self.enter_context(tempfile.TemporaryDirectory()))
        shutil.chown(place, "frr", "frr")
        (place / "bgpd.conf").write_text(FRR)
        (place / "zebra.conf").write_text("")
        for daemon in "zebra", "bgpd":
            self.spawn(f"/usr/lib/frr/{daemon}", "-P0", "-f", place / f"{daemon}.conf",
                       "-i", place / f"{daemon}.pid", "-z", place / "zserv", "--vty_socket", place)
            wait((place / "zserv").exists, "zebra")

    def start_keepalived(self) -> None:
        self.spawn("keepalived", "--dont-fork", "--vrrp", "--no-syslog",
                   "-f", self.file("vrrp", KEEPALIVED), "-p", self.file("pid"),
                   "-r", self.file("vrrp.pid"))

    def sessions(self) -> set[str]:
        """The ends of each TCP connection, which no later session has."""
        listing = subprocess.check_output("ss -Htn state established".split(), text=True)
        return {" ".join(line.split()[2:]) for line in listing.splitlines()}

    def outage(self, frames: list[bytes], goes_on: Callable[[], bool]) -> float:
        """Sends the frames round and round. Returns the seconds from sending the first that is lost
        or late, until one arrives after which none is; or 0."""
        mark = os.urandom(4)
        sent: list[float] = []
        arrived: dict[int, float] = {}

        def listen() -> None:
            time.sleep(PROBE_SECONDS)
            with suppress(BlockingIOError):
                while heard := self.sink.recv(2048):
                    if heard[-8:-4] == mark:
                        arrived[int.from_bytes(heard[-4:], "big")] = time.monotonic()

        while goes_on():
            frame = frames[len(sent) % len(frames)]
            self.source.send(frame[:-8] + mark + len(sent).to_bytes(4, "big"))
            sent.append(time.monotonic())
            listen()
        for _ in iter(for_seconds(LATE_SECONDS), False):
            listen()
        failed = [number for number, when in enumerate(sent)
                  if arrived.get(number, math.inf) - when > LATE_SECONDS]
        return arrived.get(failed[-1] + 1, math.inf) - sent[failed[0]] if failed else 0


def for_seconds(seconds: float) -> Callable[[], bool]:
    end = time.monotonic() + seconds
    return lambda: time.monotonic() < end


def choose_frames(bench: Bench) -> list[bytes]:
    """In turn to each family's prefixes, by the port's MAC address and by the virtual one."""
    chosen = [random.Random(family).choices(
        [prefix for prefix in bench.prefixes if family_of(prefix) == family], k=100)
        for family in FAR]
    return [bytes.fromhex(mac) + probe(prefix, 0)[6:]
            for pair in zip(*chosen) for prefix in pair
            for mac in (PORT_MAC, VIRTUAL_MACS[family_of(prefix)])]


def restart(site: Site, router: Forwarder, frames: list[bytes]) -> float:
    """The outage, in milliseconds."""
    with subprocess.Popen([site.bench.build / "sunflowerctl", "--socket", router.directory / "s",
                           "restart"]) as command:
        afterwards: list[Callable[[], bool]] = []

        def goes_on() -> bool:
            if not afterwards and command.poll() is not None:
                afterwards.append(for_seconds(1))
            return not afterwards or afterwards[0]()

        outage = site.outage(frames, goes_on)
    if command.returncode != 0 or not outage:
        raise SystemExit("the router did not restart")
    if site.outage(frames, for_seconds(2 * len(frames) * PROBE_SECONDS)):
        raise SystemExit("some traffic did not come back after the restart")
    return 1000 * outage


def needs_root(name: str) -> bool:
    if os.geteuid() != 0:
        print(f"{name} is left out: network namespaces need root", file=sys.stderr)
    return os.geteuid() != 0


def with_table(bench: Bench, name: str) -> None:
    if needs_root(name):
        return
    with Site(bench, name) as site:
        site.start_upstream()
        router = site.start_router(CONFIG)
        site.start_keepalived()
        if name.endswith("frr"):
            site.start_frr()
        else:
            site.start_own_bird()

        def routes() -> int:
            return int(bench.ctl(router, "--json", "stats")["routes"])

        counts = [0]

        def has_converged() -> bool:
            """A routing daemon refuses a few of a real table's prefixes."""
            counts.append(routes())
            return counts[-1] > 0.99 * len(bench.prefixes) and len(set(counts[-6:])) == 1

        wait(has_converged, "the table")
        frames = choose_frames(bench)
        wait(lambda: not site.outage(frames, for_seconds(1)), "traffic to pass")
        sessions = site.sessions()
        outages = [restart(site, router, frames) for _ in range(ROUNDS)]
        if len(sessions) != len(FAR) or site.sessions() != sessions or routes() != counts[-1]:
            raise SystemExit("BGP did not stay up")
    bench.report.row(name, outages, [TARGET_MS], "target", "ms")
    bench.report.row(f"{name}_max", [max(outages)], [TARGET_MS], "target", "ms")


def stop(bench: Bench, name: str) -> None:
    """From SIGTERM until the process has gone, and its twins with it."""
    if needs_root(name):
        return
    with Site(bench, name) as site:
        router = site.start_router(CONFIG + "".join(
            f"port add v{n} link lan vlan {n} tap v{n}\n" for n in range(1, TWINS - 1)))
        began = time.monotonic()
        router.process.terminate()
        router.process.wait()
        took = 1000 * (time.monotonic() - began)
        if len(socket.if_nameindex()) != len(("lo", "to-lan", "to-wan")):
            raise SystemExit("the router left twins behind")
    bench.report.row(name, [took], [1000], "target", "ms")
