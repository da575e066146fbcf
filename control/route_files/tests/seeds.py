#!/usr/bin/python3
"""seeds.py DIR: writes the first inputs of the route readers' fuzz targets to DIR/TARGET/."""
import bz2
import gzip
import lzma
import struct
import sys
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import Optional

PEERS = ["192.0.2.1", "2001:db8::1"]
AS_SET, AS_SEQUENCE, AS_CONFED_SEQUENCE = 1, 2, 3
AsPath = list[tuple[int, list[int]]]

ROUTES = [
    "# plain\n10.0.0.0/8 3\n10.1.2.3 7\n2001:db8::/32 p0.10\n10.2.0.0 255.255.0.0 1\ndefault 2\n",
    "10.0.0.0/8 3 vrf red\ntable 7 ::/0 dev p0\n",
    "ip link add red type vrf table 7\nip link set a master red\nip a add 192.0.2.1/24 dev a\n"
    "ip route add default via 192.0.2.7 vrf red\n",
    "R198.18.0.0/24 0\nR2001:0200:0000:0000:0000:0000:0000:0000/64 1\n192.0.2.0/24\n",
    "default via 192.0.2.1 dev p0 proto dhcp src 192.0.2.9 metric 100 mtu lock 1400 linkdown\n"
    "10.0.0.0/8 table main scope link\n\tnexthop via inet6 fe80::1 dev p0 weight 2 onlink\n"
    "\tnexthop dev p1\nblackhole 10.1.0.0/16\nprohibit 10.2.0.0/16\n",
    "\033[1mdefault dev p0\nunreachable ::/96 dev lo metric 1024 error -113 pref medium\n::/0 1\n",
    'sep=;\nOur routes;;\n\nNetwork;Mask;Next hop;OutPort;Cost;Note;Owner\n'
    '"10.0.0.0";255.0.0.0;192.0.2.1;3;5;"a\n""b""";c\n;;;;\n10.1.0.0/16;16.0;;blackhole\n',
    "Kernel IP routing table\nDestination Gateway Genmask Flags Metric Ref Use Iface\n"
    "default * 0.0.0.0 U 0 0 0 p0\n",
    "prefix,port\r\n10.0.0.0/8,1\r\nprefix,port\r\n10.1.0.0/16,\u00a02\r\n",
    '[{"dst":"default","gateway":"192.0.2.1","dev":"p0","metric":5,"prefsrc":"192.0.2.9"},\n'
    '{"dst":"10.0.0.0/8","nexthops":[{"via":{"family":"inet6","host":"fe80::1"},"dev":"p0",'
    '"weight":2},{"dev":"p1"}]}]\n[{"type":"blackhole","dst":"::/0","pref":"medium"}]',
    "TABLE_DUMP2|1|B|192.0.2.1|1|10.0.0.0/8|1 (2 3) {4,5}|IGP|192.0.2.2|0|0||NAG||\n"
    "TABLE_DUMP2_AP|1|B|2001:db8::1|1|2001:db8::/32|7|1 2|IGP|255.255.255.255|0|0||NAG||\n",
]

UPDATES = [
    "add 10.0.0.0/8 3\nroute replace 10.0.0.0/8 via 192.0.2.1 dev p0 metric 4\ndel 10.0.0.0/8\n",
    "add default\n nexthop dev p0 weight 3\n nexthop via fe80::1\ndelete default\nadd ::/0 1\n",
    "action,prefix,port\nadd,10.0.0.0/8,1\ndel,10.0.0.0/8,\n",
    "BGP4MP|1|A|192.0.2.1|1|10.0.0.0/8|1 2|IGP|192.0.2.2|0|0||NAG||\n"
    "BGP4MP|1|STATE|192.0.2.1|1|1|2\nBGP4MP_AP|1|W|192.0.2.1|1|10.0.0.0/8|3\n",
]


def record(kind: int, subtype: int, body: bytes) -> bytes:
    return struct.pack("!IHHI", 1700000000, kind, subtype, len(body)) + body


def counted(data: bytes) -> bytes:
    return struct.pack("!H", len(data)) + data


def attributes(as_path: AsPath, next_hop: Optional[str], as_format: str = "I") -> bytes:
    segments = b"".join(struct.pack(f"!BB{len(numbers)}{as_format}", kind, len(numbers), *numbers)
                        for kind, numbers in as_path)
    result = b"\x40\x01\x01\x00" + b"\x50\x02" + counted(segments)
    if next_hop and ":" in next_hop:
        result += b"\x80\x0e\x11\x10" + ip_address(next_hop).packed
    elif next_hop:
        result += b"\x40\x03\x04" + ip_address(next_hop).packed
    return counted(result)


def peer_index() -> bytes:
    peers = b"".join(struct.pack("!BI", 2 + (":" in peer), 1) + ip_address(peer).packed
                     + struct.pack("!I", 64496) for peer in PEERS)
    return record(13, 1, bytes(4) + counted(b"view") + struct.pack("!H", len(PEERS)) + peers)


def rib(prefix: str, paths: list[tuple[AsPath, Optional[str]]], add_path: bool = False) -> bytes:
    """A TABLE_DUMP_V2 record, all from the peer of the prefix's family."""
    network = ip_network(prefix)
    is_ipv6 = network.version == 6
    body = struct.pack("!IB", 0, network.prefixlen)
    body += network.network_address.packed[:(network.prefixlen + 7) // 8]
    body += struct.pack("!H", len(paths))
    for number, path in enumerate(paths):
        body += struct.pack("!HI", is_ipv6, 0) + (struct.pack("!I", number) if add_path else b"")
        body += attributes(*path)
    return record(13, 2 + 2 * is_ipv6 + 6 * add_path, body)


def old_entry(prefix: str, as_path: AsPath, next_hop: Optional[str]) -> bytes:
    """A TABLE_DUMP record."""
    network = ip_network(prefix)
    is_ipv6 = network.version == 6
    body = bytes(4) + network.network_address.packed + struct.pack("!BBI", network.prefixlen, 1, 0)
    body += ip_address(PEERS[is_ipv6]).packed + struct.pack("!H", 64496)
    return record(12, 1 + is_ipv6, body + attributes(as_path, next_hop, "H"))


def mrt_seeds() -> list[bytes]:
    path: AsPath = [(AS_CONFED_SEQUENCE, [1]), (AS_SEQUENCE, [2, 3]), (AS_SET, [4, 5])]
    seeds = [peer_index() + record(13, 6, b"other"), record(16, 4, b"update")]
    for prefix, next_hop in ("10.0.0.0/9", "192.0.2.2"), ("2001:db8::/33", "2001:db8::2"):
        seeds.append(old_entry(prefix, path, next_hop) + old_entry(prefix, [], None))
        seeds += [peer_index() + rib(prefix, [(path, next_hop), ([], None)], add_path)
                  for add_path in (False, True)]
    return seeds


def text_seeds(texts: list[str]) -> list[bytes]:
    first = texts[0].encode()
    return [text.encode() for text in texts] + [
        texts[0].encode("utf-16"), texts[0].encode("utf-8-sig"),
        gzip.compress(first, mtime=0), bz2.compress(first), lzma.compress(first, preset=0)]


def main() -> None:
    samples = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("samples/*.txt"))]
    targets = {"routes": text_seeds(ROUTES) + samples, "updates": text_seeds(UPDATES),
               "mrt": mrt_seeds()}
    for target, seeds in targets.items():
        directory = Path(sys.argv[1], target)
        directory.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds):
            (directory / f"seed-{number}").write_bytes(seed)


if __name__ == "__main__":
    main()
