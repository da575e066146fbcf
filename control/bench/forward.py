"""The whole-program benchmarks; docs/performance.md gives the method."""
import os
import signal
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Callable, Optional

import configuration
import failover
import following
import formats
import huge_pages
import joins
import loads
import mixes
import multicast
import nic_rates
import rates
import restart
import sampling
import stalls
import turns
import video
import whatif
from options import count, parser_of
from report import Report
from workbench import Bench


def groups(bench: Bench, rounds: int, runs: int,
           baseline: Optional[Path]) -> dict[str, Callable[[str], None]]:
    return {
        **{name: lambda name: rates.of_mix(bench, name, rounds)
           for name, mix in mixes.MIXES.items() if not mix.rpf},
        "trunk_rpf": lambda name: rates.against_mix(bench, name, "trunk", rounds),
        **{"baseline_" + mix: partial(rates.against_build, bench, build=baseline, rounds=rounds)
           for mix, kind in mixes.MIXES.items() if baseline and not kind.rpf},
        "forward4": lambda name: rates.against_l3fwd(bench, name, "4", 4096, rounds),
        "forward6": lambda name: rates.against_l3fwd(bench, name, "6", 4096, rounds),
        "wide4": lambda name: rates.against_l3fwd(bench, name, "4", 100_000, rounds),
        "nic_one": lambda name: nic_rates.against_l3fwd(bench, name, 1, rounds),
        "nic_four": lambda name: nic_rates.against_l3fwd(bench, name, 4, rounds),
        "nic_sixteen": lambda name: nic_rates.against_l3fwd(bench, name, 16, rounds),
        "two_workers": lambda name: nic_rates.two_workers(bench, name, rounds),
        "sampling_sflow": lambda name: sampling.of_sflow(bench, name, rounds),
        **{name: lambda name: sampling.of_everything(bench, name, rounds)
           for name in sampling.LOADS},
        "multicast_pcap": lambda name: multicast.against_unicast(bench, name, False, rounds),
        "multicast_nic": lambda name: multicast.against_unicast(bench, name, True, rounds),
        "multicast_100k": lambda name: multicast.many_streams(bench, name, rounds),
        "multicast_unused": lambda name: multicast.unicast_with_streams_set(bench, name, rounds),
        "multicast_wide": lambda name: multicast.wide_streams(bench, name),
        "socket": lambda name: loads.socket(bench, name),
        "saved": lambda name: loads.socket(bench, name, "--state", "state"),
        **{name: lambda name: failover.measure(bench, name) for name in failover.CASES},
        "config": lambda name: configuration.edit(bench, name),
        "failover_burst": lambda name: failover.bursts(bench, name),
        "join": lambda name: joins.measure(bench, name),
        "formats": lambda _: formats.loads(bench),
        "replay": lambda _: loads.replay(bench),
        **{name: lambda name: whatif.of_tables(bench, name) for name in whatif.DIFFERING},
        "video_streams": lambda _: video.streams(bench),
        **{name: lambda name: stalls.of_case(bench, name, runs) for name in stalls.CASES},
        "scaling": lambda _: loads.scaling(bench),
        "tail": lambda _: loads.tail(bench),
        "turn_1m": lambda name: turns.of_table(bench, name, 1_000_000),
        "turn_10m": lambda name: turns.of_table(bench, name, 10_000_000),
        "turn_ports": lambda name: turns.of_ports(bench, name),
        "follow_1m": lambda name: following.of_table(bench, name, 1_000_000),
        "follow_10m": lambda name: following.of_table(bench, name, 10_000_000),
        "restart_bird": lambda name: restart.with_table(bench, name),
        "restart_frr": lambda name: restart.with_table(bench, name),
        "stop_twins": lambda name: restart.stop(bench, name),
    }


def main() -> None:
    parser = parser_of("forward", "Measures the whole router.", 21)
    parser.add_argument("--only", action="append", default=[], metavar="START",
                        help="run only the groups whose names start so")
    parser.add_argument("--runs", type=count, default=50, metavar="N",
                        help="replays in each clean row of `stalls` (default 50)")
    parser.add_argument("--baseline", type=Path, metavar="BUILD",
                        help="another version's build directory, for the `baseline` rows")
    options = parser.parse_args()
    baseline = options.baseline and options.baseline.resolve()
    if baseline and not (baseline / "sunflower").is_file():
        parser.error(f"there is no program {baseline / 'sunflower'}")

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the pages are given back
    with huge_pages.reserved(), tempfile.TemporaryDirectory() as directory:
        print(f"Forwarders use {'huge' if huge_pages.in_use else '4 KiB'} pages.", file=sys.stderr)
        os.chdir(directory)
        report = Report(options.json, options.only)
        bench = Bench(options.build, options.routes, report)
        for name, run in groups(bench, options.rounds, options.runs, baseline).items():
            if report.wants(name):
                run(name)


if __name__ == "__main__":
    main()
