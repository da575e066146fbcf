"""A port's TAP twin: Linux, on the router's own host, talking through the port."""
import os
import socket
import time
from pathlib import Path

import pytest

from support import packets
from support.programs import eventually
from support.tcp import converse
from support.twins import addresses, interface, interface_names, twinned

LINK_LOCAL = "fe80::ff:fe00:101"  # of p1


def control_thread_seconds(router):
    pid = router.process.pid
    fields = Path(f"/proc/{pid}/task/{pid}/stat").read_text().rsplit(")")[-1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def test_the_twin_keeps_the_ports_mac_mtu_addresses_and_carrier(lab):
    a = lab.host(mtu=4000)
    lab.router.sysctl("ipv6/conf/default/accept_dad", 1)
    lab.router.sysctl("ipv6/conf/default/addr_gen_mode", 3)  # random
    lab.router.sysctl("ipv4/conf/all/promote_secondaries", 0)
    lab.router.sysctl("ipv4/conf/default/promote_secondaries", 0)
    router = lab.start(ports=twinned(lab, a))
    twin = interface(lab, "t1")
    assert (twin["address"], twin["mtu"]) == (a.router_mac, 4000)
    assert addresses(lab, "t1") == {"192.0.2.9/29", "2001:db8:1::1/64", f"{LINK_LOCAL}/64"}
    assert lab.router.run("cat", "/proc/sys/net/ipv6/conf/t1/accept_ra").stdout == "0\n"

    router.apply(["addr add 192.0.2.11/29 dev p1", "addr del 192.0.2.9/29 dev p1",
                  "addr add 2001:db8:7::1/48 dev p1", "addr del 2001:db8:1::1/64 dev p1"])
    assert addresses(lab, "t1") == {"192.0.2.11/29", "2001:db8:7::1/48", f"{LINK_LOCAL}/64"}

    for state in "down", "up":
        a.ip(f"link set eth0 {state}")
        eventually(lambda: ("LOWER_UP" in interface(lab, "t1")["flags"]) == (state == "up"))
    router.ctl("port del p1")
    assert "t1" not in interface_names(lab)


def test_linux_talks_through_the_port(lab):
    a, b = lab.host(mtu=9000), lab.host()
    lab.start("route add local 198.51.100.1\n", ports=twinned(lab, a, b))
    for family in 4, 6:
        converse(a, lab.router, a.router(family))
        converse(lab.router, a, a.address(family))
        converse(b, lab.router, a.router(family), size=10_000)
        assert "DUP" not in a.ping(a.router(family), "-c3")  # only one of the two answers
    assert "ttl=64" in lab.router.ping("fe80::ff:fe00:201%t1")

    lab.router.ip("addr add 198.51.100.1/32 dev lo")
    converse(a, lab.router, "198.51.100.1", size=10_000)


def test_multicast_reaches_linux(lab):
    a = lab.host(addressed=False)
    lab.start(ports=twinned(lab, a))
    ospf = lab.router.socket(socket.AF_INET, socket.SOCK_RAW, 89)
    ospf.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                    packets.packed("224.0.0.5") + packets.packed(a.router4))
    ospf.settimeout(20)
    hello = packets.ip(a.address4, "224.0.0.5", b"hello", protocol=89, ttl=1)
    a.wire().send(hello, to="01:00:5e:00:00:05")
    assert ospf.recv(100) == hello


def test_a_vlan_ports_twin_sees_no_tags(lab):
    a = lab.host(addressed=False)
    lab.start("port add p1.10 link p1 vlan 10 tap t10\naddr add 198.51.100.1/24 dev p1.10\n",
              ports=twinned(lab, a))
    lab.router.ip(f"neigh add 198.51.100.2 lladdr {a.mac} dev t10")
    server, wire = lab.router.socket(socket.AF_INET, socket.SOCK_DGRAM), a.wire()
    server.bind(("198.51.100.1", 9))
    server.settimeout(20)
    wire.send(packets.udp("198.51.100.2", "198.51.100.1", b"question"), vlans=[10])
    question, asker = server.recvfrom(100)
    server.sendto(b"answer", asker)
    [(vlan, answer)] = wire.take(1)
    assert (question, vlan, answer[28:]) == (b"question", 10, b"answer")


def test_a_refused_twin_leaves_nothing_behind(lab):
    a = lab.host()
    lab.router.ip("tuntap add idle mode tap")
    router = lab.start(ports="")
    before = interface_names(lab)
    for name, complaint in [("lo", "already"), ("idle", "already"), ("a/b", "does not allow"),
                            ("t%d", "does not allow"), ("..", "does not allow"),
                            ("all", "does not allow"), ("t" * 16, "15 characters")]:
        assert complaint in router.refusal(a.config(f"tap {name}").splitlines()[0])
        assert (interface_names(lab), router.json("port show")["ports"]) == (before, [])
    assert "/dev/net/tun" not in [os.path.realpath(fd) for fd in
                                  Path(f"/proc/{router.process.pid}/fd").iterdir()]
    router.apply(twinned(lab, a))
    converse(a, lab.router, a.router4, size=1000)


def test_a_twin_needs_permission(lab):
    log = lab.daemons.refused("port add p0 net_null0,no-rx=1 tap t0\n",
                              prefix=[*lab.router.prefix, "setpriv", "--bounding-set=-net_admin"])
    assert "cannot make the twin t0" in log and "CAP_NET_ADMIN" in log


def test_a_twin_that_is_brought_down_and_up_gets_its_addresses_back(lab):
    a = lab.host()
    lab.start(ports=twinned(lab, a))
    before = addresses(lab, "t1")
    lab.router.ip("link set t1 down")
    assert addresses(lab, "t1") == {"192.0.2.9/29"}
    a.socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(b"lost", (a.router4, 9))
    a.ping(a.router6)
    lab.router.ip("link set t1 up")
    eventually(lambda: addresses(lab, "t1") == before)
    converse(a, lab.router, a.router6, size=1000)


@pytest.mark.parametrize("mishap", ["link del t1", "link set t1 down"])
def test_the_router_outlives_its_twin(lab, mishap):
    a, b = lab.host(), lab.host()
    router = lab.start(ports=twinned(lab, a) + b.config())
    lab.router.ip(mishap)
    a.socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(b"lost", (a.router4, 9))
    router.ctl("addr add 198.51.100.1/24 dev p1")
    a.ping(b.address4)

    def control_thread_sleeps():
        before = control_thread_seconds(router)
        time.sleep(0.3)
        return control_thread_seconds(router) - before < 0.03

    eventually(control_thread_sleeps)
    assert router.log.count("twin t1 was deleted") == ("del" in mishap)
    router.apply("port del p1\n" + twinned(lab, a))
    converse(a, lab.router, a.router4, size=1000)
