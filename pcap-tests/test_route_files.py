"""One table, saved in every way that people save it."""
import bz2
import gzip
import json
import lzma
import os
import subprocess
from ipaddress import ip_address, ip_network

import pytest

from support.programs import measured, sunflower, write

ROUTES = [(ip_network(prefix), port) for prefix, port in [
    ("0.0.0.0/0", 1), ("198.51.100.0/24", 2), ("198.51.100.128/25", 3), ("203.0.113.9/32", 4),
    ("2001:db8::/32", 5), ("2001:db8:abcd::/48", 6)]]
PROBES = [str(network[0] + step) for network, _ in ROUTES[1:]
          for step in (-1, 0, network.num_addresses - 1, network.num_addresses)]


def lines(form):
    return "".join(form.format(net=network, port=port, first=network[0], size=network.prefixlen,
                               mask=network.netmask if network.version == 4 else network.prefixlen)
                   + "\n" for network, port in ROUTES)


def naive_port(address):
    matches = [(net.prefixlen, port) for net, port in ROUTES if ip_address(address) in net]
    return max(matches)[1] if matches else "-"


def zstd(data):
    return subprocess.run(["zstd", "-c"], input=data, capture_output=True, check=True).stdout


ANSWERS = "".join(f"{address}\t{naive_port(address)}\n" for address in PROBES)
CLEAN = lines("{net} {port}")
COMPRESSORS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "zstd": zstd}

SAVED = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16 mark": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big": CLEAN.encode("utf-16-be"),
    "utf-16 little": CLEAN.encode("utf-16-le"),
    "latin-1 comments": ("# Zürich\n" + lines("{net} {port} # café")).encode("latin-1"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "blank lines": lines("\n \t\n  {net}  {port} "),
    "tabs": lines("{net}\t{port}"),
    "non-breaking spaces": lines("{net}\u00a0{port}\u00a0"),
    "upper case": lines("{net} dev {port} metric 5").upper(),
    "csv": lines("{net},{port}"),
    "csv header": "Port,Prefix\n" + lines('"{port}","{net}"'),
    "csv title": "Studio routes;;\n;;\nNetwork;Netmask;Port\n" + lines("{first};{mask};{port}\n;;"),
    "tsv": "destination\tlength\tport\tcomment\n" + lines("{first}\t{size}\t{port}.0\tto a, b"),
    "netmasks": lines("{first}/{mask} {port}").replace("0/255.255.255.0", "0 255.255.255.0"),
    "l3fwd": lines("R{net} {port}"),
    "overridden": lines("{net} 9") + CLEAN + lines("{net} dev 9 metric 1"),
    "ip route": "default via 192.0.2.1 dev 1 proto dhcp src 192.0.2.2 metric 100 \n"
                "198.51.100.0/24 dev 2 proto kernel scope link src 198.51.100.1 linkdown \n"
                "198.51.100.128/25 proto bird metric 32 \n"
                "\tnexthop via 192.0.2.3 dev 3 weight 1 \n"
                "\tnexthop via 192.0.2.4 dev 3 weight 2 dead linkdown \n"
                "203.0.113.9 via inet6 fe80::1 dev 4 onlink \n"
                "2001:db8::/32 dev 5 proto ra metric 1024 expires 86391sec pref medium\n"
                "2001:db8:abcd::/48 via fe80::1 dev 6 metric 1024 pref high\n",
    "ip -j route": json.dumps([{"dst": str(network).replace("0.0.0.0/0", "default"),
                                "gateway": "192.0.2.1" if network.version == 4 else "fe80::1",
                                "dev": str(port), "protocol": "static", "flags": []}
                               for network, port in ROUTES], indent=4),
    **{name: compress(CLEAN.encode()) for name, compress in COMPRESSORS.items()},
    **{f"{name} in two parts": compress(CLEAN[:20].encode()) + compress(CLEAN[20:].encode())
       for name, compress in COMPRESSORS.items()},
}


@pytest.mark.parametrize("way", SAVED)
def test_same_table_from_a_file_and_from_stdin(way):
    assert sunflower("lookup", "--routes", write("r.txt", SAVED[way]), *PROBES).stdout == ANSWERS
    assert sunflower("lookup", "--routes", "-", *PROBES, stdin=SAVED[way]).stdout == ANSWERS


@pytest.mark.parametrize("line, cause", [
    ("198.51.100.1/24 1", "did you mean 198.51.100.0/24?"),
    ("2001:db8::1/64 1", "host bits"),
    ("198.51.100.0/33 1", "length"),
    ("2001:db8::/129 1", "length"),
    ("198.051.100.0/24 1", "leading zero"),
    ("198.51.100.0 255.0.255.0 1", "netmask"),
    ("198.51.100.0/24", "--spread"),
    ("198.51.100.0/24 ../p", "port"),
    ("198.51.100.0/24 dev 1 table 7", "table"),
])
def test_mistake_is_named_with_its_line_and_nothing_is_answered(line, cause):
    path = write("r.txt", CLEAN + line + "\n" + CLEAN)
    result = sunflower("lookup", "--routes", path, *PROBES, status=2)
    assert f"r.txt:{len(ROUTES) + 1}: " in result.stderr and cause in result.stderr
    assert result.stdout == ""


@pytest.mark.parametrize("name", COMPRESSORS)
def test_cut_compressed_file_is_an_error(name):
    whole = COMPRESSORS[name]("".join(f"2001:db8::{n:x} 1\n" for n in range(50000)).encode())
    for size in 12, len(whole) // 2, len(whole) - 5, len(whole) - 1:
        result = sunflower("lookup", "--routes", write("r", whole[:size]), "2001:db8::", status=2)
        assert "cut short" in result.stderr and result.stdout == ""


@pytest.mark.unsanitized
@pytest.mark.parametrize("start", [b"", b"[{", b'"'])
def test_300_mb_line_is_refused_in_little_memory(start):
    with open("long", "wb") as file:
        file.write(start + b"1" * 100000)
        file.truncate(300 * 10**6)
    result = measured("lookup", "--routes", "long", "::", status=2)
    os.remove("long")
    assert "long:1" in result.stderr
    assert result.peak_kib < 100 * 1024


@pytest.mark.parametrize("name, address, port", [
    ("l3fwd-v4.cfg", "198.18.3.1", "3"),
    ("l3fwd-v6.cfg", "2001:200:0:5::1", "5"),
    ("ip-route.txt", "203.0.113.1", "enp0s3"),
])
def test_files_of_other_projects(data, name, address, port):
    result = sunflower("lookup", "--routes", data / "routes" / name, address)
    assert result.stdout == f"{address}\t{port}\n"
