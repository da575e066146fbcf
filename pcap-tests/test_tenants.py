"""Two tenants with the same addresses, as live traffic and the host see them."""
import socket

import pytest

from support.packets import ICMP, ICMPV6, icmp, one_hop_later, packed, udp
from support.programs import eventually
from test_metrics import fetch

NEAR, FAR = ("192.0.2.2", "2001:db8:a::2"), ("198.51.100.2", "2001:db8:b::2")
ROUTER_NEAR, ROUTER_FAR = ("192.0.2.1", "2001:db8:a::1"), ("198.51.100.1", "2001:db8:b::1")


def attach(lab, vrf, own, routers, extra=""):
    """A Linux host with those addresses, and the configuration of its port."""
    host = lab.host(addressed=False)
    host.sysctl("ipv6/conf/eth0/disable_ipv6", 0)
    host.ip(f"addr add {own[0]}/24 dev eth0", f"addr add {own[1]}/64 dev eth0 nodad",
            *(f"route add default via {router}" for router in routers))
    return host, (host.config(f"vrf {vrf} {extra}").splitlines()[0] +
                  f"\naddr add {routers[0]}/24 dev {host.port}"
                  f"\naddr add {routers[1]}/64 dev {host.port}\n")


def test_tenants_with_the_same_addresses_are_routed_apart(lab):
    hosts, config = {}, "vrf add red\nvrf add blue\n"
    for vrf in "red", "blue":
        for side, addresses in ("near", (NEAR, ROUTER_NEAR)), ("far", (FAR, ROUTER_FAR)):
            hosts[vrf, side], lines = attach(lab, vrf, *addresses)
            config += lines
    router = lab.start("", "--metrics", 9464, ports=config)

    servers = {vrf: hosts[vrf, "far"].socket(socket.AF_INET6, socket.SOCK_DGRAM)
               for vrf in ("red", "blue")}
    for server in servers.values():
        server.bind(("::", 7))
        server.settimeout(20)
    for family, target in zip((socket.AF_INET, socket.AF_INET6), FAR):
        for vrf in servers:
            hosts[vrf, "near"].ping(target)
            hosts[vrf, "near"].socket(family, socket.SOCK_DGRAM).sendto(vrf.encode(), (target, 7))
        assert {vrf: server.recv(99).decode() for vrf, server in servers.items()} == {
            "red": "red", "blue": "blue"}
    assert {entry["vrf"]: entry["lladdr"] for entry in router.json("neigh show")["neighbors"]
            if entry["address"] == FAR[0]} == {vrf: hosts[vrf, "far"].mac for vrf in servers}

    router.ctl("route add blackhole 203.0.113.0/24 vrf blue")
    assert {'sunflower_vrf_routes{vrf="default"} 0', 'sunflower_vrf_routes{vrf="red"} 4',
            'sunflower_vrf_routes{vrf="blue"} 5', "sunflower_routes 9",
            'sunflower_vrf_route_changes_total{vrf="blue"} 1'} <= set(
                fetch(lab, "/metrics")[1].splitlines())


@pytest.fixture
def wires(lab):
    """A router whose first port is in red and whose second is in the default VRF."""
    red, outer = lab.host(addressed=False), lab.host(addressed=False)
    router = lab.start(red.static_neighbors() + outer.static_neighbors(),
                       ports="vrf add red\n" + red.config("vrf red") + outer.config())
    return router, red.wire(), outer.wire()


def error_in(packet):
    """The (source, type) of an ICMP message."""
    if packet[0] >> 4 == 4:
        assert packet[9] == ICMP
        return packet[12:16], packet[20]
    assert packet[6] == ICMPV6
    return packet[8:24], packet[40]


@pytest.mark.parametrize("family, echo, unreachable, exceeded", [(4, 8, 3, 11), (6, 128, 1, 3)])
def test_only_a_leak_crosses(wires, family, echo, unreachable, exceeded):
    router, red, outer = wires
    inside, outside = red.host.address(family), outer.host.address(family)
    red_router = packed(red.host.router(family))
    outward, inward = udp(inside, outside), udp(outside, inside)
    for packet in outward, icmp(inside, outer.host.router(family), echo):
        red.send(packet)
        assert error_in(red.next()) == (red_router, unreachable)

    router.ctl(f"route add {outside} dev {outer.host.port} vrf red")
    red.send(outward)
    assert outer.next() == one_hop_later(outward)
    outer.send(inward)
    assert error_in(outer.next()) == (packed(outer.host.router(family)), unreachable)
    # An error follows the leak as any packet would, but from an address of red's.
    red.send(udp(outside, inside, ttl=1))
    assert error_in(outer.next()) == (red_router, exceeded)

    router.ctl(f"route add {inside} via {inside} dev {red.host.port}")
    outer.send(inward)
    assert red.next() == one_hop_later(inward)


def test_a_port_without_addresses_borrows_none_from_another_vrf(wires):
    router, red, outer = wires
    router.apply([f"addr del {red.host.router4}/29 dev p1", "route add local 203.0.113.1",
                  f"route add {red.host.address4} dev p1 vrf red"])
    red.send(udp(red.host.address4, "198.51.100.1"))
    assert error_in(red.next()) == (packed("192.0.0.8"), 3)
    router.ctl("route add local 203.0.113.2 vrf red")
    red.send(udp(red.host.address4, "198.51.100.1"))
    assert error_in(red.next()) == (packed("203.0.113.2"), 3)


def test_tables_are_followed_into_their_vrfs(lab):
    a, b = lab.host(), lab.host()
    router = lab.start("", "--follow-kernel", "main", ports="vrf add red table 101\n" +
                       a.config("tap t1 vrf red") + b.config("tap t2"))

    def followed(vrf):
        return [line.removesuffix(" proto kernel")
                for line in router.ctl("route show vrf", vrf).splitlines() if "kernel" in line]
    lab.router.ip(f"route add 10.0.0.0/8 via {a.address4} dev t1 onlink table 101",
                  f"route add 10.0.0.0/8 via {b.address4} dev t2",
                  f"route add 10.2.0.0/16 via {b.address4} dev t2 onlink table 102")
    eventually(lambda: followed("red") == [f"10.0.0.0/8 via {a.address4} dev p1"] and
               followed("default") == [f"10.0.0.0/8 via {b.address4} dev p2"])

    for _ in range(2):
        router.ctl("vrf add blue table 102")
        eventually(lambda: followed("blue") == [f"10.2.0.0/16 via {b.address4} dev p2"])
        router.ctl("vrf del blue")
    lab.router.ip("route flush table 102", "route del 10.0.0.0/8 table 101")
    eventually(lambda: followed("red") == [])
    assert len(followed("default")) == 1
