"""Run by scripts/soak, and not with the other tests."""
import json
import os
import random
import statistics
import time
from collections import Counter

from support.daemon import null_ports
from support.packets import frame, udp, write_pcap
from support.programs import eventually, write

WINDOW = 256  # packets in flight, which the port's ring has room for


def host_route(number):
    if number % 2:
        return f"2001:db8:f::1:{number >> 16:x}:{number & 0xFFFF:x}"
    return f"10.{number >> 16 & 255}.{number >> 8 & 255}.{number & 255}"


def test_soak(lab):
    seconds, chance = float(os.environ["SOAK_SECONDS"]), random.Random(1)
    a, b = lab.host(addressed=False), lab.host(addressed=False, mtu=1280)
    fixed = (f"198.51.100.0/24 via {b.address4}\n2001:db8:f::/48 via {b.address6}\n"
             "blackhole 198.51.100.128/25\n")
    write("table", fixed + "".join(f"11.{n >> 8}.{n & 255}.0/24 p2\n" for n in range(50_000)))
    router = lab.start(a.static_neighbors() + b.static_neighbors(), "--state", "state")
    router.ctl("route load table")

    kinds = 12 * [("forward", udp(a.address4, "198.51.100.1")),
                  ("forward", udp(a.address6, "2001:db8:f::1"))] + [
        ("ttl_expired", udp(a.address4, "198.51.100.1", ttl=1)),
        ("no_route", udp(a.address4, "203.0.113.1")),
        ("blackhole", udp(a.address4, "198.51.100.200")),
        ("too_big", udp(a.address6, "2001:db8:f::1", size=1400)),
        ("local", udp(a.address4, a.router4)),
        ("truncated", udp(a.address4, "198.51.100.1")[:-1]),
        *(("no_neighbor", udp(a.address6, f"2001:db8:2::{n}")) for n in (7, 8))]
    window = [(verdict, frame(packet, a.router_mac)) for verdict, packet in kinds] * 8
    assert len(window) == WINDOW
    write_pcap("trace", [data for _, data in window])
    wire = a.wire()

    def stats():
        client.send("json stats\n")
        return json.loads(client.line())

    memory, windows, began = [], 0, time.monotonic()
    with router.connect() as client:
        while time.monotonic() - began < seconds:
            client.send("".join(
                f"route replace {host_route(chance.randrange(100_000))} via fe80::1 dev p2\n"
                f"route del {host_route(chance.randrange(100_000))}\n" for _ in range(100)))
            for _, data in window:
                wire.socket.send(data)
            windows += 1
            for _ in range(200):
                client.reply()
            eventually(lambda: stats()["packets"] == windows * WINDOW)
            if windows % 500 == 0:
                router.apply(null_ports("x") + "route add 12.0.0.0/8 x\nport del x\n"
                             "replay trace budget 10s\nroute load table replace\n")
            if windows % 50 == 25:
                memory.append(router.resident_kib())
        final = stats()

    counted = Counter(forward=final["forwarded"], **final["dropped"])
    assert +counted == {verdict: count * windows
                        for verdict, count in Counter(verdict for verdict, _ in window).items()}
    eventually(lambda: router.stats()["mbufs_in_use"] == 0)

    # The first quarter is for the tables to reach their size.
    quarter = len(memory) // 4
    early, late = map(statistics.median, (memory[quarter:2 * quarter], memory[-quarter:]))
    print(f"\n{windows * WINDOW:,} packets in, {final['packets']:,} verdicts, "
          f"{final['route_changes']:,} route changes; resident memory {early / 1024:.1f} MiB in "
          f"the second quarter and {late / 1024:.1f} MiB in the last")
    assert late - early < 4096
