"""ARP and neighbour discovery."""
import pytest

from support import packets
from support.discovery import advertisement, question, solicitation
from support.packets import ARP, BROADCAST, arp, icmp, mac, packed, udp
from support.programs import eventually

both_families = pytest.mark.parametrize("family", [4, 6])
FAR = {4: ("198.51.100.0/24", "198.51.100.1"), 6: ("2001:db8:ff::/48", "2001:db8:ff::1")}
OTHER_MAC = "02:00:00:00:03:03"


def unicast(wire):
    """The next frame that is not an announcement or a question for everybody."""
    return next(frame for _, frame in wire.frames(10) if not frame[0] & 1)


def answer(wire, family, answer_mac):
    host = wire.host
    if family == 4:
        wire.send(arp(2, answer_mac, host.address4, host.router4, host.router_mac), kind=ARP)
    else:
        wire.send(advertisement(host.address6, host.router6, answer_mac, 0x60))


@both_families
@pytest.mark.parametrize("route_first", [True, False])
def test_route_forwards_whichever_comes_first(lab, family, route_first):
    a, b = lab.host(), lab.host()
    prefix, far = FAR[family]
    gateway = "192.0.2.20" if family == 4 else "2001:db8:2::20"
    b.ip(f"addr add {far} dev lo")
    router = lab.start()

    def add_route():
        router.ctl(f"route add {prefix} via {gateway}")

    def add_neighbor():
        b.ip(f"addr add {gateway}/{29 if family == 4 else '64 nodad'} dev eth0")
        a.ping(gateway)

    for step in (add_route, add_neighbor) if route_first else (add_neighbor, add_route):
        step()
    assert "ttl=63" in a.ping(far)
    path, = router.json("route get", far)["paths"]
    assert (path["port"], path["gateway"], path["lladdr"]) == ("p2", gateway, b.mac)


@both_families
def test_packets_wait_for_the_answer_and_keep_their_order(lab, family):
    a, b = lab.host(addressed=False).wire(), lab.host(addressed=False).wire()
    router = lab.start()
    sent = [udp(a.host.address(family), b.host.address(family), bytes([n])) for n in range(20)]
    for packet in sent:
        a.send(packet)
    next(frame for _, frame in b.frames(10) if question(frame))
    eventually(lambda: router.stats()["mbufs_in_use"] == 16 and router.stats()["packets"] == 20)
    answer(b, family, b.host.mac)
    assert [packet for _, packet in b.take(16)] == list(map(packets.one_hop_later, sent[:16]))
    eventually(lambda: router.stats()["mbufs_in_use"] == 0)


@both_families
def test_static_neighbor_gets_the_packets_that_wait_for_it(lab, family):
    a, b = lab.host(addressed=False).wire(), lab.host(addressed=False).wire()
    router = lab.start()
    sent = [udp(a.host.address(family), b.host.address(family), bytes([n])) for n in range(16)]
    for packet in sent:
        a.send(packet)
    eventually(lambda: router.stats()["packets"] == 16)
    next(frame for _, frame in b.frames(10) if question(frame))
    router.apply(b.host.static_neighbors())
    assert sorted(packet for _, packet in b.take(16, 5)) == sorted(map(packets.one_hop_later, sent))
    eventually(lambda: router.stats()["mbufs_in_use"] == 0)


@both_families
def test_expiry_removes_the_neighbor_but_no_route(lab, family):
    a, b = lab.host(), lab.host()
    prefix, far = FAR[family]
    b.ip(f"addr add {far} dev lo")
    router = lab.start(f"route add {prefix} via {b.address(family)}\n",
                       "--neighbor-timeout", "200ms")
    a.ping(far)
    routes = router.routes()

    b.ip("link set eth0 address " + OTHER_MAC, "link set eth0 arp off", "addr flush dev eth0")
    eventually(lambda: router.neighbors()[b.address(family), "p2"] in ("unknown", "incomplete"))
    eventually(lambda: (a.address(family), "p1") not in router.neighbors())
    assert router.routes() == routes

    b.ip("link set eth0 arp on", f"addr add {b.address4}/29 dev eth0",
         f"addr add {b.address6}/64 dev eth0 nodad",
         f"route replace default via {b.router(family)}")
    eventually(lambda: router.json("route get", far)["paths"][0]["lladdr"] == OTHER_MAC)
    a.ping(far)


def test_neighbor_in_use_is_refreshed_without_losing_a_packet(lab):
    a, b = lab.host(), lab.host()
    router = lab.start("", "--neighbor-timeout", "400ms")
    a.ping(b.address4)
    wire, unresolved = b.wire(), router.stats()["dropped"]["no_neighbor"]
    assert " 0% packet loss" in a.run("ping", "-c150", "-i0.01", b.address4).stdout
    assert any(question(frame) and frame[:6] == mac(b.mac) for _, frame in wire.frames(0))
    assert router.stats()["dropped"]["no_neighbor"] == unresolved


def test_one_link_local_address_on_two_ports_is_two_hosts(lab):
    a, b, c = lab.host(), lab.host(), lab.host()
    for host in b, c:
        host.ip("addr add fe80::1/64 dev eth0 nodad", f"addr add 2001:db8:f{host.number}::1 dev lo")
    router = lab.start("route add 2001:db8:f2::/48 via fe80::1 dev p2\n"
                       "route add 2001:db8:f3::/48 via fe80::1 dev p3\n")
    for host in b, c:
        far = f"2001:db8:f{host.number}::1"
        a.ping(far)
        assert router.json("route get", far)["paths"][0]["lladdr"] == host.mac


@both_families
def test_static_neighbor_is_used_and_never_overwritten(lab, family):
    a, b = lab.host(addressed=False).wire(), lab.host(addressed=False).wire()
    router = lab.start(b.host.static_neighbors(), "--neighbor-timeout", "50ms")
    answer(b, family, OTHER_MAC)
    eventually(lambda: router.stats()["packets"] == 1 and router.stats()["mbufs_in_use"] == 0)
    a.send(udp(a.host.address(family), b.host.address(family)))
    assert unicast(b)[:12] == mac(b.host.mac) + mac(b.host.router_mac)


def test_gratuitous_arp_moves_a_known_neighbor_and_adds_no_other(lab):
    wire = lab.host(addressed=False).wire()
    host = wire.host
    router = lab.start(f"route add default via {host.address4}\n")
    answer(wire, 4, host.mac)
    eventually(lambda: router.json("route get 198.51.100.1")["paths"][0]["lladdr"] == host.mac)
    for address in "192.0.2.12", host.address4:
        wire.send(arp(1, OTHER_MAC, address, address), kind=ARP, to=BROADCAST)
    eventually(lambda: router.json("route get 198.51.100.1")["paths"][0]["lladdr"] == OTHER_MAC)
    assert list(router.neighbors()) == [(host.address4, "p1")]


def test_only_valid_solicitations_for_our_address_are_answered(lab):
    wire = lab.host(addressed=False).wire()
    host = wire.host
    lab.start()
    good = solicitation(host.address6, host.router6, host.mac)
    for bad in [
        solicitation("2001:db8:1::a", host.router6, host.mac, ttl=254),
        solicitation("2001:db8:1::b", "2001:db8:1::99", host.mac, host.router6),
        solicitation("2001:db8:1::c", host.router6, BROADCAST),
        packets.patched(good, 23, [0xD]),
        icmp("2001:db8:1::e", host.router6, 135, ttl=255,
             rest=bytes(4) + packed(host.router6) + b"\1\0" + mac(host.mac)),
        good[:-9],
    ]:
        wire.send(bad)
    wire.send(arp(1, host.mac, host.address4, "192.0.2.14"), kind=ARP, to=BROADCAST)
    wire.send(good)
    reply = unicast(wire)
    expected = advertisement(host.router6, host.address6, host.router_mac, 0xE0)
    assert reply == packets.frame(expected, host.mac, host.router_mac)


def test_router_defends_its_ipv6_address(lab):
    host = lab.host()
    lab.start()
    host.sysctl("ipv6/conf/eth0/accept_dad", 1)
    host.ip(f"addr add {host.router6}/64 dev eth0")
    eventually(lambda: "dadfailed" in host.ip("addr show dev eth0"))
