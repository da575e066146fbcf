"""What works on a Linux router beside routes: neighbours, addresses, and the host's own packets."""
import errno
import json
import socket
import struct
from collections import Counter
from pathlib import Path

import pytest

from support import packets
from support.daemon import null_ports
from support.following import Following
from support.programs import eventually, sunflower, verdicts, write
from support.tcp import converse
from support.twins import twinned

both_families = pytest.mark.parametrize("family", [4, 6])
FAR = {4: "198.51.100.1", 6: "2001:db8:100::1"}
FAR_NET = {4: "198.51.100.0/24", 6: "2001:db8:100::/48"}
SOCKETS = {4: socket.AF_INET, 6: socket.AF_INET6}
OTHER_MAC = "02:00:00:00:03:03"


def origins(router):
    return {entry["address"]: entry["origin"] for entry in router.json("addr show")["addresses"]}


def lladdr(router, address):
    return next((entry["lladdr"] for entry in router.json("neigh show")["neighbors"]
                 if entry["address"] == address), None)


def saved_state():
    return "".join(file.read_text() for file in Path("state").iterdir())


@both_families
def test_a_link_that_returns_with_a_silent_new_peer_is_asked_afresh(lab, family):
    a, b = lab.host(), lab.host()
    b.sysctl("ipv6/conf/eth0/keep_addr_on_down", 1)
    b.ip(f"addr add {FAR[family]} dev lo")
    attached = {4: "192.0.2.20", 6: "2001:db8:2::20"}[family]
    b.ip(f"addr add {attached}{'/29' if family == 4 else '/64 nodad'} dev eth0")
    router = lab.start(f"route add {FAR[family]} via {b.address(family)}\n",
                       "--neighbor-timeout", "600s")
    for address in FAR[family], attached:
        a.ping(address)
    server = b.socket(SOCKETS[family], socket.SOCK_DGRAM)
    server.bind(("", 9))
    server.settimeout(0.05)

    b.ip("link set eth0 down")
    eventually(lambda: "p2: link down" in router.log)
    b.ip(f"link set eth0 address {OTHER_MAC}", "link set eth0 up")
    client = a.socket(SOCKETS[family], socket.SOCK_DGRAM)

    def arrives(address):
        """One way, since an answer would make the peer show itself."""
        client.sendto(address.encode(), (address, 9))
        try:
            return server.recv(100) == address.encode()
        except TimeoutError:
            return False

    for address in FAR[family], attached:
        eventually(lambda: arrives(address))


def test_permanent_neighbours_are_followed_and_give_way_to_static_ones(lab):
    f = Following(lab, "", "--state", "state")
    router, gateway = f.router, "169.254.0.1"
    f.b.sysctl("ipv4/conf/eth0/arp_ignore", 1)
    f.b.ip(f"addr add {FAR[4]} dev lo")
    f.ip(f"route add {FAR_NET[4]} via {gateway} dev t2 onlink",
         f"neigh add {gateway} lladdr {f.b.mac} dev t2 nud permanent",
         f"neigh add fe80::9 lladdr {OTHER_MAC} dev t1 nud permanent",
         f"neigh add 192.0.2.12 lladdr {OTHER_MAC} dev t1 nud stale",
         f"neigh add 203.0.113.9 lladdr {OTHER_MAC} dev m0 nud permanent")
    f.wait_for_notices()
    assert "ttl=63" in f.a.ping(FAR[4])
    assert {name for name, state in router.neighbors().items() if state == "permanent"} == {
        (gateway, "p2"), ("fe80::9", "p1")}

    assert "the kernel" in router.refusal(f"neigh del {gateway} dev p2")
    router.ctl(f"neigh add {gateway} lladdr {OTHER_MAC} dev p2")
    f.ip(f"neigh replace {gateway} lladdr 02:00:00:00:04:04 dev t2 nud permanent")
    f.wait_for_notices()
    assert lladdr(router, gateway) == OTHER_MAC
    router.ctl(f"neigh del {gateway} dev p2")
    eventually(lambda: lladdr(router, gateway) == "02:00:00:00:04:04")

    router.ctl("route load", write("routes", "blackhole 203.0.113.0/24\n"))  # saves it all afresh
    assert "fe80::9" not in saved_state() and "04:04" not in saved_state()
    f.ip(f"neigh del {gateway} dev t2", "neigh change fe80::9 dev t1 nud stale")
    f.wait_for_notices()
    assert "permanent" not in router.neighbors().values()


@both_families
def test_an_address_on_a_twin_becomes_the_ports(lab, family):
    f = Following(lab, "", "--state", "state")
    router, length = f.router, {4: 24, 6: 48}[family]
    own, peer = f"{FAR[family]}/{length}", FAR[family] + "0"
    f.b.ip(f"addr add {peer}/{length} dev eth0{' nodad' * (family == 6)}")
    f.ip(f"addr add {own} dev t2")
    eventually(lambda: origins(router).get(own) == "kernel")
    assert "ttl=63" in f.a.ping(peer)
    assert "DUP" not in f.b.ping(FAR[family], "-c3")
    converse(f.b, lab.router, FAR[family], size=1000)

    assert "the kernel" in router.refusal(f"addr del {own} dev p2")
    router.ctl("route load", write("routes", "blackhole 203.0.113.0/24\n"))
    assert FAR[family] not in saved_state()
    f.ip(f"addr del {own} dev t2")
    eventually(lambda: router.json("route get", peer)["type"] == "no_route")
    assert own not in origins(router)

    f.ip(f"addr add {own} dev t2")
    eventually(lambda: own in origins(router))
    router.ctl(f"addr add {own} dev p2")
    f.wait_for_notices()
    assert origins(router)[own] == "socket"
    router.ctl(f"addr del {own} dev p2")
    f.wait_for_notices()
    assert own not in origins(router) and router.json("route get", peer)["type"] == "no_route"


def test_linuxs_addresses_move_with_their_port_and_go_with_its_twin(lab):
    f = Following(lab, "vrf add red\n")
    f.ip("link add name v1 up link t1 address 00:00:5e:00:01:01 type macvlan mode bridge",
         "addr add 198.51.100.1/25 dev v1", "addr add 198.51.100.129/26 dev t1",
         "addr add 192.0.2.9 peer 198.51.100.200 dev t1")

    def networks(vrf):
        return [line.split()[0] for line in
                f.router.ctl(f"route show 198.51.100.0/24 vrf {vrf}").splitlines()]

    expected = ["198.51.100.0/25", "198.51.100.128/26", "198.51.100.200/32"]
    eventually(lambda: networks("default") == expected)
    f.router.ctl("port set p1 vrf red")
    eventually(lambda: (networks("default"), networks("red")) == ([], expected))
    f.router.ctl("port set p1 tap other")
    eventually(lambda: networks("red") == [] and "no longer master" in f.router.log)
    assert "kernel" not in origins(f.router).values()


@both_families
def test_a_virtual_address_in_a_subnet_of_its_own_has_a_route_to_it(lab, family):
    a, b = lab.host(), lab.host()
    lab.router.sysctl("ipv4/conf/default/arp_ignore", 1)
    router = lab.start(ports=twinned(lab, a, b))
    virtual_mac = f"00:00:5e:00:0{1 + (family == 6)}:01"
    length, client = {4: 24, 6: 48}[family], FAR[family] + "0"
    b.ip(f"addr add {client}/{length} dev eth0{' nodad' * (family == 6)}")
    lab.router.ip(f"link add name v1 up link t2 address {virtual_mac} type macvlan mode bridge",
                  f"addr add {FAR[family]}/{length} dev v1")
    eventually(lambda: "now master" in router.log)
    assert "ttl=63" in a.ping(client)
    if family == 4:  # the router's question has taught it, and must not show the port's own MAC
        assert virtual_mac in b.ip(f"neigh show {FAR[4]}")
    b.ip(f"route replace default via {FAR[family]}")
    assert "ttl=63" in b.ping(a.address(family), "-I", client)

    lab.router.ip("link set v1 protodown on")
    eventually(lambda: router.json("route get", client)["type"] == "no_route")


def set_group(namespace, number, weights):
    """As iproute2 does since 6.12."""
    members = b"".join(struct.pack("<IH2x", member, weight - 1) for member, weight in weights)
    body = bytes(8) + struct.pack("HHIHH", 8, 1, number, 4 + len(members), 2) + members
    netlink = namespace.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    new_next_hop, request_ack_replace_create = 104, 0x505
    netlink.send(struct.pack("IHHII", 16 + len(body), new_next_hop, request_ack_replace_create,
                             0, 0) + body)
    assert struct.unpack_from("16xi", netlink.recv(1000)) == (0,)


@pytest.mark.parametrize("compat_mode", [1, 0])
def test_weights_have_16_bits(lab, compat_mode):
    lab.router.sysctl("ipv4/nexthop_compat_mode", compat_mode)
    f = Following(lab)
    f.router.apply(f.a.static_neighbors() + f.b.static_neighbors())
    f.ip(f"nexthop add id 1 via {f.a.address4} dev t1",
         f"nexthop add id 2 via {f.b.address4} dev t2")

    def expect(first, second):
        f.expect(f"{FAR_NET[4]} nexthop via {f.a.address4} dev p1 weight {first} "
                 f"nexthop via {f.b.address4} dev p2 weight {second}")

    set_group(lab.router, 3, [(1, 65535), (2, 100)])
    f.ip(f"route add {FAR_NET[4]} nhid 3")
    expect(65535, 100)
    set_group(lab.router, 3, [(1, 1030), (2, 100)])
    expect(1030, 100)
    f.resync()
    expect(1030, 100)

    wires = f.a.wire(), f.b.wire()
    before = f.router.stats()["forwarded"]
    for flow in range(1000):
        wires[0].send(packets.udp(f.a.address4, FAR[4], ports=(flow, 9)))
        if flow % 100 == 99:
            eventually(lambda: f.router.stats()["forwarded"] > before + flow)
    shares = Counter(wire.host.port for wire in wires for _, packet in wire.packets(0.2)
                     if packet[16:20] == packets.packed(FAR[4]))
    assert 50 < shares["p2"] < 130 and shares["p1"] + shares["p2"] == 1000


class Managed(Following):
    """Linux's default routes are for management, and only Sunflower has a route to FAR."""

    def __init__(self, lab, extra=""):
        super().__init__(lab, "".join(
            f"route add {FAR_NET[family]} via {gateway}\n"
            for family, gateway in ((4, "192.0.2.18"), (6, "2001:db8:2::2"))) + extra, table="100")
        self.b.ip(*(f"addr add {address} dev lo" for address in FAR.values()))
        self.ip("route add default via 203.0.113.9", "route add default via 2001:db8:ff::9")
        self.host = lab.router
        for family in 4, 6:
            eventually(lambda: self.way(FAR[family], "from", self.b.router(family)) != "m0")

    def way(self, *words):
        return json.loads(self.host.run("ip", "-json", "route", "get", *words).stdout)[0]["dev"]


@both_families
def test_the_hosts_answers_take_the_routers_routes_and_management_keeps_its_own(lab, family):
    loopback = {4: "192.0.2.200", 6: "2001:db8:200::1"}[family]
    lab.router.sysctl("ipv4/conf/all/rp_filter", 1)
    m = Managed(lab, f"route add local {loopback}\n")
    m.ip(f"addr add {loopback} dev lo")
    eventually(lambda: m.way(FAR[family], "from", loopback) != "m0")
    m.a.ip("link set eth0 down")  # its port's address is still the router's
    for target in m.b.router(family), m.a.router(family), loopback:
        trace = m.b.run("traceroute", "-n", "-q1", "-m1", "-w10", "-s", FAR[family], target).stdout
        assert trace.splitlines()[1].split()[1] == target
    client = lab.router.socket(SOCKETS[family], socket.SOCK_DGRAM)
    client.bind((loopback, 0))
    wire = m.b.wire()
    client.sendto(b"x", (FAR[family], 9))
    assert wire.next()[8 if family == 4 else 7] == 64  # the router is no hop for its own host

    management = {4: "203.0.113.1", 6: "2001:db8:ff::1"}[family]
    assert m.way(FAR[family]) == m.way(FAR[family], "from", management) == "m0"
    assert m.way(management + "0", "from", loopback) == "m0"
    m.ip(f"route del {'0.0.0.0/0' if family == 4 else '::/0'}")
    assert "ttl=64" in lab.router.ping(FAR[family])
    converse(lab.router, m.b, FAR[family], size=100_000)

    m.router.ctl(f"route del local {loopback}")
    eventually(lambda: loopback not in lab.router.run("ip", f"-{family}", "rule").stdout)


@both_families
def test_the_host_is_told_why_its_packet_cannot_go(lab, family):
    prohibited, unrouted = {4: ("192.0.2.201", "192.0.2.202"),
                            6: ("2001:db8:201::1", "2001:db8:202::1")}[family]
    m = Managed(lab, f"route add prohibit {prohibited}\nport set p2 mtu 1300\n")
    for target, size, expected in [
            (unrouted, 1, errno.ENETUNREACH), (FAR[family], 1400, errno.EMSGSIZE),
            (prohibited, 1, errno.EHOSTUNREACH if family == 4 else errno.EACCES)]:
        client = lab.router.socket(SOCKETS[family], socket.SOCK_DGRAM)
        client.setsockopt(*((socket.SOL_IP, 11) if family == 4 else (socket.IPPROTO_IPV6, 25)), 1)
        client.bind((m.a.router(family), 0))
        client.settimeout(20)
        client.sendto(bytes(size), (target, 9))
        with pytest.raises(OSError) as refusal:
            client.recv(1)  # IP_RECVERR makes it fail as the ICMP error says
        assert refusal.value.errno == expected
    converse(lab.router, m.b, m.b.address(family), size=10_000)


def test_linuxs_rules_are_left_as_they_were_even_after_a_crash(lab):
    def rules():
        return [lab.router.run("ip", family, "rule").stdout for family in ("-4", "-6")]

    a, before = lab.host(), rules()
    router = lab.start(ports=twinned(lab, a))
    eventually(lambda: a.router4 in rules()[0] and a.router6 in rules()[1])
    running = rules()
    router.ctl("addr add 198.51.100.1/24 dev p1")
    eventually(lambda: "198.51.100.1" in rules()[0])
    router.kill()
    eventually(lambda: not any(name in lab.router.ip("link") for name in ("sunflower", "t1")))
    router = lab.start(ports=twinned(lab, a))
    eventually(lambda: rules() == running)
    router.stop()
    assert rules() == before


@both_families
def test_the_routers_own_address_over_a_leak_is_local(lab, family):
    a, b = lab.host(), lab.host()
    router = lab.start("vrf add red\nport set p1 vrf red\n"
                       "route add 192.0.2.16/29 dev p2 vrf red\n"
                       "route add 2001:db8:2::/64 dev p2 vrf red\n")
    assert "ttl=64" in a.ping(b.router(family))
    assert (b.router(family), "p2") not in router.neighbors()
    length = {4: 29, 6: 64}[family]
    router.ctl(f"addr del {b.router(family)}/{length} dev p2")
    a.ping(b.router(family), seconds=1, status=1)
    assert (b.router(family), "p2") in router.neighbors()
    router.ctl(f"addr add {b.router(family)}/{length} dev p2")
    assert "ttl=64" in a.ping(b.router(family))


@pytest.mark.parametrize("second", ["203.0.113.1/30", "203.0.113.2/30"])
def test_two_ports_share_a_network_and_the_second_stands_by(daemons, second):
    def start():
        return daemons.start(null_ports("p1", "p2"), "--state", "state")

    def port():
        return router.json("route get 203.0.113.0")["paths"][0]["port"]

    router = start()
    router.apply([f"addr add {second} dev p2", "addr add 203.0.113.1/30 dev p1"])
    router.stop()
    router = start()
    assert port() == "p1"
    router.ctl("port set p1 down")
    eventually(lambda: port() == "p2")
    router.apply(["port set p1 up", "addr del 203.0.113.1/30 dev p1"])
    assert port() == "p2"
    assert [router.json("route get", address)["type"] for address in
            (second[:-3], "203.0.113.3")] == ["local", "broadcast"]
    router.ctl("port del p1")
    router.apply(null_ports("p3") + "addr add 203.0.113.1/30 dev p3\n")
    assert port() == "p2"  # though p3 has the number that p1 had


def test_a_gateway_is_found_by_a_route_to_its_link(daemons):
    ports = null_ports("p1", "p2") + "addr add 203.0.113.9/25 dev p2\n"
    lines = ["203.0.113.1/32 dev p1", "203.0.113.128/25 via 203.0.113.1",
             "2001:db8::/64 dev p1", "2001:db8:1::/48 via 2001:db8::1"]
    commands = "".join(f"route add {line}\n" for line in lines)
    assert sunflower("lookup", "--config", write("conf", ports + commands), "203.0.113.129",
                     "2001:db8:1::1").stdout.split()[1::2] == ["p1", "p1"]

    router = daemons.start(ports, "--state", "state")
    router.apply(commands)
    routes = router.routes()
    assert "203.0.113.128/25 via 203.0.113.1 dev p1" in routes
    assert "no port is known" in router.refusal("route add ::/0 via 2001:db8:1::1")
    router.ctl("route flush")
    router.ctl("route load", write("routes", "\n".join(lines)))
    assert router.routes() == routes

    router.ctl("route del 203.0.113.1/32")
    router.stop()
    assert daemons.start(ports, "--state", "state").routes() == [
        route for route in routes if route != lines[0]]


@both_families
def test_a_route_leads_into_another_vrfs_table(lab, family):
    a, b = lab.host(), lab.host()
    b.ip(f"addr add {FAR[family]} dev lo")
    default, red_network = {4: ("0.0.0.0/0", "192.0.2.8/29"),
                            6: ("::/0", "2001:db8:1::/64")}[family]
    router = lab.start(f"route add {default} nexthop-vrf default vrf red\n"
                       f"route add {red_network} nexthop-vrf red\n"
                       f"route add {FAR_NET[family]} via {b.address(family)}\n",
                       ports="vrf add red\n" + a.config("vrf red") + twinned(lab, b))
    assert "ttl=63" in a.ping(FAR[family])
    assert "ttl=64" in a.ping(b.router(family))
    converse(a, lab.router, b.router(family), size=10_000)
    answer = router.json(f"route get {FAR[family]} vrf red")
    assert (answer["prefix"], answer["paths"][0]["port"], answer["lookups"]) == (
        FAR_NET[family], "p2", [{"vrf": "red", "prefix": default, "nexthop_vrf": "default"}])

    router.ctl(f"route del {FAR_NET[family]}")
    assert "nreachable" in a.ping(FAR[family], status=1)
    router.ctl(f"route add {default} dev red")  # Linux's spelling, and a loop
    assert "nreachable" in a.ping(FAR[family], status=1)
    assert router.json(f"route get {FAR[family]}")["type"] == "no_route"


def test_a_route_into_a_table_follows_the_vrfs_name(daemons):
    def start():
        return daemons.start(null_ports("p1", "p2"), "--state", "state")

    def port():
        return router.json("route get", FAR[4])["paths"][0]["port"]

    route = f"{FAR_NET[4]} nexthop-vrf red"
    router = start()
    router.apply(["vrf add red", "route add default p1 vrf red", f"route add {route}",
                  f"route add {FAR_NET[4]} p2 metric 9"])
    assert port() == "p1"
    assert "its own VRF" in router.refusal(f"route add {route} vrf red")
    router.apply(["vrf del red", "vrf add blue", "route add default p1 vrf blue"])
    assert port() == "p2" and router.routes()[0] == f"{route} linkdown"
    router.stop()
    router = start()
    assert port() == "p2"
    router.apply(["vrf add red", "route add default p1 vrf red"])
    assert port() == "p1" and router.routes()[0] == route
    assert "no route" in router.refusal(f"route del {FAR_NET[4]} nexthop-vrf blue")
    router.ctl("route del", route)
    assert port() == "p2"


def test_the_configuration_has_the_new_routes_and_nothing_of_linuxs(lab):
    f = Following(lab, "vrf add red\n")
    f.ip("addr add 198.51.100.1/24 dev t1", f"neigh add 192.0.2.12 lladdr {OTHER_MAC} dev t1")
    f.wait_for_notices()
    f.router.apply(["route add 2001:db8:5::/48 nexthop-vrf red",
                    "route add 192.0.2.128/25 via 198.51.100.9"])
    shown = f.router.ctl("config show")
    assert "2001:db8:5::/48 nexthop-vrf red" in shown and "via 198.51.100.9 dev p1" in shown
    assert "198.51.100.1" not in shown and "192.0.2.12 " not in shown

    edited = shown.replace("nexthop-vrf red", "nexthop-vrf blue") + "vrf add blue\n"
    f.router.ctl("config apply", write("edited", edited))
    assert f.router.ctl("route show 2001:db8:5::/48") == "2001:db8:5::/48 nexthop-vrf blue\n"
    assert origins(f.router)["198.51.100.1/24"] == "kernel"
    assert f.router.neighbors()["192.0.2.12", "p1"] == "permanent"


def test_lookups_and_leaks_work_offline():
    routes = [f"{FAR_NET[4]} nexthop-vrf red", "0.0.0.0/0 dev p1 vrf red"]
    for order in routes, routes[::-1]:
        assert sunflower("lookup", "--routes", write("routes", "\n".join(order)),
                         FAR[4]).stdout.split()[1] == "p1"
    config = write("conf", "vrf add red\nvrf add blue\nport add p0 d0\nport add p1 d1 vrf blue\n"
                   "addr add 198.51.100.1/24 dev p1\nroute add 198.51.100.0/24 p1 vrf red\n"
                   "route add default nexthop-vrf red\n")
    targets = "198.51.100.1", "198.51.100.2", "203.0.113.1"
    trace = packets.write_pcap("trace", [packets.frame(packets.udp("192.0.2.1", target))
                                         for target in targets])
    assert [row[1] for row in verdicts("--config", config, f"p0={trace}")] == [
        "local", "forward", "no_route"]
