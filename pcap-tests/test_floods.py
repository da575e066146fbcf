"""A flood, storm or scan costs only its own kind of victim.

Each test floods for a second, with 100 probes spread through it, and at least 95 must get through.
"""
import json
import re
import socket
import struct
import time
import urllib.request
from itertools import cycle, islice

import pytest

from support.discovery import advertisement, is_icmpv6, question, solicitation
from support.lab import SO_RCVBUFFORCE, Lab, can_make_namespaces
from support.packets import ARP, BROADCAST, DONT_FRAGMENT, TCP, arp, frame, icmp, ip, udp
from support.twins import twinned

pytestmark = pytest.mark.alone

PROBES, ENOUGH = 100, 95
FLOODED_VLANS, QUIET_VLAN = range(100, 164), 164
# A worker that loses its core must lose no packet, so the ring is deep and no flood overruns it.
RING_SIZE = 8192
DEEP_RING = f",framecnt={RING_SIZE}"


def mark(number):
    return b"probe %03d" % number


def to_router(wire, packet, **fields):
    return frame(packet, **{"to": wire.host.router_mac, "source": wire.host.mac, **fields})


def station(number):
    return f"02:00:00:01:{number >> 8:02x}:{number & 255:02x}"


def waiting(receiver):
    """The frames that a socket has now."""
    receiver.setblocking(False)
    try:
        while True:
            yield receiver.recv(2048)
    except BlockingIOError:
        return


def marks_on(receiver):
    return lambda: {found for data in waiting(receiver)
                    for found in re.findall(rb"probe \d+", data)}


def marks_at_hosts(wire, hosts, vlans=()):
    """Likewise, while answering the router's questions for those addresses."""
    def arrivals():
        arrived = set()
        for data in waiting(wire.socket):
            arrived.update(re.findall(rb"probe \d+", data))
            asker, target = question(data) or (None, None)
            if target in hosts and ":" in target:
                wire.send(advertisement(target, asker, wire.host.mac, 0x60), vlans=vlans)
            elif target in hosts:
                wire.send(arp(2, wire.host.mac, target, asker), kind=ARP)
        return arrived

    return arrivals


def packets_taken(router):
    with router.connect() as client:
        client.send("json stats\n")
        return json.loads(client.line())["packets"]


def survivors(router, wire, flood, rate, probe, arrivals):
    """How many probes arrive. `probe(n)` sends one; `arrivals()` gives a set of the latest."""
    frames, arrived, steps = cycle(flood), set(), 4 * PROBES
    arrivals()
    before = packets_taken(router)
    start = began = time.monotonic()
    sent = room = 0
    for step in range(-steps // 5, steps):  # the flood has a head start
        due = rate * (step + steps // 5 + 1) // steps
        while due > room:
            room = packets_taken(router) - before + RING_SIZE * 3 // 4
            assert time.monotonic() < start + 30
        wire.socket.setblocking(True)
        for data in islice(frames, due - sent):
            wire.socket.send(data)
        sent = due
        if step >= 0 and step % 4 == 0:
            probe(step // 4)
        arrived |= arrivals()
        # After a stall it goes on at its rate, and does not rush to catch up.
        early = began + sent / rate - time.monotonic()
        began -= min(early + 0.01, 0)
        time.sleep(max(early, 0))
    flooded_for = time.monotonic() - start
    deadline = time.monotonic() + 3
    while len(arrived) < PROBES and time.monotonic() < deadline:
        time.sleep(0.005)
        arrived |= arrivals()
    print(f"{len(arrived)} of {PROBES}, at {sent / flooded_for:,.0f} packets a second")
    return len(arrived)


class Site:
    """One router for all the tests. p1 has a twin, p2 carries 65 VLANs, and p3 is narrow."""

    def __init__(self, lab):
        hosts = [lab.host(addressed=False, mtu=mtu) for mtu in (1500, 1500, 1300)]
        self.a, self.b, self.c = (host.wire() for host in hosts)
        ports = twinned(lab, hosts[0]).replace("iface=r1", "iface=r1" + DEEP_RING)
        ports += "".join(host.config(arguments=DEEP_RING) for host in hosts[1:])
        for vlan in *FLOODED_VLANS, QUIET_VLAN:
            ports += (f"port add v{vlan} link p2 vlan {vlan}{' tap tv' * (vlan == QUIET_VLAN)}\n"
                      f"addr add 2001:db8:{vlan}::1/64 dev v{vlan}\n"
                      f"neigh add 2001:db8:{vlan}::2 lladdr {hosts[1].mac} dev v{vlan}\n")
        self.router = lab.start(
            "".join(host.static_neighbors() for host in hosts) +
            "addr add 198.51.100.1/24 dev p2\n"
            "addr add fe80::1/64 dev p1\n"
            "route add 2001:db8:dead::/48 via 2001:db8:2::dead\n"
            "route add 2001:db8:aaaa::/48 via 2001:db8:1::2\n", "--metrics", "9464", ports=ports)
        self.namespace = lab.router
        self.twin, self.vlan_twin = self.listen("t1"), self.listen("tv")

    def listen(self, name):
        listener = self.namespace.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        listener.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        with self.namespace.inside():
            listener.bind((name, 3))
        return listener

    def refusals(self, kind):
        return self.router.stats()["slow_path_refusals"][kind]

    @staticmethod
    def frames_at(wire):
        link, = json.loads(wire.host.run("ip", "-json", "-stats", "link", "show", "eth0").stdout)
        return link["stats64"]["rx"]["packets"]

    def resolved(self, flood, rate, live, vlans=()):
        """How many of the `live` hosts behind p2 get the one packet that each is sent."""
        def probe(n):
            self.a.send(udp(self.a.host.address(6 if ":" in live[n] else 4), live[n], mark(n)))

        frames = [to_router(self.a, packet) for packet in flood]
        return survivors(self.router, self.a, frames, rate, probe,
                         marks_at_hosts(self.b, set(live), vlans))


@pytest.fixture(scope="module")
def site():
    if not can_make_namespaces():
        pytest.skip("network namespaces need root")
    with Lab() as lab:
        yield Site(lab)


def live_hosts(network):
    return [f"{network}:{n + 1:x}" for n in range(PROBES)]


def test_flood_to_a_dead_host_leaves_another_ports_hosts_resolved(site):
    live = [f"198.51.100.{n + 10}" for n in range(PROBES)]
    assert site.resolved([udp("192.0.2.10", "192.0.2.30")], 30_000, live) >= ENOUGH
    assert site.refusals("held") > 20_000


def test_flood_through_a_dead_gateway_leaves_its_ports_hosts_resolved(site):
    flood = [udp(f"2001:db8:aaaa::{n:x}", f"2001:db8:dead::{n:x}") for n in range(1, 3000)]
    assert site.resolved(flood, 30_000, live_hosts("2001:db8:2::a")) >= ENOUGH


@pytest.mark.parametrize("scanner, networks, rate, live, vlans", [
    ("2001:db8:1::2", [3], 30_000, "2001:db8:2::b", []),
    ("2001:db8:aaaa::1", [2], 30_000, "2001:db8:2::c", []),
    ("2001:db8:1::2", [2], 1_500, "2001:db8:2::d", []),
    ("2001:db8:aaaa::1", FLOODED_VLANS, 30_000, f"2001:db8:{QUIET_VLAN}::e", [QUIET_VLAN]),
], ids=["another port", "another sender", "slow", "64 vlans"])
def test_scan_leaves_live_hosts_resolved(site, scanner, networks, rate, live, vlans):
    # Only the router's own checks read these packets, so they are made the quick way.
    first = [udp(scanner, f"2001:db8:{network}::5ca:{rate:x}:0") for network in networks]
    flood = [first[n % len(first)][:38] + struct.pack("!H", n) + first[0][40:]
             for n in range(rate * 6 // 5)]
    assert site.resolved(flood, rate, live_hosts(live), vlans) >= ENOUGH
    assert site.router.stats()["neighbors"] < 2000


@pytest.mark.unsanitized
def test_pings_from_made_up_neighbors_leave_their_ports_hosts_resolved(site):
    live = live_hosts("2001:db8:2::f")
    flood = [to_router(site.b, icmp(f"2001:db8:2::bad:{n:x}", "2001:db8:2::1", 128))
             for n in range(5000)]
    began, sent_before = time.monotonic(), site.frames_at(site.b)
    assert survivors(site.router, site.b, flood, 40_000,
                     lambda n: site.a.send(udp("2001:db8:1::2", live[n], mark(n))),
                     marks_at_hosts(site.b, set(live))) >= ENOUGH
    # Nor does the router ask for each of them: its policer admits 8,000 a second, with repeats.
    assert site.frames_at(site.b) - sent_before < 8_000 * (time.monotonic() - began)


def tcp(source, destination, ports, flags, payload=b""):
    return ip(source, destination, struct.pack("!HH8xBB6x", *ports, 0x50, flags) + payload, TCP)


A4, ROUTER4 = "192.0.2.10", "192.0.2.9"
STRANGERS = [f"2001:db8:aaaa::{n:x}" for n in range(1, 3000)]
FLOODS = {
    "video": lambda: [dict(packet=udp(A4, "233.252.0.1", size=1300), to="01:00:5e:7c:00:01")],
    "udp": lambda: [dict(packet=udp(source, "2001:db8:1::1")) for source in STRANGERS],
    "syn": lambda: [dict(packet=tcp(source, "2001:db8:1::1", (4000, 179), 2))
                    for source in STRANGERS],
    "arp": lambda: [dict(packet=arp(1, station(n), A4, f"203.0.113.{n & 255}"), kind=ARP,
                         to=BROADCAST, source=station(n)) for n in range(3000)],
    "ndp": lambda: [dict(packet=solicitation(f"fe80::a:{n:x}", f"fe80::b:{n:x}", station(n),
                                             f"ff02::1:ff0b:{n:x}"),
                         to="33:33:ff:0b" + station(n)[11:], source=station(n))
                    for n in range(3000)],
    "lldp": lambda: [dict(packet=bytes(60), kind=0x88CC, to="01:80:c2:00:00:0e")],
}
PROTOCOLS = {
    "ospf": lambda data: dict(packet=ip(A4, "224.0.0.5", data, 89, 1), to="01:00:5e:00:00:05"),
    "bfd": lambda data: dict(packet=udp(A4, ROUTER4, data, ports=(49152, 3784), ttl=255)),
    "bgp": lambda data: dict(packet=tcp("2001:db8:1::2", "2001:db8:1::1", (4000, 179), 16, data)),
    "is-is": lambda data: dict(packet=b"\xfe\xfe\3" + data, kind=12, to="01:80:c2:00:00:15"),
    "arp reply": lambda data: dict(packet=arp(2, station(5000), "192.0.2.13", ROUTER4) + data,
                                   kind=ARP, source=station(5000)),
}


@pytest.mark.parametrize("flood, rate, protocol", [
    ("video", 10_000, "ospf"), ("udp", 50_000, "bfd"), ("syn", 50_000, "bgp"),
    ("lldp", 30_000, "is-is"), ("arp", 30_000, "arp reply"),
])
@pytest.mark.unsanitized
def test_protocol_reaches_the_twin_during_a_flood(site, flood, rate, protocol):
    frames = [to_router(site.a, **fields) for fields in FLOODS[flood]()]
    assert survivors(site.router, site.a, frames, rate,
                     lambda n: site.a.send(**PROTOCOLS[protocol](mark(n))),
                     marks_on(site.twin)) >= ENOUGH


@pytest.mark.unsanitized
def test_vrrp_reaches_its_twin_while_64_other_vlans_flood_with_vrrp(site):
    def vrrp(vlan, data=b""):
        return to_router(site.b, ip("fe80::2", "ff02::12", data, 112, 255), to="33:33:00:00:00:12",
                         vlans=[vlan])

    assert survivors(site.router, site.b, [vrrp(vlan) for vlan in FLOODED_VLANS], 30_000,
                     lambda n: site.b.socket.send(vrrp(QUIET_VLAN, mark(n))),
                     marks_on(site.vlan_twin)) >= ENOUGH


@pytest.mark.unsanitized
def test_questions_for_the_router_are_answered_during_an_arp_storm(site):
    def answers():
        return {data[38:42] for data in waiting(site.a.socket)
                if data[12:14] + data[20:22] == b"\x08\x06\0\2"}

    def ask(n):
        site.a.send(arp(1, site.a.host.mac, f"203.0.113.{n}", ROUTER4), kind=ARP, to=BROADCAST)

    storm = [to_router(site.a, **fields) for fields in FLOODS["arp"]()]
    assert survivors(site.router, site.a, storm, 30_000, ask, answers) >= ENOUGH
    assert site.refusals("neighbor_other") > 0


@pytest.mark.unsanitized
def test_questions_for_a_link_local_address_are_answered_during_a_storm_for_others(site):
    def answers():
        return {data[38:54] for data in waiting(site.a.socket)
                if is_icmpv6(data, 136) and data[58] & 0x40}

    def ask(n):
        site.a.send(solicitation(f"fe80::c:{n:x}", "fe80::1", site.a.host.mac, "ff02::1:ff00:1"),
                    to="33:33:ff:00:00:01")

    storm = [to_router(site.a, **fields) for fields in FLOODS["ndp"]()]
    assert survivors(site.router, site.a, storm, 30_000, ask, answers) >= ENOUGH


@pytest.mark.unsanitized
def test_ping_is_answered_while_another_host_of_its_port_floods_with_pings(site):
    # The flood's replies leave by p3, so that they fill no queue when the worker loses its core.
    flood = [to_router(site.a, icmp("2001:db8:3::2", "2001:db8:1::1", 128))]
    assert survivors(site.router, site.a, flood, 40_000,
                     lambda n: site.a.send(icmp("2001:db8:1::2", "2001:db8:1::1", 128,
                                                rest=bytes(4) + mark(n))),
                     marks_on(site.a.socket)) >= ENOUGH


@pytest.mark.unsanitized
def test_traceroute_works_while_its_port_floods_with_pings(site):
    flood = [to_router(site.a, icmp(A4, ROUTER4, 8))]
    assert survivors(site.router, site.a, flood, 40_000,
                     lambda n: site.a.send(udp(A4, "192.0.2.26", mark(n), ttl=1)),
                     marks_on(site.a.socket)) >= ENOUGH


def test_path_mtu_discovery_works_during_a_flood_to_a_closed_port(site):
    def probe(n):
        site.a.send(udp(A4, site.c.host.address4, mark(n), size=1400, fragment=DONT_FRAGMENT))

    flood = [to_router(site.b, udp(site.b.host.address4, site.b.host.router4))]
    assert survivors(site.router, site.b, flood, 18_000, probe, marks_on(site.a.socket)) >= ENOUGH

    stats = site.router.stats()
    refusals = stats["slow_path_refusals"]
    assert refusals["port_unreachable"] > 1000 and refusals["too_big"] == 0
    assert sum(refusals.values()) == stats["slow_path_refused"]
    with site.namespace.inside(), urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            "http://127.0.0.1:9464/metrics") as reply:
        metrics = reply.read().decode()
    assert int(re.search(r'^sunflower_slow_path_refusals_total{kind="port_unreachable"} (\d+)',
                         metrics, re.M)[1]) >= refusals["port_unreachable"]


@pytest.mark.unsanitized
def test_traceroute_works_while_packets_loop_on_64_other_vlans(site):
    def expiring(vlan, data=b""):
        return to_router(site.b, udp(f"2001:db8:{vlan}::2", "2001:db8:3::2", data, ttl=1),
                         vlans=[vlan])

    assert survivors(site.router, site.b, [expiring(vlan) for vlan in FLOODED_VLANS], 30_000,
                     lambda n: site.b.socket.send(expiring(QUIET_VLAN, mark(n))),
                     marks_on(site.b.socket)) >= ENOUGH
    assert site.refusals("time_exceeded") > 0


@pytest.mark.unsanitized
def test_traceroute_works_while_its_port_floods_with_packets_that_earn_no_error(site):
    flood = [to_router(site.a, icmp(A4, "192.0.2.26", 3, rest=bytes(32), ttl=1))]
    assert survivors(site.router, site.a, flood, 30_000,
                     lambda n: site.a.send(udp(A4, "192.0.2.26", mark(n), ttl=1)),
                     marks_on(site.a.socket)) >= ENOUGH


@pytest.mark.parametrize("hop_limit, kind", [(57, "invalid"), (255, "neighbor_question")])
@pytest.mark.unsanitized
def test_gateway_is_kept_during_a_flood_of_solicitations(lab, hop_limit, kind):
    a, b = lab.host(addressed=False), lab.host(addressed=False)
    router = lab.start(f"route add default via {b.address4}\n", "--neighbor-timeout", "100ms",
                       ports=a.config(arguments=DEEP_RING) + b.config(arguments=DEEP_RING))
    near, far = a.wire(), b.wire()
    flood = [to_router(far, solicitation(f"2001:db8:ee::{n + 1:x}", b.router6, station(n),
                                         ttl=hop_limit), source=station(n)) for n in range(3000)]
    assert survivors(router, far, flood, 30_000,
                     lambda n: near.send(udp(A4, "198.51.100.1", mark(n))),
                     marks_at_hosts(far, {b.address4})) >= ENOUGH
    refusals = router.stats()["slow_path_refusals"]
    assert refusals[kind] > 0 and refusals["gateway"] == 0
