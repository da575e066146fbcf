"""The source check: on mock NICs, in replays, and against Linux's rp_filter."""
import itertools
import re

import pytest

from support.linux_router import make_linux_the_router
from support.packets import BROADCAST, frame, icmp, udp, write_pcap
from support.programs import UNTIMED, eventually, replay, sunflower, verdicts, write
from support.strict import Rig, config, ports, wait_for_state

MODES = "off", "loose", "strict"
FAR = {4: "203.0.113.1", 6: "2001:db8:ffff::1"}

# The routes to a source that comes in by p1, and the strictest mode that passes it. HERE is a
# gateway on p1, and THERE one on p2.
SOURCES = {
    "no route": ([], "off"),
    "by this port": (["PREFIX via HERE"], "strict"),
    "by another port": (["PREFIX via THERE"], "loose"),
    "attached and never resolved": (["PREFIX dev p1"], "strict"),
    "attached to another port": (["PREFIX dev p2"], "loose"),
    "a host route elsewhere": (["PREFIX via HERE", "SOURCE via THERE"], "loose"),
    "a host route here": (["PREFIX via THERE", "SOURCE via HERE"], "strict"),
    "the last of two paths": (["PREFIX nexthop via THERE nexthop via HERE"], "strict"),
    "a standby": (["PREFIX via THERE metric 1", "PREFIX via HERE metric 2"], "strict"),
    "blackhole": (["blackhole PREFIX"], "off"),
    "unreachable": (["unreachable PREFIX"], "off"),
    "prohibit": (["prohibit PREFIX"], "off"),
    "a blackhole over a route": (["blackhole PREFIX metric 1", "PREFIX via HERE metric 2"], "off"),
    "a blackhole behind": (["PREFIX via HERE metric 1", "blackhole PREFIX metric 2"], "strict"),
    "a loopback": (["PREFIX via HERE", "local SOURCE"], "off"),
}


def family_of(address):
    return 6 if ":" in address else 4


def table(here, there, own):
    """The route lines, and the strictest mode for each (name, source). Each argument is a pair of
    addresses: the gateways on p1 and p2, and the router's own on p1."""
    lines, expected = [f"{FAR[family_of(hop)]} via {hop}" for hop in there], {}
    for (number, name), side in itertools.product(enumerate(SOURCES), (0, 1)):
        network = (f"198.51.100.{8 * number}", f"2001:db8:a:{number}::")[side]
        source = (f"198.51.100.{8 * number + 1}", network + "1")[side]
        words = {"PREFIX": network + ("/29", "/64")[side], "SOURCE": source, "HERE": here[side],
                 "THERE": there[side]}
        routes, expected[name, source] = SOURCES[name]
        lines += [" ".join(words.get(word, word) for word in route.split()) for route in routes]
    for name, addresses, mode in [("neighbour", here, "strict"), ("stranger", there, "loose"),
                                  ("own address", own, "off")]:
        expected.update({(name, address): mode for address in addresses})
    return "".join(f"route add {line}\n" for line in lines), expected


def passing(expected, mode):
    return {case for case, most in expected.items() if MODES.index(mode) <= MODES.index(most)}


def outward(source):
    return udp(source, FAR[family_of(source)])


@pytest.fixture
def rig(daemons):
    return Rig(daemons)


def passes(router, nic, packet, **fields):
    """Whether the source check lets one packet by."""
    before = router.stats()
    nic.receive(packet, **fields)
    eventually(lambda: router.stats()["packets"] > before["packets"])
    after = router.stats()  # a burst's counts are not read as one
    return after["rpf_dropped"] == before["rpf_dropped"]


def drops(router):
    return {port["name"]: port["rpf_dropped"] for port in router.stats()["ports"]
            if port["rpf_dropped"]}


def test_each_mode_passes_the_same_sources_live_and_in_replays(rig):
    _, a, b = rig.nics(3)
    routes, expected = table((a.peer4, a.peer6), (b.peer4, b.peer6), (a.router4, a.router6))
    setup = config([a, b]) + f"neigh add {b.peer6} lladdr {b.peer_mac} dev p2\n" + routes
    router = rig.start(setup)
    trace = write_pcap("trace", [frame(outward(source)) for _, source in expected])
    total = 0
    for mode in "strict", "loose", "off":
        router.ctl("port set p1 rpf", mode)
        assert ports(router)["p1"]["rpf"] == mode
        b.frames()
        for number, (_, source) in enumerate(expected):
            a.receive(udp(source, FAR[family_of(source)], b"case %d." % number))
        a.receive(udp(a.peer4, b.peer4, b"the end"))
        sent = []
        eventually(lambda: sent.extend(b.frames()) or b"the end" in b"".join(sent))
        assert {case for number, case in enumerate(expected)
                if b"case %d." % number in b"".join(sent)} == passing(expected, mode)
        refused = len(expected) - len(passing(expected, mode))
        total += refused
        eventually(lambda: drops(router) == {"p1": total})

        arguments = "--config", write("conf", setup + f"port set p1 rpf {mode}\n"), f"p1={trace}"
        assert [verdict for _, verdict, _ in verdicts(*arguments)] == [
            "forward" if case in passing(expected, mode) else "martian" for case in expected]
        report = replay(*arguments)
        assert (report["rpf_dropped"], report["rpf_dropped_by_port"]) == (
            refused, {"p1": refused} if refused else {})
        assert (f"(rpf) dropped {refused} " in sunflower("replay", *UNTIMED, *arguments).stdout
                ) == (refused > 0)
    assert router.stats()["dropped"]["martian"] == router.stats()["rpf_dropped"] == total
    assert re.search(rf"rpf.dropped\s+{total}\b", router.ctl("stats"))
    assert "say rpf off|loose|strict" in router.refusal("port set p1 rpf on")


def test_the_daemons_replay_checks_sources_and_changes_no_counter(rig):
    (a,) = rig.nics(1)
    router = rig.start(a.config("rpf strict"))
    trace = write_pcap("trace", [frame(udp(source, a.peer4)) for source in (a.peer4, FAR[4])])
    report = router.json("replay", trace, "passes", 1, "budget", "10s")
    assert (report["forwarded"], report["rpf_dropped_by_port"], drops(router)) == (1, {"p0": 1}, {})


def test_dhcp_and_link_local_traffic_still_reach_the_router(rig):
    a, b = rig.nics(2)
    router = rig.start(a.config("rpf strict") + b.config() + "addr add 169.254.7.1/24 dev p1\n")
    stranger4, stranger6, dhcp, dhcp6 = FAR[4], FAR[6], (68, 67), (546, 547)
    assert passes(router, a, udp("0.0.0.0", "255.255.255.255", ports=dhcp), to=BROADCAST)
    assert passes(router, a, udp("fe80::2", "ff02::1:2", ports=dhcp6), to="33:33:00:01:00:02")
    assert router.stats()["dropped"]["multicast"] == 2
    for_the_router = [udp(stranger4, a.router4, ports=dhcp), udp(stranger6, a.router6, ports=dhcp6),
                      udp(stranger4, a.router4, ports=(67, 68)), udp("169.254.9.9", a.router4),
                      udp("fe80::2", a.router6), udp(stranger6, "fe80::1"),
                      udp(stranger4, "169.254.7.1"),
                      icmp(stranger6, a.router6, 135, rest=bytes(20), ttl=255)]
    assert all(passes(router, a, packet) for packet in for_the_router)
    assert router.stats()["dropped"]["local"] == len(for_the_router)
    assert not any(passes(router, a, packet) for packet in [
        udp(stranger4, a.router4), udp(stranger6, a.router6), icmp(stranger4, a.router4, 8),
        udp(stranger4, b.peer4, ports=dhcp), udp(stranger6, b.peer6, ports=dhcp6),
        udp(b.router4, a.router4, ports=dhcp), udp(stranger4, a.router4, ports=dhcp, fragment=1),
        icmp(stranger6, a.router6, 135, rest=bytes(20), ttl=254),
        udp(stranger4, b.peer4, ttl=1), udp(stranger4, "198.51.100.1")])


def test_vlans_of_a_bond_have_their_own_modes_vrfs_and_counts(rig):
    first, second = rig.nics(2)
    router = rig.start(
        "vrf add red\nport add b bond strict0 strict1 mode active-backup\n"
        "port add v5 link b vlan 5 rpf strict\nport add v6 link b vlan 6 rpf loose vrf red\n"
        "port add v7 link b vlan 7\nroute add 198.51.100.0/25 dev v5\n"
        "route add 2001:db8:5::/48 dev v5\nroute add 198.51.100.128/25 dev v6 vrf red\n"
        "route add 2001:db8:6::/48 dev v6 vrf red\n")
    to = wait_for_state(router, "b", "up")["mac"]
    sources = "198.51.100.1", "2001:db8:5::1", "198.51.100.129", "2001:db8:6::1"

    def answers(nic, vlan):
        return [passes(router, nic, outward(source), to=to, vlans=[vlan]) for source in sources]
    for nic in first, second:
        eventually(lambda: ports(router)["b"]["members"][nic.number]["state"] == "active")
        assert [answers(nic, vlan) for vlan in (5, 6, 7)] == [
            [True, True, False, False], [False, False, True, True], 4 * [True]]
        first.order(link=False)
    assert drops(router) == {"v5": 4, "v6": 4}

    router.ctl("port set v6 vrf default")
    assert answers(second, 6) == [True, True, False, False]
    router.apply("port del v5\n" + "".join(f"port add w{n} link b vlan {n}\n" for n in (5, 8)))
    assert answers(second, 5) + answers(second, 8) == 8 * [True] and drops(router) == {"v6": 6}


def test_route_changes_and_failover_apply_at_once(rig):
    a, b, c = rig.nics(3)
    router = rig.start("".join(nic.config("rpf strict") for nic in (a, b, c)) + "".join(
        f"port add v{n} link p2 vlan {n} rpf strict\n" for n in range(1, 8)))
    packet = udp("198.51.100.1", c.peer4)

    def ways():
        return [nic.port for nic in (a, b, c) if passes(router, nic, packet)]
    for command, expected in [
            (f"route add default via {c.peer4}", ["p2"]),
            (f"route add 198.51.100.0/24 via {a.peer4}", ["p0"]),
            (f"route add 198.51.100.0/24 via {b.peer4} metric 9", ["p0", "p1"]),
            ("route add blackhole 198.51.100.1", []),
            ("route del 198.51.100.1", ["p0", "p1"])]:
        router.ctl(command)
        assert ways() == expected
    a.order(link=False)
    wait_for_state(router, "p0", "down")
    assert passes(router, b, packet) and not passes(router, c, packet)
    router.ctl("port del p0")
    assert passes(router, b, packet)

    paths = " ".join(f"nexthop dev v{n}" for n in range(1, 7))  # more than fit in a word
    router.ctl("route load", write("routes", f"198.51.100.0/24 {paths}\n"), "replace")
    assert [n for n in range(1, 8) if passes(router, c, packet, vlans=[n])] == list(range(1, 7))
    assert not passes(router, b, packet)


def test_the_mode_survives_restarts(rig, tmp_path):
    a, b = rig.nics(2)
    setup, flags = a.config("rpf loose"), ("--state", tmp_path / "state")
    router = rig.start(setup, *flags)
    router.apply(b.config("rpf loose") + "port set p0 rpf strict\n")
    for end in "kill", "stop":
        getattr(router, end)()
        router = rig.start(setup, *flags)
        assert [port["rpf"] for port in ports(router).values()] == ["strict", "loose"]
        assert [passes(router, nic, outward(source)) for nic in (a, b)
                for source in (b.peer4, FAR[4])] == [False, False, True, False]


def test_linux_agrees_but_on_standbys(lab):
    near, far = (lab.host(addressed=False).wire() for _ in range(2))
    a, b = lab.hosts
    routes, expected = table((a.address4, a.address6), (b.address4, b.address6),
                             (a.router4, a.router6))
    expected = {case: mode for case, mode in expected.items() if family_of(case[1]) == 4}
    expected["broadcast", "192.0.2.15"] = "off"
    setup = a.static_neighbors() + b.static_neighbors() + routes

    def forwarded():
        for number, (_, source) in enumerate(expected):
            near.send(udp(source, FAR[4], bytes([number])))
        near.send(udp(a.address4, FAR[4], b"\xff"))
        numbers = itertools.takewhile(lambda number: number < 255,
                                      (data[-1] for data in iter(far.next, None)))
        return {list(expected)[number] for number in numbers}

    router, ours, linux = lab.start(setup, "--metrics", 9464), {}, {}
    for mode in "loose", "strict":
        router.ctl("port set p1 rpf", mode)
        ours[mode] = forwarded()
        assert ours[mode] == passing(expected, mode)
    total = 2 * len(expected) - sum(map(len, ours.values()))
    eventually(lambda: drops(router) == {"p1": total})
    with lab.router.socket() as client:
        client.connect(("127.0.0.1", 9464))
        client.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        assert f'rpf_dropped_packets_total{{port="p1"}} {total}\n' in client.makefile().read()
    router.stop()

    make_linux_the_router(lab, a.config() + b.config() + setup)
    for mode, number in ("loose", 2), ("strict", 1):
        lab.router.sysctl("ipv4/conf/r1/rp_filter", number)
        linux[mode] = forwarded()
    assert linux["loose"] == ours["loose"]
    assert linux["strict"] == {case for case in ours["strict"] if case[0] != "a standby"}
