"""circles.py BUILD: fails if the product's files, or its folders, use each other in a circle.

A file uses what it includes and what its object refers to."""
import graphlib
import json
import os
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Callable, Iterator

ROOT = Path(__file__).resolve().parent.parent
Use = tuple[Path, Path]


def is_product(file: Path) -> bool:
    return file.parts[0] in ("tables", "dataplane", "control") and \
        not {"tests", "bench"} & set(file.parts)


def folder_of(file: Path) -> Path:
    """As docs/architecture.md lists them: with whatever is further down."""
    return Path(*file.parts[:2 if file.parts[0] == "control" else 1])


def includes() -> Iterator[Use]:
    for path in ROOT.glob("*/**/*.[ch]"):
        file = path.relative_to(ROOT)
        if is_product(file):
            for name in re.findall(r'^#include "(.*)"', path.read_text(), re.MULTILINE):
                yield file, Path(name) if "/" in name else file.parent / name


def references(build: Path) -> Iterator[Use]:
    definers: dict[str, Path] = {}
    wanted: list[tuple[Path, str]] = []
    for entry in json.loads((build / "compile_commands.json").read_text()):
        source = (build / entry["file"]).resolve()
        file = Path(os.path.relpath(source, ROOT))
        if not is_product(file) or "tests" in Path(entry["output"]).parts:
            continue
        symbols = subprocess.check_output(
            ["nm", "--extern-only", "--portability", build / entry["output"]], text=True)
        for name, kind, *_ in map(str.split, symbols.splitlines()):
            if kind == "U":
                wanted.append((file, name))
            elif name.startswith("sf_"):  # a call to libc is no use of a file that interposes it
                definers[name] = file
    return ((file, definers[name]) for file, name in wanted if name in definers)


def has_circle(uses: list[Use], unit_of: Callable[[Path], Path]) -> bool:
    used: dict[Path, set[Path]] = defaultdict(set)
    for user, file in uses:
        used[unit_of(user)] |= {unit_of(file)} - {unit_of(user)}
    try:
        graphlib.TopologicalSorter(used).prepare()
    except graphlib.CycleError as circle:
        print("A circle:", " uses ".join(map(str, reversed(circle.args[1]))), file=sys.stderr)
        return True
    return False


def main() -> bool:
    uses = [*includes(), *references(Path(sys.argv[1]))]
    return has_circle(uses, lambda file: file) or has_circle(uses, folder_of)


if __name__ == "__main__":
    sys.exit(main())
