"""Captures of tunnels and mirror sessions. tshark vouches for the frames that are made here."""
import struct

import pytest

from support.packets import (ARP, IPV4, IPV6, MORE_FRAGMENTS, frame, ip, one_hop_later, read_pcap,
                             udp, write_pcap)
from support.programs import UNTIMED, replay, run, sunflower, verdicts, write

GRE, MPLS, PPPOE, ETHERNET = 47, 0x8847, 0x8864, 0x6558
INNER4, INNER6 = udp("198.51.100.1", "203.0.113.9", size=90), udp("2001:db8::1", "2001:db8:9::9")
MIRRORED = frame(INNER4, vlans=[7])
OUTER4, OUTER6 = ("198.51.100.2", "192.0.2.50"), ("2001:db8::2", "2001:db8:5::50")


@pytest.fixture
def routes():
    return "--routes", write("routes", "203.0.113.0/24 studio\n2001:db8:9::/48 studio\n"
                             "192.0.2.0/24 collector\n2001:db8:5::/48 collector\n")


def gre_header(kind, flags=0):
    return struct.pack("!HH", flags, kind) + bytes(4 * (flags & 0xB080).bit_count())


def gre(kind, payload, flags=0, outer=OUTER4):
    return frame(ip(*outer, gre_header(kind, flags) + payload, GRE))


def erspan2(mirrored, cut=False):
    return gre(0x88BE, struct.pack("!HHI", 0x1000, cut << 10 | 1, 0) + mirrored, 0x1000)


def erspan3(mirrored, frame_type=0, subheader=b""):
    header = struct.pack("!HHIHH", 0x2000, 1, 0, 0, frame_type << 10 | bool(subheader))
    return gre(0x22EB, header + subheader + mirrored, 0x1000)


def vxlan(inner, outer=OUTER4, port=4789):
    return frame(udp(*outer, struct.pack("!II", 8 << 24, 5 << 8) + inner, ports=(50000, port)))


def labels(count):
    return b"".join(struct.pack("!I", 100 << 12 | (n == count - 1) << 8 | 64) for n in range(count))


def pppoe(protocol, payload, vlans=()):
    body = bytes.fromhex(protocol) + payload
    return frame(struct.pack("!HHH", 0x1100, 7, len(body)) + body, kind=PPPOE, vlans=vlans)


WRAPPED = [
    (INNER4, gre(0x88BE, MIRRORED)), (INNER4, erspan2(MIRRORED)), (INNER4, erspan3(MIRRORED)),
    (INNER6, erspan3(frame(INNER6), subheader=bytes([4]) + bytes(7))),
    (INNER4, gre(IPV4, INNER4) + bytes(6)), (INNER6, gre(IPV6, INNER6, 0xB000)),
    (INNER4, gre(ETHERNET, MIRRORED, 0x2000, OUTER6)), (INNER4, gre(MPLS, labels(1) + INNER4)),
    (INNER4, frame(ip(*OUTER6, bytes([GRE, 0, 4, 1, 4, 1, 1, 0]) + gre_header(IPV4) + INNER4, 60))),
    (INNER4, frame(ip(*OUTER4, struct.pack("!HHHHII", 0x3081, 0x880B, 93, 1, 1, 1) +
                      b"\xff\x03\x21" + INNER4, GRE))),
    (INNER4, vxlan(MIRRORED)), (INNER6, vxlan(frame(INNER6), OUTER6, 8472)),
    (INNER4, frame(labels(3) + INNER4, kind=MPLS)), (INNER6, frame(labels(1) + INNER6, kind=MPLS)),
    (INNER4, frame(labels(2) + bytes(4) + frame(INNER4, to="00:00:5e:00:53:01"), kind=MPLS)),
    (INNER4, pppoe("0021", INNER4, vlans=[3, 4])), (INNER6, pppoe("0057", INNER6) + bytes(9)),
    (INNER4, erspan2(vxlan(pppoe("0021", INNER4)))),
]


def test_inner_packet_is_routed_and_leaves_alone(routes):
    trace = write_pcap("t", [wrapped for _, wrapped in WRAPPED])
    inner_ports = run("tshark", "-r", trace, "-Tfields", "-Eoccurrence=l", "-eudp.dstport",
                      "-dudp.port==8472,vxlan").stdout
    assert inner_ports.split() == ["9"] * len(WRAPPED)

    assert {row[2] for row in verdicts(*routes, trace)} == {"collector", "-"}
    verdicts(*routes, "--decap", "--out", "out", trace)
    assert [(length, data[14:]) for _, length, data in read_pcap("out/studio.pcap")] == [
        (14 + len(inner), one_hop_later(inner)) for inner, _ in WRAPPED]


def test_what_is_cut_or_holds_no_ip(routes):
    whole = gre_header(IPV4) + INNER4
    cases = [
        ("forward", "studio", frame(INNER4)),
        ("forward", "studio", erspan3(INNER4, frame_type=2)),  # which tshark does not know
        ("forward", "studio", erspan2(MIRRORED[:60], cut=True)),
        ("truncated", "-", erspan2(MIRRORED[:60])),
        ("forward", "studio", frame(ip(*OUTER4, whole[:48], GRE, fragment=MORE_FRAGMENTS))),
        ("forward", "collector", frame(ip(*OUTER4, whole, GRE, fragment=6))),
        ("not_ip", "-", erspan2(frame(bytes(28), kind=ARP))),
        ("not_ip", "-", pppoe("c021", bytes(8))),
        ("forward", "collector", gre(0x0000, INNER4)),
        ("forward", "collector", erspan2(MIRRORED[:10])),
        ("forward", "collector", vxlan(MIRRORED, port=4790)),
        ("not_ip", "-", frame(labels(17) + INNER4, kind=MPLS)),
    ]
    rows = verdicts(*routes, "--decap", write_pcap("t", [case[2] for case in cases]))
    assert [row[1:] for row in rows] == [case[:2] for case in cases]

    snapped = write_pcap("t", [erspan2(MIRRORED)], snap=96)
    verdicts(*routes, "--decap", "--out", "out", snapped)
    assert [(length, len(data)) for _, length, data in read_pcap("out/studio.pcap")] == [(104, 42)]


def test_public_captures_of_tunnels_agree_with_tshark(data, routes):
    for name in "GrePackets.cap", "MplsPackets.pcap", "Vxlan1.pcap":
        path = data / "pcap" / name
        seen = run("tshark", "-r", path, "-Tfields", "-eframe.protocols", "-eip.dst", "-eipv6.dst")
        for line, row in zip(seen.stdout.splitlines(),
                             verdicts(*routes, "--decap", path), strict=True):
            protocols, *addresses = line.split("\t")
            versions = [word for word in protocols.split(":") if word in ("ip", "ipv6", "arp")]
            innermost = {"ip": addresses[0], "ipv6": addresses[1], "arp": "-"}[versions[-1]]
            assert row[0] == innermost.split(",")[-1], (name, line)


def test_report_says_when_many_packets_are_inside_something_else(routes):
    wrapped = [erspan2(MIRRORED), pppoe("0021", INNER4), pppoe("c021", bytes(8))]
    many = write_pcap("many", wrapped + [frame(INNER4)] * 17)
    top = sunflower("replay", *UNTIMED, *routes, many).stdout.split("\n\n")[0].replace("\n", " ")
    assert "10% of the packets are IP inside something else (ERSPAN 1, PPPoE 1). --decap" in top
    few = write_pcap("few", wrapped + [frame(INNER4)] * 18)
    assert "--decap" not in sunflower("replay", *UNTIMED, *routes, few).stdout

    report = replay(*routes, "--decap", many)
    assert (report["encapsulated"], report["decapsulated"]) == ({}, {"ERSPAN": 1, "PPPoE": 1})
