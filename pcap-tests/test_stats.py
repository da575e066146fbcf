"""Bytes, reasons, `stats clear`, and the bound on a packet's time from its arrival."""
import json
import re
import signal
import time

from support.packets import arp, frame, icmp, udp, write_pcap
from support.programs import ROOT, eventually, run
from support.scraping import samples
from support.strict import Rig, config

DESCRIPTION = "C:\\new\\n {a=1} %s \u00e9\u2603 \\"


def by_name(router):
    return {port["name"]: port for port in router.stats()["ports"]}


def linux_counts(host):
    counts = json.loads(host.run("ip", "-j", "-s", "link", "show", "eth0").stdout)[0]["stats64"]
    return [counts[side][unit] for side in ("tx", "rx") for unit in ("packets", "bytes")]


def summed(rows, received="packets"):
    return [sum(row[key] for row in rows)
            for key in (received, "rx_bytes", "tx_packets", "tx_bytes")]


def test_bytes_are_those_that_linux_counts_at_the_other_end(lab):
    near, far = lab.host(addressed=False), lab.host(mtu=1300, addressed=False)
    router = lab.start(
        near.static_neighbors() + "port add v7 link p2 vlan 7\n"
        "addr add 198.51.100.1/24 dev v7\nneigh add 198.51.100.2 lladdr 02:00:00:00:03:01 dev v7\n",
        "--metrics", 9464,
        ports=near.config("tap t1") +
        "port add p2 bond net_af_packet2,iface=r2 net_null0,no-rx=1 mode active-backup "
        f"primary net_af_packet2,iface=r2 mtu 1300 mac {far.router_mac}\n")
    eventually(lambda: by_name(router)["p2"]["members"][0]["state"] == "active")
    router.ctl("port", "set", "v7", "description", DESCRIPTION)
    with router.connect() as client:
        for text in b"\x1b[2J", b"\xc3", b"\xc2\x9b":
            client.send(b"port set v7 description a" + text + b"\n")
            assert client.reply()[0].startswith("error: ")
    wire, trunk = near.wire(), far.wire()
    for size in 28, 100, 1300, 1400:  # padded, tagged, at the MTU, and in two fragments
        wire.send(udp(near.address4, "198.51.100.2", size=size))
    trunk.send(udp("198.51.100.2", near.address4, size=500), vlans=[7])
    trunk.send(udp("198.51.100.2", near.address4, size=200), vlans=[8])
    trunk.send(arp(1, far.mac, "198.51.100.2", "198.51.100.1"), kind=0x0806, vlans=[7])
    wire.send(udp(near.address4, "198.51.100.2"), to="02:00:00:00:09:09")
    wire.send(udp("127.0.0.1", "198.51.100.2"))
    wire.send(icmp(near.address4, near.router4, 8))  # for the twin
    eventually(lambda: router.stats()["packets"] == 10)

    def agrees():
        ports = by_name(router)
        member = summed(ports["p2"]["members"], "rx_packets")
        member[1] += 4 * member[0]  # af_packet does not count the tags that Linux strips
        return (summed([ports["p1"]]) == linux_counts(near) and
                summed([ports["p2"], ports["v7"]]) == linux_counts(far) == member and
                ports["v7"]["tx_packets"] >= 6 and ports["p1"]["tx_packets"] >= 2 and ports)
    ports = eventually(agrees)
    assert [ports[name]["reasons"] for name in ("p1", "p2", "v7")] == [
        {"forward": 3, "fragment": 1, "other_host": 1, "martian_source": 1, "local": 1},
        {"unknown_vlan": 1}, {"forward": 1, "arp": 1}]
    assert (ports["p1"]["forwarded"], ports["p1"]["dropped"]["martian"]) == (4, 2)
    assert (ports["v7"]["sent"], ports["v7"]["link"], ports["p2"]["rx_bytes"]) == (4, "p2", 218)
    assert (ports["v7"]["description"], ports["v7"]["speed_mbps"]) == (DESCRIPTION, 10_000)
    text = router.ctl("stats")
    assert DESCRIPTION in text
    assert "p2 rx martian unknown_vlan 1".split() in [line.split() for line in text.splitlines()]

    router.ctl("stats clear")
    assert (router.stats()["packets"], by_name(router)["p2"]["members"][0]["rx_bytes"]) == (0, 0)
    metrics = samples(lab)
    assert metrics['rx_bytes_total{port="v7"}'] == ports["v7"]["rx_bytes"] > 0
    assert metrics['tx_bytes_total{port="v7"}'] >= ports["v7"]["tx_bytes"]
    assert metrics['reason_packets_total{port="p2",verdict="martian",reason="unknown_vlan"}'] == 1
    assert metrics['member_rx_bytes_total{port="p2",device="net_af_packet2,iface=r2"}'] == (
        ports["p2"]["members"][0]["rx_bytes"])
    assert metrics["from_arrival_seconds_count"] == metrics["poll_gap_seconds_count"] == 10
    assert metrics["latency_bound_seconds"] > 0
    escaped = DESCRIPTION.replace("\\", "\\\\")
    assert metrics[f'port_info{{port="v7",link="p2",description="{escaped}"}}'] == 1
    run("promtool", "check", "metrics", stdin=metrics.text)


def test_clearing_and_the_bound(daemons, tmp_path):
    rig = Rig(daemons)
    nics = near, far = rig.nics(2)
    router = rig.start(config(nics), "--state", tmp_path / "state")
    near.reaches(far)
    packet = udp(near.peer4, far.peer4, size=100)

    def clear():
        router.ctl("stats clear")
        latency = router.json("latency")
        assert (latency["packets"], latency["max_ns"], latency["histogram"]) == (0, 0, [])
        assert (latency["bound_ns"], latency["from_arrival"]["max_ns"]) == (0, 0)
        assert latency["poll_gap"]["p50_ns"] == latency["workers"][0]["full_bursts"] == 0

    def send(copies):
        near.receive(packet, copies)
        eventually(lambda: router.stats()["packets"] == copies)
        return router.json("latency")

    router.ctl("route add blackhole 203.0.113.0/24")
    saved = router.ctl("config show")
    clear()
    assert (router.stats()["route_changes"], router.ctl("config show")) == (0, saved)
    latency = send(1000)
    assert by_name(router)["p1"]["sent"] == latency["packets"] == 1000
    assert by_name(router)["p0"]["rx_bytes"] == router.stats()["rx_bytes"] == 1000 * 114
    assert latency["workers"][0]["full_bursts"] == 1000 // 64
    assert latency["unbounded"] is None and 0 < latency["workers"][0]["busy"] <= 1
    assert latency["bound_ns"] == latency["from_arrival"]["max_ns"] > latency["max_ns"]
    assert latency["from_arrival"]["p50_ns"] > latency["poll_gap"]["p50_ns"] > 0

    clear()
    near.order(lose=1)
    eventually(lambda: router.json("latency")["unbounded"] == "missed")
    assert router.json("latency")["bound_ns"] is None
    assert "NO BOUND, since a device lost packets" in router.ctl("latency")
    clear()
    assert by_name(router)["p0"]["rx_missed"] == 0

    far.order(tx_room=0)
    assert send(5)["unbounded"] == "congested"
    assert [port["tx_dropped"] for port in by_name(router).values()] == [0, 5]
    far.order(tx_room=-1)
    clear()

    near.receive(packet, 500_000_000)
    eventually(lambda: router.json("latency")["unbounded"] == "behind")
    assert router.json("latency")["workers"][0]["behind"]


def test_a_wait_in_the_ring_is_in_the_bound(lab):
    host = lab.host(addressed=False)
    wire, router = host.wire(), lab.start(host.static_neighbors())
    router.process.send_signal(signal.SIGSTOP)
    threads = f"/proc/{router.process.pid}/task/*/stat"
    eventually(lambda: set(run("sh", "-c", f"sed 's/.*) //; s/ .*//' {threads}").stdout.split())
               == {"T"})
    wire.send(udp(host.address4, host.address4))
    time.sleep(0.2)
    router.process.send_signal(signal.SIGCONT)
    latency = eventually(lambda: (now := router.json("latency"))["packets"] == 1 and now)
    assert min(latency["bound_ns"], latency["poll_gap"]["max_ns"]) >= 200_000_000
    assert "OVER the budget" in router.ctl("latency")


def test_the_time_for_which_a_port_was_shut_is_no_gap(daemons):
    trace = write_pcap("t.pcap", [frame(udp("192.0.2.2", "192.0.2.2"))])
    router = daemons.start(f"port add p0 net_pcap0,rx_pcap={trace},infinite_rx=1 down\n")
    time.sleep(0.3)
    began = time.monotonic_ns()
    router.ctl("port set p0 up")
    latency = eventually(lambda: (now := router.json("latency"))["packets"] and now)
    assert 0 < latency["from_arrival"]["max_ns"] < time.monotonic_ns() - began


def test_the_manual_explains_every_reason():
    source = (ROOT / "dataplane/outcome.c").read_text()
    reasons = re.findall(r'\[SF_REASON_\w+\] = \{"(\w+)"', source)
    table = (ROOT / "docs/forwarding.md").read_text().split("## Reasons")[1].split("\n## ")[0]
    cells = [line.split("|")[2] for line in table.splitlines() if line.startswith("|")]
    assert sorted(re.findall(r"`(\w+)`", " ".join(cells))) == sorted(reasons) != []
