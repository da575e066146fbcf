"""The budget's verdict can be each of its three values, for the right reason.

The faulty build takes 100 ms over packets for certain addresses. Against a budget of 50 ms, the
host's own stalls do not matter."""
import json
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

from support.packets import frame, udp, write_pcap
from support.programs import FAULTY, run, sunflower, write

ALWAYS_SLOW, ONCE_SLOW, ONCE_FAULTING, ONCE_ASLEEP = (f"203.0.113.{n}" for n in range(1, 5))


def inputs(special, name="trace"):
    targets = ["192.0.2.1"] * 100 + [special] + ["192.0.2.1"] * 100
    trace = write_pcap(name, [frame(udp("198.51.100.1", target)) for target in targets])
    return "--routes", write("routes", "192.0.2.0/24 1\n"), trace


def judge(special, *flags, status):
    return json.loads(run(FAULTY, "replay", "--json", "--budget", "50ms", "--passes", 3, *flags,
                          *inputs(special), status=status).stdout)


def test_met():
    budget = judge("192.0.2.1", "--budget", "10s", "--strict", status=0)["budget"]
    assert (budget["verdict"], budget["limit_ns"], budget["over_budget_packets"]) == (
        "met", 10**10, 0)
    assert 0 < budget["engine_max_ns"] <= budget["wall_max_ns"]


def test_20_nanoseconds_are_missed():
    result = sunflower("replay", "--budget", "20ns", *inputs("192.0.2.1"), status=1)
    assert "Budget of 20 ns: MISSED" in result.stdout


def test_stalls_are_counted_against_the_whole_of_the_passes():
    report = judge("192.0.2.1", "--rate", 1000, "--budget", "20ns", status=1)
    stalls = report["host"]["busy_stalls_per_second"] * report["elapsed_ns"] / 10**9
    assert 3 <= stalls <= 3 * report["packets"]


def test_one_packet_that_is_slow_on_every_pass_misses_and_its_burst_is_charged():
    report = judge(ALWAYS_SLOW, status=1)
    assert report["budget"]["verdict"] == "missed"
    assert report["budget"]["engine_max_ns"] >= 10**8
    assert (report["slowest_packet"], report["engine"]["over_budget_packets"]) == (65, 64)


@pytest.mark.unsanitized  # the sanitizer's shadow memory faults
@pytest.mark.parametrize("flags, status", [([], 0), (["--strict"], 1)])
def test_one_stall_is_too_few_to_be_called_ours(flags, status):
    report = judge(ONCE_SLOW, *flags, status=status)
    assert report["budget"]["verdict"] == "met_except_host"
    assert report["budget"]["engine_max_ns"] < 5 * 10**7 < report["budget"]["wall_max_ns"]


@pytest.mark.parametrize("special, counter", [(ONCE_FAULTING, "worker_page_faults"),
                                              (ONCE_ASLEEP, "worker_voluntary_switches")])
def test_worker_that_faults_or_blocks_cannot_blame_the_host(special, counter):
    report = judge(special, status=1)
    assert report["budget"]["verdict"] == "missed" and report["host"][counter] > 0
    assert report["engine"]["over_budget_packets"] == 0


def test_backlog_shows_as_waiting_time():
    report = judge(ALWAYS_SLOW, "--rate", 10000, status=1)
    assert report["waiting"]["max_ns"] > 9 * 10**7


@pytest.mark.unsanitized
def test_workers_neither_fault_nor_block_while_the_tables_grow():
    sunflower("gen", "routes", "--out", "routes")
    sunflower("gen", "trace", "--routes", "routes", "--out", "trace")
    result = sunflower("replay", "--json", "--routes", "routes", "--churn", 2_000_000, "--budget",
                       "10s", "trace")
    host = json.loads(result.stdout)["host"]
    assert (host["worker_page_faults"], host["worker_voluntary_switches"]) == (0, 0)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), []
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.text.append(data)


@pytest.mark.parametrize("flags, title", [([], "Packet time"),
                                          (["--rate", 10000, "--count-waiting"], "Latency")])
def test_report_leads_with_one_sentence_and_two_rows(flags, title):
    text = run(FAULTY, "replay", "--budget", "50ms", "--passes", 3, "--report", "page.html", *flags,
               *inputs(ALWAYS_SLOW), status=1).stdout
    top, table = text.split("\n\n")[:2]
    sentence, *fates = map(str.strip, top.splitlines())
    assert fates == ["1 of 201 packets (0.5%) was not forwarded:", "no_route 1"]
    assert re.fullmatch(r"Budget of 50 ms: MISSED, because \d+ packets? \w+ too slow in every "
                        r"pass\.", sentence)
    rows = [re.split(" {2,}", line) for line in table.splitlines()]
    assert [row[0] for row in rows] == [title, "As measured", "Stalls aside"]
    assert int(rows[1][-1]) > int(rows[2][-1])

    page = "".join(Page("page.html").text).replace("\n", " ").replace("━ ", "")
    lead = page[:page.index("Evidence")]
    assert " ".join([sentence, *fates, *map("".join, rows)]) in lead


def test_search_leads_with_its_rate():
    text = sunflower("replay", "--find-rate", "--budget", "10s", "--passes", 1,
                     *inputs("192.0.2.1")).stdout
    assert re.match(r"This core carries [\d,]+ packets a second, .* within 10 s\.\n\nLatency", text)


def test_html_report_is_self_contained_and_keeps_names_as_text():
    name = '<img src=x onerror="go()">&amp;.pcap'
    ports = write("ports", "".join(f"10.{n}.0.0/16 {n}\n" for n in range(64)))
    run(FAULTY, "replay", "--budget", "50ms", "--passes", 2, "--report", "page.html",
        "--routes", ports, *inputs(ALWAYS_SLOW, name), status=1)
    page = Page("page.html")
    assert not {"img", "script", "link"} & set(page.tags) and not {"src", "href"} & page.attributes
    assert [page.tags.count(tag) for tag in ("svg", "polyline", "rect")] == [3, 4, 64]
    assert any(name in text for text in page.text)
    assert {"Budget of 50 ms: MISSED", "65–128", "no_route", "1: 200 packets, 8,400 bytes"} <= set(
        page.text)
