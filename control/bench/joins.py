"""How long a join takes: from sending the report to the first packet of the stream.

The router has three veth links in a network namespace of its own. The stream comes in by `in`, a
packet every 100 µs or so, and is joined on `main`. In one case `spare` floods it with reports."""
import os
import random
import socket
import struct
import sys
import time
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

from failover import FOR_TESTING, LINKS, device, own_links
from forwarders import CORES, CPUS, Forwarder, Word, eal_arguments
from workbench import Bench

JOINS, TARGET_MS = 500, 10
IGMP, ALLOW, BLOCK = 2, 5, 6
SOURCE, GROUP, ALL_ROUTERS = (ip_address(text).packed
                              for text in ("192.0.2.2", "233.252.0.1", "224.0.0.22"))


def sealed(data: bytes, at: int) -> bytes:
    total = -sum(struct.unpack(f"!{len(data) // 2}H", data)) % 0xFFFF
    return data[:at] + struct.pack("!H", total) + data[at + 2:]


def frame(group: bytes, protocol: int, ttl: int, body: bytes) -> bytes:
    header = struct.pack("!HH4xBB2x", 0x4500, 20 + len(body), ttl, protocol) + SOURCE + group
    return (bytes([1, 0, 0x5E, group[1] & 0x7F, *group[2:]]) + bytes.fromhex("020000000002 0800") +
            sealed(header, 10) + body)


def report(kind: int, groups: list[bytes]) -> bytes:
    records = b"".join(struct.pack("!BxH", kind, 1) + group + SOURCE for group in groups)
    return frame(ALL_ROUTERS, IGMP, 1, sealed(struct.pack("!B5xH", 0x22, len(groups)) + records, 2))


def join_times_ms(links: dict[str, socket.socket], flood: list[bytes]) -> list[float]:
    draw, times = random.Random(1), []

    def passes(packet: bytes) -> bool:
        links["in"].send(packet)
        if flood:
            links["spare"].send(draw.choice(flood))
        time.sleep(0.00005)
        with suppress(BlockingIOError):
            while links["main"].recv(2048, socket.MSG_DONTWAIT)[34:] != packet[34:]:
                pass
            return True
        return False

    for number in range(JOINS):
        for _ in range(draw.randrange(20, 40)):  # so that joins fall anywhere between two ticks
            passes(frame(GROUP, FOR_TESTING, 64, bytes(26)))
        packet = frame(GROUP, FOR_TESTING, 64, struct.pack("!22xI", number + 1))
        began = time.monotonic()
        links["main"].send(report(ALLOW, [GROUP]))
        while not passes(packet):
            if time.monotonic() > began + 1:
                raise SystemExit("a join had no effect")
        times.append((time.monotonic() - began) * 1000)
        links["main"].send(report(BLOCK, [GROUP]))
        while passes(frame(GROUP, FOR_TESTING, 64, bytes(26))):
            pass
    return times


def measure(bench: Bench, name: str) -> None:
    if os.geteuid() != 0:
        print(f"{name} is left out: network namespaces need root", file=sys.stderr)
        return
    Path("join.conf").write_text(
        "".join(f"port add {link} {device(link)} multicast on fast-leave on\n" for link in LINKS) +
        "addr add 192.0.2.1/24 dev in\n")
    others = [bytes([233, 252, 0, n]) for n in range(2, 122)]
    floods: dict[str, list[bytes]] = {
        name: [], name + "_flooded": [report(kind, others) for kind in (ALLOW, BLOCK)]}
    command: list[Word] = [bench.build / "sunflower", "run", "--config", "join.conf", "--socket",
                           f"{name}/s", "--", CORES, *eal_arguments()]
    with own_links(), Forwarder(Path(name).resolve(), command, same_pages=False) as router:
        while "ready on" not in (router.directory / "log").read_text():
            router.pause_or_fail()
        links = {link: socket.socket(socket.AF_PACKET, socket.SOCK_RAW) for link in LINKS}
        for link, wire in links.items():
            wire.bind((f"at-{link}", 0x0800 if link == "main" else 0))
        for row, flood in floods.items():
            os.sched_setaffinity(0, CPUS[:-1] or CPUS)  # off the worker's
            times = join_times_ms(links, flood)
            os.sched_setaffinity(0, CPUS)
            bench.report.row(row, times, [TARGET_MS], "target", "ms")
            bench.report.row(row + "_p99", [sorted(times)[JOINS * 99 // 100]], [TARGET_MS],
                             "target", "ms")
            bench.report.row(row + "_max", [max(times)], [TARGET_MS], "target", "ms")
