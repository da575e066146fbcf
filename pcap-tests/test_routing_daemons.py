"""BIRD and FRR speaking BGP through the router's ports, configured as the manual prints it."""
import signal
import socket
from pathlib import Path

import pytest

from support.programs import eventually, run, write
from support.speakers import Frr, from_the_manual
from support.twins import twinned

pytestmark = pytest.mark.unsanitized

# So that a session starts, and starts again, within a second.
EAGER = "connect delay time 1; connect retry time 1; error wait time 1, 1;"


class Bird:
    def __init__(self, namespace, name, config):
        self.socket = f"{name}.ctl"
        namespace.spawn("bird", "-f", "-s", self.socket, "-c", write(f"{name}.conf", config))
        eventually(Path(self.socket).exists, 60)

    def tell(self, command):
        return run("birdc", "-s", self.socket, command).stdout


def start_upstream(host, many=0):
    """AS 64501, with 198.51.100.1 and 2001:db8:100::1 in it, and `many` further prefixes. It can
    answer only by the routes that it learns."""
    host.ip("addr add 198.51.100.1/32 dev lo", "addr add 2001:db8:100::1/128 dev lo",
            "route del default", "route del ::/0")
    prefixes = "".join(f"route {nth_network(n)}/64 blackhole;\n" for n in range(many))
    return Bird(host, "upstream", f"""
        router id {host.address4};
        protocol device {{}}
        protocol kernel {{ ipv4 {{ export where source = RTS_BGP; }}; }}
        protocol kernel {{ ipv6 {{ export where source = RTS_BGP; }}; }}
        protocol static few4 {{ ipv4; route 198.51.100.0/24 blackhole; }}
        protocol static few6 {{ ipv6; route 2001:db8:100::/48 blackhole; }}
        protocol static many {{ ipv6; {prefixes} }}
        template bgp peer {{ local as 64501; {EAGER} }}
        protocol bgp from peer {{
            neighbor {host.router4} as 64500; ipv4 {{ import all; export all; }}; }}
        protocol bgp from peer {{
            neighbor {host.router6} as 64500; ipv6 {{ import all; export all; }}; }}""")


def nth_network(n):
    return f"2001:db8:{0x1000 + n // 4:x}:{n % 4}::"


def wait_for_routes(router, count):
    connected = 4
    eventually(lambda: router.stats()["routes"] == connected + count, 120)


def ping_upstream(client):
    for address in "198.51.100.1", "2001:db8:100::1":
        eventually(lambda: "ttl=63" in client.ping(address, seconds=1, status=None))


def restart_under_bgp(lab, router, client):
    def sessions():
        listing = lab.router.run("ss", "-Htn", "state", "established").stdout
        return sorted(line.split()[2:] for line in listing.splitlines())

    routes, before = router.stats()["routes"], sessions()
    router.ctl("restart")
    assert f"routes: {routes}\n" in router.log.split("restarting")[1]  # before it forwards
    ping_upstream(client)
    assert len(before) == 2 and sessions() == before


def test_bird_brings_100000_routes_and_takes_them_away(lab):
    a, b = lab.host(), lab.host()
    router = lab.start("", "--follow-kernel", 100, ports=twinned(lab, a, b))
    many = 100_000
    upstream = start_upstream(a, many)
    bird = Bird(lab.router, "router", from_the_manual("BIRD", "bird"))
    wait_for_routes(router, 2 + many)
    assert {line.split()[0] for line in router.routes()} >= {
        f"{nth_network(n).replace(':0::', '::')}/64" for n in range(many)}
    ping_upstream(b)
    samples = [nth_network(n) + "1" for n in (0, 54_321, many - 1)]
    a.ip(*(f"addr add {address}/128 dev lo" for address in samples))
    for address in samples:
        assert "ttl=63" in b.ping(address)

    restart_under_bgp(lab, router, b)
    upstream.tell("disable many")
    wait_for_routes(router, 2)
    assert "No route" in b.ping(samples[0], status=1)
    upstream.tell("enable many")
    wait_for_routes(router, 2 + many)

    # Far more withdrawals than the socket of a stopped router can hold.
    eventually(lambda: router.log.count("netlink overrun") == router.log.count("in step"), 60)
    overruns = router.log.count("netlink overrun")
    router.process.send_signal(signal.SIGSTOP)
    try:
        bird.tell("disable upstream6")
        eventually(lambda: not lab.router.run("ip", "-6", "route", "list", "table", 100).stdout, 60)
    finally:
        router.process.send_signal(signal.SIGCONT)
    assert "ttl=63" in b.ping("198.51.100.1")
    wait_for_routes(router, 1)
    assert router.log.count("netlink overrun") > overruns


def test_frr_brings_routes_by_next_hop_objects(lab):
    a, b = lab.host(), lab.host()
    router = lab.start("", "--follow-kernel", "main", ports=twinned(lab, a, b))
    upstream = start_upstream(a)
    Frr(lab, lab.router, ["bgpd"], from_the_manual("FRR", "frr"))
    wait_for_routes(router, 2)
    assert "nhid" in lab.router.ip("route show 198.51.100.0/24")
    ping_upstream(b)
    restart_under_bgp(lab, router, b)
    upstream.tell("disable few4")
    wait_for_routes(router, 1)
    assert "Unreachable" in b.ping("198.51.100.1", status=1)


def connect(server, edge, number):
    """Joins a server's port to an edge router. Returns the port's configuration."""
    server.ip(f"link add r{number} type veth peer name e{number} netns {edge.pid}")
    server.sysctl(f"ipv6/conf/r{number}/disable_ipv6", 1)
    server.sysctl(f"ipv4/conf/r{number}/rp_filter", 1)
    server.ip(f"link set r{number} up")
    edge.run("ethtool", "-K", f"e{number}", "tx", "off", "tso", "off", "gso", "off")
    edge.ip(f"link set e{number} up", f"addr add 192.0.2.{8 * number + 2}/29 dev e{number}")
    return (f"port add p{number} net_af_packet{number},iface=r{number} tap t{number}\n"
            f"addr add 192.0.2.{8 * number + 1}/29 dev p{number}\n")


def start_speaker(namespace, name, own_as, peers, announced=""):
    """BIRD, with a session for each (last byte of an address, AS) of `peers`."""
    sessions = "".join(f"""
        protocol bgp {{ local as {own_as}; neighbor 192.0.2.{byte} as {peer_as}; hold time 3;
            {EAGER} ipv4 {{ import all; export all; }}; }}""" for byte, peer_as in peers)
    Bird(namespace, name, f"""
        protocol device {{}}
        protocol kernel {{ merge paths; ipv4 {{ export where source = RTS_BGP; }}; }}
        protocol static {{ ipv4; {announced} }}
        {sessions}""")


def test_flows_move_when_one_of_two_routers_stops(lab):
    west, east, routers = lab.namespace(), lab.namespace(), []
    for left, right in (1, 2), (3, 4):
        server = lab.namespace()
        ports = connect(server, west, left) + connect(server, east, right)
        routers.append(lab.start("", "--follow-kernel", "main", ports=ports, namespace=server))
        start_speaker(server, f"server{left}", 64500,
                      [(8 * left + 2, 64501), (8 * right + 2, 64502)])
    for edge, own_as, links, network in ((west, 64501, (1, 3), "198.51.100"),
                                         (east, 64502, (2, 4), "203.0.113")):
        edge.sysctl("ipv4/fib_multipath_hash_policy", 1)
        edge.sysctl("ipv4/conf/all/rp_filter", 0)
        edge.ip(f"addr add {network}.1/32 dev lo")
        start_speaker(edge, f"edge{own_as}", own_as, [(8 * n + 1, 64500) for n in links],
                      f"route {network}.0/24 blackhole;")

    receiver = east.socket(socket.AF_INET, socket.SOCK_DGRAM)
    receiver.bind(("203.0.113.1", 9))
    receiver.settimeout(0.5)
    flows = [west.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(64)]
    for flow in flows:
        flow.bind(("198.51.100.1", 0))

    def shares(*running):
        """How many flows each router carried, if every flow arrived."""
        before = [router.stats()["forwarded"] for router in running]
        try:
            for flow in flows:
                flow.sendto(b"", receiver.getsockname())
            missing = {flow.getsockname() for flow in flows}
            while missing:
                missing.discard(receiver.recvfrom(1)[1])
        except OSError:
            return [0]
        return [router.stats()["forwarded"] - count for router, count in zip(running, before)]

    eventually(lambda: min(shares(*routers)) > 0, 60)
    routers[0].stop()
    eventually(lambda: shares(routers[1]) == [len(flows)], 60)
