"""Prometheus metrics and DPDK telemetry."""
import json
import socket

import pytest

from support.daemon import null_ports
from support.packets import udp
from support.programs import eventually, run
from support.scraping import fetch


@pytest.fixture
def busy(lab):
    """Starts a router that has forwarded 7 packets and found no route for 3."""
    def start(*flags):
        wire = lab.host(addressed=False).wire()
        router = lab.start(wire.host.static_neighbors(), *flags)
        router.ctl("route add blackhole 203.0.113.0/24")
        for target in 7 * [wire.host.address4] + 3 * ["198.51.100.1"]:
            wire.send(udp(wire.host.address4, target))
        eventually(lambda: router.stats()["packets"] == 10)
        return router
    return start


def listening(lab):
    return [line.split()[3] for line in lab.router.run("ss", "-Hltn").stdout.splitlines()]


def test_metrics(lab, busy):
    router = busy("--metrics", 9464)
    assert listening(lab) == ["127.0.0.1:9464"]
    lab.router.socket().connect(("127.0.0.1", 9464))  # a silent client
    assert fetch(lab, "/")[0] == 404
    status, text = fetch(lab, "/metrics")
    assert status == 200
    run("promtool", "check", "metrics", stdin=text)

    samples = {name.removeprefix("sunflower_"): float(value) for name, value in
               (line.split() for line in text.splitlines() if not line.startswith("#"))}
    assert samples['packets_total{port="p1",verdict="forward"}'] == 7
    assert samples['packets_total{port="p1",verdict="no_route"}'] == 3
    assert samples["packet_duration_seconds_count"] == 10
    assert samples['packet_duration_seconds_bucket{le="2.5e-05"}'] == (
        10 - router.json("latency")["over_budget_packets"])
    assert router.json("latency")["host"] == {
        "attributed": samples["stalls_attributed"],
        "interrupted_bursts": samples["interrupted_bursts_total"],
        "unexplained_bursts": samples["unexplained_bursts_total"]}
    assert (samples["routes"], samples["route_changes_total"]) == (3, 1)
    assert samples['table_lookup_bytes{family="ipv4"}'] > 0
    assert 0 < samples['table_load_ratio{family="ipv4"}'] <= 1


def test_head_gets_no_body(lab):
    lab.start("", "--metrics", 9464)
    assert [fetch(lab, path, "HEAD") for path in ("/metrics", "/")] == [(200, ""), (404, "")]
    with lab.router.socket() as client:  # on one connection, a body would pass for the next reply
        client.settimeout(20)
        client.connect(("127.0.0.1", 9464))
        client.sendall(b"HEAD /metrics HTTP/1.1\r\n\r\nGET /metrics HTTP/1.0\r\n\r\n")
        first, second, body = client.makefile(newline="").read().split("\r\n\r\n")
    assert "text/plain; version=0.0.4" in first and second.startswith("HTTP/1.0 200")
    assert "sunflower_routes" in body


@pytest.mark.parametrize("flags, expected",
                         [([], []), (["--metrics", "[::1]:9464"], ["[::1]:9464"])])
def test_metrics_listen_only_where_asked(lab, flags, expected):
    lab.start("", *flags)
    assert listening(lab) == expected


def test_metrics_of_many_ports_are_whole_whatever_other_clients_do(lab):
    lab.router.ip("addr add 2001:db8::1/128 dev lo")  # and none of IPv4
    vlans = "".join(f"port add v{n} link p0 vlan {n}\n" for n in range(1, 1000))
    lab.start(null_ports("p0") + vlans, "--metrics", 9464)

    def ask():
        client = lab.router.socket()
        client.connect(("127.0.0.1", 9464))
        client.sendall(b"GET /metrics HTTP/1.1\r\n\r\n")
        return client

    for _ in range(3):
        ask().close()
    text = fetch(lab, "/metrics")[1]
    assert text.count(',verdict="forward"}') == text.count("sunflower_port_up{") == 1000
    ask()  # the router stops in the middle of this one


def test_bad_metrics_address_is_refused(daemons):
    assert "PORT or ADDRESS:PORT" in daemons.refused("", "--metrics", "everywhere")


def test_telemetry(busy):
    path, = busy().directory.glob("**/dpdk_telemetry.v2")
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as client:
        client.connect(str(path))
        client.recv(4096)

        def counters():
            client.send(b"/sunflower/stats")
            return json.loads(client.recv(16384))["/sunflower/stats"]

        eventually(lambda: counters()["packets"] == 10)
        assert [counters()[name] for name in ("forward", "no_route", "routes")] == [7, 3, 3]
