"""BGP table dumps, with bgpdump as the judge."""
import bz2
import gzip
from ipaddress import ip_network

import pytest

from support.daemon import null_ports
from support.packets import frame, udp, write_pcap
from support.programs import replay, run, sunflower, write


def prefixes_of(text):
    return {ip_network(line.split("|")[5]) for line in text.splitlines()}


def assert_agrees_with_bgpdump(daemons, dump):
    daemon = daemons.start(null_ports("0", "1", "2"))
    text = run("bgpdump", "-m", dump).stdout
    tables = []
    for path in dump, write("text", text):
        daemon.ctl("route", "load", path, "replace", "spread", 3)
        tables.append(daemon.json("route show")["routes"])
    assert {ip_network(route["prefix"]) for route in tables[0]} == prefixes_of(text) != set()
    assert tables[0] == tables[1]


@pytest.mark.parametrize("name", ["add-path-v6.gz", "bird.mrt", "bird6.mrt", "openbgpd-v1.mrt",
                                  "quagga.mrt"])
def test_dump_agrees_with_bgpdump(daemons, data, name):
    assert_agrees_with_bgpdump(daemons, data / "mrt" / name)


def test_cut_dump_says_where_and_its_whole_records_load(daemons, data):
    cut = data / "mrt/routeviews-2014-cut-short.bz2"
    result = sunflower("lookup", "--spread", 3, "--routes", cut, "192.0.2.1", status=2)
    assert "cut short" in result.stderr

    records, end = bz2.BZ2Decompressor().decompress(cut.read_bytes()), 0
    while (after := end + 12 + int.from_bytes(records[end + 8:end + 12], "big")) <= len(records):
        end = after
    result = sunflower("lookup", "--spread", 3, "--routes", write("cut", records), "::", status=2)
    assert f"record at byte {end}:" in result.stderr
    assert_agrees_with_bgpdump(daemons, write("whole.mrt", records[:end]))


@pytest.mark.unsanitized
def test_real_table_takes_real_updates(data):
    table, updates = (data / f"routes/bgpdump-{name}.txt.gz" for name in ("table-2010",
                                                                          "updates-2016"))
    present, changes = {line.split("|")[5] for line in gzip.open(table, "rt")}, 0
    for fields in (line.rstrip().split("|") for line in gzip.open(updates, "rt")):
        if fields[2] == "A":
            present.add(fields[5])
            changes += 1
        elif fields[2] == "W" and fields[5] in present:
            present.remove(fields[5])
            changes += 1
    trace = write_pcap("t", [frame(udp("192.0.2.1", "198.51.100.1"))] * 1000)
    report = replay("--routes", table, "--spread", 64, "--updates", updates, trace)
    assert report["updates_applied"] == changes > 40000
