"""seeds.py DIR: writes the first inputs of the netlink fuzz target to DIR/netlink/."""
import struct
import sys
from ipaddress import ip_address, ip_network
from pathlib import Path
from socket import AF_INET, AF_INET6

NEW_LINK, NEW_ADDRESS, NEW_ROUTE, DELETE_ROUTE, NEW_OBJECT, DELETE_OBJECT = 16, 20, 24, 25, 104, 105
REPLACE, EXCLUSIVE, APPEND = 0x100, 0x200, 0x800
DESTINATION, INTERFACE, GATEWAY, METRIC, MULTIPATH, TABLE, VIA, OBJECT = 1, 4, 5, 6, 9, 15, 18, 30
ID, GROUP, OBJECT_INTERFACE, OBJECT_GATEWAY = 1, 2, 5, 6
MAC, NAME, LOWER, ABOUT = 1, 3, 5, 18
NEW_NEIGHBOR, PERMANENT, RUNNING = 28, 0x80, 0x10001
IPMR, IP6MR, SOURCE, INCOMING = 128, 129, 2, 3
UNICAST, BLACKHOLE, MAIN, BIRD = 1, 6, 254, 12


def attribute(kind, value):
    if isinstance(value, int):
        value = struct.pack("I", value)
    elif isinstance(value, str):
        value = ip_address(value).packed
    return struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)


def message(kind, flags, header, attributes):
    body = header + b"".join(attribute(*item) for item in attributes.items())
    return struct.pack("IHHII", 16 + len(body), kind, flags, 0, 0) + body


def route(prefix, attributes, kind=NEW_ROUTE, flags=EXCLUSIVE, route_type=UNICAST):
    network = ip_network(prefix)
    header = struct.pack("8BI", AF_INET if network.version == 4 else AF_INET6, network.prefixlen,
                         0, 0, MAIN, BIRD, 0, route_type, 0)
    return message(kind, flags, header,
                   {TABLE: MAIN, DESTINATION: network.network_address.packed, **attributes})


def paths(*gateways):
    bodies = [attribute(GATEWAY, gateway) for gateway in gateways]
    return {MULTIPATH: b"".join(struct.pack("HBBI", 8 + len(body), 0, n % 3, 1 + n % 4) + body
                                for n, body in enumerate(bodies))}


def next_hop(attributes, kind=NEW_OBJECT):
    return message(kind, 0, struct.pack("4BI", AF_INET, 0, 0, 0, 0), attributes)


def link(index, attributes):
    return message(NEW_LINK, 0, struct.pack("BxHiII", 0, 1, index, RUNNING, 0), attributes)


def address(index, local, peer):
    return message(NEW_ADDRESS, 0, struct.pack("4BI", AF_INET, 24, 0, 0, index),
                   {1: peer, 2: local})


def mroute(family, group, source, kind=NEW_ROUTE):
    return message(kind, 0, struct.pack("8BI", family, 0, 0, 0, 0, 0, 0, 0, 0),
                   {TABLE: MAIN, DESTINATION: group, SOURCE: source, INCOMING: 1,
                    MULTIPATH: struct.pack("HBBI", 8, 0, 1, 2)})


NET4, NET6 = "198.51.100.0/24", "2001:db8:9::/48"
PLAIN = {INTERFACE: 3, GATEWAY: "192.0.2.9"}
SEEDS = [
    mroute(IP6MR, "ff3e::1", "2001:db8::9") + mroute(IP6MR, "ff0e::1", "::") +
    mroute(IPMR, "233.252.0.1", "192.0.2.9", DELETE_ROUTE),
    route(NET4, PLAIN) + route(NET4, {**PLAIN, METRIC: 5}) + route(NET4, PLAIN, DELETE_ROUTE),
    route(NET4, PLAIN) + route(NET4, {INTERFACE: 1}, flags=APPEND),
    route(NET4, {INTERFACE: 2, VIA: struct.pack("H", AF_INET6) + ip_address("fe80::9").packed}),
    route("0.0.0.0/0", {}, route_type=BLACKHOLE) + route("0.0.0.0/0", PLAIN, flags=REPLACE),
    route(NET4, paths(*(f"192.0.2.{n}" for n in range(2, 70)))),
    route(NET6, paths("fe80::1", "fe80::2"), flags=0) +
    route(NET6, paths("fe80::1", "fe80::2", "fe80::3"), flags=APPEND) +
    route(NET6, {INTERFACE: 1, GATEWAY: "fe80::1"}, DELETE_ROUTE),
    next_hop({ID: 1, OBJECT_INTERFACE: 3, OBJECT_GATEWAY: "192.0.2.9"}) +
    next_hop({ID: 2, OBJECT_INTERFACE: 1}) +
    next_hop({ID: 3, GROUP: struct.pack("IB3xIB3x", 1, 0, 2, 4)}) + route(NET4, {OBJECT: 3}) +
    next_hop({ID: 2, OBJECT_INTERFACE: 2}) + next_hop({ID: 1}, DELETE_OBJECT),
    message(NEW_LINK, 0, struct.pack("BxHiII", 0, 1, 2, 1, 1), {}) +
    message(NEW_ADDRESS, 0, struct.pack("4BI", AF_INET, 24, 0, 0, 2), {}),
    link(2, {}) + address(2, "203.0.113.1", "203.0.113.1") + address(2, "203.0.113.1", NET4[:-3]) +
    message(NEW_NEIGHBOR, 0, struct.pack("B3xiHBB", AF_INET, 2, PERMANENT, 0, 0),
            {1: "169.254.0.1", 2: bytes([2, 0, 0, 0, 0, 9])}),
    link(1, {}) + link(9, {MAC: b"\0\0\x5e\0\1\1", LOWER: 1, ABOUT: attribute(1, b"macvlan\0")}) +
    address(9, "203.0.113.1", "203.0.113.1") + route(NET4, {INTERFACE: 9}),
    link(9, {NAME: b"red\0", ABOUT: attribute(1, b"vrf\0") + attribute(2, attribute(1, 7))}) +
    route(NET4, {INTERFACE: 9}),
]

directory = Path(sys.argv[1], "netlink")
directory.mkdir(parents=True, exist_ok=True)
for number, seed in enumerate(SEEDS):
    (directory / str(number)).write_bytes(seed)
