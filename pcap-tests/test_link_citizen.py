"""What the router tells its links, and what it answers there."""
import json
import socket
import struct
from ipaddress import ip_address

import pytest

from support.daemon import null_ports
from support.discovery import announced, is_icmpv6, solicitation
from support.packets import ARP, BROADCAST, arp, icmp, ip, packed, udp
from support.programs import eventually
from support.twins import twinned

NEW_MAC = "02:00:00:00:aa:aa"
LINK_LOCAL = "fe80::ff:fe00:101"  # of p1
GROUPS = {"ff02::2", "ff02::1:ff00:0", "ff02::1:ff00:1", "ff02::1:ff00:101"}  # likewise
STILL_LISTENING, LEFT, JOINED = 2, 3, 4


def hear(wire, read, expected):
    """Waits until `read`, which gives a list for each frame, has given all that is expected."""
    heard = set()
    for _, data in wire.frames(20):
        heard.update(read(data))
        if heard >= expected:
            break
    assert heard >= expected
    return heard


def announcements(data):
    return filter(None, [announced(data)])


def known_macs(namespace, device):
    entries = json.loads(namespace.run("ip", "-json", "neigh", "show", "dev", device).stdout)
    return {entry["dst"]: entry.get("lladdr") for entry in entries}


def test_hosts_learn_the_new_mac_address_of_a_restarted_router(lab):
    a = lab.host()
    router = lab.start()
    for family in 4, 6:
        a.ping(a.router(family))
    router.stop()
    lab.start(ports=a.config(f"mac {NEW_MAC}"))
    eventually(lambda: {known_macs(a, "eth0")[a.router(f)] for f in (4, 6)} == {NEW_MAC}, 4)


def test_addresses_are_announced_when_added_and_when_their_link_returns(lab):
    wire = lab.host(addressed=False).wire()
    host = wire.host
    router = lab.start()
    first = {host.router4, host.router6, LINK_LOCAL}
    for _ in "first", "again":
        assert hear(wire, announcements, first) == first

    added = {"198.51.100.1", "2001:db8:7::1"}
    router.apply(f"addr add {address}/{64 if ':' in address else 24} dev p1" for address in added)
    for _ in "first", "again":
        assert hear(wire, announcements, added) == added

    host.ip("link set eth0 down")
    eventually(lambda: router.json("port show")["ports"][0]["state"] == "down")
    wire.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)  # clears "network is down"
    host.ip("link set eth0 up")
    hear(wire, announcements, first | added)


def test_unnumbered_port_announces_each_loopback_that_it_comes_to_speak_from(lab):
    wire = lab.host(addressed=False).wire()
    router = lab.start(ports=wire.host.config().splitlines(keepends=True)[0])
    for _ in "first", "again":
        hear(wire, announcements, {LINK_LOCAL})
    router.ctl("route add local 198.51.100.1")
    for _ in "first", "again":
        hear(wire, announcements, {"198.51.100.1"})
    router.ctl("route load - replace", stdin="local 198.51.100.2\n")
    hear(wire, announcements, {"198.51.100.2"})


@pytest.mark.parametrize("family", [4, 6])
def test_twin_learns_the_new_mac_address_of_a_peer_that_asks_for_the_router(lab, family):
    wire = lab.host(addressed=False).wire()
    host = wire.host
    lab.start(ports=twinned(lab, host))
    peer = host.address(family)
    lab.router.sysctl("ipv4/conf/r1/arp_ignore", 8)
    lab.router.ip(f"neigh add {peer} lladdr {host.mac} dev t1 nud reachable")
    if family == 4:
        wire.send(arp(1, NEW_MAC, peer, host.router4), kind=ARP, to=BROADCAST, source=NEW_MAC)
    else:
        wire.send(solicitation(peer, host.router6, NEW_MAC), source=NEW_MAC)
    eventually(lambda: known_macs(lab.router, "t1")[peer] == NEW_MAC, 5)
    answers = [data for _, data in wire.frames(0.3) if data[:6].hex(":") == NEW_MAC]
    assert len(answers) == 1


def test_link_local_packet_never_appears_on_another_ports_twin(lab):
    a, b = lab.host(addressed=False), lab.host(addressed=False)
    lab.start(f"route add local 2001:db8:ffff::1\nroute add default via {a.address6}\n",
              ports=twinned(lab, a) + b.config())
    twin, wire = lab.router.socket(socket.AF_PACKET, socket.SOCK_RAW, 0), b.wire()
    with lab.router.inside():
        twin.bind(("t1", 0x86DD))
    twin.settimeout(20)
    for source, destination in [("fe80::2", a.router6), ("fe80::2", "2001:db8:ffff::1"),
                                ("fe80::2", LINK_LOCAL), (b.address6, LINK_LOCAL)]:
        wire.send(udp(source, destination, b"stray"))
    wire.send(udp(b.address6, a.router6, b"routed"))
    assert twin.recv(2000)[62:] == b"routed"


def mld_records(data):
    """The (record type, group) of a version 2 report, or (ICMP type, group) of an older message."""
    if data[12:14] + data[20:22] + data[54:60] != b"\x86\xdd\0\1\x3a\0\5\2\0\0":
        return []
    message = data[62:]
    if message[0] != 143:
        return [(message[0], str(ip_address(message[8:24])))]
    return [(message[at], str(ip_address(message[at + 4:at + 20])))
            for at in range(8, 8 + 20 * int.from_bytes(message[6:8], "big"), 20)]


def query(wire, group="::", version=2, source="fe80::2"):
    rest = struct.pack("!HH", 100, 0) + packed(group) + b"\2\x7d\0\0" * (version == 2)
    message = icmp(source, "ff02::1", 130, rest=rest)[40:]
    wire.send(ip(source, "ff02::1", b"\x3a\0\5\2\0\0\1\0" + message, 0, 1), to="33:33:00:00:00:01")


def test_mld_reports_changes_and_answers_queries(lab):
    wire = lab.host(addressed=False).wire()
    router = lab.start()

    def expect(kind, groups):
        expected = {(kind, group) for group in groups}
        assert hear(wire, mld_records, expected) == expected

    for _ in "first", "again":
        expect(JOINED, GROUPS)
    query(wire)
    expect(STILL_LISTENING, GROUPS)
    query(wire, "ff02::1:ff00:99")
    query(wire, "ff02::2", source="2001:db8:1::2")
    query(wire, "ff02::1:ff00:1")
    expect(STILL_LISTENING, ["ff02::1:ff00:1"])

    router.ctl("addr del 2001:db8:1::1/64 dev p1")  # the link-local network still needs ff00:0
    expect(LEFT, ["ff02::1:ff00:1"])
    query(wire, version=1)
    expect(131, GROUPS - {"ff02::1:ff00:1"})


@pytest.mark.parametrize("version", [1, 2])
def test_hosts_find_the_router_behind_a_bridge_that_snoops(lab, version):
    switch, host = lab.host(addressed=False), lab.namespace()
    switch.ip(f"link add name br0 type bridge mcast_snooping 1 mcast_mld_version {version} "
              "mcast_query_interval 100 mcast_startup_query_interval 100 "
              "mcast_query_response_interval 20 mcast_membership_interval 250",
              f"link add name far type veth peer name eth0 netns {host.pid}",
              "link set eth0 master br0", "link set far master br0 up", "link set br0 up")
    switch.run("bridge", "link", "set", "dev", "eth0", "mcast_flood", "off")
    host.ip("link set eth0 up", f"addr add {switch.address6}/64 dev eth0 nodad")
    eventually(lambda: "fe80" in switch.ip("addr show dev br0 -tentative"))
    switch.ip("link set br0 type bridge mcast_querier 1")
    lab.start()

    def groups():
        table = json.loads(switch.run("bridge", "-json", "mdb", "show").stdout)[0]["mdb"]
        return {entry["grp"] for entry in table if entry["port"] == "eth0"}

    host.ping(switch.router6)
    # Once the bridge has lost its table, only an answer to a query can fill it.
    for _ in range(2):
        switch.ip("link set eth0 nomaster", "link set eth0 master br0")
        eventually(lambda: groups() >= GROUPS - {"ff02::2"})


def test_subnet_router_anycast_address_is_answered_except_on_a_127(lab):
    a, b = lab.host(), lab.host()
    b.ip("addr add 2001:db8:7::/127 dev eth0 nodad")
    router = lab.start("addr add 2001:db8:7::1/127 dev p2\naddr add 2001:db8:1::5/48 dev p1\n")
    wire = a.wire()
    assert f"from {a.router6}" in a.ping("2001:db8:1::")
    answer = next(data for _, data in wire.frames(10)
                  if is_icmpv6(data, 136) and data[62:78] == packed("2001:db8:1::"))
    assert answer[58] == 0xC0  # a router's, solicited, and not overriding
    assert f"from {LINK_LOCAL}" in a.ping("fe80::%eth0")
    assert "ttl=64" in a.ping("2001:db8:2::")
    assert "ttl=63" in a.ping("2001:db8:7::")

    for address, kind in (f"{a.router6}/64", "local"), ("2001:db8:1::5/48", "no_route"):
        router.ctl(f"addr del {address} dev p1")
        assert router.json("route get 2001:db8:1::")["type"] == kind


def test_ipv6_address_on_too_small_an_mtu_is_warned_of(daemons):
    router = daemons.start(null_ports("p0") + "port add v link p0 vlan 1 mtu 1279\n"
                           "port add w link p0 vlan 2 mtu 1280\n")
    router.apply(["addr add 192.0.2.1/24 dev v", "addr add 2001:db8:1::1/64 dev w"])
    assert "warning" not in router.log
    router.ctl("addr add 2001:db8::1/64 dev v")
    assert "warning: v has 2001:db8::1/64, but its MTU of 1279 is under the 1280" in router.log


def test_port_has_4096_addresses_and_speaks_from_the_right_one(lab):
    a = lab.host()
    wire = a.wire()
    addresses = [f"2001:db8:a:{n:x}::{n:x}" for n in range(1, 4095)]
    router = lab.start("".join(f"addr add {address}/64 dev p1\n" for address in addresses))
    assert "a port can have 4096 addresses" in router.refusal("addr add 198.51.100.1/24 dev p1")
    hear(wire, announcements, set(addresses))

    router.ctl(f"addr del {addresses[1000]}/64 dev p1")
    for n in 1, 1000, 1002, 4094:
        a.ip(f"addr add 2001:db8:a:{n:x}::ffff/64 dev eth0 nodad")
        a.ping(addresses[n - 1])
        assert f"From {addresses[n - 1]} " in a.ping(
            "2001:db8:ff::1", f"-I2001:db8:a:{n:x}::ffff", status=1)
    assert router.json("route get", addresses[1000])["type"] == "no_route"


def test_twin_gets_1024_addresses_and_a_restart_keeps_them(lab, tmp_path):
    a = lab.host()
    addresses = {f"2001:db8:a::{n:x}" for n in range(1, 1025)}

    def on_the_twin():
        twin, = json.loads(lab.router.run("ip", "-json", "addr", "show", "dev", "t1").stdout)
        return {entry["local"] for entry in twin["addr_info"]}

    ports, state = twinned(lab, a), ("--state", str(tmp_path / "state"))
    router = lab.start("", *state, ports=ports)
    router.apply(f"addr add {address}/64 dev p1" for address in addresses)
    eventually(lambda: on_the_twin() >= addresses)
    router.stop()
    lab.start("", *state, ports=ports)
    eventually(lambda: on_the_twin() >= addresses)
    a.ping("2001:db8:a::400")
