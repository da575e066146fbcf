"""sFlow on loopback, judged by tshark and by pmacct's collector."""
import csv
import json
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.packets import frame, udp, write_pcap
from support.programs import eventually, run, sunflower, write
from support.strict import Rig, config, wait_for_state

INTERNAL, DISCARDED = 0x3FFFFFFF, 0x40000000


class Collector(socket.socket):
    def __init__(self, host="127.0.0.1"):
        super().__init__(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
        self.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.bind((host, 0))
        self.setblocking(False)
        self.port = self.getsockname()[1]
        self.address = f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"
        self.datagrams = []

    def take(self):
        try:
            while True:
                self.datagrams.append(self.recv(65536))
        except BlockingIOError:
            return self.datagrams


def leaves(tree, found):
    for key, value in tree:
        if isinstance(value, list):
            leaves(value, found)
        else:
            found.setdefault(key.split(".", 1)[-1] if key.startswith("sflow") else key, value)
    return found


def dissect(datagrams):
    """Each sample as tshark reads it, with its datagram's header."""
    write_pcap("sflow.pcap", [frame(udp("192.0.2.1", "192.0.2.2", data, ports=(1, 6343)))
                              for data in datagrams])
    text = run("tshark", "-nr", "sflow.pcap", "-T", "json").stdout
    assert "_ws.malformed" not in text
    samples = []
    for packet in json.loads(text, object_pairs_hook=list):
        tree = dict(dict(dict(packet)["_source"])["layers"])["sflow"]
        header = leaves([pair for pair in tree if isinstance(pair[1], str)], {})
        found = [{**header, **leaves(value, {})} for _, value in tree if isinstance(value, list)]
        assert len(found) == int(header["numsamples"])
        samples += found
    return samples


def ifindexes(router):
    return {port["name"]: port["ifindex"] for port in router.json("sflow show")["ports"]}


def start(daemons):
    rig = Rig(daemons)
    a, b = rig.nics(2)
    router = rig.start(
        config([a, b]) + "port add v link p1 vlan 7\naddr add 192.0.2.65/26 dev v\n"
        "neigh add 192.0.2.66 lladdr 02:00:00:00:02:07 dev v\n"
        f"neigh add {b.peer6} lladdr {b.peer_mac} dev p1\n"
        f"route add 198.51.100.0/25 via {b.peer4}\nroute add 198.51.100.128/26 via 192.0.2.66\n"
        f"route add 2001:db8:ff00::/40 via {b.peer6}\nroute add blackhole 198.51.100.192/27\n")
    for name in "p0", "p1":
        wait_for_state(router, name, "up")
    return router, a, b


def await_samples(router, count):
    eventually(lambda: router.json("sflow show")["packet_samples"] >= count)


def test_tshark_reads_packets_routes_drops_and_counters(daemons):
    router, a, b = start(daemons)
    index = ifindexes(router)
    packets = [  # each with its output, next hop, and source and destination prefix lengths
        (udp(a.peer4, "198.51.100.1", size=1000), index["p1"], b.peer4, "30", "25"),
        (udp(a.peer4, "198.51.100.129", size=61), index["v"], "192.0.2.66", "30", "26"),
        (udp(a.peer6, "2001:db8:ff00::1", size=70), index["p1"], b.peer6, "64", "40"),
        (udp("203.0.113.1", b.peer4, size=62), index["p1"], b.peer4, "0", "30"),
        (udp(a.peer4, a.router4, size=63), INTERNAL, "0.0.0.0", "30", "32"),
        (udp(a.peer4, "203.0.113.1", size=64), DISCARDED | 0, None, None, None),
        (udp(a.peer4, "198.51.100.1", size=65, ttl=1), DISCARDED | 257, "0.0.0.0", "30", "25"),
        (udp(a.peer4, "198.51.100.193", size=66), DISCARDED | 269, "0.0.0.0", "30", "27"),
    ]
    with Collector("::1") as collector:
        router.ctl(f"sflow set collector {collector.address} rate 1 interval 1s")
        for number, (packet, *_) in enumerate(packets):
            a.receive(packet)
            await_samples(router, number + 1)
        stats = {port["name"]: port for port in router.stats()["ports"]}
        router.ctl("stats clear")
        counted = router.json("sflow show")["counter_samples"]
        eventually(lambda: router.json("sflow show")["counter_samples"] >= counted + 3)
        shown = router.json("sflow show")
        router.ctl("sflow del")
        eventually(lambda: sum(int.from_bytes(data[36:40], "big") for data in collector.take())
                   >= len(packets) + counted + 3)
    assert (shown["agent"], shown["send_errors"], shown["lost_samples"]) == ("::1", 0, 0)

    samples = dissect(collector.datagrams)
    assert {(sample["version"], sample["agent.v6"]) for sample in samples} == {("5", "::1")}
    flows = [sample for sample in samples if sample["sampletype"] == "1"]
    assert len(flows) == len(packets)
    for number, (flow, (packet, output, *route)) in enumerate(zip(flows, packets), 1):
        assert [int(flow[f"flow_sample.{key}"], 0) for key in (
            "sequence_number", "sampling_rate", "sample_pool", "input_interface",
            "output_interface")] == [number, 1, number, index["p0"], output]
        sent = frame(packet, to=a.mac, source=a.peer_mac)
        assert int(flow["header.frame_length"]) == len(sent) + 4
        assert bytes.fromhex(flow["header"].replace(":", ""))[:len(sent)] == sent[:128]
        assert [flow.get("nexthop", flow.get("nexthop.v6")), flow.get("nexthop.src_mask"),
                flow.get("nexthop.dst_mask")] == route
    assert flows[1]["vlan.out"] == "7"

    last = {int(sample["ifindex"]): sample for sample in samples if sample["sampletype"] == "2"}
    for name, port in stats.items():
        assert [int(last[index[name]][key]) for key in ("ifinoct", "ifinpkt", "ifspeed")] == [
            port["rx_bytes"], port["packets"], port["speed_mbps"] * 10**6]
        assert int(last[index[name]]["ifoutoct"]) >= port["tx_bytes"] > 0
    assert (last[index["p0"]]["ifindisc"], last[index["v"]]["iftype"]) == ("3", "135")


def test_pmacct_estimates_each_flow_after_it_was_down(daemons):
    router, a, b = start(daemons)
    index = ifindexes(router)
    with Collector() as vacated:
        router.ctl(f"sflow set collector {vacated.address} rate 10 interval 1s agent 192.0.2.200")
    eventually(lambda: router.json("sflow show")["last_error"] == "Connection refused")

    write("sfacctd.conf", f"""\
sfacctd_ip: 127.0.0.1
sfacctd_port: {vacated.port}
use_ip_next_hop: true
sfacctd_net: sflow
plugins: print
aggregate: peer_src_ip,in_iface,out_iface,dst_host,dst_mask,src_mask,peer_dst_ip,sampling_rate
print_output: csv
print_output_file: {Path.cwd()}/flows.csv
print_output_file_append: true
print_refresh_time: 1
logfile: {Path.cwd()}/log
""")
    sent = {"198.51.100.1": 3000, "2001:db8:ff00::1": 1600}
    with subprocess.Popen(["/usr/sbin/sfacctd", "-f", "sfacctd.conf"]) as sfacctd:
        try:
            eventually(lambda: Path("log").exists() and "waiting for" in Path("log").read_text())
            received = 0
            for destination, count in sent.items():
                for _ in range(count // 200):
                    received += 200
                    a.receive(udp(a.peer6 if ":" in destination else a.peer4, destination,
                                  size=200), copies=200)
                    eventually(lambda: router.stats()["packets"] >= received)

            def all_rows():
                text = Path("flows.csv").read_text() if Path("flows.csv").exists() else ""
                rows = list(csv.DictReader(text[:text.rfind("\n") + 1].splitlines()))
                samples = router.json("sflow show")["packet_samples"]
                return sum(int(row["PACKETS"]) for row in rows) == samples and rows
            rows = eventually(all_rows)
        finally:
            sfacctd.send_signal(signal.SIGINT)

    keys = "SAMPLING_RATE PEER_SRC_IP IN_IFACE OUT_IFACE DST_IP SRC_MASK DST_MASK PEER_DST_IP"
    ports = ("10", "192.0.2.200", str(index["p0"]), str(index["p1"]))
    assert {tuple(row[key] for key in keys.split()) for row in rows} == {
        (*ports, "198.51.100.1", "30", "25", b.peer4),
        (*ports, "2001:db8:ff00::1", "64", "40", b.peer6)}
    for destination, count in sent.items():  # within five standard deviations
        assert 10 * sum(int(row["PACKETS"]) for row in rows if row["DST_IP"] == destination) == (
            pytest.approx(count, abs=5 * (10 * count) ** 0.5))


def test_sflow_is_part_of_the_configuration(daemons, tmp_path):
    with Collector() as filed, Collector() as typed, Collector() as rehearsed:
        line = f"sflow set collector {filed.address} rate 1000"
        router = daemons.start(null_ports("p0", "p1") + line + "\n", "--state", tmp_path / "state")
        index = ifindexes(router)
        assert line in router.ctl("config show").splitlines()
        assert f"p0 {index['p0']} " in " ".join(router.ctl("sflow").split())
        eventually(filed.take)
        assert not router.json(line)["changed"]

        for words, reason in {
            "collector 127.0.0.1": "usage", "collector 127.0.0.1:0 rate 1": "port",
            "collector 127.0.0.1 rate 0": "rate", "collector ::1 rate 1": "[2001:db8::1]:6343",
            "collector [::1 rate 1": "not like", "collector localhost:6343 rate 1": "localhost",
            "collector 127.0.0.1 rate 1 interval 1500ms": "whole number",
            "collector 127.0.0.1 rate 1 agent 0.0.0.0": "one host",
        }.items():
            write("bad", f"sflow set {words}\n")
            assert reason in router.refusal("config diff bad"), words

        other = f"sflow set collector {rehearsed.address} rate 1"
        write("other", null_ports("p0", "p1") + other + "\n")
        assert router.ctl("config diff other") == other + "\n"
        sunflower("lookup", "--config", "other", "192.0.2.1", status=None)
        write("none", null_ports("p0", "p1"))
        assert router.ctl("config apply none") == "sflow del\n"
        assert router.json("sflow show")["collector"] is None
        assert "not set" in router.refusal("sflow del")
        assert router.ctl("config rollback") == line + "\n"

        changed = f"sflow set collector {typed.address} rate 7 interval 1s agent 2001:db8::7"
        router.apply(f"{changed}\nport del p0\nport add p2 net_null2,no-rx=1\n"
                     f"{null_ports('p0')}restart\n")
        assert changed in router.ctl("config show").splitlines()
        assert index.items() < ifindexes(router).items()
        before = len(typed.take())
        eventually(lambda: len(typed.take()) > before)

        router.apply("sflow del\nrestart\n")
        assert "sflow" not in router.ctl("config show")
        assert rehearsed.take() == []
