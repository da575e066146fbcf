"""Synthetic routes and traces."""
import struct
from collections import Counter
from ipaddress import ip_network
from pathlib import Path

import pytest

from support.packets import read_pcap
from support.programs import replay, sunflower


def make_routes(*flags):
    sunflower("gen", "routes", "--hosts", 3000, "--prefixes4", 2000, "--prefixes6", 1000,
              "--ports", 64, "--out", "routes", *flags)
    return Path("routes").read_text()


def make_trace(*flags):
    sunflower("gen", "trace", "--routes", "routes", "--out", "trace", *flags)
    return list(read_pcap("trace"))


def test_routes_are_distinct_and_repeat_with_their_seed():
    text = make_routes("--seed", 5)
    assert text == make_routes("--seed", 5) != make_routes("--seed", 6)
    rows = [line.split() for line in text.splitlines() if not line.startswith("#")]
    networks = {ip_network(row[0]) for row in rows}
    assert Counter(network.version for network in networks) == {4: 5000, 6: 1000}
    assert sum(network.version == 4 and network.prefixlen == 32 for network in networks) >= 3000
    assert {row[1] for row in rows} == {str(port) for port in range(64)}


def test_every_generated_packet_is_forwarded():
    make_routes()
    packets = make_trace("--packets", 5000, "--size", 100)
    assert packets == make_trace("--packets", 5000, "--size", 100)
    assert {length for _, length, _ in packets} == {100}
    assert replay("--routes", "routes", "trace")["forwarded"] == 5000


def test_64_video_streams_leave_by_64_ports():
    make_routes()
    packets = make_trace("--streams", 64, "--packets", 640, "--family", 4)
    assert {(length, data[42] >> 6) for _, length, data in packets} == {(14 + 28 + 12 + 1316, 2)}
    assert replay("--routes", "routes", "trace")["sent"] == {str(port): 10 for port in range(64)}


def test_uncompressed_video_is_1080p60_evenly_paced_with_only_its_headers_kept():
    make_routes()
    packets = make_trace("--streams", 2, "--video", "uncompressed", "--packets", 2 * 4320 + 1,
                         "--family", 4)
    assert {(length, len(data)) for _, length, data in packets} == {(62 + 1200, 62)}
    times = [time for time, _, _ in packets]
    assert times[-1] - times[0] == 10**9 // 60
    assert {later - time for time, later in zip(times, times[1:])} == {1929, 1930}

    # Marker and type, sequence, timestamp; then the length, row and first pixel of the samples.
    headers = [struct.unpack("!xBHI6xHHH", data[42:]) for _, _, data in packets[::2]]
    assert headers == [(96 + 128 * (n == 4319), n, n // 4320 * 1500, 1200, n // 4 % 1080,
                        n % 4 * 480) for n in range(4321)]
    for _, _, data in packets[:2]:  # the UDP checksum, of a picture that is all zeros
        assert (sum(struct.unpack("!18H", data[26:])) + 17 + 1228) % 0xFFFF == 0
    assert sorted(replay("--routes", "routes", "trace")["sent"].values()) == [4320, 4321]


@pytest.mark.parametrize("family, mac", [(4, "01005e7c0001"), (6, "333300000001")])
def test_multicast_streams_are_forwarded_by_their_mroutes(family, mac):
    streams = "--streams", 320, "--family", family  # more than there are groups for documentation
    sunflower("gen", "mroutes", *streams, "--fan-out", 3, "--out", "config")
    sunflower("gen", "trace", *streams, "--multicast", "--packets", 640, "--out", "trace")
    assert next(read_pcap("trace"))[2][:6].hex() == mac
    report = replay("--config", "config", "in=trace")
    assert report["forwarded"] == 640 and report["sent"] == {str(port): 30 for port in range(64)}


@pytest.mark.parametrize("arguments, cause", [
    ("gen trace --routes r --streams 1 --video raw", "uncompressed"),
    ("gen trace --routes r --video uncompressed", "--streams"),
    ("gen", "routes"),
    ("gen trace --multicast", "--streams"),
    ("gen mroutes", "--streams"),
    ("gen mroutes --streams 1 --ports 3", "fan-out"),
    ("gen routes --hosts many", "--hosts"),
    ("gen trace", "--routes"),
    ("gen routes --hosts 100000 --out /dev/full", "No space"),
])
def test_bad_usage(arguments, cause):
    assert cause in sunflower(*arguments.split(), status=2).stderr
