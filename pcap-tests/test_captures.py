"""Captures as other tools wrote them."""
import gzip
import lzma
import re
import struct
from pathlib import Path

import pytest

from support.packets import (IPV4, frame, one_hop_later, patched, read_pcap, resealed, udp,
                             write_pcap)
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
        if count == 0:
            assert result.returncode == 2 and "empty" in result.stderr, path
        elif link_types in ("C_HDLC", "253"):
            assert result.returncode == 2 and "link type" in result.stderr, path
        else:
            assert len(result.stdout.splitlines()) == count, path


def merged(*link_types):
    """mergecap's pcapng of 600 packets, dealt in turn to interfaces with different snap lengths."""
    wrap = {1: frame, 113: lambda packet: struct.pack("!HHH8sH", 0, 1, 6, b"", IPV4) + packet}
    packets = [udp("192.0.2.1", f"198.51.100.{n % 250}", size=100 + n) for n in range(600)]
    times, step = [10**18 + 1001 * n for n in range(600)], len(link_types)
    parts = [write_pcap(f"part{n}", [wrap.get(link, bytes)(packet) for packet in packets[n::step]],
                        link, times[n::step], snap=2000 + n) for n, link in enumerate(link_types)]
    run("mergecap", "-I", "none", "-w", "merged", *parts)
    return packets, times


@pytest.mark.parametrize("link_types", [(1, 1), (113, 1, 101)])
def test_pcapng_of_several_interfaces_replays_whole_and_in_order(routes, link_types):
    packets, times = merged(*link_types)
    assert replay(*routes, "--passes", 2, "--out", "out", "merged")["forwarded"] == 600
    assert [(time, data[14:]) for time, _, data in read_pcap("out/1.pcap")] == list(
        zip(times, map(one_hop_later, packets)))
    whole = Path("merged").read_bytes()
    assert replay(*routes, "--passes", 2, "-", stdin=gzip.compress(whole))["forwarded"] == 600
    assert "packet 600: the capture is cut short" in refusal(*routes, write("cut", whole[:-5]))
    assert "damaged" in refusal(*routes, write("bad", whole[:-1] + b"\1"))


def test_interface_that_comes_late_repeats_no_packet(routes):
    sections = b""
    for n, (link_type, wrap) in enumerate([(1, frame), (101, bytes)]):
        part = write_pcap("t", [wrap(udp("192.0.2.1", f"203.0.113.{2 * n + i}")) for i in (1, 2)],
                          link_type)
        run("editcap", "-F", "pcapng", part, "section")
        sections += Path("section").read_bytes()
    assert verdicts(*routes, write("t", sections)) == [
        (f"203.0.113.{n}", "forward", "1") for n in (1, 2, 3, 4)]


@pytest.mark.parametrize("place", [0, 2])
def test_documented_command_leaves_out_a_link_that_is_not_supported(routes, place):
    merged(*[105 if n == place else 1 for n in range(3)])
    assert f"packet {place + 1}: link type IEEE802_11" in refusal(*routes, "merged")
    command = re.search(r"^tshark .*", (ROOT / "docs/captures.md").read_text(), re.M)[0]
    run(*command.replace("FILE", "merged").replace("!=2", f"!={place}").split())
    assert replay(*routes, "new.pcapng")["forwarded"] == 400


def test_total_length_left_to_the_nic_is_the_frames(routes):
    whole = udp("192.0.2.1", "198.51.100.1", size=5000)
    bare = patched(whole, 2, [0, 0])
    frames = [frame(resealed(bare)), frame(patched(bare, 10, [0, 0]), vlans=(5,)),
              frame(resealed(patched(whole, 2, [0, 1])))]
    assert [row[1] for row in verdicts(*routes, "--out", "out", write_pcap("t", frames))] == [
        "forward", "forward", "bad_header"]
    assert [data[-5000:] for _, _, data in read_pcap("out/1.pcap")] == [one_hop_later(whole)] * 2
    assert verdicts(*routes, write_pcap("t", [resealed(bare)], 101, snap=64)) == [FORWARDED]


def test_public_capture_with_segmentation_offload(data, routes):
    assert replay(*routes, data / "pcap/IPv4-TSO.pcap")["forwarded"] == 1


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


def block(kind, body, *options):
    """A block of a pcapng. Each option is (code, value)."""
    def padded(data):
        return data + bytes(-len(data) % 4)

    body = padded(body) + b"".join(struct.pack("<HH", code, len(value)) + padded(value)
                                   for code, value in options)
    length = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + length + body + length


SECTION = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
CUSTOM = block(0xBAD, struct.pack("<I", 32473) + b"note")
INBOUND, OUTBOUND = (2, struct.pack("<I", 1)), (2, struct.pack("<I", 2))


def interface(*options):
    return block(1, struct.pack("<HHI", 1, 0, 0), *options)


def packet(data, *options, on=0, snap=None):
    return block(6, struct.pack("<5I", on, 0, 0, len(data[:snap]), len(data)) + data[:snap],
                 *options)


def sent(routes, trace):
    replay(*routes, "--out", "out", trace)
    return [(length, data[14:]) for _, length, data in read_pcap("out/1.pcap")]


def test_declared_fcs_is_stripped(routes):
    data, bare = frame(PACKET) + b"FCS!", (14 + len(PACKET), one_hop_later(PACKET))
    assert sent(routes, write_pcap("t", [data], 0x24000001)) == [bare]
    assert sent(routes, write_pcap("t", [data], 0x20000001)) == [(len(data), bare[1] + b"FCS!")]

    in_flags = 2, struct.pack("<I", 4 << 5)
    interfaces = interface((13, b"\4")) + interface((13, b"\40")) + interface((13, b"\2"))
    packets = [packet(data), packet(data, on=1), packet(data[:-2], INBOUND, on=2),
               packet(data, (1, b"comment"), in_flags, on=2), packet(data, snap=len(data) - 1),
               block(3, struct.pack("<I", len(data)) + data),
               block(2, struct.pack("<HH4I", 2, 0, 0, 0, len(data), len(data)) + data, in_flags)]
    assert sent(routes, write("t", SECTION + interfaces + b"".join(packets))) == [bare] * 7


def numbers(*arguments):
    lines = sunflower("replay", "--verdicts", "-", *UNTIMED, *arguments).stdout.splitlines()
    return [line.split("\t")[0] for line in lines]


def test_packets_have_wiresharks_numbers_whatever_blocks_are_between(routes):
    journal = b"__CURSOR=s\n__REALTIME_TIMESTAMP=1500000000000000\nMESSAGE=x\n"
    others = [CUSTOM, block(0x40000BAD, struct.pack("<I", 32473)), block(9, journal),
              block(4, bytes(4)), block(5, bytes(12)), block(0x80000001, b"")]
    others += [block(kind, bytes(64)) for kind in range(0x201, 0x226)]
    trace = write("t", SECTION + interface() + b"".join(
        other + packet(frame(PACKET)) for other in others))
    wiresharks = run("tshark", "-r", trace, "-Yudp", "-Tfields", "-eframe.number").stdout.split()
    assert numbers(*routes, trace) == wiresharks and len(wiresharks) == len(others)

    one = write("one", SECTION + interface() + CUSTOM + packet(frame(PACKET)))
    assert numbers(*routes, one, one) == ["2", "4"]
    assert replay(*routes, one)["slowest_packet"] == 2
    row = "\t198.51.100.1\tforward\t1\n"
    for first, second, status in (2, 4, 0), (1, 2, 0), (2, 3, 1):  # the last release wrote 1, 2
        expected = write("expected", f"{first}{row}{second}{row}")
        sunflower("replay", *UNTIMED, "--expect", expected, *routes, one, one, status=status)


def test_routers_own_capture_replays_what_came_in_on_its_port(routes):
    def capture(system, *packets):
        return write("t", SECTION + b"".join(interface((2, name), (12, system))
                                             for name in (b"2", b"1")) + b"".join(packets))

    came, left = packet(frame(PACKET), INBOUND), packet(frame(PACKET), OUTBOUND, on=1)
    turned = [packet(frame(udp("192.0.2.1", f"203.0.113.{n}")), INBOUND, on=1) for n in range(20)]
    trace = capture(b"Sunflower 0.1", came, left, came, *turned)
    assert numbers(*routes, trace)[:2] == ["1", "3"]
    report = replay(*routes, trace)
    assert (report["packets"], report["outbound_left_out"], report["hairpinned"]) == (22, 1, 20)
    assert replay(*routes, f"2={trace}")["hairpinned"] == 0
    assert "as it left the router" in refusal(*routes, capture(b"Sunflower", left))
    assert replay(*routes, capture(b"Linux", came, left))["packets"] == 2


def test_advice_for_an_erf_file_makes_one_that_loads(routes):
    def record(number, kind, data, extension=b"", padding=b""):
        body = extension + padding + data + bytes(-len(padding + data) % 8)
        return struct.pack("<Q", (10**9 + number) << 32) + struct.pack(
            "!BBHHH", kind | bool(extension) << 7, 4, 16 + len(body), 0, len(data)) + body

    whole = udp("192.0.2.1", "198.51.100.1", size=100)
    records = [(2, frame(whole) + b"FCS!", b"", bytes(2)), (2, frame(whole), b"", bytes(2)),
               (2, frame(whole) + b"FCS!", b"\x90" + bytes(7) + b"\x10" + bytes(7), bytes(2)),
               (22, whole), (1, bytes.fromhex("0f00 0800") + whole)]
    write("t.erf", b"".join(record(n, *fields) for n, fields in enumerate(records)))
    command = refusal(*routes, "t.erf").split("with: ")[1].replace("FILE", "t.erf").split()
    run(*command)
    assert sent(routes, command[-1]) == [(114, one_hop_later(whole))] * 5
    run("editcap", "t.erf", "new.pcapng")
    assert replay(*routes, "new.pcapng")["forwarded"] == 5
