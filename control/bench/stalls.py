"""How often the verdict is right: on clean runs, and with stalls planted in a test build."""
import json
import os
import subprocess
import sys
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterator

from forwarders import CPUS
from workbench import Bench

# A false alarm is rare, so it takes more runs to find than a stall that is always there.
CLEAN_RUNS_TO_A_PLANTED = 5


@dataclass(frozen=True)
class Case:
    busy: bool
    stall_ns: int
    one_burst_in: int


CASES = {f"stalls_{host}_{name}": Case(host == "busy", *plant)
         for host in ("quiet", "busy")
         for name, plant in {"clean": (0, 0), "200us": (200_000, 100),
                             "40us": (40_000, 1000)}.items()}


@contextmanager
def busy_process() -> Iterator[None]:
    """On the worker's own CPU, where it does the most harm."""
    with subprocess.Popen(["setpriv", "--pdeathsig", "KILL", "taskset", "-c", str(CPUS[-1]),
                           "sh", "-c", "while :; do :; done"]) as process:
        try:
            yield
        finally:
            process.kill()


def replay(bench: Bench, case: Case) -> Any:
    program = "control/cli/tests/sunflower-faulty" if case.stall_ns else "sunflower"
    plant = {"PLANT_STALL_NS": str(case.stall_ns), "PLANT_STALL_ONE_IN": str(case.one_burst_in)}
    return json.loads(subprocess.run(
        [bench.build / program, "replay", "--json", "--routes", "stalls-routes", "--churn",
         "100000", "stalls.pcap"], stdout=subprocess.PIPE, env={**os.environ, **plant}).stdout)


def of_case(bench: Bench, name: str, clean_runs: int) -> None:
    case = CASES[name]
    if not Path("stalls.pcap").exists():
        bench.sunflower("gen", "routes", "--hosts", "50000", "--prefixes4", "20000",
                        "--prefixes6", "5000", "--out", "stalls-routes")
        bench.sunflower("gen", "trace", "--routes", "stalls-routes", "--packets", "1000000",
                        "--out", "stalls.pcap")
    runs = max(1, clean_runs // CLEAN_RUNS_TO_A_PLANTED) if case.stall_ns else clean_runs
    with busy_process() if case.busy else nullcontext():
        reports = [replay(bench, case) for _ in range(runs)]

    wrong = [report for report in reports
             if (report["budget"]["verdict"] == "missed") != bool(case.stall_ns)]
    bench.report.row(name, [runs - len(wrong)], [runs], "runs", "right")
    for field in "unexplained_bursts", "unexplained_allowed", "floor_bursts":
        values = [report["host"][field] for report in reports]
        print(f"  {field}: {min(values)} to {max(values)}", file=sys.stderr)
    for report in wrong:
        print(f"  wrong: {report['budget']} {report['host']}", file=sys.stderr)
