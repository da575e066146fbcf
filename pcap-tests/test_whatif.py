"""What a change or a failure would lose, move and gain. test_whatif_model.py has random tables."""
import gzip
import json
import os
import struct
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.flows import FLOWS, NETWORK, Flows, cut, multipath, request
from support.packets import DONT_FRAGMENT, frame, patched, udp, write_pcap
from support.programs import SUNFLOWER, eventually, run, sunflower, write

SHIFTS = "lost", "moved", "gained"
CONFIG = null_ports("in", "a", "b") + """\
addr add 192.0.2.1/29 dev a
addr add 192.0.2.9/29 dev b
route add 203.0.113.0/25 via 192.0.2.2
route add 203.0.113.0/25 via 192.0.2.10 metric 20
route add 203.0.113.128/25 via 192.0.2.2
route add 2001:db8:1::/48 dev b
"""


def whatif(*arguments, status=None, **options):
    result = sunflower("whatif", "--json", *arguments, status=status, **options)
    assert result.returncode in (0, 1), result
    report = json.loads(result.stdout)
    lost = [each["lost"] for each in report.get("failures", [report])]
    assert result.returncode == any(each["ports"] for each in lost)
    return report


def packets(report):
    return [report[shift]["packets"] for shift in SHIFTS]


def ranges(report):
    return [(shift, row["first"], row["last"]) for shift in SHIFTS
            for row in report[shift]["ranges"]]


def trace(*destinations, **fields):
    return write_pcap("trace", [
        frame(udp("2001:db8:9::9" if ":" in address else "198.51.100.9", address,
                  **{"size": 100, **fields})) for address in destinations])


@pytest.fixture
def config():
    return "--config", write("config", CONFIG)


def test_a_failure_is_told_by_prefix_and_port(config):
    capture = trace("203.0.113.1", "203.0.113.2", "203.0.113.200", "2001:db8:1::1", "192.0.2.99")
    report = whatif(*config, "--fail", "a", capture, status=1)
    assert (report["packets"], report["bytes"]) == (5, 570)
    assert report["reasons_before"] == {"forward": 4, "no_route": 1}
    assert report["moved"]["prefixes"] == [{
        "vrf": "default", "prefix": "203.0.113.0/25", "packets": 2, "bytes": 228,
        "before": {"prefix": "203.0.113.0/25", "reason": "forward",
                   "paths": [{"port": "a", "gateway": "192.0.2.2", "weight": 1}]},
        "after": {"prefix": "203.0.113.0/25", "reason": "forward",
                  "paths": [{"port": "b", "gateway": "192.0.2.10", "weight": 1}]}}]
    assert report["lost"]["ports"] == [{
        "before": {"reason": "forward", "ports": ["a"]},
        "after": {"reason": "egress_down", "ports": []}, "packets": 1, "bytes": 114}]
    assert sunflower("whatif", *config, "--fail", "a", capture, status=1).stdout == """\
If a fails: 1 packet lost of 5, 2 packets moved, nothing gained.
Not forwarded before: 1 of 5 packets, most often for no_route.

CHANGE  BEFORE  AFTER        PACKETS  BYTES
lost    a       egress_down        1    114
moved   a       b                  2    228

CHANGE  PREFIX            BEFORE           AFTER             PACKETS  BYTES
lost    203.0.113.128/25  a via 192.0.2.2  egress_down             1    114
moved   203.0.113.0/25    a via 192.0.2.2  b via 192.0.2.10        2    228
"""
    each = whatif(*config, "--fail-each", capture, status=1)["failures"]
    assert [(row["port"], *packets(row)) for row in each] == [
        ("a", 1, 2, 0), ("b", 1, 0, 0), ("in", 0, 0, 0)]
    assert packets(whatif(*config, "--fail", "a", "--fail", "b", capture)) == [4, 0, 0]


@pytest.mark.parametrize("commands, expected", [
    ("route replace 203.0.113.128/25 via 192.0.2.3", [0, 1, 0]),  # another gateway on the port
    ("route add 203.0.113.200 via 192.0.2.2", [0, 0, 0]),  # another prefix, and the same way
    ("route add blackhole 203.0.113.192/26", [1, 0, 0]),
    ("route add blackhole 192.0.2.96/27", [0, 0, 0]),  # it was dropped already
    ("route add default via 192.0.2.10", [0, 0, 1]),
    ("addr del 192.0.2.9/29 dev b", [1, 0, 0]),  # the router's own address
    ("port del a", [1, 1, 0]),
    ("port set a mtu 68", [2, 0, 0]),
    ("port set a down\nvrf set default fall-through on\nroute add default dev in", [0, 2, 1]),
])
def test_what_counts_as_lost_moved_and_gained(config, commands, expected):
    capture = trace("203.0.113.1", "203.0.113.200", "192.0.2.99", "192.0.2.9",
                    fragment=DONT_FRAGMENT)
    assert packets(whatif(*config, "--changes", "-", capture, stdin=commands)) == expected


def test_only_a_named_ingress_takes_its_packets_with_it(config):
    capture = trace(*(f"203.0.113.{n}" for n in range(60)))
    gone = write("gone", CONFIG.split("\n", 1)[1])
    for change in ("--fail", "in"), ("--changes", write("del", "port del in")), ("--against", gone):
        assert packets(whatif(*config, *change, capture)) == [0, 0, 0]
        lost = whatif(*config, *change, f"in={capture}")["lost"]
        assert (lost["packets"], lost["ports"][0]["after"]["reason"]) == (60, "ingress_down")
    strict = write("strict", "port set in rpf strict")
    lost = whatif(*config, "--changes", strict, f"in={capture}")["lost"]
    assert (lost["packets"], lost["ports"][0]["after"]["reason"]) == (60, "rpf")


def test_ports_are_matched_by_name_and_flows_keep_their_paths():
    ways = [f" nexthop via 192.0.2.{n} dev p{n}" for n in (1, 2, 3)]
    first = write("first", "203.0.113.0/24" + "".join(ways))
    second = write("second", "192.0.2.77 other\n203.0.113.0/24" + "".join(reversed(ways)))
    capture = trace(*(f"203.0.113.{n}" for n in range(256)))
    assert packets(whatif("--routes", first, "--against", second, capture)) == [0, 0, 0]
    assert ranges(whatif("--routes", first, "--against", second)) == [
        ("gained", "192.0.2.77", "192.0.2.77")]
    moved = whatif("--routes", first, "--fail", "p2", capture)["moved"]["ports"]
    assert {(*row["before"]["ports"], *row["after"]["ports"]) for row in moved} == {
        ("p2", "p1"), ("p2", "p3")}


def test_a_default_route_holds_all_but_what_no_router_forwards():
    routes = write("routes", "0.0.0.0/0 a\n::/0 a\n::/0 a vrf red\n")
    report = whatif("--routes", routes, "--fail", "a")
    assert [row[1:] for row in ranges(report)][:7] == [
        ("1.0.0.0", "126.255.255.255"), ("128.0.0.0", "169.253.255.255"),
        ("169.255.0.0", "223.255.255.255"), ("::2", "::fffe:ffff:ffff"),
        ("::1:0:0:0", "fe7f" + ":ffff" * 7), ("fec0::", "feff" + ":ffff" * 7),
        ("::2", "::fffe:ffff:ffff")]
    assert report["lost"]["ipv4_addresses"] == 222 * 2**24 - 2**16
    assert int(report["lost"]["ipv6_addresses"]) == 2 * (2**128 - 2**120 - 2**118 - 2**32 - 2)


def test_a_leak_to_a_link_also_reaches_the_routers_address_there(config):
    leak = write("leak", "vrf add red\nroute add 192.0.2.0/29 dev a vrf red")
    rows = whatif(*config, "--changes", leak)["gained"]["ranges"]
    assert [(row["vrf"], row["first"], row["last"], row["after"]["reason"]) for row in rows] == [
        ("red", "192.0.2.0", "192.0.2.0", "forward"), ("red", "192.0.2.1", "192.0.2.1", "local"),
        ("red", "192.0.2.2", "192.0.2.7", "forward")]


def test_a_bond_fails_when_too_few_members_are_left():
    def lost(settings, *members):
        config = write("config", f"port add b0 bond 0000:3b:00.0 0000:3b:00.1 net_null_x,no-rx=1 "
                                 f"{settings}\nport add v link b0 vlan 7\n"
                                 "route add 203.0.113.0/24 v")
        failures = [word for member in members for word in ("--fail", member)]
        return whatif("--config", config, *failures)["lost"]["ipv4_addresses"]
    assert lost("", "b0") == lost("", "v") == 256
    assert lost("", "3b:00.0", "net_null_x") == lost("min-links 2", "net_null_x") == 0
    assert lost("min-links 2", "3b:00.0", "net_null_x") == 256
    assert lost("mode active-backup", "3b:00.0", "3b:00.1", "net_null_x,no-rx=1") == 256


def test_another_routers_subinterfaces_and_recursive_gateways_fail_with_their_link():
    routes = write("routes", """\
interface GigabitEthernet0/1.100
 ip address 192.0.2.1 255.255.255.252
interface GigabitEthernet0/10
 ip address 192.0.2.5 255.255.255.252
ip route 198.51.100.1 255.255.255.255 192.0.2.2
ip route 203.0.113.0 255.255.255.128 198.51.100.1
ip route 203.0.113.128 255.255.255.128 192.0.2.6
""")
    capture = trace("203.0.113.1", "203.0.113.200")
    lost = whatif("--routes", routes, "--fail", "GigabitEthernet0/1", capture)["lost"]
    assert [row["prefix"] for row in lost["prefixes"]] == ["203.0.113.0/25"]


def test_jumbo_frames_are_lost_on_a_standby_of_the_usual_mtu():
    capture = trace("203.0.113.1", size=4000, fragment=DONT_FRAGMENT)
    assert packets(whatif("--config", write("plain", CONFIG), "--fail", "a", capture)) == [0, 1, 0]
    jumbo = write("jumbo", CONFIG + "port set a mtu 9000\n")
    assert packets(whatif("--config", jumbo, "--fail", "a", capture)) == [1, 0, 0]


def test_against_takes_the_place_of_its_own_kind(config):
    table = write("table", "route add 203.0.113.0/25 via 192.0.2.2\n")
    assert ranges(whatif(*config, "--against", table)) == [
        ("lost", "203.0.113.128", "203.0.113.255"),
        ("lost", "2001:db8:1::", "2001:db8:1" + ":ffff" * 5)]
    more = "--routes", write("more", "198.51.100.0/24 a\n")
    assert ranges(whatif(*config, *more, "--against", table)) == [
        ("lost", "198.51.100.0", "198.51.100.255")]
    assert ranges(whatif(*config, *more, "--against", config[1])) == []
    assert ranges(whatif(*more, "--against", config[1]))[0] == (
        "lost", "198.51.100.0", "198.51.100.255")


def test_any_input_may_be_a_pipe_and_warns_once():
    table = b"203.0.113.0/24 dev a proto static\n192.0.2.0/24 dev a table 7 proto static\n"
    expected = [("lost", "203.0.113.0", "203.0.113.255")]
    result = sunflower("whatif", "--json", "--routes", "-", "--fail", "a", status=1,
                       stdin=gzip.compress(table))
    assert ranges(json.loads(result.stdout)) == expected
    assert result.stderr.count("left out") == 1 and "stdin" in result.stderr
    assert ranges(whatif("--routes", write("table", table), "--against", "-",
                         stdin="blackhole default")) == expected
    os.mkfifo("fifo")
    with ThreadPoolExecutor() as pool:
        pool.submit(write, "fifo", table)
        assert ranges(whatif("--routes", "fifo", "--fail", "a")) == expected


def test_a_table_that_is_all_in_one_vrf():
    routes = "--routes", write("routes", "ip route vrf red 203.0.113.0 255.255.255.0 Ethernet1\n")
    lost = whatif(*routes, "--vrf", "red", "--fail", "Ethernet1", trace("203.0.113.1"))["lost"]
    assert [(row["vrf"], row["packets"]) for row in lost["prefixes"]] == [("red", 1)]
    lost = whatif(*routes, "--vrf", "red", "--fail", "Ethernet1")["lost"]
    assert [(row["vrf"], row["prefix"]) for row in lost["ranges"]] == [("red", "203.0.113.0/24")]


def test_a_capture_is_read_as_a_replay_reads_it(config):
    packet = udp("198.51.100.9", "203.0.113.200")
    mpls = frame(struct.pack("!I", 16 << 12 | 0x140) + packet, kind=0x8847)
    unsealed = frame(patched(packet, 10, b"\0\1"))
    for data, option in (mpls, "--decap"), (unsealed, "--ignore-checksums"):
        arguments = *config, "--fail", "a", write_pcap("trace", [data])
        assert option in sunflower("whatif", *arguments).stdout
        assert packets(whatif(*arguments, option)) == [1, 0, 0]


MROUTES = null_ports("in", "a", "b", "spare") + """\
mroute add 233.252.0.1 iif in oif a b
mroute add 233.252.0.1 from 192.0.2.1 iif in oif b
mroute add ff3e::1 from 2001:db8:9::9 iif in oif a
"""


@pytest.mark.parametrize("change, expected", [
    (("--fail", "a"), [2, 0, 0]),
    (("--fail", "spare"), [0, 0, 0]),
    ("mroute replace 233.252.0.1 iif in oif a spare", [1, 0, 0]),
    ("mroute replace 233.252.0.1 iif in oif a b spare", [0, 0, 1]),
    ("mroute replace 233.252.0.1 iif spare oif a b", [0, 1, 0]),
    ("mroute del ff3e::1 from 2001:db8:9::9", [1, 0, 0]),
    ("mroute add 233.252.0.2 iif a oif b", [0, 0, 1]),
])
def test_a_stream_that_loses_any_copy_is_lost(change, expected):
    if isinstance(change, str):
        change = "--changes", write("changes", change)
    arguments = "--config", write("config", MROUTES), *change
    assert packets(whatif(*arguments, trace("233.252.0.1", "233.252.0.2", "ff3e::1"))) == expected
    report = whatif(*arguments)
    assert [report[shift]["mroutes"] for shift in SHIFTS] == expected and ranges(report) == []


def test_streams_are_named_and_ranked():
    config = "--config", write("config", MROUTES)
    assert whatif(*config, "--fail", "a")["lost"]["streams"][0] == {
        "vrf": "default", "source": None, "group": "233.252.0.1",
        "before": {"reason": "forward", "iif": "in", "ports": ["a", "b"]},
        "after": {"reason": "forward", "iif": "in", "ports": ["b"]}}
    each = whatif(*config, "--fail-each")["failures"]
    assert [(row["port"], row["lost"]["mroutes"]) for row in each] == [
        ("in", 3), ("a", 2), ("b", 2), ("spare", 0)]
    moved = write("changes", "mroute replace 233.252.0.1 iif spare oif a b")
    lost = whatif(*config, "--changes", moved, f"in={trace('233.252.0.1')}")["lost"]
    assert lost["packets"] == 1


def test_the_page_shows_names_as_text(config):
    name = "<img src=x onerror='a()'>&\x1b"
    write(name, "route del 203.0.113.128/25")
    result = sunflower("whatif", *config, "--changes", name, "--report", "page", status=1)
    assert "\x1b" not in result.stdout
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(Path("page").read_text())
    assert not tags & {"img", "script", "link"}
    assert f"With {name[:-1]}?: 128 IPv4 addresses lost, nothing moved, nothing gained." in texts
    assert "203.0.113.128/25" in texts


@pytest.mark.parametrize("arguments, complaint", [
    ("--fail a", "--config or --routes"),
    ("--config config", "give one of"),
    ("--config config --fail a --fail-each", "give one of"),
    ("--config config --fail c", 'no port or device "c"'),
    ("--config config --changes typo", 'typo:2: there is no port "c"'),
    ("--routes table --changes typo", 'typo:2: there is no port "c"'),
    ("--config config --changes stray", 'stray:1: there is no port "c"'),
    ("--config config --changes table", "table:1: there is no command"),
    ("--config config --against absent", "absent: No such file"),
    ("--config config --fail a empty", "the capture is empty"),
    ("--config config --fail a table", "not a pcap"),
    ("--config config --fail a --report config", "would be overwritten"),
    ("--config - --changes -", "only one input"),
])
def test_bad_usage_and_input(config, arguments, complaint):
    write("typo", "port set a up\nport set c down\n")
    write("stray", "route add 198.51.100.0/24 dev c\n")
    write("table", "198.51.100.0/24 a\n" * 3)
    write_pcap("empty", [])
    result = sunflower("whatif", *arguments.split(), status=2)
    assert complaint in result.stderr and not result.stdout


def test_more_packets_than_are_held_at_once():
    sunflower("gen", "routes", "--hosts", 2000, "--prefixes4", 2000, "--prefixes6", 2000,
              "--ports", 70, "--out", "routes")
    sunflower("gen", "trace", "--routes", "routes", "--packets", 140000, "--out", "trace")
    each = whatif("--routes", "routes", "--fail-each", "trace")["failures"]
    assert sum(row["lost"]["packets"] for row in each) == 140000
    lost = whatif("--routes", "routes", "--fail", each[-1]["port"], "trace")["lost"]
    assert sum(row["packets"] for row in lost["prefixes"]) == each[-1]["lost"]["packets"] > 0
    text = run(SUNFLOWER, "whatif", "--routes", "routes", "--fail", each[-1]["port"], "trace",
               status=1).stdout
    assert f"and {len(lost['prefixes']) - 10} more" in text


def test_lookup_gives_the_prefix_and_the_kind_of_route():
    config = write("config", CONFIG + "route add blackhole 198.51.100.0/24\nport set a down\n"
                   "vrf add red\nroute add 0.0.0.0/0 nexthop-vrf default vrf red\n")
    addresses = "203.0.113.1", "198.51.100.1", "192.0.2.99", "192.0.2.9"
    lines = sunflower("lookup", "--json", "--config", config, "--vrf", "red", *addresses).stdout
    answers = [json.loads(line) for line in lines.splitlines()]
    assert answers[0] == {
        "address": "203.0.113.1", "vrf": "default", "prefix": "203.0.113.0/25", "type": "unicast",
        "port": "b", "paths": [{"port": "b", "gateway": "192.0.2.10", "weight": 1, "link": "up"}]}
    assert [(row["prefix"], row["type"], row["port"]) for row in answers[1:]] == [
        ("198.51.100.0/24", "blackhole", None), (None, "no_route", None),
        ("192.0.2.9/32", "local", None)]


@pytest.mark.parametrize("family", [4, 6])
def test_the_live_router_does_what_was_foretold(lab, family):
    """Its links are cut one after another: down to one path, a standby, a cover, and nothing."""
    source, *hosts = (lab.host() for _ in range(6))
    a, b, c, standby, cover = hosts
    routes = ("vrf set default fall-through on\n"
              f"route add {multipath(family, [a, b, c])} weight 2\n"
              f"route add {NETWORK[family]} via {standby.address(family)} metric 20\n"
              f"route add default via {cover.address(family)}\n")
    router = lab.start(routes + "".join(host.static_neighbors() for host in hosts))
    offline = ["--config", write("config", router.ctl("config show")),
               "--flow-salt", router.json("stats")["flow_salt"],
               f"{source.port}=" + str(write_pcap("trace", [
                   frame(request(family, flow, b"")) for flow in range(FLOWS)]))]
    flows = Flows(source, hosts, family)
    before = flows.settle_on(a, b, c)
    for host, left in (a, [b, c]), (b, [c]), (c, [standby]), (standby, [cover]):
        cut(host)
        after = flows.settle_on(*left)
        offline += "--fail", host.port
        moved = whatif(*offline, status=0)["moved"]["ports"]
        assert {(*row["before"]["ports"], *row["after"]["ports"]): row["packets"]
                for row in moved} == Counter((before[flow].port, after[flow].port)
                                             for flow in before if before[flow] != after[flow])
    cut(cover)
    eventually(lambda: router.json("port show", cover.port)["ports"][0]["state"] == "down")
    assert flows.send() == {}
    assert packets(whatif(*offline, "--fail", cover.port, status=1)) == [FLOWS, 0, 0]
