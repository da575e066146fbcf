"""`whatif` against a naive model, which walks every route for every address, on random tables."""
import json
import math
import random
from collections import Counter
from ipaddress import ip_address, ip_network

import pytest

from support.daemon import null_ports
from support.packets import frame, udp, write_pcap
from support.programs import sunflower, verdicts, write

SHIFTS = "lost", "moved", "gained"
VRFS = "default", "red", "blue"
LINKS = {"a": "a", "b": "b", "c": "c", "a10": "a"}  # each port's own
PORTS = (null_ports("a", "b", "c") + "port add a10 link a vlan 10\n"
         "vrf add red\nvrf add blue\nport add in net_null_in vrf red\n")
BLOCKS = [ip_network("203.0.113.0/25"), ip_network("2001:db8::/121")]
# Every address that a random prefix can tell apart, and two that only a default route holds.
ADDRESSES = [*BLOCKS[0], *BLOCKS[1], ip_address("198.51.100.1"), ip_address("2001:db8:9::")]


class Model:
    def __init__(self, rng):
        self.rng, self.down = rng, set()
        self.falls_through = {vrf for vrf in VRFS if rng.random() < 0.5}
        self.routes = dict(self.random_route() for _ in range(90))

    def random_route(self):
        """((VRF, prefix, metric), target), where a target is a kind, a VRF or a list of paths."""
        rng = self.rng
        vrf, block = rng.choice(VRFS), rng.choice(BLOCKS)
        length = 0 if rng.random() < 0.08 else rng.randint(block.prefixlen, block.max_prefixlen)
        prefix = ip_network((rng.choice(list(block)), length), strict=False)
        gateways = [f"192.0.2.{n}" if block.version == 4 else f"2001:db8:f::{n}" for n in (1, 2)]
        ways = [(port, gateway) for port in LINKS for gateway in gateways]
        target, = rng.choices([
            rng.choice(["blackhole", "unreachable", "prohibit"]),
            rng.choice([other for other in VRFS if other != vrf]),
            [(rng.choice(list(LINKS)), None, 1)],
            [(*way, rng.choice([1, 2, 4])) for way in rng.sample(ways, rng.randint(1, 3))],
        ], [1, 1, 2, 5])
        return (vrf, prefix, rng.choice([1, 2])), target

    @staticmethod
    def line(key, target):
        vrf, prefix, metric = key
        if isinstance(target, list):
            return f"{prefix} vrf {vrf} metric {metric}" + "".join(
                f" nexthop {f'via {gateway} ' if gateway else ''}dev {port} weight {weight}"
                for port, gateway, weight in target)
        route = f"{prefix} nexthop-vrf {target}" if target in VRFS else f"{target} {prefix}"
        return f"{route} metric {metric} vrf {vrf}"

    def config(self):
        return PORTS + "".join(
            [f"vrf set {vrf} fall-through on\n" for vrf in sorted(self.falls_through)] +
            [f"route add {self.line(*route)}\n" for route in self.routes.items()] +
            [f"port set {port} down\n" for port in sorted(self.down)])

    def change(self):
        """Returns the commands."""
        lines = []
        for vrf, prefix, metric in self.rng.sample(list(self.routes), 8):
            del self.routes[vrf, prefix, metric]
            lines.append(f"route del {prefix} metric {metric} vrf {vrf}")
        for key, target in (self.random_route() for _ in range(8)):
            self.routes[key] = target
            lines.append(f"route replace {self.line(key, target)}")
        return "\n".join(lines) + "\n"

    def usable(self, target):
        if not isinstance(target, list):
            return target
        return [path for path in target if not {path[0], LINKS[path[0]]} & self.down]

    def fate(self, vrf, address, tables=4):
        """(matched prefix, reason or set of paths)."""
        matches = sorted(((key, target) for key, target in self.routes.items()
                          if key[0] == vrf and address in key[1]),
                         key=lambda route: (-route[0][1].prefixlen, route[0][2]))
        if not matches or tables == 0:
            return None, "no_route"
        longest = matches[0][0][1]
        for (_, prefix, _), target in matches:
            if prefix != longest and vrf not in self.falls_through:
                break
            target = self.usable(target)
            if target in VRFS:
                return self.fate(target, address, tables - 1)
            if isinstance(target, str):
                reasons = {"unreachable": "no_route", "prohibit": "prohibited"}
                return str(prefix), reasons.get(target, target)
            if target:
                divisor = math.gcd(*(weight for _, _, weight in target))
                return str(prefix), {(port, via, weight // divisor) for port, via, weight in target}
        return str(longest), "egress_down"

    def fates(self):
        return {(vrf, address): self.fate(vrf, address) for vrf in VRFS for address in ADDRESSES}


def differences(before, after):
    found = {}
    for key, (prefix, old) in before.items():
        new = after[key][1]
        forwards = isinstance(old, set), isinstance(new, set)
        if old != new and any(forwards):
            shift = "moved" if all(forwards) else "lost" if forwards[0] else "gained"
            found[key] = shift, (prefix, old), after[key]
    return found


def whatif(*arguments):
    result = sunflower("whatif", "--json", "--config", "before", *arguments, status=None)
    assert result.returncode in (0, 1), result
    return json.loads(result.stdout), result.returncode


def read_side(side):
    paths = {(path["port"], path["gateway"], path["weight"]) for path in side["paths"]}
    return side["prefix"], paths or side["reason"]


def check(expected, report, status):
    assert expected and status == any(shift == "lost" for shift, _, _ in expected.values())
    found = {}
    for shift in SHIFTS:
        sizes = Counter()
        for row in report[shift]["ranges"]:
            first, last = ip_address(row["first"]), ip_address(row["last"])
            sizes[first.version] += int(last) - int(first) + 1
            for address in ADDRESSES:
                if address.version == first.version and first <= address <= last:
                    assert (row["vrf"], address) not in found
                    found[row["vrf"], address] = (
                        shift, read_side(row["before"]), read_side(row["after"]))
        for rows in [report[shift]], report[shift]["ports"]:
            assert sum(row["ipv4_addresses"] for row in rows) == sizes[4]
            assert sum(int(row["ipv6_addresses"]) for row in rows) == sizes[6]
    assert found == expected


@pytest.mark.parametrize("seed", range(4))
def test_every_address_changes_as_the_model_says(seed):
    model = Model(random.Random(seed))
    model.down = {"c"} if seed % 2 else set()
    write("before", model.config())
    before, already_down = model.fates(), model.down

    each = {row.pop("port"): row for row in whatif("--fail-each")[0]["failures"]}
    harms = [(row["lost"]["ipv4_addresses"], int(row["lost"]["ipv6_addresses"]))
             for row in each.values()]
    assert set(each) == {*LINKS, "in"} and harms == sorted(harms, reverse=True)
    for port in "a", "a10", "b":
        model.down = already_down | {port}
        report, status = whatif("--fail", port)
        check(differences(before, model.fates()), report, status)
        for shift in SHIFTS:
            assert each[port][shift].items() < report[shift].items()

    model.down = already_down
    write("changes", model.change())
    expected = differences(before, model.fates())
    check(expected, *whatif("--changes", "changes"))
    check(expected, *whatif("--against", write("after", model.config())))


@pytest.mark.parametrize("seed", range(2))
def test_every_packet_changes_as_two_replays_say(seed):
    """A replay shows no gateway, so here every port has one."""
    rng = random.Random(seed)
    model = Model(rng)

    def config():
        for key, target in model.routes.items():
            if isinstance(target, list):
                model.routes[key] = list({path[0]: (path[0], None, 1) for path in target}.values())
        return model.config()
    frames = [frame(udp("192.0.2.9" if address.version == 4 else "2001:db8:e::9", str(address),
                        size=rng.randint(60, 200), ports=(rng.randrange(65536), 9)))
              for address in ADDRESSES * 3]
    trace = f"in={write_pcap('trace', frames)}"
    before = verdicts("--config", write("before", config()), trace)

    def compare(report, after):
        totals = {shift: Counter() for shift in SHIFTS}
        for data, (_, old, old_port), (_, new, new_port) in zip(frames, before, after, strict=True):
            forwards = old == "forward", new == "forward"
            if any(forwards) and old_port != new_port:
                shift = "moved" if all(forwards) else "lost" if forwards[0] else "gained"
                totals[shift].update(packets=1, bytes=len(data))
        assert any(totals.values())
        for shift in SHIFTS:
            lists = [report[shift]], report[shift]["ports"], report[shift].get("prefixes")
            for rows in (rows for rows in lists if rows is not None):
                for unit in "packets", "bytes":
                    assert sum(row[unit] for row in rows) == totals[shift][unit]

    each = {row["port"]: row for row in whatif("--fail-each", trace)[0]["failures"]}
    after = verdicts("--config", write("after", config() + "port set a down\n"), trace)
    compare(whatif("--fail", "a", trace)[0], after)
    compare(each["a"], after)
    model.change()
    after = verdicts("--config", write("after", config()), trace)
    compare(whatif("--against", "after", trace)[0], after)
