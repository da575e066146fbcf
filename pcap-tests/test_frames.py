"""Frames in several segments, short frames, and IPv4 link-local addresses."""
import socket

import pytest

from support.packets import (DONT_FRAGMENT, arp, frame, icmp, mac, one_hop_later, packed, udp,
                             write_pcap)
from support.programs import eventually, verdicts, write
from support.strict import Rig, config

LONG = bytes(n % 251 for n in range(2972))  # in IPv4 and UDP, 3,000 bytes


@pytest.fixture
def rig(daemons):
    return Rig(daemons)


@pytest.fixture
def chaining(lab):
    """The router, and wires to p1, p2 and p3, whose MTUs are 1500, 1500 and 9000. Longer frames
    arrive on p1 all the same, and net_pcap chains them."""
    near, narrow, wide = (lab.host(mtu, addressed=False) for mtu in (9000, 1500, 9000))
    lab.router.sysctl("ipv4/conf/r1/rp_filter", 1)  # or Linux takes them from the veth too
    ports = near.config(f"mac {near.router_mac} tap t1", "net_pcap").replace("mtu 9000", "")
    router = lab.start("".join(host.static_neighbors() for host in lab.hosts),
                       ports=ports + narrow.config() + wide.config())
    return router, near.wire(), narrow.wire(), wide.wire()


def reassembled(fragments):
    return b"".join(data[20:] for _, data in sorted(
        (int.from_bytes(data[6:8], "big") & 0x1FFF, data) for _, data in fragments))


def test_chained_packets_are_answered_fragmented_and_forwarded_whole(lab, chaining):
    router, near, narrow, wide = chaining
    a, b, c = lab.hosts
    for family, kind, start in (4, b"\3\4", 20), (6, b"\2\0", 40):
        packet = udp(a.address(family), b.address(family), LONG, fragment=DONT_FRAGMENT)
        near.send(packet)
        error = near.next()[start:]
        assert (error[:2], int.from_bytes(error[4:8], "big")) == (kind, 1500)
        assert packet.startswith(error[8:]) and len(error) > 500

        packet = udp(a.address(family), c.address(family), 2 * LONG, fragment=DONT_FRAGMENT)
        near.send(packet)
        assert wide.next() == one_hop_later(packet)

    near.send(udp(a.address4, c.address4, LONG, ttl=1))
    assert near.next()[20] == 11
    packet = udp(a.address4, b.address4, LONG)
    near.send(packet)
    assert reassembled(narrow.take(3)) == packet[20:]
    near.send(udp(a.address4, b.address4, b"short") + LONG)  # the rest is a trailer
    assert narrow.next() == one_hop_later(udp(a.address4, b.address4, b"short"))
    near.send(icmp(a.address4, a.router4, 8, rest=bytes(4) + LONG))
    assert reassembled(near.take(3))[8:] == LONG

    router.ctl(f"neigh del {c.address4} dev p3")
    packet = udp(a.address4, c.address4, LONG)
    near.send(packet)
    eventually(lambda: (c.address4, "p3") in router.neighbors())
    wide.send(arp(2, c.mac, c.address4, c.router4, c.router_mac), kind=0x806)
    assert wide.next() == one_hop_later(packet)
    assert router.stats()["slow_path_refused"] == 0
    eventually(lambda: router.stats()["mbufs_in_use"] == 0)


def test_a_twin_gets_a_chained_packet_whole(lab, chaining):
    _, near, _, _ = chaining
    listener = lab.router.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    listener.bind(("::", 9))
    listener.settimeout(20)
    for family in 4, 6:
        near.send(udp(near.host.address(family), near.host.router(family), LONG))
        assert listener.recv(9000) == LONG


def test_short_frames_are_padded_with_zeros(rig):
    a, b = rig.nics(2)
    router = rig.start(config([a, b]) + "port add v link p0 vlan 5\n")
    a.receive(udp(a.peer4, b.peer4, 100 * b"\xff"), 20000)  # to leave something in each buffer
    eventually(lambda: router.stats()["forwarded"] == 20000)
    short = udp(a.peer4, b.peer4, b"fourteen bytes")
    assert len(frame(short, vlans=[5])) == 60
    router.ctl("port set p1 mtu 1000")
    for packet, vlans in (short, [5]), (short, []), (short + 1200 * b"\xff", []):
        b.frames()
        a.receive(packet, vlans=vlans)
        (sent,) = eventually(lambda: [data for data in b.frames() if b"fourteen" in data])
        assert sent[14:] == one_hop_later(short) + bytes(4)


def test_link_local_ipv4_reaches_the_router_and_no_further(rig):
    a, b = rig.nics(2)
    setup = (config([a, b]) + "addr add 169.254.7.1/24 dev p0\naddr add 169.254.0.2/24 dev p1\n"
             f"neigh add 169.254.7.2 lladdr {a.peer_mac} dev p0\n"
             f"neigh add 169.254.0.1 lladdr {b.peer_mac} dev p1\n"
             "route add default via 169.254.0.1 dev p1\n")
    router = rig.start(setup)
    confined = [udp("169.254.7.2", b.peer4), udp("169.254.7.2", b.peer4, ttl=1),
                udp(a.peer4, "169.254.0.1"), udp(a.peer4, "169.254.255.255")]
    for packet in confined:
        a.receive(packet)
    a.receive(udp(a.peer4, "198.51.100.1", b"far"))
    (sent,) = eventually(lambda: [data for data in b.frames() if not data[0] & 1])
    assert sent[:6] == mac(b.peer_mac) and b"far" in sent
    eventually(lambda: router.stats()["dropped"]["martian"] == len(confined))

    for source, target in ("169.254.7.2", "169.254.7.1"), ("169.254.7.2", a.router4), \
            (a.peer4, "169.254.7.1"):
        a.receive(icmp(source, target, 8))
        (reply,) = eventually(lambda: [data for data in a.frames() if not data[0] & 1])
        assert reply[26:35] == packed(target) + packed(source) + b"\0"

    trace = write_pcap("trace", map(frame, confined + [udp("169.254.7.2", "169.254.7.1")]))
    assert [verdict for _, verdict, _ in verdicts("--config", write("conf", setup), trace)] == \
        4 * ["martian"] + ["local"]
