"""How long loading, changing and replaying take, and the slowest packet meanwhile."""
import json
import subprocess
import time
from pathlib import Path

from forwarders import Word
from workbench import PATIENCE_SECONDS, Bench, gateway


def socket(bench: Bench, name: str, *flags: str) -> None:
    """Loads and changes routes under a flow that runs at full speed."""
    changes = "".join(f"route {verb} 240.{n >> 16}.{n >> 8 & 255}.{n & 255} via {gateway(0)}\n"
                      for verb in ("add", "del") for n in range(200_000))
    with bench.start_router(name, bench.trace(name, 4096), *flags, same_pages=False) as router:
        router.wait_until_forwarding(PATIENCE_SECONDS)
        before = bench.ctl(router, "--json", "stats")
        loads, rates = [], []
        for _ in range(3):
            began = time.monotonic()
            bench.ctl(router, "route", "load", "routes", "replace")
            loaded = time.monotonic()
            bench.ctl(router, stdin=changes)
            loads.append(loaded - began)
            rates.append(changes.count("\n") / (time.monotonic() - loaded) / 1000)
        bench.check_nothing_is_dropped(router, 0, before)
    bench.report.row(name + "_load", loads, [5], "target", "s")
    bench.report.row(name + "_changes", rates, [200], "target", "k/s")


def replay(bench: Bench) -> None:
    bench.trace("one", 1)
    seconds, mebibytes = [], []
    for _ in range(3):
        began = time.monotonic()
        usage = subprocess.run(
            ["/usr/bin/time", "-f%M", bench.build / "sunflower", "replay",
             "--routes", bench.routes, "--spread", "64", "--budget", "1s", "one.pcap"],
            check=True, capture_output=True, text=True)
        seconds.append(time.monotonic() - began)
        mebibytes.append(int(usage.stderr.split()[-1]) / 1024)
    bench.report.row("replay_start", seconds, [3], "target", "s")
    bench.report.row("replay_memory", mebibytes, [400], "target", "MiB")

    bench.sunflower("gen", "routes", "--hosts", "1000000", "--out", "hosts")
    trace = bench.trace("million", 1_000_000, "--routes", "hosts")
    worst = [json.loads(bench.sunflower(
        "replay", "--json", "--routes", bench.routes, "--spread", "64", "--routes", "hosts",
        "--churn", "100000", "--budget", "1s", trace))["budget"]["engine_max_ns"] / 1000
        for _ in range(3)]
    bench.report.row("replay_engine_max", worst, [25], "budget", "us")


def scaling(bench: Bench) -> None:
    """Ten times the routes, or the packets, against ten runs of a tenth of them."""
    def seconds(*arguments: Word) -> float:
        began = time.monotonic()
        bench.sunflower(*arguments)
        return time.monotonic() - began

    Path("default").write_text("0.0.0.0/0 0\n::/0 0\n")
    loads, replays = [], []
    for count in 200_000, 2_000_000:
        bench.sunflower("gen", "routes", "--hosts", str(count // 2), "--prefixes4",
                        str(count // 2), "--out", "scaled")
        trace = bench.trace("scaled", count)
        loads.append([seconds("lookup", "--routes", "scaled", "192.0.2.1") for _ in range(3)])
        replays.append([seconds("replay", "--routes", "default", "--budget", "1s", trace)
                        for _ in range(3)])
    for name, (small, large) in {"scaling_routes": loads, "scaling_packets": replays}.items():
        bench.report.row(name, large, [10 * each for each in small], "10 runs of a tenth", "s")


def tail(bench: Bench) -> None:
    worst = subprocess.check_output([bench.build / "control/bench/bench-tail"], text=True)
    bench.report.row("tail_16m", [int(worst) / 1000], [10], "target", "us")
