"""Traffic leaves a link or gateway that has failed, and returns to it."""
import pytest

from support.flows import (NETWORK, SERVER, Flows, LinuxRouter, cut, mend, moved, multipath, revive,
                           silence, through)
from support.programs import eventually, write
from support.twins import twinned

QUICK = "--neighbor-timeout", "200ms"
both_families = pytest.mark.parametrize("family", [4, 6])


def ranked(family, *gateways):
    return [f"route add {NETWORK[family]} via {host.address(family)} metric {10 * (rank + 1)}"
            for rank, host in enumerate(gateways)]


def listed(daemon, family):
    return daemon.ctl("route show", NETWORK[family]).splitlines()


def in_force(daemon, family):
    """The metric of the route in force, on which both commands must agree."""
    routes = daemon.json("route show", NETWORK[family])["routes"]
    metric, = [route["metric"] for route in routes if route["in_force"]]
    assert daemon.json("route get", SERVER[family])["metric"] == metric
    return metric


@both_families
def test_multipath_leaves_a_silent_gateway_and_returns(lab, family):
    source, a, b, c = (lab.host() for _ in range(4))
    daemon = lab.start(f"route add {multipath(family, [a, b, c])}\n", *QUICK)
    flows = Flows(source, [a, b, c], family)
    before = flows.settle_on(a, b, c)

    silence(b)
    assert moved(before, flows.settle_on(a, c)) == through(before, b)
    paths = daemon.json("route get", SERVER[family])["paths"]
    assert [path["in_use"] for path in paths] == [True, False, True]

    revive(b)  # which tells nobody, so the router must still be asking
    assert flows.settle_on(a, b, c) == before


@pytest.mark.unsanitized
def test_linux_leaves_a_silent_gateway_too(lab):
    source, a, b, c = (lab.host() for _ in range(4))
    LinuxRouter(lab).apply([f"route add {multipath(4, [a, b, c])}"])
    flows = Flows(source, [a, b, c], 4)
    flows.settle_on(a, b, c)
    silence(b)
    flows.settle_on(a, c)


def test_when_every_gateway_is_silent_senders_are_told_and_the_first_back_gets_all(lab):
    source, a, b = (lab.host() for _ in range(3))
    silence(a)
    silence(b)
    lab.start(f"route add {multipath(4, [a, b])}\n" + source.static_neighbors(), *QUICK)
    assert "Host Unreachable" in source.ping(SERVER[4], status=1)
    revive(b)
    Flows(source, [a, b], 4).settle_on(b)


@pytest.mark.unsanitized
@both_families
@pytest.mark.parametrize("router", ["sunflower", "linux"])
def test_standbys_take_over_in_order_and_give_way(lab, family, router):
    source, a, b, c = (lab.host() for _ in range(4))
    (lab.start() if router == "sunflower" else LinuxRouter(lab)).apply(ranked(family, a, b, c))
    flows = Flows(source, [a, b, c], family)
    flows.settle_on(a)
    for change, host, expected in (cut, a, b), (cut, b, c), (mend, a, a):
        change(host)
        flows.settle_on(expected)


@both_families
def test_the_commands_say_which_route_is_in_force(lab, family):
    source, a, b = (lab.host() for _ in range(3))
    daemon = lab.start("", *QUICK)
    daemon.apply(ranked(family, a, b))
    flows, healthy = Flows(source, [a, b], family), listed(daemon, family)
    assert in_force(daemon, family) == 10

    faults = (silence, revive, "dead", "up"), (cut, mend, "linkdown", "down")
    for fail, recover, flag, link in faults:
        fail(a)
        flows.settle_on(b)
        assert in_force(daemon, family) == 20
        assert listed(daemon, family) == [f"{healthy[0]} {flag}", healthy[1]]
        passed, = daemon.json("route get", SERVER[family])["passed_over"]
        assert (passed["metric"], passed["port"], passed["link"]) == (10, a.port, link)
        daemon.ctl("route load", write("routes", "\n".join(listed(daemon, family))), "replace")
        assert in_force(daemon, family) == 20

        recover(a)
        flows.settle_on(a)
        assert in_force(daemon, family) == 10 and listed(daemon, family) == healthy


def test_a_standby_waits_for_the_last_path_and_may_come_late(lab):
    source, a, b, c, d = (lab.host() for _ in range(5))
    daemon = lab.start(f"route add {multipath(4, [a, b])}\n")
    flows = Flows(source, [a, b, c, d], 4)
    standby = f"{multipath(4, [c, d])}".replace(" ", " metric 5 ", 1)
    daemon.ctl("route add", standby)
    cut(a)
    flows.settle_on(b)
    cut(b)
    flows.settle_on(c, d)

    daemon.ctl("route del", standby)
    assert flows.send() == {}
    daemon.ctl("route add", standby)
    flows.settle_on(c, d)
    daemon.ctl("port del", c.port)
    flows.settle_on(d)


@pytest.mark.unsanitized
def test_followed_routes_stand_by_for_each_other_and_for_a_connected_one(lab):
    source, a, b, c = (lab.host() for _ in range(4))
    a.ip(f"addr add {SERVER[4]}/24 dev eth0")
    daemon = lab.start(f"addr add 203.0.113.1/24 dev {a.port}\n", "--follow-kernel", "main",
                       ports=twinned(lab, *lab.hosts))
    for line in ranked(4, b, c):  # refused until the twin has its address
        eventually(lambda: lab.router.run("ip", *line.split(), status=None).returncode == 0)
    eventually(lambda: len(listed(daemon, 4)) == 3)
    flows = Flows(source, [a, b, c], 4)
    flows.settle_on(a)
    for change, host, expected in (cut, a, b), (cut, b, c), (mend, b, b), (mend, a, a):
        change(host)
        flows.settle_on(expected)


def test_without_a_standby_a_dead_route_still_hides_shorter_ones(lab):
    source, a, b = (lab.host() for _ in range(3))
    daemon = lab.start(f"{ranked(4, a)[0]}\nroute add default via {b.address4}\n")
    healthy = listed(daemon, 4)
    cut(a)
    eventually(lambda: daemon.json("route get", SERVER[4])["paths"][0]["link"] == "down")
    assert "Unreachable" in source.ping(SERVER[4], status=1)
    assert in_force(daemon, 4) == 10 and listed(daemon, 4) == healthy

    daemon.ctl("route add prohibit", NETWORK[4], "metric 99")
    assert "filtered" in source.ping(SERVER[4], status=1)


@pytest.mark.unsanitized
def test_the_routers_own_packets_take_the_standby(lab):
    a, b = lab.host(), lab.host()
    b.ip(f"addr add {SERVER[4]}/32 dev lo")
    lab.start("".join(line + "\n" for line in ranked(4, a, b)))
    cut(a)
    b.ping(b.router4, "-I", SERVER[4])


def test_a_link_takes_its_vlans_and_thousands_of_next_hops_along(lab):
    source, trunk, spare = (lab.host() for _ in range(3))
    vlans = range(1, 65)
    lines = [f"port add v{n} link {trunk.port} vlan {n}" for n in vlans]
    lines += [f"neigh add fe80::1 lladdr {trunk.mac} dev v{n}" for n in vlans]
    for host in range(256):
        for rank in range(8):
            paths = "".join(f" nexthop via fe80::1 dev v{vlans[(host + 8 * rank + n) % 64]}"
                            for n in range(2))
            lines.append(f"route add 203.0.113.{host} metric {8 * host + rank}{paths}")
        lines.append(f"route add 203.0.113.{host} via {spare.address4} metric 9999")
    daemon = lab.start("\n".join(lines) + "\n")
    flows = Flows(source, [trunk, spare], 4)

    def metrics_in_force():
        return [route["metric"] for route in daemon.json("route show", NETWORK[4])["routes"]
                if route["in_force"]]
    cut(trunk)
    flows.settle_on(spare)
    eventually(lambda: metrics_in_force() == [9999] * 256)
    mend(trunk)
    flows.settle_on(trunk)
    eventually(lambda: metrics_in_force() == list(range(0, 2048, 8)))
