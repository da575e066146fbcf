"""check_headers.py HEADER...: fails if the headers' include guards or type names clash.

Two headers with one guard cannot both be included, and the second is dropped in silence. Two
structs with one name compile until some file needs both. Paths are from the top of the tree."""
import re
import sys
from collections import defaultdict
from pathlib import Path
from typing import Iterator

# These are installed as <sunflower/NAME.h>, so their guards leave out the folder.
PUBLIC = {Path("tables", name) for name in ("cuckoo.h", "fib.h", "prefix.h", "reclaimer.h")}

COMMENT_OR_LITERAL = re.compile(r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'""",
                                re.DOTALL)
GUARD = re.compile(r"\s*#ifndef (\w+)\s*#define \1\s")
# Structs, unions and enums share one namespace in C. Attributes may come before the name.
TYPE = re.compile(r"\b(?:struct|union|enum)\s+(?:__\w+(?:\([^{};]*\))?\s+)*(\w+)\s*\{")
# Headers that differ only so are versions of one interface, and a file includes just one of them.
INSTRUCTION_SET = re.compile(r"(scalar|avx2|avx512)\.h$")


def expected_guard(header: Path) -> str:
    return "SF_" + re.sub(r"\W", "_", header.name if header in PUBLIC else str(header)).upper()


def complaints(headers: list[Path]) -> Iterator[str]:
    definers: dict[str, list[Path]] = defaultdict(list)
    for header in headers:
        code = COMMENT_OR_LITERAL.sub(" ", header.read_text())
        guard = GUARD.match(code)
        if guard:
            definers[f"include guard {guard[1]}"].append(header)
        if not guard or guard[1] != expected_guard(header):
            yield f"{header}: must open with the include guard {expected_guard(header)}"
        # One header may define a type once in each branch of an #if.
        for name in sorted(set(TYPE.findall(code))):
            definers[f"struct, union or enum {name}"].append(header)
    for what, places in definers.items():
        if len({INSTRUCTION_SET.sub("", str(place)) for place in places}) > 1:
            yield f"{what} is defined in several headers: {', '.join(map(str, places))}"


def main() -> bool:
    found = list(complaints([path for path in map(Path, sys.argv[1:]) if path.exists()]))
    for complaint in found:
        print(complaint, file=sys.stderr)
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())
