"""The same packets and routes through Linux and through Sunflower must give the same bytes."""
import gzip
import itertools
import json
import random
from ipaddress import ip_network

import pytest

from support.linux_router import make_linux_the_router
from support.packets import (DONT_FRAGMENT, MORE_FRAGMENTS, frame, icmp, ip, patched, resealed, udp)
from support.programs import sunflower, write

A4, A6 = "192.0.2.10", "2001:db8:1::2"
B4, B6 = "198.51.100.1", "2001:db8:f::1"
GOOD4, GOOD6 = udp(A4, B4, b"payload"), udp(A6, B6, b"payload")
ROUTES = """\
route add 198.51.100.0/24 via 192.0.2.18
route add 198.51.100.128/25 via 192.0.2.26
route add 198.51.100.129 via 192.0.2.18
route add blackhole 198.51.100.64/28
route add unreachable 198.51.100.80/28
route add prohibit 198.51.100.96/28
route add 2001:db8:f::/48 via 2001:db8:2::2
route add 2001:db8:f:3::/64 via 2001:db8:3::2
route add blackhole 2001:db8:f:4::/64
route add prohibit 2001:db8:f:5::/64
"""

CASES = {
    **{f"to {target}": udp(A4, target) for target in [
        *(f"198.51.100.{n}" for n in (0, 1, 65, 81, 97, 127, 128, 129, 130, 255)), "203.0.113.1",
        "192.0.2.18", "192.0.2.23", "192.0.2.9", "127.0.0.1", "0.0.0.0", "224.0.1.1",
        "255.255.255.255"]},
    **{f"to {target}": udp(A6, target) for target in [
        *(f"2001:db8:f:{n}::1" for n in range(2, 6)), "2001:db8:e::1", "2001:db8:1::1", "::1",
        "ff0e::1"]},
    **{f"from {source}": udp(source, B6 if ":" in source else B4) for source in [
        "127.0.0.1", "0.0.0.0", "224.0.0.1", "255.255.255.255", "::", "::1", "ff02::1"]},
    **{f"ttl {ttl} to {target}": udp(source, target, ttl=ttl)
       for ttl in (0, 1, 2, 255) for source, target in [(A4, B4), (A6, B6)]},
    **{f"{size} bytes to {target}, {field}": udp(source, target, size=size, fragment=field)
       for size in (1300, 1301, 1500) for field in (0, DONT_FRAGMENT)
       for source, target in [(A4, "198.51.100.130"), (A6, "2001:db8:f:3::1")]},
    "ttl 1 and no route": udp(A4, "203.0.113.1", ttl=1),
    "ttl 1 on an icmp error": icmp(A4, B4, 3, rest=bytes(4) + GOOD4, ttl=1),
    "ttl 1 on an icmpv6 error": icmp(A6, B6, 1, rest=bytes(4) + GOOD6, ttl=1),
    "ttl 1 on a later fragment": ip(A4, B4, bytes(16), ttl=1, fragment=2),
    "ping": icmp(A4, "192.0.2.9", 8, rest=b"\0\1\0\2odd"),
    "ping6": icmp(A6, "2001:db8:2::1", 128, rest=b"\0\1\0\2odd"),
    "ping with a class": resealed(patched(icmp(A4, "192.0.2.9", 8, rest=b"\0\1\0\2"), 1, [0xBB])),
    "ping6 with a class": patched(icmp(A6, "2001:db8:1::1", 128), 0, b"\x6b\xb0"),
    "ttl 1 with a class": resealed(patched(udp(A4, B4, ttl=1), 1, [0x3B])),
    "hop limit 1 with a class": patched(udp(A6, B6, ttl=1), 0, b"\x6b\xb0"),
    **{f"ping to {target}": icmp(A6, target, 128) for target in ["2001:db8:2::", "ff02::1"]},
    "ping with a bad checksum": icmp(A4, "192.0.2.9", 8)[:-1] + b"\1",
    "first fragment": ip(A4, B4, bytes(16), fragment=MORE_FRAGMENTS),
    "fragment to split again": ip(A4, "198.51.100.130", bytes(1400), fragment=MORE_FRAGMENTS + 9),
    "ipv6 fragment": ip(A6, B6, b"\x11\0\0\x09\0\0\0\1" + bytes(16), protocol=44),
    "padding options": udp(A4, B4, options=b"\1\1\1\0"),
    "unknown option": udp(A4, B4, options=b"\x9e\4\0\0"),
    "hop-by-hop padding": ip(A6, B6, b"\x3b\0\1\4\0\0\0\0", protocol=0),
    "traffic class": resealed(patched(GOOD4, 1, [0xBB])),
    "flow label": patched(GOOD6, 0, b"\x6b\xb1\x23\x45"),
    "link padding": GOOD4 + bytes(20),
    "bad udp checksum": GOOD4[:-1] + b"!",
    "bad checksum": patched(GOOD4, 10, b"\1\1"),
    "version 5": resealed(patched(GOOD4, 0, [0x55])),
    "short header": resealed(patched(GOOD4, 0, [0x44])),
    "length under header": resealed(patched(GOOD4, 2, [0, 10])),
    "cut": GOOD4[:-2], "cut header": GOOD4[:12], "cut ipv6": GOOD6[:-2],
}

# What each does instead: (Linux, Sunflower), as the hosts that receive something. See
# docs/forwarding.md for the reasons.
INTENDED = {
    "to a reserved address": (udp(A4, "240.0.0.1"), [1], []),
    "from a reserved address": (udp("240.0.0.1", B4), [2], []),
    "from an IPv4 link-local address": (udp("169.254.7.7", B4), [2], []),
    "from the router's own address": (udp("192.0.2.9", B4), [], [2]),
    "from a link-local address": (udp("fe80::2", B6), [1], []),
    "malformed option": (udp(A4, B4, options=b"\7\5\0\0"), [1], []),
    "source route": (udp(A4, B4, options=b"\x83\7\4\xc6\x33\x64\2\0"), [], [2]),
    "unknown protocol": (ip(A4, "192.0.2.9", bytes(16), 253), [1], []),
    "unknown next header": (ip(A6, "2001:db8:1::1", bytes(16), 253), [1], []),
    "timestamp request": (icmp(A4, "192.0.2.9", 13, rest=bytes(16)), [1], []),
    "closed port and bad checksum": (udp(A4, "192.0.2.9", b"payload")[:-1] + b"!", [], [1]),
    "closed port of an anycast address": (udp(A6, "2001:db8:1::"), [1], [1]),
    "unknown hop-by-hop option": (ip(A6, B6, b"\x3b\0\x5e\4\0\0\0\0", protocol=0), [], [2]),
}


def comparable(packet):
    """Clears what a router chooses freely in packets of its own: the IPv4 ID, or the flow label."""
    if packet[0] >> 4 == 6:
        return patched(packet, 1, [packet[1] & 0xF0, 0, 0]) if packet[7] == 64 else packet
    return resealed(patched(packet, 4, bytes(2))) if packet[8] == 64 else packet


def outcomes(wires, packets):
    """For each packet, what each host got. Markers that follow it show when there is no more."""
    results, first = [], wires[0]
    for packet in packets:
        first.socket.send(frame(packet, first.host.router_mac, first.host.mac,
                                kind=0x86DD if packet[0] >> 4 == 6 else 0x0800))
        got = []
        first.send(icmp(A4, "192.0.2.9", 8, rest=bytes(4) + b"marker"))
        for wire in wires:
            if wire is not first:
                first.send(udp(A4, wire.host.address4, b"marker"))
            arrivals = itertools.takewhile(lambda data: not data.endswith(b"marker"),
                                           iter(wire.next, None))
            got += [(wire.host.number, comparable(data)) for data in arrivals]
        results.append(got)
    return results


def test_linux_and_sunflower_send_the_same_bytes(lab):
    wires = [lab.host(addressed=False, mtu=mtu).wire() for mtu in (1500, 1500, 1300)]
    packets = [*CASES.values(), *(packet for packet, _, _ in INTENDED.values())]
    router = lab.start("".join(host.static_neighbors() for host in lab.hosts) + ROUTES)
    ours = dict(zip([*CASES, *INTENDED], outcomes(wires, packets)))
    router.stop()
    ports = "".join(host.config() + host.static_neighbors() for host in lab.hosts)
    make_linux_the_router(
        lab, ports + f"neigh add fe80::2 lladdr {lab.hosts[0].mac} dev p1\n" + ROUTES)
    linux = dict(zip([*CASES, *INTENDED], outcomes(wires, packets)))

    assert {name: ours[name] for name in CASES} == {name: linux[name] for name in CASES}
    assert sum(bool(ours[name]) for name in CASES) > 45
    assert {name: tuple([host for host, _ in side[name]] for side in (linux, ours))
            for name in INTENDED} == {name: case[1:] for name, case in INTENDED.items()}
    assert [name for name in INTENDED if ours[name] == linux[name]] == []


@pytest.mark.parametrize("first", ["41.", "2a03:"])
def test_lookups_on_a_slice_of_the_real_table_agree_with_ip_route_get(lab, data, first):
    with gzip.open(data / "routes/full-table.txt.gz", "rt") as file:
        prefixes = [ip_network(line.strip()) for line in file if line.startswith(first)]
    assert len(prefixes) > 1000
    linux, chance = lab.router, random.Random(1)
    linux.ip(*(f"link add a{n} up type veth peer name b{n}\nlink set b{n} up" for n in range(8)))
    routes = [f"{prefix} dev a{chance.randrange(8)}" for prefix in prefixes]
    routes.append(f"{'::' if ':' in first else '0.0.0.0'}/0 dev b0")
    linux.ip(*(f"route add {route}" for route in routes))

    addresses = [str(address) for prefix in chance.sample(prefixes, 1000) for address in (
        prefix[0] - 1, prefix[0], prefix[chance.randrange(prefix.num_addresses)], prefix[-1],
        prefix[-1] + 1)]
    answers = linux.run("ip", "-j", "-batch", "-",
                        stdin="".join(f"route get {address}\n" for address in addresses)).stdout
    ours = sunflower("lookup", "--routes", write("routes", "\n".join(routes)),
                     stdin="\n".join(addresses)).stdout
    assert ours.split()[1::2] == [json.loads(line)[0]["dev"] for line in answers.splitlines()]
