"""Random changes to routes, next-hop objects and links. After each burst, the followed routes must
come to equal the kernel's.

SUNFLOWER_EXACT_SECONDS makes the two cases run that long in all, and SUNFLOWER_EXACT_SEED chooses
other changes."""
import json
import os
import random
import time
from ipaddress import ip_network
from itertools import count

import pytest

from support.following import Following
from support.programs import eventually
from support.twins import twinned

SECONDS = float(os.environ.get("SUNFLOWER_EXACT_SECONDS", 0))
SEED = int(os.environ.get("SUNFLOWER_EXACT_SEED", 1))
BURSTS = 15  # at the least
TABLE = 100

# Routes that never change make a dump last. Those that do change come before and after them.
BALLAST = [f"198.18.{n >> 8}.{n & 255}/32" for n in range(6000)] + \
    [f"2001:db8:a:{n:x}::/64" for n in range(1, 6000)]
PREFIXES = {4: ["192.0.2.128/25", "192.0.2.128/26", "198.51.100.0/24", "198.51.100.0/32"],
            6: ["2001:db8:5::/48", "2001:db8:5::/64", "2001:db8:c::/48", "2001:db8:c::1/128"]}
ROOTS = [(family, prefixes[n]) for family, prefixes in PREFIXES.items() for n in (0, 2)]
GATEWAYS = {
    4: ["192.0.2.10 dev t1", "192.0.2.11 dev t1", "192.0.2.18 dev t2", "192.0.2.19 dev t2 onlink",
        "203.0.113.9 dev m0", "240.0.0.1 dev t1 onlink"],
    6: ["2001:db8:1::2 dev t1", "fe80::9 dev t1", "2001:db8:2::2 dev t2", "fe80::9 dev t2",
        "2001:db8:ff::9 dev m0", "::ffff:198.51.100.2 dev t1 onlink"]}
OBJECTS = {4: range(1, 5), 6: range(5, 9)}
GROUPS = {4: range(11, 13), 6: range(13, 15)}


class Changes:
    """Each is a line for `ip`, which refuses many, or a function."""

    def __init__(self, lab, following, seed):
        self.lab, self.following, self.draw = lab, following, random.Random(seed)

    def family(self):
        return self.draw.choice([4, 6])

    def way(self, family):
        draw = self.draw
        return draw.choices([
            f"via {draw.choice(GATEWAYS[family])}",
            f"via inet6 {draw.choice(GATEWAYS[6])}",
            f"dev {draw.choice(['t1', 't2', 'm0'])}",
            " ".join(f"nexthop via {gateway} weight {draw.choice([1, 1, 3])}"
                     for gateway in draw.sample(GATEWAYS[family], draw.randint(1, 3))),
            f"nhid {draw.choice([*OBJECTS[family], *OBJECTS[6], *GROUPS[family]])}",
        ], [6, 1, 1, 4, 4])[0]

    def route(self, verbs=("add", "del", "del", "replace", "change", "append", "prepend")):
        draw, family = self.draw, self.family()
        verb = draw.choice(verbs)
        name = f"{draw.choice(PREFIXES[family])} table {TABLE} metric {draw.choice([1, 1, 2])}"
        if verb == "del" and draw.random() < 0.6:
            return f"route del {name}"
        if draw.random() < 0.15:
            kind = draw.choice(["blackhole", "unreachable", "prohibit", "throw"])
            return f"route {verb} {kind} {name}"
        oddity = draw.choice([""] * 20 + ["proto ra", "proto bird", "mtu 1400",
                                          "tos 0x10" if family == 4 else "from 2001:db8:f::/48"])
        return f"route {verb} {name} {oddity} {self.way(family)}"

    def tidy_route(self):
        """As a routing daemon makes them: these need no resync, which could hide a fault."""
        return self.route(["add", "del", "replace"])

    def next_hop_object(self):
        draw, family = self.draw, self.family()
        single, group = draw.choice(OBJECTS[family]), draw.choice(GROUPS[family])
        members = "/".join(f"{member},{draw.choice([1, 2])}"
                           for member in draw.sample(OBJECTS[family], draw.randint(1, 3)))
        return draw.choices([f"nexthop replace id {single} via {draw.choice(GATEWAYS[family])}",
                             f"nexthop replace id {single} blackhole",
                             f"nexthop replace id {group} group {members}",
                             f"nexthop del id {draw.choice([single, group])}"], [8, 1, 5, 1])[0]

    def link(self):
        draw, router = self.draw, self.following.router
        host, state = draw.choice(self.lab.hosts), draw.choice(["down", "up", "up", "up"])
        address = draw.choice([f"{host.router4}/29", f"{host.router6}/64"])
        verb = "add" if state == "up" else "del"
        setting = f"ipv{self.family()}/conf/all/ignore_routes_with_linkdown", draw.randrange(2)
        return draw.choices([
            f"link set {draw.choice(['t1', 't2', 'm0', 'm1'])} {state}",
            lambda: host.ip(f"link set eth0 {state}"),
            lambda: router.run_ctl(f"addr {verb} {address} dev {host.port}", status=None),
            lambda: self.lab.router.sysctl(*setting),
            lambda: router.apply(f"port del {host.port}\n" + twinned(self.lab, host)),
        ], [12, 5, 5, 1, 1])[0]

    def make(self, changes):
        lines = []
        for change in [*changes, lambda: None]:
            if isinstance(change, str):
                lines.append(change)
                continue
            if lines:
                self.lab.router.run("ip", "-force", "-batch", "-", stdin="\n".join(lines) + "\n",
                                    status=None)
            lines = []
            change()

    def burst(self):
        """Makes some changes, and returns them."""
        draw = self.draw
        kinds = draw.choice([[self.tidy_route], [self.route], [self.route, self.next_hop_object],
                             [self.tidy_route, self.next_hop_object],
                             [self.route, self.route, self.next_hop_object, self.link]])
        changes = [draw.choice(kinds)() for _ in range(draw.choice([1, 3, 10, 40]))]
        moment = draw.choices(["at rest", "during a resync", "in an overrun"], [12, 12, 1])[0]
        before, after = changes[:len(changes) // 2], changes[len(changes) // 2:]
        if moment == "in an overrun":
            with self.following.stopped():
                self.following.overrun()
                self.make(change for change in before if isinstance(change, str))
        else:
            self.make(before)
        if moment == "during a resync":
            self.following.ip(*(f"addr {verb} 203.0.113.200/32 dev lo" for verb in ("add", "del")))
        pause = draw.uniform(0.04, 0.075)
        if moment != "at rest":
            time.sleep(pause)
        self.make(after)
        return [moment, *changes]


def usable_paths(hops):
    paths = [("p" + hop["dev"][1], hop.get("gateway", hop.get("via", {}).get("host", "")),
              hop.get("weight", 1))
             for hop in hops if hop.get("dev") in ("t1", "t2") and "dead" not in hop["flags"]]
    paths = sorted(path for path in paths if not path[1].startswith(("::ffff:", "240.")))
    return [(*paths[0][:2], 1)] if len(paths) == 1 else paths


def listing(namespace, *words):
    return json.loads(namespace.run("ip", "-json", *words).stdout)


def in_linux(namespace):
    """By the manual's table of what is followed."""
    objects = {entry["id"]: entry for entry in listing(namespace, "nexthop")}
    routes = {}
    for family, root in ROOTS:
        for route in listing(namespace, f"-{family}", "route", "ls", "table", TABLE, "root", root):
            hops = route.get("nexthops", [route])
            if "nhid" in route and "dev" not in hops[0]:
                used = objects.get(route["nhid"], {})  # it may have gone meanwhile
                hops = [{**objects.get(member["id"], {}), **member}
                        for member in used.get("group", [])] or [used]
            kind = route.get("type", "unicast")
            paths = usable_paths(hops) if kind == "unicast" else []
            is_ignored = route.get("protocol") == "ra" or "tos" in route or "from" in route
            if not is_ignored and (paths or kind in ("blackhole", "unreachable", "prohibit")):
                routes.setdefault((str(ip_network(route["dst"])), route["metric"]), (kind, paths))
    return routes


def in_router(router):
    return {(route["prefix"], route["metric"]): (route["type"], sorted(
                (path["port"], path["gateway"] or "", path["weight"]) for path in route["paths"]))
            for _, root in ROOTS for route in router.json("route show", root)["routes"]}


@pytest.mark.parametrize("compat_mode", [1, 0])
def test_the_followed_routes_equal_the_kernels_after_every_burst(lab, compat_mode):
    lab.router.sysctl("ipv4/nexthop_compat_mode", compat_mode)
    lab.router.sysctl("ipv6/conf/default/keep_addr_on_down", 1)
    lab.router.ip(*(f"route add blackhole {prefix} table {TABLE}" for prefix in BALLAST))
    following = Following(lab, table=TABLE)
    router, changes = following.router, Changes(lab, following, 2 * SEED + compat_mode)
    end, compared = time.monotonic() + SECONDS / 2, set()
    for number in count():
        if number >= BURSTS and time.monotonic() > end:
            break
        made = changes.burst()
        following.wait_for_notices()
        try:
            eventually(lambda: in_router(router) == in_linux(lab.router))
        except AssertionError:
            assert in_router(router) == in_linux(lab.router), (number, made)
        compared.update(map(str, in_router(router).items()))
    assert {route.split()[1] for route in following.routes()} >= set(BALLAST)
    assert "read again" not in router.log
    assert len(compared) >= 10
    print(f"{number} bursts, {len(compared)} different routes")
