"""Races Sunflower against whichever of VPP and grout is installed; docs/peers.md has the method."""
import gc
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from itertools import cycle
from pathlib import Path
from typing import Callable, Iterator, Union

import huge_pages
import mixes
from entrant import Entrant, Network, Route, batches
from entrant_grout import Grout
from entrant_sunflower import Sunflower
from entrant_vpp import Vpp
from forwarders import CPUS
from options import parser_of
from pcap_counters import SAMPLE_SECONDS
from report import Report
from workbench import NEXT_HOPS, Bench

MIXES = "plain", "wide", "trunk", "multipath", "ipv6", "everything"
WIDE_PACKETS = 100_000
ROUND_SECONDS, CHURN_SECONDS, CHURN_ROUNDS = 0.1, 1, 3
CHURNED_ROUTES, CHURNED_AT_ONCE = 100_000, 2000
UNITS = {"load": "s", "load_cpu": "s", "memory": "MiB", "changes": "k/s", "changes_cpu": "k/s",
         "changes_forwarding": "Mpps", "pause_idle": "ms", "pause_load": "ms",
         "pause_changes": "ms"}

# The pcap driver cannot change its MAC address, so the traces are sent to the one that it has.
GENERATED_MACS, PCAP_MAC = bytes.fromhex("020000000001020000000002"), b"\2pcap\0"

Kind = Union[type[Sunflower], type[Vpp], type[Grout]]
Figures = dict[str, list[float]]


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


class Race:
    def __init__(self, bench: Bench, peers: dict[Kind, Path]) -> None:
        self.bench, self.complete = bench, True
        self.executables: dict[Kind, Path] = {Sunflower: bench.build / "sunflower", **peers}
        self.routes = [Route.parse(prefix, n) for n, prefix in enumerate(bench.prefixes)]
        self.introduced: set[Kind] = set()

    def network(self, name: str) -> Network:
        if name == "wide":
            mix, trace = mixes.Mix(), self.bench.trace(name, WIDE_PACKETS, "--family", "4")
        else:
            mix, trace = mixes.MIXES[name], mixes.prepare(self.bench, name)[0]
        trace.write_bytes(trace.read_bytes().replace(GENERATED_MACS, PCAP_MAC + GENERATED_MACS[6:]))
        return Network(mix, trace, len(mixes.read_frames(trace)), self.routes)

    def start(self, stack: ExitStack, kind: Kind, name: str, network: Network) -> Entrant:
        router = kind(self.executables[kind], Path(f"{name}-{kind.program}").resolve(), network)
        stack.enter_context(router)
        router.configure()
        if kind not in self.introduced:
            self.introduced.add(kind)
            note(router.version())
        return router

    @contextmanager
    def attempt(self, kind: Kind) -> Iterator[ExitStack]:
        """A peer that fails is ended, and loses only its own rows."""
        try:
            with ExitStack() as stack:
                yield stack
        except (SystemExit, ConnectionError, BlockingIOError) as failure:
            if kind is Sunflower:
                raise
            self.complete = False
            note(f"{kind.program} is left out: {failure}")

    def rows(self, name: str, unit: str, samples: dict[Kind, list[float]]) -> None:
        for kind, theirs in samples.items():
            if kind is not Sunflower:
                self.bench.report.row(f"{name}_{kind.program}", samples[Sunflower], theirs,
                                      kind.program, unit)

    def forwarding(self, name: str, rounds: int) -> None:
        """There is no default route, so a route that went missing shows as a drop."""
        network, routers = self.network(name), {}
        with ExitStack() as running:
            for kind in self.executables:
                with self.attempt(kind) as stack:
                    router = self.start(stack, kind, name, network)
                    router.change(router.request(route, True) for route in self.routes)
                    router.check_own_counts()
                    router.freeze()
                    running.push(stack.pop_all())
                    routers[kind] = router
            rates: dict[Kind, list[float]] = {kind: [] for kind in routers}
            for turn in range(rounds):
                for kind in reversed(routers) if turn % 2 else routers:
                    rates[kind].append(routers[kind].mpps(ROUND_SECONDS))
        self.rows(name, "Mpps", rates)

    def control(self) -> None:
        network, figures = self.network("plain"), {}
        for kind in self.executables:
            with self.attempt(kind) as stack:
                figures[kind] = measure_control(self.start(stack, kind, "control", network))
        for name, unit in UNITS.items():
            self.rows(name, unit, {kind: own[name] for kind, own in figures.items()})


def longest_pause(router: Entrant, name: str, work: Callable[[], object]) -> float:
    """In milliseconds, and no less than the time between two samples."""
    router.own_longest_pause()
    with router.counters.pauses(router.worker) as pauses:
        work()
    own = router.own_longest_pause()
    note(f"  {router.program}, {name}: {sum(pause > 0.001 for pause in pauses)} pauses over 1 ms" +
         f"; by its own record, {own}" * bool(own))
    return 1000 * max(pauses + [SAMPLE_SECONDS])


def churn_of(router: Entrant) -> Iterator[list[bytes]]:
    """Withdraws some routes and announces them by other gateways, then some more, for ever."""
    routes = router.network.routes
    chosen = random.Random(1).sample(routes, min(len(routes), CHURNED_ROUTES))
    moved = (route._replace(next_hop=(route.next_hop + 1) % NEXT_HOPS) for route in chosen)
    withdrawals = batches((router.request(route, False) for route in chosen), CHURNED_AT_ONCE)
    announcements = batches((router.request(route, True) for route in moved), CHURNED_AT_ONCE)
    return cycle([first + then for first, then in zip(withdrawals, announcements)])


def measure_control(router: Entrant) -> Figures:
    """Under full traffic, which takes a default route while its own is missing."""
    figures: Figures = {name: [] for name in UNITS}
    prefixes = {route.prefix for route in router.network.routes if route.length == 0}
    defaults = [Route.parse(prefix, 0) for prefix in ("0.0.0.0/0", "::/0")]
    router.change(router.request(route, True) for route in defaults)
    router.check_own_counts()
    table = [router.request(route, True) for route in router.network.routes
             if route.prefix not in prefixes]
    churn = churn_of(router)

    def load() -> None:
        began, cpu = time.monotonic(), router.control_seconds()
        router.change(table)
        figures["load"].append(time.monotonic() - began)
        figures["load_cpu"].append(router.control_seconds() - cpu)

    def change() -> None:
        for _ in range(CHURN_ROUNDS):
            began, cpu, sent = time.monotonic(), router.control_seconds(), router.packets()[1]
            changes = 0
            while (seconds := time.monotonic() - began) < CHURN_SECONDS:
                router.change(requests := next(churn))
                changes += len(requests)
            figures["changes_forwarding"].append((router.packets()[1] - sent) / seconds / 1e6)
            figures["changes"].append(changes / seconds / 1000)
            figures["changes_cpu"].append(changes / (router.control_seconds() - cpu) / 1000)

    figures["pause_load"].append(longest_pause(router, "loading", load))
    figures["pause_idle"].append(
        longest_pause(router, "left alone", lambda: time.sleep(CHURN_ROUNDS * CHURN_SECONDS)))
    figures["memory"].append(router.mebibytes())
    figures["pause_changes"].append(longest_pause(router, "changing", change))
    router.change(router.request(route, False) for route in defaults if not prefixes)
    router.check_own_counts()
    return figures


def main() -> None:
    parser = parser_of("peers", "Races whichever of vpp and grout is on the PATH. Needs root.", 21)
    parser.add_argument("--only", action="append", choices=[*MIXES, "control"],
                        help="run only this group; may be repeated")
    options = parser.parse_args()
    kinds: list[Kind] = [Vpp, Grout]
    peers = {kind: Path(path).resolve() for kind in kinds if (path := shutil.which(kind.program))}
    if not peers:
        parser.error("neither vpp nor grout is on the PATH")
    if os.geteuid() != 0 or len(CPUS) < 2:
        parser.error("the race needs root and two CPUs")

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the pages are given back
    os.sched_setaffinity(0, {CPUS[0]})  # never on the worker's
    gc.disable()  # a collection among a million routes would be charged to a router
    with huge_pages.reserved(), tempfile.TemporaryDirectory() as directory:
        if not huge_pages.in_use:
            raise SystemExit(f"the race needs {2 * huge_pages.PAGES} MiB of huge pages")
        os.chdir(directory)
        race = Race(Bench(options.build, options.routes, Report(options.json, [])), peers)
        for name in dict.fromkeys(options.only or [*MIXES, "control"]):
            if name == "control":
                race.control()
            else:
                race.forwarding(name, options.rounds)
    sys.exit(0 if race.complete else 1)


if __name__ == "__main__":
    main()
