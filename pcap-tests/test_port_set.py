"""Changing a port that is in use: on mock NICs, between Linux hosts, and offline."""
import json

import pytest

from support.packets import arp, mac, udp
from support.programs import eventually, sunflower, write
from support.strict import Rig, config, ports, wait_for_state
from support.twins import twinned

NEW_MAC = "02:00:00:00:09:09"


@pytest.fixture
def rig(daemons):
    return Rig(daemons)


def shown(router, name):
    (port,) = router.json("port show", name)["ports"]
    return port


def test_mtu_and_mac_change_under_a_flood_and_the_port_keeps_what_it_has(rig):
    a, b, c = rig.nics(3)
    router = rig.start(config([a, b]) + c.config("mtu 9000") +
                       "port add v5 link p1 vlan 5\nport add v6 link p1 vlan 6 mtu 1400\n"
                       f"route add 198.51.100.0/24 via {b.peer4}\n", "--workers", 2)
    routes, neighbors = router.routes(), router.neighbors()
    for words in "mtu 9000", "mtu auto", f"mac {NEW_MAC}", "down", "up mtu 9000":
        for queue in b"\0", b"\1":  # the mock aborts if a worker touches it while it is stopped
            a.receive(udp(a.peer4, b.peer4, queue), 50000)
        router.ctl("port set p1", words)
    assert (router.routes(), router.neighbors()) == (routes, neighbors)
    assert [(port["mtu"], port["mac"], port["state"]) for port in ports(router).values()
            if port["name"] in ("p1", "v5", "v6")] == [
                (9000, NEW_MAC, "up"), (9000, NEW_MAC, "up"), (1400, NEW_MAC, "up")]
    assert c.reaches(b, b"jumbo", size=9000)[6:12] == mac(NEW_MAC)
    assert len(b.reaches(c, size=9000, to=NEW_MAC)) == 9014
    b.reaches(c, b"tagged", to=NEW_MAC, vlans=[5])

    counted = router.stats()["ports"][1]["forwarded"]
    router.ctl("port set p1 mac auto")
    assert router.stats()["ports"][1]["forwarded"] >= counted > 0
    assert shown(router, "v5")["mac"] == b.mac and b.state("probes") == 1
    b.reaches(c, b"own address")


@pytest.mark.parametrize("habits, words, reason", [
    ({"longest_frame": 1518}, "mtu 9000", "its greatest is 1500"),
    ({"trusted": False}, f"mac {NEW_MAC}", "may not change its MAC"),
])
def test_a_drivers_refusal_is_undone(rig, habits, words, reason):
    a, b = rig.nic(0).plug(), rig.nic(1).plug(**habits)
    router = rig.start(config([a, b]) + "vrf add red\nport add v link p1 vlan 5\n")
    before, routes = ports(router), router.routes()
    assert reason in router.refusal(f"port set p1 {words} vrf red description new")
    assert (ports(router), router.routes()) == (before, routes)
    a.reaches(b)
    b.reaches(a, vlans=[5])


def test_shut_port_lowers_its_link_and_traffic_fails_over(rig):
    a, b, c = rig.nics(3)
    router = rig.start(config([a, b]) + c.config("down") + "port add v link p1 vlan 5\n"
                       f"route add default via {b.peer4}\n"
                       f"route add default via {c.peer4} metric 9\n")
    assert c.state("lowered") and c.state("sent") == 0 and shown(router, "p2")["mac"] == c.mac
    router.ctl("port set p2 up")
    router.ctl("port set p1 down")
    assert [(shown(router, name)["state"], shown(router, name)["reason"]) for name in ("p1", "v")] \
        == [("down", "administratively down"), ("down", "its link is administratively down")]
    assert b.state("lowered") and not b.state("started")

    def fails_over():
        a.receive(udp(a.peer4, "198.51.100.1", b"far"))
        return any(b"far" in data for data in c.frames())
    eventually(fails_over)

    router.ctl("port set v down")
    router.ctl("port set p1 up")
    assert (shown(router, "p1")["state"], shown(router, "v")["state"]) == ("up", "down")
    a.frames()
    b.receive(udp(b.peer4, a.peer4, b"\0 on the shut VLAN"), vlans=[5])
    b.receive(udp(b.peer4, a.peer4, b"\0 untagged"))
    sent = []
    eventually(lambda: sent.extend(a.frames()) or any(b"untagged" in data for data in sent))
    assert not any(b"shut VLAN" in data for data in sent)


def test_a_port_that_is_being_changed_refuses_other_changes(rig):
    a, b = rig.nics(2)
    router = rig.start(config([a, b]))
    b.order(slow_ms=1000)
    with router.connect() as client:
        client.send(b"port set p1 mtu 1400\n")
        wait_for_state(router, "p1", "down")
        assert "busy" in router.refusal("port del p1")
        assert "busy" in router.refusal("port set p1 description x")
        router.ctl("port add v link p1 vlan 5 mtu 1500")
        b.order(slow_ms=0)
        assert "v has an MTU of 1500" in str(client.reply())
    assert shown(router, "p1")["mtu"] == 1500
    a.reaches(b)


def test_bond_members_come_and_go_even_the_first(rig):
    a, first, second, third = rig.nics(4)
    router = rig.start(a.config() + first.config("mode active-backup", "bond strict1 strict2") +
                       "port add v link p1 vlan 5\n")
    address = wait_for_state(router, "p1", "up")["mac"]
    before = shown(router, "p1")
    assert "at least two" in router.refusal("port set p1 del-member strict1")
    assert "no member" in router.refusal("port set p1 del-member strict9")
    assert "another port" in router.refusal("port set p1 add-member strict0")
    assert "not a bond" in router.refusal("port set p0 add-member strict3")
    assert shown(router, "p1") == before

    a.receive(udp(a.peer4, first.peer4), 50000)
    router.ctl("port set p1 add-member strict3 del-member strict1")
    router.ctl("port add free strict1")
    eventually(lambda: [(member["device"], member["state"])
                        for member in shown(router, "p1")["members"]] ==
               [("strict2", "active"), ("strict3", "backup")])
    router.ctl("port del free")
    router.ctl("port set p1 bond strict3 strict1 mtu 9000")
    third.peer4 = first.peer4
    assert a.reaches(third)[6:12] == mac(address)
    third.reaches(a, to=address, vlans=[5])
    eventually(lambda: not second.state("probed"))
    router.apply("port del v\nport del p1\nport add again bond strict1 strict2 strict3\n")


def test_flush_forgets_hosts_and_asks_for_gateways_without_losing_them(rig):
    a, b = rig.nics(2)
    router = rig.start(a.config() + "port add p1 strict1\naddr add 198.51.100.1/24 dev p1\n"
                       f"route add {b.peer4} via 198.51.100.2\n")
    gateway, host, static = ("198.51.100.2", "p1"), ("198.51.100.3", "p1"), (a.peer4, "p0")

    def learnt():
        b.receive(arp(2, b.peer_mac, gateway[0], "198.51.100.1", b.mac), kind=0x806)
        b.receive(arp(1, NEW_MAC, host[0], "198.51.100.1"), kind=0x806, source=NEW_MAC)
        return host in (known := router.neighbors()) and known[gateway] == "reachable"
    eventually(learnt)
    a.reaches(b, b"all ARP is in")
    router.ctl("neigh flush dev p0")
    assert host in router.neighbors()

    b.order()
    router.ctl("neigh flush")
    assert set(router.neighbors()) == {gateway, static}
    question = bytes([198, 51, 100, 2]).hex()
    eventually(lambda: any(data.startswith("ff" * 6) and question in data
                           for data in b.state("frames")))
    assert a.reaches(b)[:6] == mac(b.peer_mac)


def test_words_are_checked_and_shown(rig):
    (a,) = rig.nics(1)
    router = rig.start(a.config("description uplink") + "port add v link p0 vlan 5 mtu 1500\n")
    assert shown(router, "p0")["description"] == "uplink"
    for text in "to the café #2", "down", "":
        router.ctl("port", "set", "p0", "description", text)
        assert shown(router, "p0")["description"] == (text or None)
    before = ports(router)
    for words, reason in [("p0", "usage"), ("p0 up down", "cannot follow"), ("p9 up", "no port"),
                          ("p0 mtu 1400", "lower that first"), ("v mtu 1501", "only 1500"),
                          ("p0 mac 01:00:00:00:00:01", "unicast"), ("p0 vrf blue", "blue"),
                          (f"v mac {NEW_MAC}", "set it there"), ("v vlan 6", "port del"),
                          ('p0 description a"b', "double quote"), ("p0 colour red", "unexpected"),
                          ("p0 description " + 256 * "x", "255 bytes")]:
        assert reason in router.refusal("port set " + words)
    router.ctl("port set p0 up mtu 1500 vrf default tap none mac auto")
    assert ports(router) == before and "link down" not in router.log
    lines = dict(line.split(None, 1) for line in router.ctl("port show v").splitlines())
    assert (lines["vlan"], lines["admin"], lines["vrf"]) == ("5", "up", "default")


def test_hosts_and_the_twin_follow(lab):
    near, far = lab.host(9000), lab.host(9000)
    router = lab.start(ports=(near.config() + twinned(lab, far)).replace("mtu 9000", ""))

    def twin(name="t2"):
        return json.loads(lab.router.run("ip", "-j", "addr", "show", name).stdout)[0]
    near.ping(far.address4)
    router.apply(f"port set p1 mtu 9000\nport set p2 mtu 9000 mac {NEW_MAC}\n")
    assert (twin()["mtu"], twin()["address"]) == (9000, NEW_MAC)
    eventually(lambda: NEW_MAC in far.run("ip", "neigh", "show", far.router4).stdout)
    near.ping(far.address4, "-s", "8000", "-M", "do")

    router.ctl("port set p2 down")
    assert "NO-CARRIER" in twin()["flags"]
    near.ping(far.address4, seconds=1, status=1)
    router.ctl("port set p2 up tap other")
    assert {far.router4, far.router6} < {entry["local"] for entry in twin("other")["addr_info"]}
    far.ping(far.router4)
    router.ctl("port set p2 tap none")
    links = lab.router.run("ip", "-br", "link").stdout
    assert "other" not in links and "t2" not in links
    near.ping(far.address6)


def test_a_move_takes_connected_routes_and_leaves_static_ones(lab):
    near, far = lab.host(), lab.host()
    router = lab.start(f"vrf add red\nvrf add blue\nroute add 198.51.100.0/24 via {far.address4}\n"
                       "addr add 192.0.2.19/29 dev p2\n"
                       "port add v link p1 vlan 5 vrf blue\naddr add 192.0.2.20/29 dev v\n",
                       ports=near.config() + twinned(lab, far))
    routes = router.routes()
    router.ctl("port set p2 vrf blue")
    assert router.ctl("route show 192.0.2.16/29 vrf blue").splitlines() == [
        f"192.0.2.16/29 dev {port} proto address" for port in ("p2", "v")]
    router.ctl("port set p2 vrf red")
    assert router.json(f"route get {far.address4}")["type"] == "no_route"
    assert router.json("route get 198.51.100.1")["paths"][0]["port"] == "p2"
    near.ping(far.address4, seconds=1, status=1)
    assert "p2" in router.refusal("vrf del red")
    router.ctl("port set p1 vrf red")
    near.ping(far.address4)
    near.ping(far.address6)
    router.apply("port set p1 vrf default\nport set p2 vrf default\n")
    assert router.routes() == routes and router.ctl("route show vrf red") == ""
    router.ctl("vrf del red")
    near.ping(far.address4)


@pytest.mark.parametrize("words, port", [("", "main"), ("port set main down", "spare"),
                                         ("port set main down\nport set main up", "main")])
def test_lookup_fails_over_from_a_shut_port(words, port):
    path = write("router.conf", "port add main d0\nport add spare d1\nroute add default main\n"
                                f"route add default dev spare metric 9\n{words}\n")
    assert sunflower("lookup", "--config", path, "198.51.100.1").stdout.split()[1] == port
