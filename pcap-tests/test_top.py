"""`sunflowerctl top`."""
import json
import socket
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.packets import frame, udp, write_pcap
from support.programs import SUNFLOWERCTL, run


def port(name, packets, dropped=0, **fields):
    """It has received frames of 101 bytes, and sent half as many."""
    return {"name": name, "packets": packets, "rx_bytes": 101 * packets, "rx_missed": 0,
            "tx_packets": packets // 2, "tx_bytes": 101 * packets // 2,
            "forwarded": packets - dropped - packets // 10,
            "dropped": {"no_route": dropped, "local": packets // 10}, **fields}


@contextmanager
def scripted(*readings):
    """A daemon that gives these replies to `stats`, and then leaves."""
    def serve():
        left = list(readings)
        with listener.accept()[0] as client, client.makefile("rw") as file:
            for line in file:
                if line == "json stats\n" and not left:
                    return
                reply = left.pop(0) if line == "json stats\n" else {
                    "workers": [{"worker": 0, "busy": 0.25, "behind": True}]}
                print(json.dumps({"ok": True, **reply}), file=file, flush=True)

    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("socket")
        listener.listen()
        listener.settimeout(20)
        (server := threading.Thread(target=serve)).start()
        yield SUNFLOWERCTL, "--socket", "socket"
        server.join()


def test_rates_survive_a_clear_and_ports_that_come_and_go():
    with scripted(
            {"clears": 0, "ports": [port("a", 1000), port("b", 9000), port("gone", 2)]},
            {"clears": 0, "ports": [port("a", 3000, 500, speed_mbps=100), port("b", 5000),
                                    port("new", 4000)]},
            {"clears": 1, "ports": [port("a", 90_000)]},
            {"clears": 1, "ports": [port("a", 96_000)]}) as ctl:
        result = run(*ctl, "--json", "top", "interval", "100ms", status=2)
    assert "closed the connection" in result.stderr
    first, second = map(json.loads, result.stdout.splitlines())

    def counts(shown, key):
        return [pytest.approx(rates[key] * shown["seconds"], rel=0.001, abs=shown["seconds"])
                for rates in shown["ports"]]
    assert [rates["name"] for rates in first["ports"]] == ["b", "new", "a"]
    assert counts(first, "rx_pps") == [5000, 4000, 2000]
    assert counts(first, "tx_bps") == [808 * 2500, 808 * 2000, 808 * 1000]
    assert counts(first, "drop_pps") == [0, 0, 500]
    assert first["ports"][2]["load"] * first["seconds"] == pytest.approx(0.02, rel=0.001)
    assert counts(second, "rx_pps") == [6000]


def test_description_cannot_control_the_terminal():
    reading = {"ports": [port("a", 0, description="é\x1b[2J\x9b\n\x07!")]}
    with scripted(reading, reading) as ctl:
        lines = run(*ctl, "top interval 100ms count 1").stdout.split("\n")
    assert lines[0].endswith("workers busy: 25% (behind)")
    assert lines[2].split()[:7] == ["a", "0", "0", "0", "0", "-", "0"]
    assert lines[2].split()[7].replace("?", "") == "é[2J!" and lines[3:] == ["", ""]


def test_top_reads_a_real_routers_counters(daemons):
    write_pcap("in", [frame(udp("192.0.2.9", f"198.51.100.{host}", size=86)) for host in (1, 2)])
    router = daemons.start(
        null_ports("out") + f"port add in net_pcap0,rx_pcap={Path('in').resolve()},infinite_rx=1 "
        "mac 02:00:00:00:00:01 description up\nroute add 198.51.100.1 via 192.0.2.2 dev out\n"
        "neigh add 192.0.2.2 lladdr 02:00:00:00:00:09 dev out\nroute add blackhole 198.51.100.2\n")
    router.ctl("stats clear")
    assert router.stats()["clears"] == 1
    frames = [json.loads(line)
              for line in router.ctl("--json", "top interval 100ms count 5").splitlines()]
    busy, out = max((each["ports"] for each in frames), key=lambda ports: ports[0]["rx_pps"])
    assert (busy["name"], busy["description"], out["rx_bps"]) == ("in", "up", 0)
    assert [rate / busy["rx_pps"] for rate in (busy["rx_bps"], busy["drop_pps"], out["tx_pps"],
            out["tx_bps"])] == pytest.approx([800, 0.5, 0.5, 400], rel=0.2)
    assert len(frames) == 5 and 0 <= frames[0]["workers"][0]["busy"] <= 1 and busy["load"] > 0
    assert "usage: top" in router.run_ctl("top count", status=2).stderr
