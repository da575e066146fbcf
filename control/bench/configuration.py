"""A one-line edit of a configuration that has the whole table as static routes."""
import time
from pathlib import Path
from typing import Callable

import turns
from workbench import Bench, gateway


def seconds(work: Callable[[], object]) -> float:
    began = time.monotonic()
    work()
    return time.monotonic() - began


def edit(bench: Bench, name: str) -> None:
    """Each is set against a `route load` of the same table, with the state saved."""
    if not turns.can_make_namespace(name):
        return
    table = "".join(f"route add {line}\n" for line in Path("routes").read_text().splitlines())
    config = turns.CONFIG + turns.DOOMED_PORT + table
    Path("edited.conf").write_text(f"{config}route add 198.51.100.0/24 via {gateway(1)}\n")
    flags = "--state", f"{name}/state"
    with turns.Router(bench, name, *flags) as router:
        load = seconds(lambda: router.run("route", "load", "routes"))
        for kind, words in {"apply": ("config", "apply", "edited.conf"),
                            "rollback": ("config", "rollback"),
                            "show": ("config", "show")}.items():
            took: list[float] = []
            turn = turns.longest_turn(lambda: took.append(seconds(lambda: router.run(*words))))
            bench.report.row(f"{name}_{kind}", took, [load], "route load", "s")
            bench.report.row(f"{name}_{kind}_turn", [turn], [10], "target", "ms")
