"""How long `sunflower whatif` takes to compare every address of two full tables."""
import subprocess
import time
from pathlib import Path

from workbench import NEXT_HOPS, Bench

ROUNDS = 3
TARGET_SECONDS = 10
DIFFERING = {"whatif_few": 100, "whatif_all": 1}  # one prefix in so many


def save(path: Path, prefixes: list[str], step: int = 0) -> Path:
    """One prefix in `step` goes to a port that no prefix has otherwise."""
    path.write_text("".join(
        f"{prefix} {'new' if step and number % step == 0 else 'old'}{number % NEXT_HOPS}\n"
        for number, prefix in enumerate(prefixes)))
    return path


def of_tables(bench: Bench, name: str) -> None:
    """From the start of the program to its end, with every changed range written as JSON."""
    before = save(Path("before"), bench.prefixes)
    after = save(Path("after"), bench.prefixes, DIFFERING[name])
    seconds = []
    for _ in range(ROUNDS):
        with Path("ranges").open("wb") as output:
            began = time.monotonic()
            subprocess.run([bench.build / "sunflower", "whatif", "--json", "--routes", before,
                            "--against", after], stdout=output, check=True)
            seconds.append(time.monotonic() - began)
    with Path("ranges").open("rb") as rows:
        count = sum(b'"first"' in row for row in rows)
    Path("ranges").unlink()
    # Longer prefixes hide only a few of the changed ones wholly.
    if count < len(bench.prefixes) / DIFFERING[name] / 2:
        raise SystemExit(f"{name} lists only {count} ranges")
    bench.report.row(name, seconds, [TARGET_SECONDS], "target", "s")
