"""How long the control thread is away during long work, and what waits for it meanwhile."""
import json
import os
import socket
import struct
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Callable, Iterator

from forwarders import CORES, Forwarder, eal_arguments
from workbench import NEXT_HOPS, Bench, gateway, gateway_lines

NOTE = Path("longest-turn")  # see turns.c
STALLS_ASIDE, WITH_STALLS = range(2)
UNSHARE = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
SPARE = f"192.0.2.0/24 via {gateway(0)}"
VLANS = range(1, 4001)
METRICS_PORT = 9100  # in the router's own namespace
CONFIG = f"""\
port add p0 net_null0,no-rx=1
port add cable net_af_packet0,iface=near
addr add 2001:db8::1/64 dev p0
{gateway_lines('p0', range(NEXT_HOPS - 1))}"""
# The table's last gateway, and so one route in 64.
DOOMED_PORT = f"port add v link p0 vlan 1\naddr add 2001:db8::{2 + NEXT_HOPS - 1:x}/128 dev v\n"


def can_make_namespace(name: str) -> bool:
    if subprocess.run([*UNSHARE, "true"], capture_output=True).returncode == 0:
        return True
    print(f"{name}: skipped, since it needs a network namespace", file=sys.stderr)
    return False


def noted_ms(field: int) -> float:
    return float(struct.unpack("QQ", NOTE.read_bytes())[field] / 1e6)


def longest_turn(work: Callable[[], None]) -> float:
    """In milliseconds, with stalls aside. What the work leaves to be freed afterwards counts."""
    with NOTE.open("r+b", buffering=0) as note:
        note.write(bytes(8))
    work()
    time.sleep(0.5)
    return noted_ms(STALLS_ASIDE)


class Router(ExitStack):
    """In a network namespace of its own, with a port whose link can be cut. At its end it reports
    its longest turn, the host's stalls included."""

    def __init__(self, bench: Bench, name: str, *flags: str) -> None:
        super().__init__()
        self.bench = bench
        NOTE.write_bytes(bytes(16))
        Path("turns.conf").write_text(CONFIG + DOOMED_PORT)
        self.forwarder = self.enter_context(Forwarder(Path(name).resolve(), [
            *UNSHARE, "sh", "-ec",
            'ip link add near up type veth peer name far; ip link set far up; ip link set lo up;'
            'exec "$@"', "sh",
            bench.build / "control/bench/sunflower-timed", "run", "--config", "turns.conf",
            "--socket", f"{name}/s", *flags, "--", CORES, *eal_arguments(256)], same_pages=False))
        while "ready on" not in (self.forwarder.directory / "log").read_text():
            self.forwarder.pause_or_fail()
        self.inside = ["nsenter", f"--target={self.forwarder.process.pid}", "--net",
                       *(["--user", "--preserve-credentials"] if os.geteuid() else [])]
        self.batch = self.enter_context(subprocess.Popen(
            [*self.inside, "ip", "-batch", "-"], stdin=subprocess.PIPE, bufsize=0))
        client = self.enter_context(socket.socket(socket.AF_UNIX))
        client.connect(f"{name}/s")
        self.client = self.enter_context(client.makefile("rw"))
        self.callback(lambda: bench.report.row(f"{name}_with_stalls", [noted_ms(WITH_STALLS)], [10],
                                               "target", "ms"))

    def ip(self, line: str) -> None:
        """Does not wait for Linux."""
        assert self.batch.stdin
        self.batch.stdin.write(f"{line}\n".encode())

    def ask(self, command: str) -> Any:
        print("json", command, file=self.client, flush=True)
        reply = json.loads(self.client.readline())
        if not reply["ok"]:
            raise SystemExit(f"{command}: {reply['error']}")
        return reply

    def run(self, *words: str, stdin: str = "") -> None:
        subprocess.run([self.bench.build / "sunflowerctl", "--socket",
                        self.forwarder.directory / "s", *words], input=stdin, text=True,
                       stdout=subprocess.DEVNULL, check=True)

    def set_link(self, state: str) -> float:
        """Milliseconds from asking Linux until a client hears that it has taken effect."""
        began = time.monotonic()
        self.ip(f"link set far {state}")
        while self.ask("port show")["ports"][1]["state"] != state:
            time.sleep(0.001)
        return 1000 * (time.monotonic() - began)

    def withdraw(self) -> float:
        self.ask(f"route replace {SPARE}")
        began = time.monotonic()
        self.ask(f"route del {SPARE}")
        return 1000 * (time.monotonic() - began)


class Watch:
    """Cuts the link, and withdraws a route, again and again during each piece of work."""

    def __init__(self, router: Router) -> None:
        self.router = router
        self.cuts: list[float] = []
        self.withdrawals: list[float] = []

    def longest_turn(self, work: Callable[[], None]) -> float:
        with ThreadPoolExecutor() as pool:
            longest = pool.submit(longest_turn, work)
            while not longest.done():
                time.sleep(0.05)
                self.cuts.append(self.router.set_link("down"))
                self.router.set_link("up")
                self.withdrawals.append(self.router.withdraw())
        return longest.result()


def with_hosts(bench: Bench, count: int) -> str:
    """The table, and enough host routes to make up `count`."""
    bench.sunflower("gen", "routes", "--hosts", str(count - len(bench.prefixes)), "--ports",
                    str(NEXT_HOPS), "--out", "hosts")
    # `gen` numbers the ports; these routes go by gateways.
    program = '{ printf "%s via 2001:db8::%x\\n", $1, 2 + $2 }'
    with open("large", "wb") as large:
        large.write(Path("routes").read_bytes())
        large.flush()
        subprocess.run(["awk", "/^[0-9]/ " + program, "hosts"], stdout=large, check=True)
    return "large"


def kinds_of_work(router: Router, table: str) -> Iterator[tuple[str, Callable[[], None]]]:
    changes = "".join(f"route {verb} 240.{n >> 16}.{n >> 8 & 255}.{n & 255} via {gateway(0)}\n"
                      for verb in ("add", "del") for n in range(100_000))
    Path("one").write_text(f"198.51.100.0/24 via {gateway(0)}\n")
    yield "load", lambda: router.run("route", "load", table)
    yield "show", lambda: router.run("route", "show")
    yield "json", lambda: router.run("--json", "route", "show")
    yield "changes", lambda: router.run(stdin=changes)
    yield "copy", lambda: router.run("route", "load", "one")
    yield "port_del", lambda: router.run("port", "del", "v")
    yield "flush", lambda: router.run("route", "flush")


def of_table(bench: Bench, name: str, count: int) -> None:
    """`count` is the least number of routes. The state is saved."""
    if not can_make_namespace(name):
        return
    table = with_hosts(bench, count) if count > len(bench.prefixes) else "routes"
    with Router(bench, name, "--state", f"{name}/state") as router:
        watch = Watch(router)
        for kind, work in kinds_of_work(router, table):
            bench.report.row(f"{name}_{kind}", [watch.longest_turn(work)], [10], "target", "ms")
    for kind, waits in {"link": watch.cuts, "withdrawal": watch.withdrawals}.items():
        bench.report.row(f"{name}_{kind}", [max(waits)], [50], "target", "ms")
        bench.report.row(f"{name}_{kind}_median", waits, [50], "target", "ms")


def kinds_of_wide_work(router: Router) -> Iterator[tuple[str, Callable[[], None]]]:
    ports = "".join(f"port add v{n} link cable vlan {n}\naddr add 2001:db8:{n}::1/64 dev v{n}\n"
                    for n in VLANS)
    neighbors = "".join(f"neigh add 2001:db8:{n}::{host} lladdr 02:00:00:00:00:{host} dev v{n}\n"
                        for n in VLANS for host in range(10, 25))
    questions = "port show\naddr show\nneigh show\nstats\nlatency\n"

    def scrape() -> None:
        subprocess.run([*router.inside, sys.executable, "-c", "import http.client as h;"
                        f"c = h.HTTPConnection('127.0.0.1', {METRICS_PORT});"
                        "c.request('GET', '/metrics'); c.getresponse().read()"], check=True)

    yield "add", lambda: router.run(stdin=ports + neighbors)
    yield "show", lambda: router.run(stdin=questions)
    yield "json", lambda: router.run("--json", stdin=questions)
    yield "scrape", scrape
    yield "cut", lambda: router.ip("link set far down")
    yield "mend", lambda: router.ip("link set far up")
    yield "del", lambda: router.run(stdin="".join(f"port del v{n}\n" for n in VLANS[:200]))


def of_ports(bench: Bench, name: str) -> None:
    """Nearly as many ports and neighbours as there can be, all on one cable."""
    if not can_make_namespace(name):
        return
    with Router(bench, name, "--state", f"{name}/state", "--metrics", str(METRICS_PORT)) as router:
        for kind, work in kinds_of_wide_work(router):
            bench.report.row(f"{name}_{kind}", [longest_turn(work)], [10], "target", "ms")
