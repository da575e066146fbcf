"""Multicast: the rate of copies against that of unicast, and the times of wide streams."""
import json
import struct
import subprocess
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any, Callable, Iterable

import rates
from forwarders import CORES, Forwarder, Word, device, eal_arguments
from mixes import RECORD
from nic_rates import BUDGET_NS, OnNics
from workbench import Bench

FRAME_SIZE = 1260  # SMPTE ST 2110-20
HEAD_SIZE = 64
FAN_OUT = 4
WIDE = 63
MAC = "02:00:00:00:00:01"
NULL = "net_null{},no-rx=1"
RUNS = 3


def stream(number: int) -> tuple[IPv4Address, IPv4Address]:
    """A source and a group. There are enough for 131,072 streams."""
    network = "203.0.113.0" if number >> 16 else "198.51.100.0"
    return IPv4Address(network) + (number >> 8) % 256, IPv4Address("233.252.0.0") + number % 256


def host(number: int) -> tuple[IPv4Address, IPv4Address]:
    return IPv4Address("198.51.100.0"), IPv4Address("192.0.2.0") + number


def frame(source: IPv4Address, destination: IPv4Address) -> bytes:
    header = struct.pack("!BxH4xBB2x", 0x45, FRAME_SIZE - 14, 64, 17)
    header += source.packed + destination.packed
    checksum = struct.pack("!H", -int.from_bytes(header, "big") % 0xFFFF)
    to = (b"\1\0\x5e\x7c" + destination.packed[2:] if destination.is_multicast
          else bytes.fromhex(MAC.replace(":", "")))
    return (to + b"\2\0\0\0\0\2\x08\0" + header[:10] + checksum + header[12:] +
            struct.pack("!3H", 5004, 5004, FRAME_SIZE - 34)).ljust(FRAME_SIZE, b"\0")


def write_trace(name: str, arrivals: Iterable[tuple[int, bytes]], kept: int) -> Path:
    """Each frame has its time in nanoseconds, and `kept` bytes of it are written."""
    path = Path(name + ".pcap").resolve()
    path.write_bytes(struct.pack("<IHH8xII", 0xA1B23C4D, 2, 4, 65535, 1) + b"".join(
        RECORD.pack(*divmod(ns, 10**9), kept, FRAME_SIZE) + data[:kept] for ns, data in arrivals))
    return path


def setup(ports: int, streams: int) -> str:
    """Each stream goes from p0 to all the other ports, and each host is behind one of them."""
    oifs = " ".join(f"p{n + 1}" for n in range(ports))
    return "".join(
        [f"route add {host(n)[1]}/32 via fe80::2 dev p{n + 1}\n"
         f"neigh add fe80::2 lladdr 02:00:00:00:01:01 dev p{n + 1}\n" for n in range(ports)] +
        [f"mroute add {group} from {source} iif p0 oif {oifs}\n"
         for source, group in map(stream, range(streams))])


def starter(bench: Bench, on_nics: bool, streams: int,
            sends_unicast: bool = False) -> Callable[[str], Forwarder]:
    """A router that receives on p0, and sends to FAN_OUT other devices."""
    pairs = ([host(n % FAN_OUT) for n in range(256)] if sends_unicast
             else [stream(n * 7919 % streams) for n in range(max(streams, 256))])

    def start(name: str) -> Forwarder:
        trace = write_trace(name, ((0, frame(*pair)) for pair in pairs),
                            HEAD_SIZE if on_nics else FRAME_SIZE)
        config = Path(name + ".conf")
        config.write_text(
            f"port add p0 {'net_null0' if on_nics else device(trace)} mac {MAC}\n" +
            "".join(f"port add p{n + 1} {NULL.format(n + 1)}\n" for n in range(FAN_OUT)) +
            setup(FAN_OUT, streams))
        command: list[Word] = [bench.build / "sunflower", "run", "--config", config, "--socket",
                               f"{name}/s", "--", CORES, *eal_arguments()]
        router = (OnNics(bench, name, ["NIC_RECEIVERS=1", *command], trace=trace) if on_nics
                  else Forwarder(Path(name).resolve(), command))
        router.fan_out = 1 if sends_unicast else FAN_OUT
        return router
    return start


def against_unicast(bench: Bench, name: str, on_nics: bool, rounds: int) -> None:
    rates.against_ourselves(bench, name, starter(bench, on_nics, 64),
                            starter(bench, on_nics, 0, sends_unicast=True), "unicast", rounds)


def many_streams(bench: Bench, name: str, rounds: int) -> None:
    rates.against_ourselves(bench, name, starter(bench, True, 100_000), starter(bench, True, 64),
                            "64 streams", rounds)


def unicast_with_streams_set(bench: Bench, name: str, rounds: int) -> None:
    rates.against_ourselves(bench, name, starter(bench, True, 64, sends_unicast=True),
                            starter(bench, True, 0, sends_unicast=True), "multicast off", rounds)


def replay(bench: Bench, name: str, arrivals: list[tuple[int, bytes]]) -> list[Any]:
    """The reports of replays at the trace's own pace, with each stream sent to WIDE ports."""
    trace, config = write_trace(name, sorted(arrivals), HEAD_SIZE), Path(name + ".conf")
    config.write_text("".join(f"port add p{n} {NULL.format(n)}\n" for n in range(WIDE + 1)) +
                      setup(WIDE, 64))
    reports = [json.loads(subprocess.run(
        [bench.build / "sunflower", "replay", "--json", "--config", config, "--rate", "trace",
         "--count-waiting", f"p0={trace}"], stdout=subprocess.PIPE).stdout)
        for _ in range(RUNS)]
    for report in reports:
        if report["forwarded"] != len(arrivals) or len(report["sent"]) != WIDE:
            raise SystemExit(f"{name}: the packets did not leave by {WIDE} ports: {report}")
    return reports


def wide_streams(bench: Bench, name: str) -> None:
    """Unicast comes every microsecond by the same port, beside packets for WIDE ports."""
    def row(suffix: str, times_ns: Iterable[int]) -> None:
        bench.report.row(name + suffix, [ns / 1000 for ns in times_ns], [BUDGET_NS / 1000],
                         "the budget", "µs")

    hosts = [frame(*host(n)) for n in range(WIDE)]
    streams = [frame(*stream(n)) for n in range(64)]
    unicast = [(us * 1000, hosts[us % WIDE]) for us in range(50_000)]
    steady = replay(bench, name, unicast + [(us * 1000, streams[0]) for us in range(0, 50_000, 20)])
    row("", (report["engine"]["max_ns"] for report in steady))
    row("_wait", (report["stalls_aside"]["p99_ns"] for report in steady))
    # Under 1% of these are multicast, and over 2% are unicast that comes while those are copied.
    bursts = replay(bench, name, unicast + [(ms * 10**6, data) for ms in range(0, 50, 10)
                                            for data in streams])
    row("_burst", (report["engine"]["max_ns"] for report in bursts))
    row("_burst_wait", (report["stalls_aside"]["p99_ns"] for report in bursts))
