"""The whole-program benchmarks; docs/performance.md gives the method."""
import argparse
import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from ipaddress import IPv6Network
from pathlib import Path
from typing import Any, Callable, Optional

import l3fwd
from forwarders import CORES, CPUS, HUGE_PAGES, Forwarder, Word, device, eal_arguments
from report import Report

ROUNDS, ROUND_SECONDS = 11, 0.4
PEER_PATIENCE_SECONDS = 60
NEXT_HOPS = 64


class Bench:
    def __init__(self, build: Path, routes: Optional[Path], report: Report) -> None:
        self.build, self.report = build, report
        self.routes = routes or Path("generated")
        if not routes:
            self.sunflower("gen", "routes", "--prefixes4", "900000", "--prefixes6", "160000",
                           "--out", self.routes)
        content = self.routes.read_bytes()
        text = (gzip.decompress(content) if content[:2] == b"\x1f\x8b" else content).decode()
        self.prefixes = [word for line in text.splitlines() for word in line.split()[:1]
                         if "/" in word and word[0] != "#"]
        if not self.prefixes:
            raise SystemExit(f"{self.routes}: no line starts with a prefix")
        Path("routes").write_text("".join(f"{prefix} via {gateway(number)}\n"
                                          for number, prefix in enumerate(self.prefixes)))

    def sunflower(self, *arguments: Word) -> str:
        return subprocess.check_output([self.build / "sunflower", *arguments], text=True)

    def ctl(self, router: Forwarder, *words: str, stdin: str = "") -> Any:
        output = subprocess.check_output(
            [self.build / "sunflowerctl", "--socket", router.directory / "s", *words], input=stdin,
            text=True)
        return json.loads(output) if "--json" in words else None

    def trace(self, name: str, packets: int, *options: str) -> Path:
        path = Path(name + ".pcap").resolve()
        self.sunflower("gen", "trace", "--routes", "routes", "--packets", str(packets), *options,
                       "--out", path)
        return path

    def start_router(self, name: str, trace: Path, *flags: str,
                     same_pages: bool = True) -> Forwarder:
        config = Path(name + ".conf")
        config.write_text(
            f"port add p0 {device(trace)} mac 02:00:00:00:00:01\naddr add 2001:db8::1/64 dev p0\n" +
            "".join(f"neigh add {gateway(n)} lladdr 02:00:00:00:01:{n:02x} dev p0\n"
                    for n in range(NEXT_HOPS)) + "route load routes\n")
        return Forwarder(Path(name).resolve(), [
            self.build / "sunflower", "run", "--config", config, "--socket", f"{name}/s", *flags,
            "--", CORES, *eal_arguments()], same_pages=same_pages)

    def start_l3fwd(self, name: str, trace: Path, family: str, mbufs: int) -> Forwarder:
        if not Path("l3fwd").exists():
            l3fwd.build(Path.cwd())
        rules = {"4": ["192.0.2.0/24"], "6": ["2001:db8::/32"]}
        rules[family] = [prefix for prefix in self.prefixes if (":" in prefix) == (family == "6")]
        for version, prefixes in rules.items():
            # Its parser wants IPv6 addresses in full.
            Path("rules" + version).write_text("".join(f"R{in_full(p)} 0\n" for p in prefixes))
        return Forwarder(Path(name).resolve(), [
            "l3fwd/build/l3fwd", f"--lcores=0@{CPUS[-1]}", *eal_arguments(),
            "--vdev", device(trace), "--", "-p1", "--config=(0,0,0)", "--lookup=fib",
            "--parse-ptype", "--rule_ipv4=rules4", "--rule_ipv6=rules6"], mbufs)

    def forwarding(self, name: str, family: str, packets: int) -> None:
        trace = self.trace(name, packets, "--family", family)
        mbufs = max(8192, packets + 4096)
        starters: dict[str, Callable[[], Forwarder]] = {
            "ours": lambda: self.start_router(name, trace),
            "l3fwd": lambda: self.start_l3fwd(name + "-l3fwd", trace, family, mbufs),
            "testpmd": lambda: Forwarder(Path(name + "-testpmd").resolve(), [
                "dpdk-testpmd", CORES, *eal_arguments(), "--vdev", device(trace), "--",
                "--forward-mode=mac", "--no-flush-rx", f"--total-num-mbufs={mbufs}"]),
        }
        with ExitStack() as stack:
            running = {}
            for who, start in starters.items():
                program = stack.enter_context(start())
                if program.wait_until_forwarding(PEER_PATIENCE_SECONDS):
                    running[who] = program
                else:
                    print(f"{name}: {who} is left out: it needs minutes to load", file=sys.stderr)
                if who == "ours":
                    self.check_nothing_is_dropped(program, 0.3)
                program.freeze()
            rounds = [{who: program.mpps(ROUND_SECONDS) for who, program in running.items()}
                      for _ in range(ROUNDS)]
        for who, suffix, peer in [("l3fwd", "", "l3fwd --lookup=fib"),
                                  ("testpmd", "_testpmd", "testpmd mac")]:
            if who in running:
                self.report.row(name + suffix, [rates["ours"] for rates in rounds],
                                [rates[who] for rates in rounds], peer, "Mpps")

    def check_nothing_is_dropped(self, router: Forwarder, seconds: float,
                                 before: Optional[Any] = None) -> None:
        before = before or self.ctl(router, "--json", "stats")
        time.sleep(seconds)
        after = self.ctl(router, "--json", "stats")
        if after["dropped"] != before["dropped"] or after["forwarded"] == before["forwarded"]:
            raise SystemExit(f"packets were dropped: {before['dropped']}, then {after['dropped']}")

    def socket(self, name: str, *flags: str) -> None:
        """Loads and changes routes under a flow that runs at full speed."""
        changes = "".join(f"route {verb} 240.{n >> 16}.{n >> 8 & 255}.{n & 255} via {gateway(0)}\n"
                          for verb in ("add", "del") for n in range(200_000))
        with self.start_router(name, self.trace(name, 4096), *flags, same_pages=False) as router:
            router.wait_until_forwarding(PEER_PATIENCE_SECONDS)
            before = self.ctl(router, "--json", "stats")
            loads, rates = [], []
            for _ in range(3):
                began = time.monotonic()
                self.ctl(router, "route", "load", "routes", "replace")
                loaded = time.monotonic()
                self.ctl(router, stdin=changes)
                loads.append(loaded - began)
                rates.append(changes.count("\n") / (time.monotonic() - loaded) / 1000)
            self.check_nothing_is_dropped(router, 0, before)
        self.report.row(name + "_load", loads, [5], "target", "s")
        self.report.row(name + "_changes", rates, [200], "target", "k/s")

    def replay(self) -> None:
        seconds, mebibytes = [], []
        for _ in range(3):
            began = time.monotonic()
            usage = subprocess.run(
                ["/usr/bin/time", "-f%M", self.build / "sunflower", "replay",
                 "--routes", self.routes, "--spread", "64", "--budget", "1s", "one.pcap"],
                check=True, capture_output=True, text=True)
            seconds.append(time.monotonic() - began)
            mebibytes.append(int(usage.stderr.split()[-1]) / 1024)
        self.report.row("replay_start", seconds, [3], "target", "s")
        self.report.row("replay_memory", mebibytes, [400], "target", "MiB")

        self.sunflower("gen", "routes", "--hosts", "1000000", "--out", "hosts")
        trace = self.trace("million", 1_000_000, "--routes", "hosts")
        worst = [json.loads(self.sunflower(
            "replay", "--json", "--routes", self.routes, "--spread", "64", "--routes", "hosts",
            "--churn", "100000", "--budget", "1s", trace))["budget"]["engine_max_ns"] / 1000
            for _ in range(3)]
        self.report.row("replay_engine_max", worst, [25], "budget", "us")

    def scaling(self) -> None:
        """Ten times the routes, or the packets, against ten runs of a tenth of them."""
        def seconds(*arguments: Word) -> float:
            began = time.monotonic()
            self.sunflower(*arguments)
            return time.monotonic() - began

        Path("default").write_text("0.0.0.0/0 0\n::/0 0\n")
        loads, replays = [], []
        for count in 200_000, 2_000_000:
            self.sunflower("gen", "routes", "--hosts", str(count // 2), "--prefixes4",
                           str(count // 2), "--out", "scaled")
            trace = self.trace("scaled", count)
            loads.append([seconds("lookup", "--routes", "scaled", "192.0.2.1") for _ in range(3)])
            replays.append([seconds("replay", "--routes", "default", "--budget", "1s", trace)
                            for _ in range(3)])
        for name, (small, large) in {"scaling_routes": loads, "scaling_packets": replays}.items():
            self.report.row(name, large, [10 * each for each in small], "10 runs of a tenth", "s")

    def tail(self) -> None:
        worst = subprocess.check_output([self.build / "control/bench/bench-tail"], text=True)
        self.report.row("tail_16m", [int(worst) / 1000], [10], "target", "us")


def gateway(number: int) -> str:
    return f"2001:db8::{2 + number % NEXT_HOPS:x}"


def in_full(prefix: str) -> str:
    return IPv6Network(prefix).exploded if ":" in prefix else prefix


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench forward")
    parser.add_argument("build", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--routes", type=Path, help="one prefix a line, plain or gzip")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--only", action="append", default=[], metavar="START",
                        help="run only the groups whose names start so")
    options = parser.parse_args()
    if options.routes and not options.routes.is_file():
        parser.error(f"there is no file {options.routes}")
    build, routes = options.build.resolve(), options.routes and options.routes.resolve()
    print(f"Forwarders use {'huge' if HUGE_PAGES else '4 KiB'} pages.", file=sys.stderr)

    report = Report(options.json, options.only)
    with tempfile.TemporaryDirectory() as directory:
        os.chdir(directory)
        bench = Bench(build, routes, report)
        bench.trace("one", 1)
        groups: dict[str, Callable[[str], None]] = {
            "forward4": lambda name: bench.forwarding(name, "4", 4096),
            "forward6": lambda name: bench.forwarding(name, "6", 4096),
            "wide4": lambda name: bench.forwarding(name, "4", 100_000),
            "socket": bench.socket,
            "saved": lambda name: bench.socket(name, "--state", "state"),
            "replay": lambda _: bench.replay(),
            "scaling": lambda _: bench.scaling(),
            "tail": lambda _: bench.tail(),
        }
        for name, run in groups.items():
            if report.wants(name):
                run(name)


if __name__ == "__main__":
    main()
