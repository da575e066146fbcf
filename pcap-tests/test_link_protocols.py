"""Protocols that live on one link, spoken by FRR through a twin. Host 1 is the peer, and host 2 a
client of the router's."""
import json
import socket

import pytest

from support.programs import eventually
from support.speakers import Frr, from_the_manual
from support.twins import twinned

FAR = ["198.51.100.1", "2001:db8:100::1"]
LLDP = 0x88CC


def start(lab):
    """The peer has the far addresses, and can answer only by the routes that it learns."""
    peer, client = lab.host(), lab.host()
    peer.ip(f"addr add {FAR[0]}/32 dev lo", f"addr add {FAR[1]}/128 dev lo",
            "route del default", "route del ::/0")
    return peer, client, lab.start("", "--follow-kernel", "main", ports=twinned(lab, peer, client))


def gets_through(client, addresses=FAR):
    for address in addresses:
        eventually(lambda: "ttl=63" in client.ping(address, seconds=1, status=None), 90)


@pytest.mark.unsanitized
def test_ospf_brings_routes_and_bfd_takes_them_away(lab):
    def config(number, link, stub):
        return f"""
            interface {link}
             ip ospf area 0
             ip ospf network point-to-point
             ip ospf hello-interval 1
             ip ospf dead-interval 600
             ip ospf retransmit-interval 1
             ip ospf bfd
             ipv6 ospf6 area 0
             ipv6 ospf6 network point-to-point
             ipv6 ospf6 hello-interval 1
             ipv6 ospf6 dead-interval 600
             ipv6 ospf6 retransmit-interval 1
             ipv6 ospf6 bfd
            interface {stub}
             ip ospf area 0
             ip ospf passive
             ipv6 ospf6 area 0
             ipv6 ospf6 passive
            router ospf
             ospf router-id 203.0.113.{number}
             timers throttle lsa all 0
             timers lsa min-arrival 0
            router ospf6
             ospf6 router-id 203.0.113.{number}
             timers lsa min-arrival 0
            """

    peer, client, router = start(lab)
    daemons = ["bfdd", "ospfd", "ospf6d"]
    ours = Frr(lab, lab.router, daemons, config(1, "t1", "t2"))
    theirs = Frr(lab, peer, daemons, config(2, "eth0", "lo"))
    gets_through(client)
    eventually(lambda: [session["status"] for session in
                        json.loads(ours.vtysh("-c", "show bfd peers json"))] == ["up", "up"], 60)
    theirs.process.kill()  # OSPF alone would wait ten minutes
    eventually(lambda: not any(router.ctl("route show", address) for address in FAR), 60)


@pytest.mark.unsanitized
def test_is_is_brings_routes(lab):
    def config(number, link, stub):
        return f"""
            router isis lab
             lsp-gen-interval 1
             spf-interval 1
             is-type level-2-only
             net 49.0001.0000.0000.000{number}.00
            interface {link}
             ip router isis lab
             ipv6 router isis lab
             isis hello-interval 1
             isis csnp-interval 1
             isis psnp-interval 1
            interface {stub}
             ip router isis lab
             ipv6 router isis lab
             isis passive
            """

    peer, client, _ = start(lab)
    Frr(lab, lab.router, ["isisd"], config(1, "t1", "t2"))
    Frr(lab, peer, ["isisd"], config(2, "eth0", "lo"))
    gets_through(client)


def test_lldp_passes_both_ways(lab):
    peer = lab.host(addressed=False)
    lab.start(ports=twinned(lab, peer))
    agent, wire = lab.router.socket(socket.AF_PACKET, socket.SOCK_RAW, 0), peer.wire()
    with lab.router.inside():
        agent.bind(("t1", LLDP))
    agent.settimeout(20)

    def announcement(mac):
        source = bytes.fromhex(mac.replace(":", ""))
        return (bytes.fromhex("0180c200000e") + source + LLDP.to_bytes(2, "big") + b"\2\7\4" +
                source + b"\4\3\7p1" + b"\6\2\0\x78").ljust(60, b"\0")

    wire.socket.send(announcement(peer.mac))
    assert agent.recv(100) == announcement(peer.mac)
    agent.send(announcement(peer.router_mac))
    assert (None, announcement(peer.router_mac)) in wire.frames(20)


@pytest.mark.unsanitized
def test_a_host_configures_itself_from_router_advertisements(lab):
    newcomer, other = lab.host(addressed=False), lab.host()
    lab.start(ports=twinned(lab, newcomer, other))
    Frr(lab, lab.router, [], """
        interface t1
         ipv6 nd ra-interval 1
         ipv6 nd ra-lifetime 600
         ipv6 nd prefix 2001:db8:1::/64
         no ipv6 nd suppress-ra
        """)
    newcomer.sysctl("ipv6/conf/eth0/accept_ra", 1)
    newcomer.sysctl("ipv6/conf/eth0/disable_ipv6", 0)
    gets_through(newcomer, [other.address6])
    assert "2001:db8:1::ff:fe00:201/64" in newcomer.ip("addr show eth0")
    assert "via fe80::ff:fe00:101 dev eth0 proto ra" in newcomer.run("ip", "-6", "route").stdout


@pytest.mark.unsanitized
def test_bgp_unnumbered_as_the_manual_has_it(lab):
    peer, client = lab.host(addressed=False), lab.host()
    peer.sysctl("ipv6/conf/eth0/disable_ipv6", 0)
    peer.ip(f"addr add {FAR[0]}/32 dev lo", f"addr add {FAR[1]}/128 dev lo")
    lab.router.ip("addr add 203.0.113.1/32 dev lo", "addr add 2001:db8:ff::1/128 dev lo")
    lab.router.sysctl("ipv4/conf/r1/rp_filter", 1)
    ports = from_the_manual("An unnumbered fabric", "sunflower")
    router = lab.start("", "--follow-kernel", "main", ports=twinned(lab, client) +
                       ports.replace("0000:3b:00.0", "net_af_packet1,iface=r1"))
    config = from_the_manual("An unnumbered fabric", "frr")
    Frr(lab, lab.router, ["bgpd"], config)
    Frr(lab, peer, ["bgpd"], config.replace("t1", "eth0").replace("64500", "64501")
        .replace("203.0.113.1", FAR[0]))
    gets_through(client)
    assert "via inet6 fe80::ff:fe00:201 dev p1" in router.ctl("route show", FAR[0])
    for loopback in "203.0.113.1", "2001:db8:ff::1":
        assert "ttl=64" in peer.ping(loopback)
