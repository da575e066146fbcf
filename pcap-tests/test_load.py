"""Paced packets, waiting that counts, and the search for a rate.

Budgets are far above what a loaded machine can do unseen, unless the run is meant to miss."""
import json
import os
import pty
import subprocess
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.packets import frame, udp, write_pcap
from support.programs import (FAULTY, SUNFLOWER, UNTIMED, measured, replay, run, sunflower,
                              verdicts, write)

pytestmark = pytest.mark.alone

GOOD, ONCE_SLOW = (frame(udp("198.51.100.1", target)) for target in ("192.0.2.1", "203.0.113.2"))


@pytest.fixture
def routes():
    return "--routes", write("routes", "192.0.2.0/24 1\n")


@pytest.fixture
def generated():
    sunflower("gen", "routes", "--out", "routes")
    sunflower("gen", "trace", "--routes", "routes", "--packets", 50_000, "--out", "trace")
    return "--routes", "routes", "trace"


def faulty(*arguments, status, **plants):
    environment = {f"PLANT_{name.upper()}": str(value) for name, value in plants.items()}
    return json.loads(run(FAULTY, "replay", "--json", *arguments, status=status,
                          env={**os.environ, **environment}).stdout)


def test_impossible_rate_misses_only_if_waiting_counts(generated):
    flags = "--rate", 10**9, "--budget", "100us", *generated
    text = sunflower("replay", "--count-waiting", *flags, status=1).stdout
    assert "a worker fell behind" in text and "MISSED" in text

    report = replay("--rate", 10**9, *generated)
    assert report["budget"]["verdict"] == "met" and report["forwarded"] == 50_000
    assert report["load"]["worker_fell_behind"] and not report["load"]["feed_fell_behind"]
    assert report["load"]["lost_packets"] > 40_000


def test_easy_rate_is_met_from_arrival_to_departure(generated):
    report = replay("--rate", 200_000, "--count-waiting", *generated)
    assert report["budget"]["verdict"] == "met" and report["budget"]["counts_waiting"]
    assert report["budget"]["wall_max_ns"] == report["latency"]["max_ns"] > report["waiting"][
        "max_ns"]
    assert report["load"] == {"offered_pps": 200_000, "lost_packets": 0,
                              "feed_fell_behind": False, "worker_fell_behind": False}


@pytest.mark.unsanitized
def test_backlog_behind_one_stall_is_judged_as_that_stall(routes):
    trace = write_pcap("t", [GOOD] * 100 + [ONCE_SLOW] + [GOOD] * 3000)
    report = faulty("--rate", 20_000, "--count-waiting", "--budget", "20ms", "--passes", 3, *routes,
                    trace, status=0)
    assert report["budget"]["verdict"] == "met_except_host"
    assert report["latency"]["over_budget_packets"] > 1000
    assert (report["stalls_aside"]["over_budget_packets"], report["load"]["lost_packets"]) == (0, 0)


@pytest.mark.unsanitized  # there nearly every burst of so short a trace is set aside as a stall
def test_microburst_in_the_trace_misses_though_the_mean_rate_is_low(routes):
    """Each burst takes 40 µs, and ten of them arrive at once."""
    trace = write_pcap("t", [GOOD] * 641, times_ns=[0] * 640 + [5 * 10**7])
    report = faulty("--rate", "trace", "--count-waiting", "--budget", "150us", *routes, trace,
                    stall_ns=40_000, stall_one_in=1, status=1)
    assert report["stalls_aside"]["over_budget_packets"] > 0
    assert report["engine"]["over_budget_packets"] == 0 == report["load"]["lost_packets"]


def test_pace_does_not_depend_on_the_control_thread(generated):
    """Reading 50,000 packets takes it a quarter of a second, and they are due in a tenth."""
    report = faulty(*UNTIMED, "--rate", 500_000, *generated, reading_ns=5_000, status=0)
    assert not report["load"]["feed_fell_behind"]


def test_capture_larger_than_the_feed_streams_and_a_slow_feed_is_named(routes):
    flags = *UNTIMED, "--rate", 100_000, *routes, write_pcap("t", [GOOD] * 6000)
    report = faulty(*flags, window=1024, reading_ns=50_000, status=0)
    assert report["forwarded"] == 6000 and report["load"]["feed_fell_behind"]
    report = faulty(*flags, "--count-waiting", window=1024, reading_ns=50_000, status=1)
    assert report["budget"]["verdict"] == "missed"


def test_paced_packets_get_the_same_verdicts_and_bytes(generated):
    unpaced = verdicts("--out", "unpaced", *generated)
    assert verdicts("--rate", 10**6, "--workers", 2, "--out", "paced", *generated) == unpaced
    for name in os.listdir("unpaced"):
        assert Path("paced", name).read_bytes() == Path("unpaced", name).read_bytes()


@pytest.mark.unsanitized
def test_feed_holds_what_the_rate_needs_rather_than_the_capture(routes):
    sunflower("gen", "trace", *routes, "--packets", 600_000, "--out", "trace")
    slow, fast = (measured("replay", *UNTIMED, "--rate", rate, *routes, "trace").peak_kib
                  for rate in (200_000, 10**8))
    assert fast - slow > 20 * 1024


def test_search_finds_a_planted_limit_and_plots_its_trials(routes):
    """At 40 µs a burst, 1.6M packets a second are too many."""
    trace = write_pcap("t", [GOOD] * 20_000)
    report = faulty("--find-rate", "--budget", "10s", "--passes", 2, "--report", "page",
                    "--verdicts", "verdicts", *routes, trace, stall_ns=40_000, stall_one_in=1,
                    status=0)
    trials = report["trials"]
    assert 100_000 < report["max_rate_pps"] < 1_600_000 and len(trials) > 3
    assert report["max_rate_pps"] == max(trial["rate_pps"] for trial in trials if trial["passed"])
    assert report["load"]["offered_pps"] == report["max_rate_pps"]
    assert report["max_streams"] == report["max_rate_pps"] // 259_200
    assert len(Path("verdicts").read_text().splitlines()) == 20_000
    page = Path("page").read_text()
    assert "Latency by offered load" in page and page.count("<circle") == 3 * len(trials)


def test_search_that_finds_no_rate_exits_1_and_shows_progress(routes):
    command = SUNFLOWER, "replay", "--find-rate", "--budget", "1ns", "--passes", "1", *routes
    main, side = pty.openpty()
    result = subprocess.run([*command, write_pcap("t", [GOOD] * 10)], stdout=subprocess.PIPE,
                            stderr=side, text=True)
    assert result.returncode == 1 and "No rate down to" in result.stdout
    assert b"Trial " in os.read(main, 4096)


@pytest.mark.parametrize("flags, complaint", [(["--count-waiting"], "give a rate"),
                                              (["--find-rate", "--rate", "5"], "either")])
def test_bad_usage(routes, flags, complaint):
    assert complaint in sunflower("replay", *flags, *routes, "absent", status=2).stderr


def test_daemon_judges_load_beside_live_traffic_that_saturates_its_worker(daemons):
    router = daemons.start(null_ports("p1") + "route add 192.0.2.0/24 via 10.0.0.1 dev p1\n"
                           "neigh add 10.0.0.1 lladdr 02:00:00:00:00:09 dev p1\n")
    trace = write_pcap("t", [GOOD] * 20_000)
    assert "give a rate" in router.refusal("replay", trace, "count-waiting")
    assert "MISSED" in router.ctl("replay", trace, "rate 1000000000 count-waiting", status=1)
    assert router.json("replay", trace, "find-rate budget 10s passes 1")["max_rate_pps"] > 0

    router.ctl("port add p0 net_null0")
    before = router.stats()["packets"]
    report = router.json("replay", trace, "rate 1000000000 budget 10s passes 1")
    assert report["forwarded"] == 20_000 and router.stats()["packets"] - before >= 15 * 20_000
