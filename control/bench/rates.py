"""Packets a second on one worker, against DPDK's own forwarders in interleaved turns."""
import sys
from contextlib import ExitStack
from ipaddress import IPv6Network
from pathlib import Path
from typing import Callable, Optional

import l3fwd
import mixes
from forwarders import CORES, CPUS, Forwarder, device, peer_eal_arguments
from workbench import PATIENCE_SECONDS, Bench

ROUND_SECONDS = 0.1
PEERS = {"l3fwd": "l3fwd --lookup=fib", "testpmd": "testpmd mac"}


def in_full(prefix: str) -> str:
    return IPv6Network(prefix).exploded if ":" in prefix else prefix


def start_l3fwd(bench: Bench, name: str, trace: Path, family: str, mbufs: int) -> Forwarder:
    rules = {"4": ["192.0.2.0/24"], "6": ["2001:db8::/32"]}
    rules[family] = [prefix for prefix in bench.prefixes if (":" in prefix) == (family == "6")]
    for version, prefixes in rules.items():
        # Its parser wants IPv6 addresses in full.
        Path("rules" + version).write_text("".join(f"R{in_full(p)} 0\n" for p in prefixes))
    return Forwarder(Path(name).resolve(), [
        l3fwd.program(), f"--lcores=0@{CPUS[-1]}", *peer_eal_arguments(2048),
        "--vdev", device(trace), "--", "-p1", "--config=(0,0,0)", "--lookup=fib",
        "--parse-ptype", "--rule_ipv4=rules4", "--rule_ipv6=rules6"], mbufs)


def start_testpmd(name: str, trace: Path, mbufs: int) -> Forwarder:
    return Forwarder(Path(name).resolve(), [
        "dpdk-testpmd", CORES, *peer_eal_arguments(), "--vdev", device(trace), "--",
        "--forward-mode=mac", "--no-flush-rx", f"--total-num-mbufs={mbufs}"])


def race(bench: Bench, name: str, starters: dict[str, Callable[[], Forwarder]],
         rows: dict[str, str], rounds: int) -> None:
    """`rows` names the row for each peer."""
    with ExitStack() as stack:
        running = {}
        for who, start in starters.items():
            program = stack.enter_context(start())
            if program.wait_until_forwarding(PATIENCE_SECONDS):
                running[who] = program
            else:
                print(f"{name}: {who} is left out: it needs minutes to load", file=sys.stderr)
            if who == "ours":
                bench.wait_until_loaded(program)
            program.freeze()
        turns = [{who: program.mpps(ROUND_SECONDS) for who, program in running.items()}
                 for _ in range(rounds)]
    for who, row in rows.items():
        if who in running:
            bench.report.row(row, [rates["ours"] for rates in turns],
                             [rates[who] for rates in turns], PEERS[who], "Mpps")


def of_mix(bench: Bench, name: str, rounds: int) -> None:
    trace, setup = mixes.prepare(bench, name)
    race(bench, name, {
        "ours": lambda: bench.start_router(name, trace, setup=setup),
        "testpmd": lambda: start_testpmd(name + "-testpmd", trace, 8192),
    }, {"testpmd": name}, rounds)


def against_ourselves(bench: Bench, name: str, ours: Callable[[str], Forwarder],
                      peer: Callable[[str], Forwarder], peer_name: str, rounds: int) -> None:
    """The router that starts first can be slower, so both orders run."""
    turns = []
    for order in (ours, peer), (peer, ours):
        with ExitStack() as stack:
            running = {}
            for start in order:
                running[start] = router = stack.enter_context(
                    start(f"{name}-{int(start is ours)}{order.index(start)}"))
                if not router.wait_until_forwarding(PATIENCE_SECONDS):
                    raise SystemExit(f"{name}: a router did not start forwarding")
                bench.wait_until_loaded(router)
                router.freeze()
            turns += [{start: router.mpps(ROUND_SECONDS) for start, router in running.items()}
                      for _ in range((rounds + 1) // 2)]
    bench.report.row(name, [rates[ours] for rates in turns], [rates[peer] for rates in turns],
                     peer_name, "Mpps")


def starter(bench: Bench, mix: str, build: Optional[Path] = None) -> Callable[[str], Forwarder]:
    trace, setup = mixes.prepare(bench, mix)
    return lambda name: bench.start_router(name, trace, setup=setup, build=build)


def against_mix(bench: Bench, name: str, other: str, rounds: int) -> None:
    """What a feature costs."""
    against_ourselves(bench, name, starter(bench, name), starter(bench, other), other, rounds)


def against_build(bench: Bench, name: str, build: Path, rounds: int) -> None:
    """What has changed since another build: the cost of what cannot be turned off."""
    mix = name.removeprefix("baseline_")
    against_ourselves(bench, name, starter(bench, mix), starter(bench, mix, build), "baseline",
                      rounds)


def against_l3fwd(bench: Bench, name: str, family: str, packets: int, rounds: int) -> None:
    trace = bench.trace(name, packets, "--family", family)
    mbufs = max(8192, packets + 4096)
    race(bench, name, {
        "ours": lambda: bench.start_router(name, trace),
        "l3fwd": lambda: start_l3fwd(bench, name + "-l3fwd", trace, family, mbufs),
        "testpmd": lambda: start_testpmd(name + "-testpmd", trace, mbufs),
    }, {"l3fwd": name, "testpmd": name + "_testpmd"}, rounds)
