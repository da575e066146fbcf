"""A router under strain: floods, a stalled worker, and a new table in mid-flow."""
import gzip
import os
import threading
import time
from contextlib import contextmanager

import pytest

from support.packets import ARP, BROADCAST, arp, frame, udp
from support.programs import FAULTY, eventually, write


@contextmanager
def sending(wire, frames, most=2_000_000, pause=0):
    """Sends the frames round and round meanwhile. Yields a list that ends up holding the count."""
    stop, count = threading.Event(), []

    def send():
        sent = 0
        while sent < most and not stop.is_set():
            wire.socket.send(frames[sent % len(frames)])
            sent += 1
            if pause:
                time.sleep(pause)
        count.append(sent)

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield count
    finally:
        stop.set()
        thread.join()


@pytest.mark.parametrize("kind", ["ttl", "arp", "unresolved"])
def test_flood_leaves_transit_traffic_and_the_socket_working(lab, kind):
    attacker, a, b = lab.host(addressed=False), lab.host(), lab.host()
    router = lab.start(attacker.static_neighbors())
    wire, to = attacker.wire(), attacker.router_mac
    flood = [{
        "ttl": frame(udp(attacker.address4, b.address4, ttl=1), to),
        "arp": frame(arp(1, attacker.mac, f"198.51.100.{n % 256}", attacker.router4), BROADCAST,
                     kind=ARP),
        "unresolved": frame(udp(attacker.address6, f"2001:db8:3::1:{n:x}"), to),
    }[kind] for n in range(5000)]

    began = time.monotonic()
    with sending(wire, flood):
        eventually(lambda: router.stats()["slow_path_refused"] > 20_000)
        # These two hosts have not been resolved yet, and the flood is after one's network.
        for family in 4, 6:
            a.ping(b.address(family))
        assert "Time to live exceeded" in a.ping(b.address4, "-t1", status=1)
        router.ctl("route add 203.0.113.0/24 p2")
    # What goes to everybody is no answer: the router is announcing its addresses.
    answers = sum(not data[0] & 1 for _, data in wire.frames(0))
    seconds = time.monotonic() - began
    assert answers <= (50 + 250 * seconds if kind == "ttl" else 256 + 2000 * seconds)
    assert (answers > 0) == (kind != "unresolved")

    stats = router.stats()
    assert stats["packets"] == stats["forwarded"] + sum(stats["dropped"].values())
    assert stats["neighbors"] < 20_000


def test_stalled_worker_is_reported_and_costs_bounded_memory(lab):
    a, b = lab.host(), lab.host()
    router = lab.start(program=FAULTY)
    a.ping(b.address4)
    write("stuck", "")
    try:
        a.wire().send(udp(a.address4, "203.0.113.5"))
        eventually(lambda: router.stats()["stalled_workers"] == 1)
        assert "worker 0 has stalled" in router.log

        # Each change takes a next hop that cannot be reused while the worker may be reading it.
        def churn(status):
            lines = (f"route add 10.0.0.0/8 p1 metric {n}\nroute del 10.0.0.0/8\n"
                     for n in range(32_770))
            return router.run_ctl(stdin="".join(lines), status=status).stderr

        assert "a worker has stalled" in churn(status=1)
        assert "a worker has stalled" in router.refusal("route flush")
        assert router.json("route get", b.address4)["paths"][0]["port"] == "p2"
    finally:
        os.remove("stuck")
    eventually(lambda: "worker 0 is running again" in router.log)
    churn(status=0)
    a.ping(b.address4)


@pytest.mark.unsanitized
def test_flow_loses_nothing_while_the_full_table_is_swapped(lab, data):
    a, b, c = (lab.host(addressed=False) for _ in range(3))
    router = lab.start(b.static_neighbors() + c.static_neighbors() +
                       f"route add 198.51.100.0/24 via {b.address4}\n")
    with gzip.open(data / "routes/full-table.txt.gz", "rt") as file:
        table = "".join(f"blackhole {line}" for line in file)
    # Half of this table would drop the flow.
    write("table", f"blackhole 198.51.100.0/24\n{table}198.51.100.1 via {c.address4}\n")

    old, new = b.wire(), c.wire()
    flow = [frame(udp(a.address4, "198.51.100.1", n.to_bytes(4, "big")), a.router_mac)
            for n in range(60_000)]
    with sending(a.wire(), flow, most=len(flow), pause=0.001) as sent:
        eventually(lambda: router.stats()["forwarded"] > 0)
        router.ctl("route load table replace")
        eventually(lambda: router.stats()["ports"][2]["sent"] > 0)
    eventually(lambda: router.stats()["forwarded"] == sent[0])
    arrived = [int.from_bytes(packet[-4:], "big") for wire in (old, new)
               for _, packet in wire.packets(0.1)]
    assert arrived == list(range(sent[0]))
    assert router.stats()["routes"] > 1_062_000
