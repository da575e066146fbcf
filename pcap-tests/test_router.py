"""Linux hosts talking through the daemon, with the tools that an operator would use."""

import pytest

from support.programs import eventually, write
from support.tcp import converse

both_families = pytest.mark.parametrize("family", [4, 6])


@both_families
def test_ping_traceroute_and_tcp_cross_the_router(lab, family):
    a, b = lab.host(), lab.host()
    router = lab.start()
    assert "ttl=63" in a.ping(b.address(family))
    assert "ttl=64" in a.ping(a.router(family))
    assert "ttl=64" in a.ping(b.router(family))

    def hops(target):
        lines = a.run("traceroute", "-n", "-q1", "-N1", "-m4", target).stdout.splitlines()
        return [line.split()[1] for line in lines[1:]]

    assert hops(b.address(family)) == [a.router(family), b.address(family)]
    assert hops(a.router(family)) == [a.router(family)]
    converse(a, b, b.address(family), size=3_000_000)
    assert router.stats()["forwarded"] > 2000


@both_families
def test_path_mtu_discovery_across_a_smaller_link(lab, family):
    a, b = lab.host(), lab.host()
    # The host at the far end offers full-sized segments, so only the router can say no.
    router = lab.start(ports=a.config() + b.config().replace("mtu 1500", "mtu 1300"))
    converse(a, b, b.address(family), size=3_000_000)
    assert "mtu 1300" in a.ip(f"route get {b.address(family)}")
    assert router.stats()["dropped"]["too_big"] > 0


def test_ipv4_is_fragmented_for_a_smaller_link(lab):
    a, b = lab.host(mtu=9000), lab.host(mtu=1280)
    lab.start()
    assert "8008 bytes from" in a.ping(b.address4, "-s8000", "-Mdont")


def test_af_xdp_forwards(lab):
    a, b = lab.host(), lab.host()
    # DPDK's driver never frees what it gets from this libxdp call.
    suppressions = write("leaks", "leak:xsk_umem__create\n")
    lab.start(ports=a.config(driver="net_af_xdp") + b.config(driver="net_af_xdp"),
              env={"LSAN_OPTIONS": f"suppressions={suppressions}"})
    assert "ttl=63" in a.ping(b.address4)
    assert "ttl=63" in a.ping(b.address6)


@pytest.mark.parametrize("target, route, complaint", [
    ("198.51.100.1", "", "Destination Net Unreachable"),
    ("198.51.100.1", "unreachable 198.51.100.0/24", "Destination Host Unreachable"),
    ("198.51.100.1", "prohibit 198.51.100.0/24", "Packet filtered"),
    ("192.0.2.20", "", "Destination Host Unreachable"),
    ("2001:db8:ff::1", "", "No route"),
    ("2001:db8:ff::1", "prohibit 2001:db8:ff::/48", "Administratively prohibited"),
    ("2001:db8:2::99", "", "Address unreachable"),
])
def test_sender_is_told_why_not(lab, target, route, complaint):
    a, _ = lab.host(), lab.host()
    lab.start(route and f"route add {route}\n", "--neighbor-timeout", "300ms")
    answer = a.ping(target, status=1)
    assert complaint in answer
    assert f"From {a.router(6 if ':' in target else 4)} " in answer


def test_blackhole_says_nothing(lab):
    a = lab.host()
    router = lab.start("route add blackhole 198.51.100.0/24\n")
    a.ping(a.router4)
    assert "From" not in a.ping("198.51.100.1", seconds=1, status=1)
    assert router.stats()["dropped"]["blackhole"] > 0


def test_ipv4_route_through_an_ipv6_next_hop(lab):
    a, b = lab.host(), lab.host()
    b.ip("addr add 198.51.100.1/32 dev lo", "addr add fe80::b/64 dev eth0 nodad")
    router = lab.start("route add 198.51.100.0/24 via inet6 fe80::b dev p2\n")
    assert "ttl=63" in a.ping("198.51.100.1")
    assert router.neighbors()["fe80::b", "p2"] == "reachable"


def test_router_answers_on_its_link_local_address_and_as_all_routers(lab):
    a = lab.host()
    router = lab.start()
    address = router.json("addr show")["addresses"][-1]["address"].split("/")[0]
    assert address.startswith("fe80::")
    a.ping(f"{address}%eth0")
    assert f"from {address}" in a.ping("ff02::2%eth0")


def test_port_with_a_mac_address_of_its_own(lab):
    a, b = lab.host(), lab.host()
    lab.start(ports=a.config("mac 02:00:00:00:aa:aa") + b.config())
    a.ping(b.address4)
    assert "02:00:00:00:aa:aa" in a.ip(f"neigh show {a.router4}")


def test_link_state_follows_the_cable(lab):
    a, b = lab.host(), lab.host()
    router = lab.start()
    b.ip("link set eth0 down")
    eventually(lambda: router.json("port show")["ports"][1]["state"] == "down")
    assert "Unreachable" in a.ping(b.address4, status=1)
    b.ip("link set eth0 up", f"route add default via {b.router4}")
    eventually(lambda: router.json("port show")["ports"][1]["state"] == "up")
    a.ping(b.address4)
    assert "p2: link down" in router.log and "p2: link up" in router.log
