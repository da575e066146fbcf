"""Ports with only link-local addresses, a loopback, and the choice of a source address."""
import re
import socket
from ipaddress import ip_address

import pytest

from support.discovery import question
from support.linux_router import make_linux_the_router
from support.packets import ARP, BROADCAST, DONT_FRAGMENT, arp, icmp, udp
from support.programs import ROOT, eventually
from support.tcp import converse
from support.twins import twinned

LOOPBACK = {4: "198.51.100.1", 6: "2001:db8:ffff::1"}
A = {4: "203.0.113.1", 6: "2001:db8:a::1"}
B = {4: "203.0.113.129", 6: "2001:db8:b::1"}


def bare_port(host, extra=""):
    return host.config(extra).splitlines(keepends=True)[0]


def fabric(lab):
    """Two hosts that are joined to the router as in the manual's recipe, and that recipe."""
    a, b = lab.host(), lab.host()
    for host, addresses in (a, A), (b, B):
        gateway = f"fe80::ff:fe00:1{host.number:02x}"
        host.ip("addr flush dev eth0 scope global", "route flush exact ::/0",
                "addr add fe80::2/64 dev eth0 nodad",
                *(f"addr add {address} dev lo" for address in addresses.values()),
                f"route replace 0.0.0.0/0 via inet6 {gateway} dev eth0",
                f"route replace ::/0 via {gateway} dev eth0")
    section = (ROOT / "docs/forwarding.md").read_text().split("## An unnumbered fabric")[1]
    return a, b, re.sub(r"^port .*\n", "", section.split("```\n")[1], flags=re.M)


def test_traceroute_and_path_mtu_discovery_work_in_the_manuals_fabric(lab):
    a, b, recipe = fabric(lab)
    lab.start(recipe, ports=bare_port(a) + bare_port(b).replace("mtu 1500", "mtu 1300"))
    for family in 4, 6:
        assert "ttl=64" in a.ping(LOOPBACK[family])
        for target, hops in (B, [LOOPBACK, B]), (LOOPBACK, [LOOPBACK]):
            lines = a.run("traceroute", "-n", "-q1", "-N1", "-m3", target[family]).stdout
            assert [line.split()[1] for line in lines.splitlines()[1:]] == [
                hop[family] for hop in hops]
        converse(a, b, B[family])
        assert "mtu 1300" in a.ip(f"route get {B[family]}")


def test_loopback_reaches_linux_from_a_port_without_a_twin(lab):
    a, b = lab.host(), lab.host()
    lab.start("".join(f"route add local {address}\n" for address in LOOPBACK.values()),
              ports=twinned(lab, a) + b.config())
    lab.router.ip(f"addr add {LOOPBACK[6]} dev lo")
    server = lab.router.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    server.bind((LOOPBACK[6], 9))
    server.settimeout(10)
    b.wire().send(udp(b.address6, LOOPBACK[6], b"hello"))
    assert server.recv(100) == b"hello"


def test_loopback_is_asked_from_answered_for_and_follows_its_route(lab):
    wire = lab.host(addressed=False).wire()
    router = lab.start(f"route add local {LOOPBACK[4]}\n"
                       f"route add 203.0.113.0/24 via {A[4]} dev p1\n"
                       f"route add 192.0.2.0/24 via 192.0.2.77 dev p1\n"
                       f"neigh add 192.0.2.77 lladdr {wire.host.mac} dev p1\n",
                       ports=bare_port(wire.host))
    assert (LOOPBACK[4], A[4]) in (question(data) for _, data in wire.frames(10))
    wire.send(arp(1, wire.host.mac, A[4], LOOPBACK[4]), kind=ARP, to=BROADCAST)
    reply = arp(2, wire.host.router_mac, LOOPBACK[4], A[4], wire.host.mac)
    assert reply in (data[14:42] for _, data in wire.frames(10))

    def source_of_errors():
        wire.send(udp("192.0.2.77", A[4], ttl=1))
        return source(wire.next())

    router.apply(["route add local 198.51.100.2", f"route del local {LOOPBACK[4]}"])
    assert source_of_errors() == "198.51.100.2"
    router.ctl("route load - replace", stdin="local 198.51.100.3\ndefault via 192.0.2.77 dev p1\n")
    assert source_of_errors() == "198.51.100.3"


def source(packet):
    return str(ip_address(packet[12:16] if packet[0] >> 4 == 4 else packet[8:24]))


ROUTES = """\
neigh add fe80::2 lladdr 02:00:00:00:02:01 dev p1
neigh add fe80::2 lladdr 02:00:00:00:02:02 dev p2
route add 203.0.113.0/25 via inet6 fe80::2 dev p1
route add 203.0.113.128/25 via inet6 fe80::2 dev p2
route add 2001:db8:a::/48 via fe80::2 dev p1
route add 2001:db8:b::/48 via fe80::2 dev p2
"""
LOOPBACKS = f"route add local {LOOPBACK[4]}\nroute add local {LOOPBACK[6]}\n"
ADDRESSING = {
    "nothing": "",
    "loopbacks": LOOPBACKS + "route add local 192.0.2.200\nroute add local 2001:db8:a:1::1\n",
    "one numbered port": LOOPBACKS + """\
addr add 192.0.2.17/29 dev p2
addr add 2001:db8:2::1/64 dev p2
""",
    "several addresses": """\
addr add 192.0.2.65/29 dev p1
addr add 192.0.2.9/29 dev p1
addr add 192.0.2.17/29 dev p2
addr add 2001:db8:8000::1/64 dev p1
addr add 2001:db8:a:1::1/64 dev p1
addr add 2001:db8:b:1::1/64 dev p1
addr add 2001:db8:1::1/64 dev p1
neigh add 192.0.2.10 lladdr 02:00:00:00:02:01 dev p1
route add 198.51.100.0/24 via 192.0.2.10
""",
}


@pytest.mark.parametrize("addressing", ADDRESSING)
def test_errors_come_from_the_address_that_linux_would_choose(lab, addressing):
    wires = [lab.host(addressed=False, mtu=mtu).wire() for mtu in (1500, 1300)]
    a, b = wires
    # Each is: where it comes in, the packet, and where its error goes out.
    cases = [(a, udp(A[4], B[4], size=1400, fragment=DONT_FRAGMENT), a),
             (a, udp(A[6], B[6], size=1400), a)]
    for family in 4, 6:
        cases += [(a, udp(A[family], B[family], ttl=1), a),
                  (b, udp(B[family], A[family], ttl=1), b),
                  (a, udp(B[family], B[family], ttl=1), b)]
    if addressing == "several addresses":
        cases += [(b, udp("198.51.100.9", A[4], ttl=1), a),
                  (a, icmp(A[6], "2001:db8:1::", 128), a)]

    def sources():
        return [(into.send(packet), source(out.next()))[1] for into, packet, out in cases]

    config = ADDRESSING[addressing] + ROUTES
    router = lab.start(config, ports="".join(bare_port(wire.host) for wire in wires))
    ours = sources()
    router.stop()
    make_linux_the_router(lab, config)
    eventually(lambda: lab.router.ip("addr show scope link").count("fe80::") == 2)
    assert ours == sources()


def test_every_loopback_is_answered_for_however_many_there_are(lab):
    host = lab.host(addressed=False)
    loopbacks = [f"198.18.{n >> 8}.{n & 255}" for n in range(5000)]
    router = lab.start("".join(f"route add local {address}\n" for address in loopbacks))
    wire = host.wire()

    def is_answered(address):
        wire.send(arp(1, host.mac, host.address4, address), kind=ARP, to=BROADCAST)
        reply = arp(2, host.router_mac, address, host.address4, host.mac)
        return any(data[14:42] == reply for _, data in wire.frames(2))

    assert is_answered(loopbacks[4096]) and is_answered(loopbacks[-1])
    router.apply(f"route del local {address}" for address in loopbacks[:-1])
    assert is_answered(loopbacks[-1]) and not is_answered(loopbacks[4096])
