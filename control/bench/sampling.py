"""What sFlow, trace and capture cost: one router, in turns with them and without."""
import os
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager
from typing import Callable, ContextManager, Iterator, NamedTuple

import nic_rates
import rates
from forwarders import CPUS, Forwarder
from workbench import PATIENCE_SECONDS, Bench

ROUND_SECONDS = 0.1
PERCENTILES = "p50", "p99", "p99_9"
# What arrives: as much as the worker will take, or all that 10 Gbit/s carries.
LOADS: dict[str, list[str]] = {
    "sampling_flood": [],
    "sampling_64": ["NIC_PPS=14880000"],
    "sampling_1500": ["NIC_PPS=812700", "NIC_LENGTH=1514"],
}


class Turn(NamedTuple):
    mpps: float
    times_us: dict[str, float]


@contextmanager
def sflow(bench: Bench, router: Forwarder, rate: int) -> Iterator[None]:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as collector:
        collector.bind(("127.0.0.1", 0))
        collector.settimeout(PATIENCE_SECONDS)
        bench.ctl(router, f"sflow set collector 127.0.0.1:{collector.getsockname()[1]} rate {rate}")
        collector.recv(65536)
        yield
        bench.ctl(router, "sflow del")


@contextmanager
def client(bench: Bench, router: Forwarder, command: str) -> Iterator[None]:
    with subprocess.Popen(
            [bench.build / "sunflowerctl", "--socket", router.directory / "s", command],
            stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr
            if "listening" not in (said := process.stderr.readline()):
                raise SystemExit(f"{command}: {said}")
            yield
        finally:
            process.terminate()
            process.communicate()


@contextmanager
def everything(bench: Bench, router: Forwarder) -> Iterator[None]:
    with (sflow(bench, router, 1), client(bench, router, "capture any"),
          client(bench, router, "trace any filter udp and not net 192.0.2.0/24")):
        yield


def turn(bench: Bench, router: Forwarder) -> Turn:
    bench.ctl(router, "stats clear")
    began, before = time.monotonic(), router.packets()[1]
    time.sleep(ROUND_SECONDS)
    mpps = (router.packets()[1] - before) / (time.monotonic() - began) / 1e6
    latency = bench.ctl(router, "--json", "latency")
    return Turn(mpps, {name: latency[name + "_ns"] / 1000 for name in PERCENTILES})


def compare(bench: Bench, name: str, router: Forwarder, rounds: int,
            sampled: Callable[[], ContextManager[None]]) -> tuple[list[Turn], list[Turn]]:
    """Reports the rates, and returns the turns with sampling and those without."""
    on, off = [], []
    os.sched_setaffinity(0, CPUS[:-1] or CPUS)  # so that no client runs on the worker's CPU
    try:
        for _ in range(rounds):
            off.append(turn(bench, router))
            with sampled():
                on.append(turn(bench, router))
    finally:
        os.sched_setaffinity(0, CPUS)
    bench.report.row(name, [each.mpps for each in on], [each.mpps for each in off], "off", "Mpps")
    return on, off


def of_sflow(bench: Bench, name: str, rounds: int) -> None:
    with rates.starter(bench, "plain")(name) as router:
        if not router.wait_until_forwarding(PATIENCE_SECONDS):
            raise SystemExit(f"{name}: the router did not start forwarding")
        bench.wait_until_loaded(router)
        compare(bench, name, router, rounds, lambda: sflow(bench, router, 1000))


def of_everything(bench: Bench, name: str, rounds: int) -> None:
    with ExitStack() as stack:
        router = nic_rates.ready(
            bench, stack, lambda: nic_rates.start_router(bench, name, 1, CPUS[-1:], LOADS[name]))
        router.thaw()
        on, off = compare(bench, name, router, rounds, lambda: everything(bench, router))
    # The host's stalls reach the upper percentiles, which so mean little without the turns off.
    for percentile in PERCENTILES:
        bench.report.row(f"{name}_{percentile}", [each.times_us[percentile] for each in on],
                         [each.times_us[percentile] for each in off], "off", "µs")
