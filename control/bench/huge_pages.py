"""Huge pages for the length of a benchmark."""
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Iterator

POOL = Path("/sys/kernel/mm/hugepages/hugepages-2048kB")
PAGES = 2048  # for three forwarders at once, and our tables

in_use = False


def count(name: str) -> int:
    return int((POOL / name).read_text()) if POOL.exists() else 0


@contextmanager
def reserved() -> Iterator[None]:
    """Adds what is missing to the kernel's pool, if we may, and afterwards takes that back."""
    global in_use
    before, missing = count("nr_hugepages"), PAGES - count("free_hugepages")
    if missing > 0:
        with suppress(OSError):
            (POOL / "nr_hugepages").write_text(str(before + missing))
    added = count("nr_hugepages") - before
    try:
        in_use = count("free_hugepages") >= PAGES
        yield
    finally:
        in_use = False
        if added > 0:
            (POOL / "nr_hugepages").write_text(str(count("nr_hugepages") - added))
