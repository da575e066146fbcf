"""With `fall-through on`, a prefix whose paths have all failed gives way to a shorter one."""
import pytest

from support.daemon import null_ports
from support.flows import NETWORK, SERVER, Flows, LinuxRouter, cut, mend, revive, silence
from support.packets import frame, udp, write_pcap
from support.programs import eventually, sunflower, verdicts, write
from support.speakers import from_the_manual
from support.strict import Rig, wait_for_state
from support.twins import twinned

ON = "vrf set default fall-through on\n"
COVER = {4: "203.0.112.0/23", 6: "2001:db8:fe::/47"}


def nested(family, *gateways):
    prefixes = NETWORK[family], COVER[family], "default"
    return [f"route add {prefix} via {host.address(family)}"
            for prefix, host in zip(prefixes, gateways)]


@pytest.mark.parametrize("family, router", [(4, "sunflower"), (6, "sunflower"), (4, "linux")])
def test_traffic_takes_the_longest_usable_prefix_and_returns(lab, family, router):
    source, a, b, c = (lab.host() for _ in range(4))
    lines = nested(family, a, b, c)
    if router == "linux":
        LinuxRouter(lab).apply(lines)
    else:
        lab.start(ON + "\n".join(lines) + "\n")
    flows = Flows(source, [a, b, c], family)
    flows.settle_on(a)
    for change, host, expected in (cut, a, b), (cut, b, c), (mend, a, a):
        change(host)
        flows.settle_on(expected)


def test_a_silent_gateway_gives_way_too_and_the_routers_own_packets_follow(lab):
    source, a, b = (lab.host() for _ in range(3))
    b.ip(f"addr add {SERVER[4]}/32 dev lo")
    lab.start(ON + "\n".join(nested(4, a, b)) + "\n", "--neighbor-timeout", "200ms")
    flows = Flows(source, [a, b], 4)
    silence(a)
    flows.settle_on(b)
    b.ping(b.router4, "-I", SERVER[4])
    revive(a)
    flows.settle_on(a)


def test_the_manuals_two_upstreams_take_over_before_the_routing_daemon_acts(lab):
    """Nothing withdraws the followed route. Its gateway falls silent, so Linux keeps it too."""
    first, inside, second = (lab.host() for _ in range(3))
    router = lab.start(from_the_manual("Two upstreams", "sunflower"), "--follow-kernel", "main",
                       "--neighbor-timeout", "200ms", ports=twinned(lab, first, inside, second))
    route = f"route replace {NETWORK[4]} via {first.address4}".split()
    eventually(lambda: lab.router.run("ip", *route, status=None).returncode == 0)
    eventually(lambda: router.json("route get", SERVER[4])["origin"] == "kernel")
    flows = Flows(inside, [first, second], 4)
    flows.settle_on(first)
    silence(first)
    flows.settle_on(second)
    assert router.json("route get", SERVER[4])["passed_over"][0]["origin"] == "kernel"


def test_each_vrf_keeps_its_setting_through_loads_and_restarts(daemons):
    setup = null_ports("a", "b") + "vrf add red\nport set a down\n"
    router = daemons.start(setup, "--state", "state")
    table = write("routes", "default dev b\n" + "".join(
        f"10.{n >> 8}.{n & 255}.0/24 dev a\n" for n in range(20000)))

    def ports():
        return [router.json("route get 10.78.31.1 vrf", vrf)["paths"][0]["port"]
                for vrf in ("default", "red")]
    router.ctl("route load", table)
    router.ctl("route load", table, "vrf red")
    assert ports() == ["a", "a"]
    router.ctl("vrf set red fall-through on")
    assert ports() == ["a", "b"]
    router.ctl("route load", table, "replace vrf red")
    assert ports() == ["a", "b"]
    router.stop()
    router = daemons.start(setup, "--state", "state")
    assert ports() == ["a", "b"]
    assert [vrf["fall_through"] for vrf in router.json("vrf show")["vrfs"]] == [False, True]
    router.apply(["vrf set red fall-through off", ON])
    assert ports() == ["b", "a"]
    assert "on or off" in router.refusal("vrf set red fall-through maybe")


ROUTES = """port add a net_null_a,no-rx=1
port add b net_null_b,no-rx=1
port add in net_null_in,no-rx=1
route add default dev b
route add 203.0.113.0/24 dev a
route add 203.0.113.1 dev a
route add blackhole 198.51.100.0/24
route add 198.51.100.0/25 dev a
route add 2001:db8:1::/48 dev a
route add 2001:db8:2::/48 dev a
route add 2001:db8:2::/47 dev b
port set a down
"""


def test_route_get_lookup_and_replay_agree(daemons):
    """A covering blackhole stays one, and a prefix with no usable cover keeps its traffic."""
    cases = [("203.0.113.1", "0.0.0.0/0", "b", "forward"),
             ("198.51.100.1", "198.51.100.0/24", "-", "blackhole"),
             ("2001:db8:1::1", "2001:db8:1::/48", "a", "no_route"),
             ("2001:db8:2::1", "2001:db8:2::/47", "b", "forward")]
    addresses, prefixes, ports, outcomes = map(list, zip(*cases))
    config, router = write("config", ROUTES + ON), daemons.start(ROUTES + ON)
    assert [router.json("route get", address)["prefix"] for address in addresses] == prefixes
    assert sunflower("lookup", "--config", config, *addresses).stdout.split()[1::2] == ports
    capture = write_pcap("in.pcap", [
        frame(udp("2001:db8:9::9" if ":" in address else "192.0.2.9", address))
        for address in addresses])
    replayed = verdicts("--config", config, capture)
    assert [verdict for _, verdict, _ in replayed] == outcomes
    assert replayed[0][2] == replayed[3][2] == "b"

    passed_over = router.json("route get 203.0.113.1")["passed_over"]
    assert [(row["prefix"], row["port"], row["link"]) for row in passed_over] == [
        ("203.0.113.1/32", "a", "down"), ("203.0.113.0/24", "a", "down")]


def test_the_strict_source_check_admits_replies_by_the_shorter_prefixs_port(daemons):
    rig = Rig(daemons)
    inside, a, b = rig.nics(3)
    router = rig.start(ON + inside.config() + a.config("rpf strict") + b.config("rpf strict") +
                       f"route add {NETWORK[4]} via {a.peer4}\nroute add default via {b.peer4}\n")
    reply = udp(SERVER[4], inside.peer4)
    b.receive(reply)
    eventually(lambda: router.stats()["rpf_dropped"] == 1)
    a.order(link=False)
    wait_for_state(router, "p1", "down")
    eventually(lambda: b.receive(reply) and inside.frames())
