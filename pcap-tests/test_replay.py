"""Captures in; verdicts, captures and a report out."""
import gzip
import json
import os
import pty
import re
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from support.packets import (ARP, DONT_FRAGMENT, frame, one_hop_later, patched, read_pcap,
                             resealed, udp, write_pcap)
from support.programs import (SUNFLOWER, UNTIMED, eventually, measured, replay, run, sunflower,
                              verdicts, write)

V4, V6 = "198.51.100.1", "2001:db8:ff::1"
GOOD4, GOOD6 = udp(V4, "192.0.2.7"), udp(V6, "2001:db8::7")

CONFIG = """\
port add a 0000:3b:00.0 mac 02:00:00:00:00:aa
port add small net_af_packet0,iface=absent mtu 1280
port add a.10 link a vlan 10
addr add 192.0.2.1/24 dev a
addr add 2001:db8::1/64 dev a
neigh add 192.0.2.9 lladdr 02:00:00:00:00:09 dev a.10
route add 10.1.0.0/16 via 192.0.2.9 dev a.10
route add 10.2.0.0/16 small
route add 2001:db8:2::/48 small
route add blackhole 10.3.0.0/16
route add unreachable 10.4.0.0/16
"""


@pytest.fixture
def routes():
    return "--routes", write("routes", "192.0.2.0/24 1\n192.0.2.7 2\n2001:db8::/64 3\n")


@pytest.fixture
def generated():
    sunflower("gen", "routes", "--hosts", 3000, "--prefixes4", 3000, "--prefixes6", 3000,
              "--out", "routes")
    sunflower("gen", "trace", "--routes", "routes", "--packets", 20000, "--out", "trace")
    return "--routes", "routes", "trace"


def test_every_packet_gets_its_verdict():
    cases = [
        ("forward", GOOD4), ("forward", GOOD6), ("forward", udp(V4, "192.0.2.7", ttl=2)),
        ("forward", udp(V4, "192.0.2.7", options=b"\x94\4\0\0")),
        ("forward", udp(V4, "10.2.0.1", size=1280, fragment=DONT_FRAGMENT) + bytes(4)),
        ("forward", udp(V4, "10.2.0.1", size=1281)),
        ("local", udp(V4, "192.0.2.1", ttl=1)), ("local", udp(V6, "2001:db8::1")),
        ("no_route", udp(V4, "203.0.113.1")), ("no_route", udp(V4, "10.4.0.1")),
        ("no_route", udp(V6, "2001:db8:9::1")), ("blackhole", udp(V4, "10.3.0.1")),
        ("ttl_expired", udp(V4, "192.0.2.7", ttl=1)), ("ttl_expired", udp(V4, "192.0.2.7", ttl=0)),
        ("ttl_expired", udp(V6, "2001:db8::7", ttl=1)),
        ("bad_header", resealed(patched(GOOD4, 0, [0x44]))),
        ("bad_header", resealed(patched(GOOD4, 0, [0x55]))),
        ("bad_header", resealed(patched(GOOD4, 2, [0, 19]))),
        ("bad_header", udp(V4, "192.0.2.7", options=b"\7\5\0\0")),
        ("bad_checksum", patched(GOOD4, 10, b"\0\0")),
        ("multicast", udp(V4, "224.0.0.5")), ("multicast", udp(V4, "255.255.255.255")),
        ("multicast", udp(V4, "192.0.2.255")), ("multicast", udp(V6, "ff02::1")),
        ("martian", udp("127.0.0.1", "192.0.2.7")), ("martian", udp(V4, "240.0.0.1")),
        ("martian", udp("0.0.0.0", "192.0.2.7")), ("martian", udp("224.0.0.1", "192.0.2.7")),
        ("martian", udp("fe80::1", "2001:db8::7")), ("martian", udp("::1", "2001:db8::7")),
        ("martian", udp(V6, "fe80::7")), ("martian", udp("ff02::1", "2001:db8::7")),
        ("too_big", udp(V4, "10.2.0.1", size=1281, fragment=DONT_FRAGMENT)),
        ("too_big", udp(V6, "2001:db8:2::1", size=1281)),
        ("truncated", GOOD4[:-1]), ("truncated", GOOD4[:19]), ("truncated", GOOD6[:-1]),
        ("truncated", GOOD6[:39]),
    ]
    frames = [(verdict, frame(packet)) for verdict, packet in cases] + [
        ("not_ip", frame(bytes(28), kind=ARP)), ("truncated", bytes(13)),
        ("bad_header", frame(GOOD4 + bytes(20), kind=0x86DD)),
        ("forward", frame(GOOD4, vlans=[5, 6], to="ff:ff:ff:ff:ff:ff")),
    ]
    arguments = "--config", write("config", CONFIG), write_pcap("t", [data for _, data in frames])
    expected = [verdict for verdict, _ in frames]
    rows = verdicts(*arguments)
    assert [row[1] for row in rows] == expected
    assert rows[:2] == [("192.0.2.7", "forward", "a"), ("2001:db8::7", "forward", "a")]
    assert rows[-4] == ("-", "not_ip", "-")

    report = replay(*arguments)
    counts = {"forward": report["forwarded"], **report["dropped"]}
    assert counts == {name: expected.count(name) for name in counts}
    assert sum(counts.values()) == report["packets"] == len(frames)


def test_output_changes_only_what_a_router_should():
    sent = [udp(V4, "10.1.0.1", os.urandom(size)) for size in (0, 1400, 2100, 9000, 60000)]
    trace = write_pcap("t", [frame(packet, vlans=[3]) for packet in sent])
    replay("--config", write("config", CONFIG), "--out", "deep/out", trace)
    assert os.listdir("deep/out") == ["a.10.pcap"]
    expected = [frame(one_hop_later(packet), "02:00:00:00:00:09", "02:00:00:00:00:aa", vlans=[10])
                for packet in sent]
    assert list(read_pcap("deep/out/a.10.pcap")) == [
        (time, len(data), data) for (time, _, _), data in zip(read_pcap(trace), expected)]


def test_packet_cut_by_the_snap_length_is_routed_on_its_original_length():
    sent = [udp(V4, "10.2.0.1", size=size, fragment=DONT_FRAGMENT) for size in (1280, 1281)]
    trace = write_pcap("t", map(frame, sent), snap=40)
    rows = verdicts("--config", write("config", CONFIG), "--out", "out", trace)
    assert [row[1] for row in rows] == ["forward", "too_big"]
    (_, length, data), = read_pcap("out/small.pcap")
    assert (length, data[14:]) == (1294, one_hop_later(sent[0])[:26])


def test_tcpdump_reads_the_output_without_complaint(generated):
    report = replay("--out", "out", *generated)
    assert report["forwarded"] == 20000 and len(report["sent"]) == 64
    for port in "0", "31", "63":
        text = run("tcpdump", "-vvn", "-r", "-", stdin=Path(f"out/{port}.pcap").read_bytes()).stdout
        assert text.count("udp sum ok") == report["sent"][port]
        assert not re.search(r"\bbad |truncated|invalid|\[\|", text)


def test_bad_checksums_are_pointed_out_and_can_be_repaired(routes):
    trace = write_pcap("t", [frame(patched(GOOD4, 10, b"\0\0"))])
    assert "--ignore-checksums" in sunflower("replay", *UNTIMED, *routes, trace).stdout
    replay(*routes, "--ignore-checksums", "--out", "out", trace)
    assert next(read_pcap("out/2.pcap"))[2][14:] == one_hop_later(GOOD4)


def test_packet_sent_back_out_of_its_port_is_forwarded_and_counted(routes):
    trace = write_pcap("t", [frame(GOOD4)] * 3)
    report = replay(*routes, f"2={trace}", f"1={trace}")
    assert (report["packets"], report["sent"], report["hairpinned"]) == (6, {"2": 6}, 3)


@pytest.mark.parametrize("source, destination", [(V4, "192.0.2.7"), (V6, "2001:db8::7")])
def test_flows_without_a_port_are_dealt_evenly_over_all_ports(source, destination):
    config = write("config", "".join(f"port add p{n} net_null{n}\n" for n in range(4)) +
                   "route add 192.0.2.0/24 p0\nroute add 2001:db8::/64 p0\n")
    flows = [frame(udp(source, destination, ports=(1024 + n, 9))) for n in range(4000)]
    report = replay("--config", config, write_pcap("many", flows))
    assert report["sent"] == {"p0": 4000} and 850 < report["hairpinned"] < 1150
    assert replay("--config", config, write_pcap("one", flows[:1] * 50))["hairpinned"] in (0, 50)


def test_workers_change_neither_verdicts_nor_order(generated):
    alone = verdicts("--out", "one", *generated)
    assert verdicts("--workers", 3, "--out", "three", *generated) == alone
    for name in os.listdir("one"):
        assert Path("one", name).read_bytes() == Path("three", name).read_bytes()


@pytest.mark.alone
def test_churn_changes_routes_but_no_verdict(generated):
    assert verdicts("--churn", 1_000_000, *generated) == verdicts(*generated)

    def keeps_pace():  # a stall at the replay's end leaves it behind
        report = replay("--churn", 10_000, "--rate", 100_000, *generated)
        assert report["updates_applied"] <= report["elapsed_ns"] / 100_000 + 1
        assert report["waiting"]["max_ns"] > 0
        return report["updates_applied"] > 1_900
    eventually(keeps_pace)


def test_updates_take_effect_along_the_trace_and_are_undone_between_passes(routes):
    updates = write("updates", "add 192.0.2.7 5\ndel 192.0.2.7\ndel 192.0.2.0/24\ndel 10.0.0.0/8\n")
    arguments = *routes, "--updates", updates, write_pcap("t", [frame(GOOD4)] * 20000)
    ports = [row[2] for row in verdicts(*arguments)]
    assert [ports[n] for n in (0, 7500, 12500, 17500)] == ["2", "5", "1", "-"]
    assert replay(*arguments, "--passes", 3)["updates_applied"] == 9


def test_pacing_follows_the_trace(routes):
    trace = write_pcap("t", [frame(GOOD4)] * 3, times_ns=[10**9, 11 * 10**8, 12 * 10**8])
    assert replay(*routes, "--rate", "trace", trace)["elapsed_ns"] >= 2 * 10**8


def test_two_replays_run_at_once_without_privileges(generated):
    drop = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    command = [*drop, SUNFLOWER, "replay", "--json", *UNTIMED, "--rate", 50_000, *generated]
    with ThreadPoolExecutor() as pool:
        results = pool.map(lambda _: run(*command), range(2))
    assert [json.loads(result.stdout)["forwarded"] for result in results] == [20000, 20000]


def test_report_fits_one_screen_and_progress_shows_only_on_a_terminal(generated):
    command = [SUNFLOWER, "replay", *UNTIMED, "--rate", "40000", "--churn", "1000", *generated]
    result = run(*command)
    lines = result.stdout.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 80 and "Pass" not in result.stderr

    main, side = pty.openpty()
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=side, check=True)
    assert b"Pass 1 of 1: " in os.read(main, 4096)


@pytest.mark.parametrize("arguments, complaint", [
    (["--budget", "25", "t"], "25"), (["--passes", "0", "t"], "passes"),
    (["--workers", "65", "t"], "64"), (["--rate", "fast", "t"], "trace"),
    (["--frobnicate", "t"], "--help"), (["missing"], "missing: No such file"),
    ([], "name a capture"), (["../x=t"], "../x=t: No such file"), (["..=t"], "not a port name"),
    (["--verdicts", "t", "t"], "overwritten"), (["--report", "routes", "t"], "overwritten"),
    (["--verdicts", "/dev/full", "t"], "No space left"), (["--out", "t", "t"], "not a directory"),
    (["--report", "/dev/full", "t"], "No space left"), (["--out", "full", "t"], "No space left"),
    (["--routes", "-", "-"], "stdin"), (["--routes", "escaping", "--out", "out", "t"], "port name"),
])
def test_bad_usage_is_exit_2_with_its_cause(routes, arguments, complaint):
    trace = write_pcap("t", [frame(GOOD4)]).read_bytes()
    write("escaping", "192.0.2.7 ../../escaped\n")
    os.mkdir("full")
    os.symlink("/dev/full", "full/2.pcap")
    result = sunflower("replay", *routes, *arguments, status=2)
    assert complaint in result.stderr and result.stdout == ""
    assert Path("t").read_bytes() == trace


def test_lookup(routes):
    discard = write("more", "blackhole 192.0.2.128/25\n192.0.2.7 9 metric 5\n192.0.2.0/24 4\n")
    expected = "192.0.2.7\t2\n192.0.2.8\t4\n192.0.2.200\t-\n2001:db8::1\t3\n203.0.113.1\t-\n"
    addresses = [line.split()[0] for line in expected.splitlines()]
    arguments = "lookup", *routes, "--routes", discard
    assert sunflower(*arguments, *addresses).stdout == expected
    assert sunflower(*arguments, stdin="\n".join(addresses)).stdout == expected


@pytest.mark.unsanitized
@pytest.mark.alone
def test_memory_grows_by_a_few_bytes_a_packet(routes):
    peaks = []
    for count in 200_000, 2_000_000:
        sunflower("gen", "trace", *routes, "--packets", count, "--out", "trace")
        result = measured("replay", *UNTIMED, *routes, "--verdicts", "/dev/null", "trace")
        peaks.append(result.peak_kib)
    os.remove("trace")
    assert (peaks[1] - peaks[0]) * 1024 / 1_800_000 < 6


@pytest.mark.unsanitized
@pytest.mark.alone
def test_real_table_and_a_million_hosts_under_churn_agree_with_a_naive_reference(data):
    with gzip.open(data / "routes/full-table.txt.gz", "rt") as file:
        lines = [f"{line.split()[0]} {number % 64}" for number, line in enumerate(file)]
    lines += sunflower("gen", "routes", "--hosts", 1_000_000).stdout.splitlines()
    lines = [line for line in lines if not line.startswith("#")]
    write("routes", "\n".join(lines))
    sunflower("gen", "trace", "--routes", "routes", "--packets", 1_000_000, "--out", "trace")

    def number_of(text):
        family = socket.AF_INET6 if ":" in text else socket.AF_INET
        return family, int.from_bytes(socket.inet_pton(family, text), "big")

    tables = {socket.AF_INET: {}, socket.AF_INET6: {}}
    for line in lines:
        prefix, port = line.split()
        address, _, length = prefix.partition("/")
        family, number = number_of(address)
        host_bits = (32 if family == socket.AF_INET else 128) - int(length) if length else 0
        tables[family].setdefault(host_bits, {})[number >> host_bits] = port
    longest_first = {family: sorted(table.items()) for family, table in tables.items()}

    rows = verdicts("--routes", "routes", "--churn", 100_000, "trace")
    os.remove("trace")
    assert len(rows) == 1_000_000
    for destination, _, port in rows:
        family, number = number_of(destination)
        for host_bits, table in longest_first[family]:
            if number >> host_bits in table:
                break
        assert port == table[number >> host_bits], destination
