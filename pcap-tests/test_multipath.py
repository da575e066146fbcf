"""Which path a flow takes, and that it keeps it."""
import struct
from collections import Counter

import pytest

from support import packets
from support.flows import (FLOWS, NETWORK, SERVER, Flows, LinuxRouter, client, cut, mend, moved,
                           multipath, request, through)
from support.programs import eventually, replay, write
from support.twins import twinned

both_families = pytest.mark.parametrize("family", [4, 6])


def fan(lab, count, family):
    source, *gateways = (lab.host() for _ in range(count + 1))
    return gateways, Flows(source, gateways, family)


def check_each_loss_and_return(flows, gateways, changes):
    """Each change is how to lose the second gateway, and how to get it back."""
    before = flows.settle_on(*gateways)
    lost, rest = gateways[1], gateways[:1] + gateways[2:]
    for lose, restore in changes:
        lose()
        after = flows.settle_on(*rest)
        assert moved(before, after) == through(before, lost)
        assert len({after[flow] for flow in through(before, lost)}) > 1
        restore()
        assert flows.settle_on(*gateways) == before


@both_families
def test_only_a_lost_paths_flows_move(lab, family):
    (a, b, c, d), flows = fan(lab, 4, family)
    whole = multipath(family, [a, b, c, d])
    daemon = lab.start(f"route add {whole}\n", "--flow-salt", 1)

    def load(route):
        daemon.ctl("route load", write("routes", route), "replace")
    check_each_loss_and_return(flows, [a, b, c, d], [
        (lambda: cut(b), lambda: mend(b)),
        (lambda: daemon.ctl("route replace", multipath(family, [d, a, c])),
         lambda: daemon.ctl("route replace", multipath(family, [c, b, a, d]))),
        (lambda: load(multipath(family, [a, c, d])), lambda: load(whole)),
        (lambda: daemon.ctl("port del", b.port),
         lambda: daemon.apply(b.config() + f"route replace {whole}")),
    ])


@pytest.mark.unsanitized
@both_families
def test_only_a_lost_paths_flows_move_when_linux_changes_the_set(lab, family):
    (a, b, c, d), flows = fan(lab, 4, family)
    lab.start("", "--follow-kernel", "main", "--flow-salt", 1, ports=twinned(lab, *lab.hosts))
    linux = lab.router

    def ip(*lines):
        """Linux refuses a gateway until the twin has its address and its link."""
        eventually(lambda: linux.run("ip", "-batch", "-", stdin="\n".join(lines) + "\n",
                                     status=None).returncode == 0)
    whole = f"route replace {multipath(family, [a, b, c, d])}"
    ip(whole)
    changes = [(lambda: ip(f"route replace {multipath(family, [d, c, a])}"), lambda: ip(whole)),
               (lambda: cut(b), lambda: mend(b))]
    if family == 6:
        one = f"{NETWORK[6]} via {b.address6}"
        changes.append((lambda: ip(f"route del {one}"), lambda: ip(f"route append {one}")))
    check_each_loss_and_return(flows, [a, b, c, d], changes)

    ip(*(f"nexthop replace id {host.number} via {host.address(family)} dev t{host.number}"
         for host in (a, b, c, d)),
       "nexthop replace id 9 group 2/3/4/5", f"route replace {NETWORK[family]} nhid 9")
    check_each_loss_and_return(flows, [a, b, c, d], [
        (lambda: ip("nexthop replace id 9 group 5/2/4"),
         lambda: ip("nexthop replace id 9 group 2/3/4/5"))])


@pytest.mark.unsanitized
def test_a_new_path_takes_only_its_share(lab):
    (a, b, c), flows = fan(lab, 3, 4)
    daemon = lab.start(f"route add {multipath(4, [a, b])}\n", "--flow-salt", 1)
    before = flows.settle_on(a, b)
    for third, share in ([c], 1 / 3), ([c, c], 1 / 2):
        daemon.ctl("route replace", multipath(4, [a, b, *third]))
        after = flows.settle_on(a, b, c)
        assert moved(before, after) == through(after, c)
        assert len(through(after, c)) == pytest.approx(FLOWS * share, abs=FLOWS / 12)


@pytest.mark.unsanitized
def test_two_routers_in_series_split_flows_independently(lab):
    """They name their ports and gateways alike, and the first one's way `a` leads to the second."""
    source, second_a, second_b, first_b = (lab.host() for _ in range(4))
    lab.router.ip("link add out address 02:00:00:00:03:01 type veth "
                  "peer name in address 02:00:00:00:03:02", "link set out up", "link set in up")
    for links, macs in ((("r1", "out", "r4"), ("02:00:00:00:03:02", first_b.mac)),
                        (("in", "r2", "r3"), (second_a.mac, second_b.mac))):
        lines = [f"port add {name} net_af_packet{name},iface={link}"
                 for name, link in zip(("up", "a", "b"), links)]
        lines += [f"neigh add fe80::1 lladdr {mac} dev {name}" for name, mac in zip("ab", macs)]
        lab.start(f"route add {NETWORK[6]} nexthop via fe80::1 dev a nexthop via fe80::1 dev b\n",
                  ports="\n".join(lines) + "\n")
    ends = second_a, second_b, first_b
    shares = Counter(Flows(source, ends, 6).settle_on(*ends).values())
    assert min(shares.values()) >= FLOWS / 12


@pytest.mark.unsanitized
def test_flows_keep_their_paths_over_a_restart_unless_the_salt_is_changed(lab):
    """The first port has a random MAC address at one start, and no device at the next."""
    gateways, flows = fan(lab, 3, 4)
    config = ("port add first net_af_packet_first,iface=first\n" +
              "".join(host.config() for host in lab.hosts) +
              f"route add {multipath(4, gateways)}\n")

    def ways(*flags):
        daemon = lab.daemons.start(config, *flags, prefix=lab.router.prefix)
        found = flows.settle_on(*gateways), daemon.stats()["flow_salt"]
        daemon.stop()
        return found
    lab.router.ip("link add first up type veth peer name other")
    first, salt = ways()
    lab.router.ip("link del first")
    assert ways() == (first, salt)
    other, other_salt = ways("--flow-salt", salt ^ 1)
    assert other_salt == salt ^ 1 and len(moved(first, other)) > FLOWS / 3

    elsewhere = lab.daemons.start(config, prefix=lab.namespace().prefix)
    its_salt = elsewhere.stats()["flow_salt"]
    elsewhere.apply("port del first\nport add late net_null_late,no-rx=1")
    assert elsewhere.stats()["flow_salt"] == its_salt != salt


@pytest.mark.parametrize("value", ["-1", "4294967296", "pepper"])
def test_a_bad_salt_is_refused(daemons, value):
    assert "--flow-salt" in daemons.refused("", "--flow-salt", value)


def test_a_seed_repeats_a_replays_paths():
    routes = write("routes", f"{NETWORK[4]} nexthop dev a nexthop dev b nexthop dev c")
    trace = packets.write_pcap("in.pcap", [packets.frame(request(4, n, b"")) for n in range(FLOWS)])

    def sent():
        replay("--routes", routes, "--seed", 7, "--out", "out", trace)
        return [[data for _, _, data in packets.read_pcap(f"out/{port}.pcap")] for port in "abc"]
    first = sent()
    assert all(first) and sent() == first


def too_big(family, flow, payload):
    """From a router on the way back to the client, about the server's reply."""
    reply = packets.udp(SERVER[family], client(family, flow), payload, ports=(9, 4000 + flow))
    if family == 4:
        return packets.icmp("198.51.100.254", SERVER[4], 3, 4, struct.pack("!I", 1280) + reply)
    return packets.icmp("2001:db8:dd::1", SERVER[6], 2, 0, struct.pack("!I", 1280) + reply)


@pytest.mark.unsanitized
@both_families
@pytest.mark.parametrize("router", ["sunflower", "linux"])
def test_an_icmp_error_reaches_the_server_of_its_flow(lab, family, router):
    """RFC 7690."""
    servers, flows = fan(lab, 3, family)
    started = lab.start() if router == "sunflower" else LinuxRouter(lab)
    started.apply([f"route add {multipath(family, servers)}"])
    assert flows.settle_on(*servers, make=too_big) == flows.settle_on(*servers)
