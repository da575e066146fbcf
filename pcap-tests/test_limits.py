"""The router's limits: up to each it works, and past it the error names it."""
import pytest

from support.programs import sunflower, write


def gateways(count):
    return "".join(f"10.0.{n >> 8}.{n & 255} via 2001:db8::{n + 1:x} dev p{n % 100}\n"
                   for n in range(count))


def metrics(count):
    return "".join(f"10.0.0.0/8 p{n} metric {count - n}\n" for n in range(count))


def ports(count):
    return "".join(f"10.0.{n >> 8}.{n & 255} p{n}\n" for n in range(count))


def paths(count):
    return "10.0.0.0/8" + "".join(f" nexthop dev p{n}" for n in range(count))


@pytest.mark.parametrize("routes, limit, address, port", [
    (gateways, 32767, "10.0.127.254", "p66"),
    (metrics, 256, "10.0.0.1", "p255"),
    (ports, 4096, "10.0.15.255", "p4095"),
    (paths, 64, "10.0.0.1", "p0"),
])
def test_limit(routes, limit, address, port):
    result = sunflower("lookup", "--routes", write("routes", routes(limit)), address)
    assert result.stdout == f"{address}\t{port}\n"
    result = sunflower("lookup", "--routes", write("routes", routes(limit + 1)), address, status=2)
    assert f" {limit} " in result.stderr and result.stdout == ""
