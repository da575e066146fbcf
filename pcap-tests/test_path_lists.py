"""Whatever is accepted fails over and restarts, in whatever order it came."""
import pytest

from support.daemon import null_ports
from support.packets import udp
from support.programs import eventually, sunflower, write
from support.strict import Rig, config, wait_for_state

MOST_NEXT_HOPS = 32767


def network(first_byte, number):
    return f"{first_byte}.{number >> 8}.{number & 255}.0/24"


def pairs(first_byte, count):
    """Prefixes that each have a primary on p1 and a standby on p2 of their own."""
    return [f"{network(first_byte, n)} via fe80::{group}:{n + 1:x} dev p{port} metric {port}"
            for n in range(count) for port, group in ((1, first_byte), (2, 0))]


def singles(first_byte, count, port="p1"):
    return [f"{network(first_byte, n)} dev {port} metric {(first_byte << 16) + n}"
            for n in range(count)]


def load(router, lines, *words):
    router.ctl("route load", write("routes", "\n".join(lines)), *words)


def standbys_are_in_force(router, prefix, count):
    """A primary is marked only once its standby has taken over."""
    def marked():
        return sum(line.endswith(" linkdown")
                   for line in router.ctl("route show", prefix).splitlines())
    return eventually(lambda: marked() == count)


@pytest.fixture
def rig(daemons):
    return Rig(daemons)


def test_standbys_that_replace_others_all_take_over(rig):
    nics = rig.nics(3)
    router = rig.start(config(nics), "--neighbor-timeout", "1000s")
    load(router, pairs(10, 10000))
    load(router, pairs(11, 10000), "replace")
    nics[1].order(link=False)
    assert standbys_are_in_force(router, "11.0.0.0/8", 10000)


def test_a_router_starts_from_routes_that_came_in_another_order_than_they_are_saved(daemons):
    ports = null_ports("p1", "p2")
    router = daemons.start(ports, "--state", "state")
    load(router, [f"{network(20, n)} via fe80::{n + 1:x} dev p1" for n in range(20000)])
    load(router, [f"{network(10, n)} {path}" for n in range(13000)
                  for path in (f"via fe80::{n + 1:x} dev p1", "dev p2 metric 9")])
    routes = router.routes()
    assert len(routes) == 46000
    router.stop()
    router = daemons.start(ports, "--state", "state")
    assert router.routes() == routes
    router.ctl("port set p1 down")
    assert standbys_are_in_force(router, "10.0.0.0/8", 13000)


def test_more_path_lists_than_a_fib_has_hops_forward_fail_over_and_pass_the_source_check(rig):
    source, a, b = rig.nics(3)
    count, last = 40000, "10.156.63.1"
    lines = [f"{network(10, n)} via {nic.peer4} dev {nic.port} metric {metric}"
             for n in range(count) for nic, metric in ((a, 1 + n // 200), (b, 1000 + n % 200))]
    setup = source.config("rpf strict") + a.config("rpf strict") + b.config()
    router = rig.start(setup, "--state", "state")
    load(router, lines)
    router.stop()
    router = rig.start(setup, "--state", "state")
    assert router.ctl("route show 10.0.0.0/8").splitlines() == lines
    assert sunflower("lookup", "--config", write("config", setup + "route load routes\n"),
                     last).stdout == f"{last}\tp1\n"

    def arrives(packet, ingress, egress):
        egress.frames()
        ingress.receive(packet)
        return eventually(egress.frames)
    assert arrives(udp(source.peer4, last), source, a)
    assert arrives(udp(last, source.peer4), a, source)
    source.receive(udp(last, b.peer4))
    eventually(lambda: router.stats()["rpf_dropped"] == 1)

    a.order(link=False)
    assert standbys_are_in_force(router, "10.0.0.0/8", count)
    assert arrives(udp(source.peer4, last), source, b)
    router.ctl("port del p1")
    assert router.ctl("route show 10.0.0.0/8").splitlines() == lines[1::2]
    assert arrives(udp(source.peer4, last), source, b)


@pytest.mark.unsanitized
def test_a_full_table_of_next_hops_can_be_changed_replaced_and_restarted(daemons):
    setup = null_ports("p1", "p2") + "vrf add red\n"
    setup += f"route load {write('first', chr(10).join(singles(10, MOST_NEXT_HOPS)))}\n"
    router = daemons.start(setup, "--state", "state")
    assert f" {MOST_NEXT_HOPS} " in router.refusal("route add 203.0.113.0/24 dev p2")
    assert f" {MOST_NEXT_HOPS} " in router.refusal("route load", write("one", "default dev p2"))
    router.apply(["route add 203.0.113.0/24 dev p2 vrf red",
                  "route replace " + singles(10, 1, "p2")[0]])
    load(router, singles(10, MOST_NEXT_HOPS, "p2"))
    load(router, singles(9, MOST_NEXT_HOPS), "replace")
    router.stop()
    assert daemons.start(setup, "--state", "state").routes() == singles(9, MOST_NEXT_HOPS)


@pytest.mark.unsanitized
def test_a_port_can_be_deleted_from_a_full_table_of_next_hops(rig):
    router = rig.start("".join(f"port add {nic.port} {nic.device}\n" for nic in rig.nics(2)))
    load(router, [f"{network(10, n)} metric {n + 1} nexthop dev p0 nexthop dev p1"
                  for n in range(MOST_NEXT_HOPS)])
    wait_for_state(router, "p0", "up")
    router.ctl("port del p0")
    assert router.routes() == [f"{network(10, n)} dev p1 metric {n + 1}"
                               for n in range(MOST_NEXT_HOPS)]


@pytest.mark.unsanitized
def test_gateways_that_are_being_replaced_do_not_count_against_the_new_ones(daemons):
    def routes(group, count):
        return [f"{network(10, n)} via inet6 fe80::{group}:{n:x} dev p1" for n in range(count)]
    router = daemons.start(null_ports("p1") + "vrf add red\n")
    load(router, routes(1, 30000), "vrf red")
    load(router, routes(2, 20000))
    load(router, routes(3, 20000), "replace")
    assert router.routes() == routes(3, 20000)
