"""Synthetic routes and traces."""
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


@pytest.mark.parametrize("arguments, cause", [
    ("gen", "routes"),
    ("gen routes --hosts many", "--hosts"),
    ("gen trace", "--routes"),
    ("gen routes --hosts 100000 --out /dev/full", "No space"),
])
def test_bad_usage(arguments, cause):
    assert cause in sunflower(*arguments.split(), status=2).stderr
