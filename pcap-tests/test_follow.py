"""--follow-kernel, with iproute2 in the part of a routing daemon. Port pN has the twin tN."""
import json
import random
import subprocess
import time
from ipaddress import ip_network
from pathlib import Path

import pytest

from support.following import Following
from support.programs import eventually, sunflower, write
from support.twins import twinned

A4, B4, A6, B6 = "192.0.2.10", "192.0.2.18", "2001:db8:1::2", "2001:db8:2::2"
NET4, NET6 = "198.51.100.0/24", "2001:db8:100::/48"


def paths(*gateways):
    return "".join(f" nexthop via {gateway} dev p{1 if gateway in (A4, A6) else 2} weight {weight}"
                   for gateway, weight in gateways)


def test_every_kind_of_route_is_followed_by_notice_and_by_dump(lab):
    f = Following(lab)
    kinds = {
        f"{NET4} via {A4}": f"{NET4} via {A4} dev p1",
        f"{NET4} via {B4} metric 7": f"{NET4} via {B4} dev p2 metric 7",
        "198.51.100.1 dev t2": "198.51.100.1/32 dev p2",
        "198.51.100.2 via inet6 fe80::9 dev t1": "198.51.100.2/32 via inet6 fe80::9 dev p1",
        f"198.51.100.3 nexthop via {B4} weight 256 nexthop via inet6 fe80::9 dev t1":
            "198.51.100.3/32 nexthop via inet6 fe80::9 dev p1 weight 1" + paths((B4, 256)),
        "blackhole 198.51.100.4": "blackhole 198.51.100.4/32",
        "unreachable default metric 4294967295": "unreachable 0.0.0.0/0 metric 4294967295",
        "prohibit 2001:db8:101::/48": "prohibit 2001:db8:101::/48 metric 1024",
        "::/0 via fe80::9 dev t2 metric 5": "::/0 via fe80::9 dev p2 metric 5",
        f"{NET6} nexthop via {A6} nexthop via {B6} weight 3":
            f"{NET6} metric 1024" + paths((A6, 1), (B6, 3)),
        f"198.51.100.5 nexthop via {A4} weight 9 nexthop via 203.0.113.9":
            f"198.51.100.5/32 via {A4} dev p1",
    }
    ignored = ["default via 203.0.113.9", f"198.51.100.6 via {A4} table 7", "throw 198.51.100.7",
               f"198.51.100.8 tos 0x10 via {A4}", f"2001:db8:102::/48 via {A6} proto ra",
               "fe80::/10 dev t1"]
    f.ip(*(f"route add {route}" for route in [*kinds, *ignored]))
    f.expect(*kinds.values())

    changes = f.router.stats()["route_changes"]
    f.resync()
    f.expect(*kinds.values())
    assert f.router.stats()["route_changes"] == changes + 4  # the two helpers' own routes

    f.ip(*(f"route del {route}" for route in kinds))
    f.expect()


def test_packets_take_the_best_route_and_static_ones_come_first(lab):
    f = Following(lab)
    f.b.ip("addr add 198.51.100.1/32 dev lo")
    f.ip(f"route add {NET4} via {B4} metric 20")
    f.wait_for_notices()
    assert "ttl=63" in f.a.ping("198.51.100.1")
    f.ip(f"route add prohibit {NET4} metric 10")
    f.wait_for_notices()
    assert "filtered" in f.a.ping("198.51.100.1", status=1)

    assert "the kernel" in f.router.refusal(f"route del {NET4}")
    f.router.ctl(f"route add {NET4} via {B4} metric 999")
    f.a.ping("198.51.100.1")
    f.router.ctl("route flush")
    assert f.router.json("route get 198.51.100.1")["type"] == "prohibit"
    f.ip(f"route replace {NET4} via 203.0.113.9 metric 10")
    f.expect(f"{NET4} via {B4} dev p2 metric 20")


def test_ipv6_paths_come_and_go_one_at_a_time(lab):
    f = Following(lab)
    third = "2001:db8:2::3"
    f.ip(f"route add {NET6} via {B6}", f"route append {NET6} nexthop via {A6} weight 2",
         f"route append {NET6} via 2001:db8:ff::9", f"route append {NET6} via {third}")
    f.expect(f"{NET6} metric 1024" + paths((A6, 2), (B6, 1), (third, 1)))
    f.ip(f"route del {NET6} via {B6}", f"route del {NET6} via 2001:db8:ff::9")
    f.expect(f"{NET6} metric 1024" + paths((A6, 2), (third, 1)))
    f.ip(f"route del {NET6} via {third}")
    f.expect(f"{NET6} via {A6} dev p1 metric 1024")
    f.ip(f"route replace {NET6} nexthop via {B6} nexthop via {third}")
    f.expect(f"{NET6} metric 1024" + paths((B6, 1), (third, 1)))
    f.ip(f"route del {NET6}")
    f.expect()


def test_a_route_keeps_its_first_64_paths(lab):
    f = Following(lab)
    gateways = [f"2001:db8:2::{n}" for n in range(100, 165)]
    f.ip(*(f"route append {NET6} via {gateway}" for gateway in gateways))
    f.expect(f"{NET6} metric 1024" + paths(*((gateway, 1) for gateway in gateways[:64])))
    f.ip(f"route del {NET6} via {gateways[0]}")
    f.expect(f"{NET6} metric 1024" + paths(*((gateway, 1) for gateway in gateways[1:])))


def test_of_routes_with_one_prefix_and_metric_the_first_is_used(lab):
    f = Following(lab)
    f.ip(f"route add {NET4} via {A4}", f"route append {NET4} via {B4}",
         f"route add {NET6} dev t1", f"route append {NET6} dev t2")
    f.resync()
    f.expect(f"{NET4} via {A4} dev p1", f"{NET6} dev p1 metric 1024")
    f.ip(f"route del {NET4} via {A4}", f"route del {NET6} dev t1")
    f.expect(f"{NET4} via {B4} dev p2", f"{NET6} dev p2 metric 1024")
    f.ip(f"route prepend blackhole {NET4}", f"route del {NET6}")
    f.expect(f"blackhole {NET4}")


@pytest.mark.unsanitized
def test_a_route_outlives_its_rival_whenever_in_the_resync_that_goes(lab):
    f = Following(lab)
    f.ip(*(f"route add blackhole 198.18.{n >> 8}.{n & 255}" for n in range(50_000)))
    eventually(lambda: f.router.stats()["routes"] == 50_004, 60)
    ip = lab.router.spawn("ip", "-batch", "-", stdin=subprocess.PIPE, bufsize=0)
    for n, pause in enumerate([0.053, 0.056, 0.06, 0.07, 0.1, 0.15]):
        prefix = f"198.51.100.{n}/32"
        f.ip(f"route add {prefix} via {A4}")
        time.sleep(0.3)  # for the last resync to end
        ip.stdin.write(f"route append {prefix} via {B4}\n".encode())
        time.sleep(pause)
        ip.stdin.write(f"route del {prefix} via {A4}\n".encode())
        time.sleep(0.05)
        f.wait_for_notices()
        eventually(lambda: B4 in f.router.ctl("route show", prefix))
    ip.stdin.close()


@pytest.mark.parametrize("unannounced", [False, True])
def test_a_route_that_ipv6_paths_hid_from_the_dump_comes_to_light(lab, unannounced):
    f = Following(lab)
    with f.stopped():
        if unannounced:
            f.overrun()
        f.ip(f"route add {NET6} via {A6}", f"route append blackhole {NET6}",
             f"route append {NET6} via {B6}")
    for _ in range(2):
        f.resync()
    f.expect(f"{NET6} metric 1024" + paths((A6, 1), (B6, 1)))
    f.ip(f"route del {NET6}")
    f.expect(f"blackhole {NET6} metric 1024")


def test_a_gateway_that_no_neighbour_can_be_is_ignored(lab):
    f = Following(lab)
    mapped = "via ::ffff:198.51.100.2 dev t1 onlink"
    f.ip(f"route add {NET6} via {A6}", f"route replace {NET6} {mapped}",
         f"route add ::/0 nexthop {mapped} nexthop via {B6}")
    f.expect(f"::/0 via {B6} dev p2 metric 1024")
    f.resync()
    assert "read again" not in f.router.log


def test_routes_that_linux_removes_without_a_word_go_too(lab):
    f = Following(lab)
    both = f"{NET4}" + paths((A4, 1), (B4, 1))
    f.ip(f"route add {NET4} nexthop via {A4} nexthop via {B4}", f"route add default via {A4}")
    f.expect(both, f"0.0.0.0/0 via {A4} dev p1")
    f.ip("link set t1 down")
    f.expect(f"{NET4} via {B4} dev p2")
    f.ip("link set t1 up")
    f.expect(both)

    f.router.ctl("addr del 192.0.2.17/29 dev p2")
    f.expect(f"{NET4} via {A4} dev p1")
    f.router.ctl("addr add 192.0.2.17/29 dev p2")
    f.expect(both)

    f.ip(f"route add default nexthop via {A4} nexthop via 203.0.113.9")
    f.expect(both, f"0.0.0.0/0 via {A4} dev p1")
    f.ip("link del m0")
    f.expect(both)
    f.ip("link del t2")
    f.expect()


@pytest.mark.parametrize("compat_mode", [1, 0])
def test_next_hop_objects(lab, compat_mode):
    lab.router.sysctl("ipv4/nexthop_compat_mode", compat_mode)
    f = Following(lab)
    f.ip(f"nexthop add id 1 via {A4} dev t1", f"nexthop add id 2 via {B4} dev t2",
         "nexthop add id 3 group 1/2,5", f"nexthop add id 4 via {A6} dev t1",
         "nexthop add id 5 blackhole", f"route add {NET4} nhid 3", f"route add {NET6} nhid 4",
         "route add 198.51.100.1 nhid 4", "route add 198.51.100.2 nhid 5")
    group = NET4 + paths((A4, 1), (B4, 5))
    f.expect(group, f"{NET6} via {A6} dev p1 metric 1024",
             f"198.51.100.1/32 via inet6 {A6} dev p1", "blackhole 198.51.100.2/32")
    f.ip(f"nexthop replace id 4 via {B6} dev t2", "route del 198.51.100.2")
    f.expect(group, f"{NET6} via {B6} dev p2 metric 1024",
             f"198.51.100.1/32 via inet6 {B6} dev p2")
    f.ip("nexthop del id 4", "nexthop del id 1")
    f.expect(f"{NET4} via {B4} dev p2")
    f.b.ip("link set eth0 down")  # an object does not outlive its carrier
    f.expect()


def test_a_numbered_table_with_routes_from_before_and_ports_from_later(lab):
    lab.router.ip("route add blackhole 198.51.100.1 table 70000", "route add blackhole default")
    f = Following(lab, table="70000")
    f.expect("blackhole 198.51.100.1/32")
    c = lab.host()
    for _ in range(2):
        f.router.apply(twinned(lab, c))
        f.ip(f"route add {NET4} via {c.address4} table 70000",
             f"route add {NET6} table 70000 nexthop via {A6} nexthop via {c.address6}")
        f.expect("blackhole 198.51.100.1/32", f"{NET4} via {c.address4} dev p3",
                 f"{NET6} metric 1024{paths((A6, 1))} nexthop via {c.address6} dev p3 weight 1")
        f.router.ctl("port del p3")
        f.expect("blackhole 198.51.100.1/32", f"{NET6} via {A6} dev p1 metric 1024")
        f.ip(f"route del {NET6} table 70000")


def test_an_overrun_is_repaired_without_touching_routes_that_were_right(lab):
    f = Following(lab)
    kept, gone, new = ([f"2001:db8:{block}:{n:x}::/64" for n in range(1, count + 1)]
                       for block, count in (("a", 1000), ("b", 1000), ("c", 25_000)))
    f.ip(*(f"route add {prefix} via {B6}" for prefix in kept + gone),
         f"route add {NET4} via {A4}", f"route add default via {A4}")
    f.wait_for_notices()
    changes = f.router.stats()["route_changes"]
    with f.stopped():
        f.ip(*(f"route add {prefix} via {B6}" for prefix in new),
             *(f"route del {prefix}" for prefix in gone),
             f"route replace {NET4} via {B4}", "route del default")
    eventually(lambda: "in step with kernel table 254 again" in f.router.log, 60)
    assert "netlink overrun" in f.router.log
    assert f.router.stats()["route_changes"] == changes + len(new) + len(gone) + 2
    assert f.routes() == {f"{NET4} via {B4} dev p2",
                          *(f"{prefix} via {B6} dev p2 metric 1024" for prefix in kept + new)}


def test_random_changes_during_resyncs_end_as_the_kernel_has_them(lab):
    f = Following(lab)
    f.b.ip("addr add 2001:db8:a:1::1/128 dev lo")
    steady = [f"2001:db8:a:{n:x}::/64" for n in range(1, 4000)]
    f.ip(*(f"route add {prefix} via {B6}" for prefix in steady))
    f.wait_for_notices()
    f.a.ping("2001:db8:a:1::1")
    draw = random.Random(1)

    def change():
        six = draw.random() < 0.6
        prefix = f"2001:db8:5:{draw.randrange(1, 200):x}::/64" if six else \
            f"198.51.100.{draw.randrange(200)}"
        verb = draw.choice(["add", "del", "del", "replace", "append"])
        hops = draw.sample([A6, B6, "2001:db8:2::3"] if six else [A4, B4], draw.choice([1, 1, 2]))
        return f"route {verb} {prefix} metric {draw.choice([1, 2])}" + "".join(
            f" nexthop via {hop}" for hop in hops if verb != "del" or six)

    for _ in range(30):
        lines = [change() for _ in range(400)]
        lines += ["addr add 203.0.113.200/32 dev lo", "addr del 203.0.113.200/32 dev lo"]
        lab.router.run("ip", "-force", "-batch", "-", stdin="\n".join(lines) + "\n", status=None)
        assert f.router.ctl("route show 2001:db8:a::/48").count("\n") == len(steady)

    wanted = {}
    for family in "-4", "-6":
        for route in json.loads(lab.router.run("ip", family, "-json", "route").stdout):
            if route.get("protocol") != "kernel":
                wanted.setdefault((str(ip_network(route["dst"])), route["metric"]),
                                  sorted(hop["gateway"] for hop in route.get("nexthops", [route])))
    assert len(wanted) > len(steady) + 200
    eventually(lambda: wanted == {
        (route["prefix"], route["metric"]): sorted(path["gateway"] for path in route["paths"])
        for route in f.router.json("route show")["routes"] if route["origin"] == "kernel"})
    assert f.router.stats()["dropped"]["no_route"] == 0


@pytest.mark.unsanitized
def test_a_route_that_did_not_fit_is_logged_and_tried_again(lab):
    f = Following(lab)
    f.ip(f"route add {NET4} via {B4}", f"route add default via {B4}")
    f.wait_for_notices()
    room = 32767 - f.router.stats()["next_hops"]
    f.router.ctl("route load", write("routes", "".join(
        f"blackhole 2001:db8:a:{n:x}::/64 metric {n}\n" for n in range(room))))
    f.ip(f"route replace {NET4} via {A4}")
    eventually(lambda: f"{NET4}: more than 32767 different next hops" in f.router.log)
    assert f.router.ctl("route show", NET4) == ""  # the old one is not left in force
    f.router.ctl("route flush")
    f.expect(f"{NET4} via {A4} dev p1", f"0.0.0.0/0 via {B4} dev p2")
    eventually(lambda: "in step" in f.router.log)


def test_followed_routes_are_not_saved(lab):
    f = Following(lab, "", "--state", "state")
    f.ip(f"route add blackhole {NET4}", f"route add {NET6} via {A6}")
    f.wait_for_notices()
    f.router.ctl("route load", write("routes", "blackhole 203.0.113.0/24\n"))  # saves the table
    f.expect(f"blackhole {NET4}", f"{NET6} via {A6} dev p1 metric 1024")
    f.router.stop()
    saved = "".join(file.read_text() for file in Path("state").iterdir())
    assert "203.0.113.0/24" in saved and NET4 not in saved and NET6 not in saved
    assert lab.start("", "--state", "state", ports="").routes() == ["blackhole 203.0.113.0/24"]


@pytest.mark.parametrize("flags", [["0"], ["4294967296"], ["local"], ["1", "--follow-kernel", "2"]])
def test_a_bad_table_is_refused(flags):
    assert "--follow-kernel" in sunflower("run", "--follow-kernel", *flags, status=2).stderr
