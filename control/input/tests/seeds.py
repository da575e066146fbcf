#!/usr/bin/python3
"""seeds.py DIR: writes the first inputs of this folder's fuzz targets to DIR/TARGET/."""
import struct
import sys
from pathlib import Path

OFFLOADED = bytes.fromhex("45000000 00000000 4011 8eb7 c0000201 c6336401") + bytes(8)
ERF = bytes(8) + bytes.fromhex("8204 0048 0000 002e") + bytes(10)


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
        block(1, "HHI HHB3x HH4s HH9s", 197, 0, 0, 13, 1, 32, 2, 4, b"wan0", 12, 9, b"Sunflower"),
        block(6, "5I 72s HHI", 2, 1, 2, 72, 72, ERF + tagged, 2, 4, 0x82),
        block(0xBAD, "I", 32473),
        block(5, "3I", 0, 0, 0)])


def tunnels() -> list[bytes]:
    def ethernet(kind: str, payload: bytes) -> bytes:
        return bytes(12) + bytes.fromhex(kind) + payload

    def ipv4(protocol: int, header: str, payload: bytes) -> bytes:
        body = bytes.fromhex(header) + payload
        return ethernet("0800", struct.pack("!BxH5xB10x", 0x45, 20 + len(body), protocol) + body)

    inner = ipv4(17, "0000 0009 0008 0000", b"")
    return [
        ipv4(47, "0000 88be", inner),
        ipv4(47, "1000 88be 00000001 1000 0001 00000000", inner),
        ipv4(47, "1000 22eb 00000001 2000 0001 00000000 0000 0001" + "00" * 8, inner),
        ipv4(47, "3081 880b" + "00" * 12 + "ff03 21", inner[14:]),
        ipv4(17, "0000 12b5 0000 0000 08000000 00000100", inner),
        ethernet("86dd 60000000 003e 3c40" + "00" * 32 + "2c00 000000000000 2f00 0001 00000000"
                 "0000 6558", inner),
        ethernet("8100 0005 8847 00010040 00010140 00000000", inner),
        ethernet("8864 1100 0007 0022 0281 00010140", inner[14:])]


def main() -> None:
    seeds = {"pcapng": [b"".join(map(section, orders)) for orders in ("<", ">", "<>")],
             "decap": [b"\0" + frame for frame in tunnels()]}
    for target, inputs in seeds.items():
        directory = Path(sys.argv[1], target)
        directory.mkdir(parents=True, exist_ok=True)
        for number, data in enumerate(inputs):
            (directory / f"seed-{number}").write_bytes(data)


if __name__ == "__main__":
    main()
