"""`sunflowerctl top`."""
import json
import socket
import threading
from contextlib import contextmanager

import pytest

from support.daemon import null_ports
from support.programs import SUNFLOWERCTL, run


def port(name, packets, dropped=0, **fields):
    """It has received frames of 101 bytes, and sent half as many."""
    return {"name": name, "packets": packets, "rx_bytes": 101 * packets, "rx_missed": 0,
            "tx_packets": packets // 2, "tx_bytes": 101 * packets // 2,
            "verdicts": {"forward": packets - dropped, "no_route": dropped}, **fields}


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

    def counts(frame, key):
        return [pytest.approx(rates[key] * frame["seconds"], rel=0.001, abs=frame["seconds"])
                for rates in frame["ports"]]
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
    router = daemons.start(null_ports("idle") + "port add busy net_null0,size=100 description up\n")
    router.ctl("stats clear")
    assert router.stats()["clears"] == 1
    frames = [json.loads(line)
              for line in router.ctl("--json", "top interval 100ms count 5").splitlines()]
    frame = max(frames, key=lambda frame: frame["ports"][0]["rx_pps"])
    busy, idle = frame["ports"]
    assert (busy["name"], busy["description"], idle["rx_bps"]) == ("busy", "up", 0)
    assert busy["rx_bps"] / busy["rx_pps"] == pytest.approx(800, rel=0.05) and busy["load"] > 0
    assert len(frames) == 5 and 0 <= frame["workers"][0]["busy"] <= 1
    assert "usage: top" in router.run_ctl("top count", status=2).stderr
