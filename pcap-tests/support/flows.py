"""Finding out which way a router sends each of many flows. The first host of a lab is their source,
and the others are gateways."""
import select
import time

from support import packets
from support.programs import eventually

FLOWS = 200
NETWORK = {4: "203.0.113.0/24", 6: "2001:db8:ff::/48"}
SERVER = {4: "203.0.113.7", 6: "2001:db8:ff::7"}


def client(family, flow):
    return f"198.51.100.{flow + 1}" if family == 4 else f"2001:db8:ee::{flow + 1:x}"


def request(family, flow, payload):
    return packets.udp(client(family, flow), SERVER[family], payload, ports=(4000 + flow, 9))


def multipath(family, gateways):
    return NETWORK[family] + "".join(f" nexthop via {host.address(family)}" for host in gateways)


def moved(before, after):
    return {flow for flow in before if after[flow] != before[flow]}


def through(ways, *hosts):
    return {flow for flow, way in ways.items() if way in hosts}


class Flows:
    def __init__(self, source, gateways, family):
        self.family, self.source, self.round = family, source.wire(), 0
        self.wires = [host.wire() for host in gateways]

    def arrivals(self, wire, mark):
        try:
            return [int(packet[-3:]) for _, packet in wire.packets(0) if packet[-11:-3] == mark]
        except OSError:  # its link is down, or has been
            return []

    def send(self, make=request):
        """The host that each flow's packet reached, if it soon did."""
        self.round += 1
        mark, ways = b"flow%04d" % self.round, {}
        for flow in range(FLOWS):
            self.source.send(make(self.family, flow, mark + b"%03d" % flow))
        deadline = time.monotonic() + 0.3
        while len(ways) < FLOWS and time.monotonic() < deadline:
            select.select([wire.socket for wire in self.wires], [], [], 0.05)
            for wire in self.wires:
                ways.update(dict.fromkeys(self.arrivals(wire, mark), wire.host))
        return ways

    def settle_on(self, *hosts, make=request):
        """Each flow's host, once all flows arrive, at just these hosts, and alike twice running."""
        rounds = [{}]

        def is_settled():
            rounds.append(self.send(make))
            return (len(rounds[-1]) == FLOWS and set(rounds[-1].values()) == set(hosts) and
                    rounds[-1] == rounds[-2])
        eventually(is_settled)
        return rounds[-1]


class LinuxRouter:
    """Linux in the place of a daemon, told to notice dead links and gateways, and soon."""

    def __init__(self, lab):
        self.namespace = router = lab.router
        router.sysctl("ipv4/fib_multipath_use_neigh", 1)
        for version in "ipv4", "ipv6":
            router.sysctl(f"{version}/conf/all/forwarding", 1)
            router.sysctl(f"{version}/conf/all/ignore_routes_with_linkdown", 1)
        router.sysctl("ipv4/conf/all/rp_filter", 0)
        for host in lab.hosts:
            link = host.router_side
            router.sysctl(f"ipv4/conf/{link}/rp_filter", 0)
            router.sysctl(f"ipv6/conf/{link}/disable_ipv6", 0)
            for name, value in (("base_reachable_time_ms", 200), ("retrans_time_ms", 100),
                                ("delay_first_probe_time", 0)):
                router.sysctl(f"ipv4/neigh/{link}/{name}", value)
            router.ip(f"addr add {host.router4}/29 dev {link}",
                      f"addr add {host.router6}/64 dev {link} nodad")

    def apply(self, lines):
        self.namespace.ip(*lines)


def cut(host):
    host.ip("link set eth0 down")


def mend(host):
    host.ip("link set eth0 up", f"addr replace {host.address6}/64 dev eth0 nodad")


def silence(host):
    """Its link stays up, but it no longer answers for its addresses."""
    host.ip(f"addr del {host.address4}/29 dev eth0", f"addr del {host.address6}/64 dev eth0")


def revive(host):
    host.ip(f"addr add {host.address4}/29 dev eth0", f"addr add {host.address6}/64 dev eth0 nodad")
