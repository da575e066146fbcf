"""What a replay says of the packets' fate, and `--expect`."""
import gzip
import json
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.packets import ARP, frame, udp, write_pcap
from support.programs import UNTIMED, replay, sunflower, verdicts, write

SOURCE = "198.51.100.1"
ROUTES = ("192.0.2.0/24 a\n192.0.2.128/25 b\n2001:db8::/32 b\n64:ff9b::/96 a\n"
          "blackhole 203.0.113.0/25\n")


def to(destination, count=1, source=SOURCE, **fields):
    return [frame(udp(source, destination, size=86, **fields))] * count


MIXED = (to("192.0.2.1", 3) + to("192.0.2.2", 2) + to("192.0.2.200", 4) + to("203.0.113.1", 2) +
         to("203.0.113.200", 3) + to("192.0.2.1", source="127.0.0.1") + to("240.0.0.1") +
         to("192.0.2.1", ttl=1) + to("64:ff9b::1", source="2001:db8::1") +
         [frame(bytes(86), kind=ARP)] * 2)


@pytest.fixture
def inputs():
    write("routes", ROUTES)
    write_pcap("trace", MIXED)
    return "--routes", "routes", "trace"


def test_report_says_what_was_not_forwarded_and_why(inputs):
    text = sunflower("replay", *UNTIMED, "--report", "page", *inputs).stdout
    top = ["10 of 20 packets (50%) were not forwarded:", "  no_route 3", "  blackhole 2",
           "  ttl_expired 1", "  not_ip 2", "  martian 2: martian_source 1, martian_destination 1"]
    assert text.split("\n\n")[0].splitlines()[1:] == top
    for line in ("Inputs      trace, routes", "Prefixes    192.0.2.0/24: 5 packets, 500 bytes",
                 "Dropped     203.0.113.200, no_route: 3 packets, 300 bytes"):
        assert line in text.splitlines()
    header, rest = Path("page").read_text().split("</header>")
    assert all(line.strip() in header for line in top)
    assert "<td>192.0.2.128/25</td><td>4 packets, 400 bytes" in rest and "203.0.113.200" in rest

    report = replay(*inputs)
    assert report["reasons"] == {"forward": 10, "no_route": 3, "blackhole": 2, "ttl_expired": 1,
                                 "not_ip": 2, "martian_source": 1, "martian_destination": 1}
    assert (report["bytes"], report["forwarded_bytes"]) == (2000, 1000)
    assert report["ports"] == {"a": {"packets": 6, "bytes": 600}, "b": {"packets": 4, "bytes": 400}}
    assert [(row["prefix"], row["packets"]) for row in report["busiest_prefixes"]] == [
        ("192.0.2.0/24", 5), ("192.0.2.128/25", 4), ("203.0.113.0/25", 2), ("64:ff9b::/96", 1)]
    assert report["dropped_destinations"][0] == {
        "destination": "203.0.113.200", "verdict": "no_route", "reason": "no_route", "packets": 3,
        "bytes": 300, "exact": True}
    assert (report["inputs"]["traces"], report["inputs"]["routes"]) == (["trace"], ["routes"])


def test_each_packets_prefix_is_a_fifth_column_on_request(inputs):
    rows = verdicts("--with-prefix", *inputs)
    assert [row[:3] for row in rows] == verdicts(*inputs)
    assert [row[3] for row in rows] == (
        ["192.0.2.0/24"] * 5 + ["192.0.2.128/25"] * 4 + ["203.0.113.0/25"] * 2 + ["-"] * 6 +
        ["64:ff9b::/96", "-", "-"])


def test_prefix_is_that_of_the_ingress_vrf_and_of_its_moment():
    config = write("config", "vrf add red\nport add a net_null0\nport add r net_null1 vrf red\n"
                   "route add 192.0.2.0/24 a\nroute add 192.0.2.0/25 r vrf red\n")
    trace = write_pcap("t", to("192.0.2.1", 100))
    arguments = ("--config", config, "--updates", write("updates", "add 192.0.2.1 r\ndel 10.0.0.1"),
                 f"r={trace}", f"a={trace}", f"a={trace}")
    assert [row[2:] for row in verdicts("--with-prefix", "--workers", 2, *arguments)] == (
        [("r", "192.0.2.0/25")] * 100 + [("a", "192.0.2.0/24")] * 50 +
        [("r", "192.0.2.1/32")] * 150)
    assert [(row["vrf"], row["prefix"], row["packets"])
            for row in replay(*arguments)["busiest_prefixes"]] == [
        ("default", "192.0.2.1/32", 150), ("red", "192.0.2.0/25", 100),
        ("default", "192.0.2.0/24", 50)]


def test_no_budget_judges_no_time(inputs):
    flags = "--budget", "none", "--rate", 10**9, "--count-waiting", "--passes", 1
    budget = json.loads(sunflower("replay", "--json", *flags, *inputs).stdout)["budget"]
    assert (budget["verdict"], budget["limit_ns"]) == ("not_judged", None)
    text = sunflower("replay", "--budget", "none", "--report", "page", *inputs).stdout
    assert text.startswith("No budget, so time was not judged.\n10 of 20")
    assert 'class="budget"' not in Path("page").read_text()
    for flag in "--strict", "--find-rate":
        assert "needs a budget" in sunflower("replay", "--budget", "none", flag, *inputs,
                                             status=2).stderr


def expect(content, *arguments, status):
    flags = "--budget", "none", "--passes", 1, "--expect", write("expected", content)
    return sunflower("replay", *flags, *arguments, status=status)


def test_expect_shows_what_changed(inputs):
    before = sunflower("replay", *UNTIMED, "--verdicts", "-", *inputs).stdout
    assert "Every packet had the expected verdict" in expect(before, *inputs, status=0).stdout

    change = "--routes", write("change", "192.0.2.2 b\n")
    assert ("2 packets DIFFER from what was expected:\n"
            "  packet 4: expected 192.0.2.2 forward a\n"
            "                 got 192.0.2.2 forward b\n"
            "  packet 5:") in expect(before, *inputs, *change, status=1).stdout

    lines = before.splitlines(keepends=True)
    edited = "".join(lines[:2] + lines[3:]) + "21\t-\tnot_ip\t<b>\n"
    found = json.loads(expect(edited, "--json", "--report", "page", *inputs, status=1).stdout)
    assert found["expect"] == {"differences": 2, "first": [
        {"number": 3, "expected": None, "actual": "192.0.2.1 forward a"},
        {"number": 21, "expected": "- not_ip <b>", "actual": None}]}
    assert "not_ip &#60;b&#62;" in Path("page").read_text()

    nothing = json.loads(expect(before, "--json", "trace", status=1).stdout)["expect"]
    assert (nothing["differences"], len(nothing["first"])) == (13, 10)


def test_expect_compares_prefixes_if_the_file_has_them(inputs):
    before = sunflower("replay", *UNTIMED, "--verdicts", "-", "--with-prefix", *inputs).stdout
    expect(before, *inputs, status=0)
    assert "got 192.0.2.2 forward a 192.0.2.2/32" in expect(
        before, "--routes", write("change", "192.0.2.2 a\n"), *inputs, status=1).stdout


def test_expect_reads_a_file_that_other_programs_saved(inputs):
    rows = [line.split("\t") for line in
            sunflower("replay", *UNTIMED, "--verdicts", "-", *inputs).stdout.splitlines()]
    spreadsheet = "Packet;To;Verdict;Port\r\n" + "".join('"%s";"%s";"%s";"%s"\r\n' % tuple(row)
                                                         for row in rows) + ";;;\r\n"
    expect(spreadsheet.encode("utf-16"), *inputs, status=0)
    expect(gzip.compress("\n".join(map("   ".join, rows)).encode()), *inputs, status=0)


@pytest.mark.parametrize("content, flags, complaint", [
    ("", [], "has no verdicts"), (ROUTES, [], "expected:1: expected NUMBER"),
    ("1\t192.0.2.1\tforward\ta\n2\t192.0.2.1\tonward\ta\n", [], 'expected:2: "onward" is not'),
    ("2\t192.0.2.1\tforward\ta\n1\t192.0.2.1\tforward\ta\n", [], "sort the lines"),
    ("1\t192.0.2.1\tforward\ta\n", ["--verdicts", "expected"], "would be overwritten"),
])
def test_expect_refuses_what_is_no_file_of_verdicts(inputs, content, flags, complaint):
    assert complaint in expect(content, *flags, *inputs, status=2).stderr
    assert Path("expected").read_text() == content


def test_daemon_finds_prefixes_in_batches(daemons):
    router = daemons.start(null_ports("a") + "route add 192.0.2.0/24 via 10.0.0.1 dev a\n"
                           "route add blackhole 192.0.2.128/25\n")
    trace = write_pcap("t", (to("192.0.2.1", 3) + to("192.0.2.200")) * 10_000)
    for _ in range(2):
        report = router.json("replay", trace, "budget none passes 1 decap")
        assert [(row["prefix"], row["packets"]) for row in report["busiest_prefixes"]] == [
            ("192.0.2.0/24", 30_000), ("192.0.2.128/25", 10_000)]
    assert report["inputs"]["traces"] == [str(trace)] and report["reasons"]["blackhole"] == 10_000


def test_vrf_option_routes_the_trace_in_a_table_of_the_route_files():
    inputs = ("--routes", write("routes", "192.0.2.0/24 a\n192.0.2.0/25 r vrf red\n"),
              write_pcap("t", to("192.0.2.1")))
    assert verdicts("--vrf", "red", "--with-prefix", *inputs) == [
        ("192.0.2.1", "forward", "r", "192.0.2.0/25")]
    assert "no VRF" in sunflower("replay", "--vrf", "blue", *inputs, status=2).stderr


def test_daemon_without_a_port_refuses_a_replay(daemons):
    assert "no port" in daemons.start("").refusal("replay", write_pcap("t", to("192.0.2.1")))
