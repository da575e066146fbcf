"""Gathering bursts under a backlog, with the whole router on the benchmark NIC."""
import json
import socket

import pytest

from support.packets import frame, udp, write_pcap
from support.programs import BUILD, eventually

PORTS = 16
MAC = "02:00:00:00:00:01"


def nic_counts(router):
    path, = router.directory.glob("**/dpdk_telemetry.v2")
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as client:
        client.connect(str(path))
        client.recv(4096)
        client.send(b"/nic/counts")
        return json.loads(client.recv(4096))["/nic/counts"]


@pytest.mark.unsanitized  # the sanitizer must be the first library
def test_sixteen_flooded_ports_count_and_time_every_packet_once(daemons):
    trace = write_pcap("trace", [frame(udp("198.51.100.1", f"203.0.113.{n}"), to=MAC)
                                 for n in range(PORTS)])
    router = daemons.start("".join(
        f"port add p{n} net_null{n} mac {MAC}\n"
        f"neigh add 192.0.2.{n + 1} lladdr 02:00:00:00:02:{n:02x} dev p{n}\n"
        f"route add 203.0.113.{n}/32 via 192.0.2.{n + 1} dev p{n}\n" for n in range(PORTS)),
        env={"LD_PRELOAD": str(BUILD / "control/bench/bench-nic.so"), "NIC_TRACE": str(trace),
             "NIC_DOORBELL_NS": "0"})
    eventually(lambda: min(port["sent"] for port in router.stats()["ports"]) > 100_000)

    router.apply([f"port set p{n} down" for n in range(PORTS)])
    stats, counts = router.stats(), nic_counts(router)
    assert counts["received"] == stats["packets"] == router.json("latency")["packets"]
    assert stats["forwarded"] == sum(port["sent"] for port in stats["ports"])
    assert 0 <= counts["sent"] - stats["forwarded"] <= 16 * PORTS  # the ports' own announcements
