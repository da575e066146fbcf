#!/usr/bin/python3
"""seeds.py DIR: writes the first inputs of the pcapng reader's fuzz target to DIR/pcapng/."""
import struct
import sys
from pathlib import Path

OFFLOADED = bytes.fromhex("45000000 00000000 4011 8eb7 c0000201 c6336401") + bytes(8)


def section(order: str) -> bytes:
    def block(kind: int, fields: str, *values: int, data: bytes = b"") -> bytes:
        body = struct.pack(order + fields, *values) + data + bytes(-len(data) % 4)
        length = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + length + body + length

    tagged = bytes(12) + bytes.fromhex("8100 0005 0800") + OFFLOADED
    return b"".join([
        block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1),
        block(1, "HHI", 101, 0, 24),
        block(1, "HHI HHB3x HHq HH", 1, 0, 0, 9, 1, 0x8A, 14, 8, -5, 0, 0),
        block(6, "5I", 1, 1, 2, len(tagged), 9000, data=tagged),
        block(3, "I", len(OFFLOADED), data=OFFLOADED[:24]),
        block(2, "HH4I", 0, 0, 1, 2, len(OFFLOADED), len(OFFLOADED), data=OFFLOADED),
        block(5, "3I", 0, 0, 0)])


def main() -> None:
    directory = Path(sys.argv[1], "pcapng")
    directory.mkdir(parents=True, exist_ok=True)
    for number, orders in enumerate(["<", ">", "<>"]):
        (directory / f"seed-{number}").write_bytes(b"".join(map(section, orders)))


if __name__ == "__main__":
    main()
