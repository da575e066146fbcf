"""Captures as other tools wrote them."""
import gzip
import lzma
import re
import struct

import pytest

from support.packets import IPV4, frame, udp, write_pcap
from support.programs import ROOT, UNTIMED, replay, run, sunflower, verdicts, write

PACKET = udp("192.0.2.1", "198.51.100.1")
FORWARDED = ("198.51.100.1", "forward", "1")


@pytest.fixture
def routes():
    return "--routes", write("routes", "0.0.0.0/0 1\n::/0 2\n")


def refusal(*arguments):
    result = sunflower("replay", *UNTIMED, *arguments, status=2)
    assert result.stdout == ""
    return result.stderr


def test_every_public_capture_replays_whole_or_is_refused_with_its_cause(data, routes):
    rows = [line.split("\t") for line in (data / "SOURCES.tsv").read_text().splitlines()]
    notes = {data / row[0]: row[-1] for row in rows}
    captures = [path for path in (data / "pcap").rglob("*.*") if path.suffix != ".txt"]
    assert len(captures) > 50
    for path in captures:
        count = int(re.search(r"(\d+) packet", notes[path])[1])
        link_types = notes[path].split("; ")[1]
        result = sunflower("replay", "--verdicts", "-", *UNTIMED, *routes, path, status=None)
        if count == 0 and "+" not in link_types:
            assert result.returncode == 2 and "empty" in result.stderr, path
        elif link_types in ("C_HDLC", "253"):
            assert result.returncode == 2 and "link type" in result.stderr, path
        elif result.returncode != 0:
            assert result.returncode == 2 and "tshark -r" in result.stderr, path
            assert "+" in link_types or "snapshot length" in result.stderr, path
        else:
            assert len(result.stdout.splitlines()) == count, path


def test_documented_command_splits_a_mixed_pcapng(data, routes):
    mixed = data / "pcap/pcapng-example.pcapng"
    command = re.search(r"^tshark .*", (ROOT / "docs/captures.md").read_text(), re.M)[0]
    assert "link type" in refusal(*routes, mixed)
    for number, name in (1, "ether"), (25, "linux-sll"):
        run("sh", "-c", command.replace("FILE", str(mixed)).replace("==1", f"=={number}")
            .replace("ether", name).replace("part", name))
    assert replay(*routes, "ether.pcap", "linux-sll.pcap")["packets"] == 159


@pytest.mark.parametrize("link_type, data", [
    (1, frame(PACKET, vlans=(5, 6))),
    (0, struct.pack("<I", 2) + PACKET),
    (0, struct.pack(">I", 2) + PACKET),
    (108, struct.pack(">I", 2) + PACKET),
    (101, PACKET),
    (228, PACKET),
    (113, struct.pack("!HHH8sH", 0, 1, 6, b"", IPV4) + PACKET),
    (276, struct.pack("!HHIHBB8s", IPV4, 0, 1, 1, 0, 6, b"") + PACKET),
])
def test_link_type(routes, link_type, data):
    assert verdicts(*routes, write_pcap("t", [data], link_type)) == [FORWARDED]


@pytest.mark.parametrize("compress", [bytes, gzip.compress, lzma.compress])
def test_file_or_stdin_is_known_by_content_and_lasts_several_passes(routes, compress):
    content = compress(write_pcap("t", [frame(PACKET)] * 500).read_bytes())
    assert replay(*routes, "--passes", 3, write("t.txt", content))["forwarded"] == 500
    assert replay(*routes, "--passes", 3, "-", stdin=content)["forwarded"] == 500


def test_what_is_no_whole_capture_is_an_error(routes):
    whole = write_pcap("t", [frame(PACKET)] * 3).read_bytes()
    for content, cause in [(whole[:-1], "cut short"), (whole[:30], "cut short"),
                           (whole[:10], "cut short"), (gzip.compress(whole)[:-4], "cut short"),
                           (whole[:24], "empty"), (b"", "empty"), (b"0.0.0.0/0 1\n", "pcap")]:
        assert cause in refusal(*routes, write("bad", content)), content
    assert "IEEE802_11" in refusal(*routes, write_pcap("t", [PACKET], 105))
