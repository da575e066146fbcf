"""Stalls of our own are told from the host's. stalls.c, in the faulty build, plants them.

A run that must pass has a budget of 150 µs, which even a hypervisor seldom breaks unseen."""
import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.programs import FAULTY, eventually, run, sunflower

# The sanitizer's shadow memory faults.
pytestmark = [pytest.mark.alone, pytest.mark.unsanitized]

# What a short run says if it meets a spell of interrupts.
NO_FLOOR = "too disturbed to rule out stalls of ours"


def generate(packets):
    sunflower("gen", "routes", "--out", "routes")
    sunflower("gen", "trace", "--routes", "routes", "--packets", packets, "--out", "trace")


def planted(*flags, status, **plants):
    environment = {f"PLANT_{name.upper()}": str(value) for name, value in plants.items()}
    return run(FAULTY, "replay", "--routes", "routes", "--churn", 100_000, *flags, "trace",
               status=status, env={**os.environ, **environment}).stdout


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("ns, one_in", [(200_000, 100), (40_000, 500)])
def test_planted_stalls_miss_though_no_packet_is_slow_in_every_pass(ns, one_in):
    generate(1_000_000)
    report = json.loads(planted("--json", "--passes", 7, stall_ns=ns, stall_one_in=one_in,
                                status=1))
    os.remove("trace")
    assert (report["budget"]["verdict"], report["engine"]["over_budget_packets"]) == ("missed", 0)
    assert report["host"]["unexplained_bursts"] > report["host"]["unexplained_allowed"]


def test_stalls_so_long_that_every_one_meets_an_interrupt_miss_too():
    generate(64_000)
    text = planted("--passes", 7, "--budget", "1ms", stall_ns=11_000_000, stall_one_in=70, status=1)
    assert "They count as Sunflower's own" in words(text) and "host stalled" not in words(text)


def test_busy_process_on_the_workers_cpu_is_the_hosts_doing():
    generate(300_000)
    cpu = str(max(os.sched_getaffinity(0)))
    with subprocess.Popen(["timeout", "60", "taskset", "-c", cpu, "sh", "-c",
                           "while :; do :; done"]) as busy:
        try:
            report = json.loads(planted("--json", "--budget", "150us", "--passes", 10, "--rate",
                                        3_000_000, status=0))
        finally:
            busy.terminate()
    host = report["host"]
    assert report["budget"]["verdict"] == "met_except_host"
    assert host["interrupted_bursts"] > host["unexplained_bursts"] or not host["attributed"]
    assert host["floor_bursts"] > 0


def test_cold_start_shows_in_the_first_pass_and_is_not_repeated_by_the_pauses():
    generate(100)
    report = json.loads(planted("--json", "--budget", "20ms", "--passes", 9, cold_ns=30_000_000,
                                status=0))
    assert report["wall"]["max_ns"] > 30_000_000 and report["engine"]["over_budget_packets"] == 0


def test_short_trace_has_a_weak_floor_and_no_false_alarm():
    generate(5000)
    text = words(planted("--budget", "150us", status=0))
    floor = rf"1 burst in \d\d? would have shown|{NO_FLOOR}"
    assert re.search(rf"({floor})\. That is a weak floor", text)


def test_without_evidence_stalls_are_unattributed_and_many_still_miss():
    generate(10_000)
    rare = "--budget", "50ms", "--passes", 3
    # About three of the 939 bursts stall, so once in twenty runs none does.
    for _ in range(20):
        text = words(planted(*rare, no_evidence=1, stall_ns=60_000_000, stall_one_in=300, status=0))
        if "except" in text:
            break
    assert "met, except for unattributed stalls" in text and "host" not in text

    report = json.loads(planted("--json", "--budget", "5ms", "--passes", 10, no_evidence=1,
                                stall_ns=6_000_000, stall_one_in=15, status=1))
    assert not report["host"]["attributed"] and report["host"]["interrupted_bursts"] == 0


def test_giving_memory_back_is_counted_against_us():
    generate(20_000)
    flags = "--json", "--budget", "10s", "--passes", 1, "--rate", 50_000
    counts = [json.loads(planted(*flags, unmapping=planting, status=0))["host"]
              ["worker_tlb_shootdowns"] for planting in (0, 1)]
    assert counts[0] < 5 <= counts[1]


def test_daemon_keeps_the_memory_that_commands_free(daemons):
    """Giving it back would interrupt the workers."""
    sunflower("gen", "routes", "--prefixes4", 60_000, "--ports", 1, "--out", "routes")
    sunflower("gen", "trace", "--routes", "routes", "--packets", 500_000, "--out", "trace")
    router = daemons.start(null_ports("0"))
    Path(f"/proc/{router.process.pid}/clear_refs").write_text("5")  # resets the peak
    for command in ("route load routes", "route load routes replace", "route show",
                    "replay trace passes 1 budget 10s", "route flush"):
        router.ctl(*command.split())
        assert router.resident_kib("VmHWM") - router.resident_kib() < 1024, command
    os.remove("trace")


@pytest.mark.skipif(os.geteuid() != 0, reason="locking memory needs root")
def test_code_of_workers_and_of_a_later_driver_cannot_be_paged_out(daemons):
    router = daemons.start("")
    router.apply(null_ports("p0"))
    mappings = re.findall(r"^\S+ r-xp [^\n]*/(\w+)\S*$.*?^VmFlags:([^\n]*)",
                          Path(f"/proc/{router.process.pid}/smaps").read_text(), re.M | re.S)
    locked = {name for name, flags in mappings if "lo" in flags.split()}
    assert locked >= {"sunflower", "libc", "librte_ethdev", "librte_mempool_ring",
                      "librte_net_null"}
    assert "librte_net_ixgbe" not in locked


def test_live_bursts_are_attributed_too(daemons):
    router = daemons.start("port add p0 net_null0\n" + null_ports("p1"), program=FAULTY,
                           env={"PLANT_STALL_NS": "30000", "PLANT_STALL_ONE_IN": "100"})
    eventually(lambda: router.json("latency")["host"]["unexplained_bursts"] > 1000)
    router.ctl("port del p0")
    latency = router.json("latency")
    interrupted, unexplained = (latency["host"][f"{kind}_bursts"]
                                for kind in ("interrupted", "unexplained"))
    assert 64 * (interrupted + unexplained) == latency["over_budget_packets"]
    assert f"{unexplained:,} un" in router.ctl("latency")
    assert (interrupted > 0) == latency["host"]["attributed"]


def test_page_gives_both_counts_and_the_floor():
    generate(5000)
    host = json.loads(planted("--json", "--budget", "10s", "--report", "page", status=0))["host"]
    page = Path("page").read_text()
    floor = host["floor_bursts"]
    assert (f"1 burst in {floor} would" if floor > 1 else NO_FLOOR) in page
    assert ("0 interrupted, 0 unexplained" if host["attributed"] else "0 unattributed") in page
