"""Ports with a `speed`: their load, their queues, and the verdict on those.

Budgets are in seconds and links are slow, so that the host has no part in the results."""
import json
from pathlib import Path

import pytest

from support.packets import frame, read_pcap, udp, write_pcap
from support.programs import replay, sunflower, write

WIRE_NS = 1_000_000  # of a frame of 1,226 bytes at 10 Mbit/s, with its FCS, preamble and gap
CONFIG = """\
port add in net_null0
port add slow net_null1 speed 10m
port add slow.5 link slow vlan 5
port add both bond net_null2 net_null3 speed 10m
port add one bond net_null4 net_null5 mode active-backup speed 10m
port add fast net_null6 speed 100g
route add 192.0.2.1 slow
route add 192.0.2.2 slow.5
route add 192.0.2.3 both
route add 192.0.2.4 one
route add 192.0.2.5 in
"""


@pytest.fixture
def config():
    return "--config", write("config", CONFIG)


def to(host, flow=0, size=1212):
    return frame(udp("198.51.100.1", f"192.0.2.{host}", size=size, ports=(1024 + flow, 9)))


def test_vlan_shares_its_links_queue_and_a_short_frame_is_padded(config):
    frames = [to(1), to(2, size=1208), to(5), to(1, size=28), to(1)]
    trace = write_pcap("t", frames, times_ns=[0, 0, 0, 0, 8 * WIRE_NS])
    ports = replay(*config, trace)["ports"]
    assert ports["slow"] == {
        "packets": 3, "bytes": 2 * 1226 + 42, "speed_mbps": 10, "members": 1,
        "load_percent": pytest.approx(30.672), "busiest_member_percent": pytest.approx(30.672),
        "longest_queue_ns": 2 * WIRE_NS, "longest_queue_bytes": 2500, "over_budget_packets": 0}
    assert ports["slow.5"] == {"packets": 1, "bytes": 1226, "link": "slow"}
    assert ports["in"] == {"packets": 1, "bytes": 1226} and ports["fast"]["load_percent"] == 0
    assert replay(*config, "--rate", "trace", "--workers", 2, trace)["ports"] == ports

    text = sunflower("replay", "--budget", "10s", "--report", "page", *config, trace).stdout
    assert "Load        slow: 30.7% of 10 Mbit/s, longest queue 2 ms (2,500 bytes)\n" in text
    assert "<td>slow</td><td>30.7% of 10 Mbit/s</td><td>2 ms" in Path("page").read_text()


def test_bond_has_its_members_speed_and_a_flow_only_one_members(config):
    def port(name, frames, *flags):
        trace = write_pcap("t", frames, times_ns=[n * WIRE_NS for n in range(len(frames))])
        return replay(*config, *flags, trace)["ports"][name]

    flows = [to(3, flow) for flow in range(400)]
    spread = port("both", flows)
    assert (spread["members"], spread["load_percent"]) == (2, pytest.approx(50))
    assert 50 <= spread["busiest_member_percent"] < 60
    assert port("both", flows, "--rate", 100_000)["busiest_member_percent"] == pytest.approx(
        100 * spread["busiest_member_percent"])
    assert port("both", [to(3)] * 400)["busiest_member_percent"] == pytest.approx(100)
    assert port("one", [to(4, flow) for flow in range(400)])["load_percent"] == pytest.approx(100)


def test_queue_over_the_budget_misses_it_whenever_packets_are_paced(config):
    def judge(count, *flags, status):
        return sunflower("replay", "--budget", "5s", "--passes", 1, *config, *flags,
                         write_pcap("t", [to(1)] * count, times_ns=[0] * count, snap=64),
                         status=status).stdout

    judge(5001, "--rate", "trace", status=0)
    assert judge(5002, "--rate", "trace", status=1).startswith(
        "Budget of 5 s: MISSED, because packets queued for up to 5 s at port slow.")
    report = json.loads(judge(6001, "--rate", "trace", "--count-waiting", "--json", status=1))
    assert report["ports"]["slow"]["over_budget_packets"] == 1000
    assert report["latency"]["max_ns"] >= report["stalls_aside"]["max_ns"] >= 6 * 10**9
    assert "--rate trace judges them" in judge(6001, status=0)
    judge(6001, "--rate", "trace", "--budget", "none", status=0)


def test_64_uncompressed_streams_do_not_fit_one_port():
    routes = write("routes", "192.0.2.0/24 out\n")
    sunflower("gen", "trace", "--routes", routes, "--streams", 64, "--video", "uncompressed",
              "--packets", 6400, "--out", "t")
    inputs = "--config", write("config", "port add out net_null0 speed 100g\n"), "--routes", routes
    result = sunflower("replay", "--rate", "trace", "--count-waiting", *inputs, "t", status=1)
    assert "at port out" in result.stdout


@pytest.mark.alone
def test_search_stops_at_the_ports_speed_and_says_what_it_set_aside(config):
    def search(host):
        return sunflower("replay", "--find-rate", "--budget", "10s", "--passes", 1, *config,
                         write_pcap("t", [to(host)] * 50)).stdout

    limited = search(1)
    assert 950 <= int(limited.split()[3].replace(",", "")) <= 1000
    assert "A port's speed limited the rate" in limited and "unlimited" not in limited
    assert "through ports of unlimited speed, within 10 s" in search(5).splitlines()[0]


def test_every_copy_of_a_stream_loads_its_port():
    config = write("config", CONFIG + "route add 0.0.0.0/0 in\n"
                   "mroute add 232.1.1.1 from 198.51.100.1 iif in oif slow slow.5 fast\n")
    trace = write_pcap("t", [frame(udp("198.51.100.1", "232.1.1.1", size=1212, ports=(n, 9)))
                             for n in range(20)], times_ns=[0] * 20)
    flags = "--config", config, "--rate", "trace", "--count-waiting"
    report = replay(*flags, "--verdicts", "verdicts", "--out", "out", trace)
    assert (report["forwarded"], report["sent"]) == (20, {"slow": 20, "slow.5": 20, "fast": 20})
    assert (report["ports"]["slow.5"]["bytes"], report["busiest_prefixes"]) == (20 * 1230, [])
    assert 39 * WIRE_NS < report["ports"]["slow"]["longest_queue_ns"] < 40 * WIRE_NS
    assert report["stalls_aside"]["max_ns"] > 39 * WIRE_NS
    assert Path("verdicts").read_text().startswith("1\t232.1.1.1\tforward\tslow,slow.5,fast\n")
    assert [length for _, length, _ in read_pcap("out/slow.5.pcap")] == [1230] * 20
    replay(*flags, "--expect", "verdicts", trace)
