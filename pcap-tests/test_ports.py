"""Frames on live ports: sizes, VLANs, ECMP, several workers, and buffers that must come back."""
import signal
from collections import Counter

import pytest

from support.packets import DONT_FRAGMENT, MORE_FRAGMENTS, ip, one_hop_later, udp
from support.programs import eventually

both_families = pytest.mark.parametrize("family", [4, 6])


def wires(lab, count, **options):
    return [lab.host(addressed=False, **options).wire() for _ in range(count)]


def statics(lab):
    return "".join(host.static_neighbors() for host in lab.hosts)


def exchange(sender, sent, receivers):
    """Sends in batches that no ring overflows. Returns what each receiver got."""
    got = [[] for _ in receivers]

    def have(count):
        for packets, receiver in zip(got, receivers):
            packets.extend(packet for _, packet in receiver.packets(0))
        return sum(map(len, got)) == count

    for start in range(0, len(sent), 200):
        for packet in sent[start:start + 200]:
            sender.send(packet)
        eventually(lambda: have(min(start + 200, len(sent))))
    return got


@both_families
@pytest.mark.parametrize("vlan", [None, 10])
@pytest.mark.parametrize("mtu", [1500, 8999])
def test_mtu_passes_and_one_more_byte_is_too_big(lab, family, vlan, mtu):
    a, b = wires(lab, 1, mtu=9000) + wires(lab, 1, mtu=mtu)
    port, far = "p2.10" if vlan else "p2", "198.51.100.1" if family == 4 else "2001:db8:ff::1"
    router = lab.start(statics(lab) + "port add p2.10 link p2 vlan 10\n"
                       f"route add {far} dev {port}\n"
                       f"neigh add {far} lladdr {b.host.mac} dev {port}\n")
    fits, too_big = (udp(a.host.address(family), far, size=size, fragment=DONT_FRAGMENT)
                     for size in (mtu, mtu + 1))
    a.send(too_big)
    a.send(fits)
    assert b.take(1) == [(vlan, one_hop_later(fits))]

    error = a.next()
    body = error[20 if family == 4 else 40:]
    assert tuple(body[:2]) == ((3, 4) if family == 4 else (2, 0))
    assert int.from_bytes(body[4:8], "big") == mtu
    assert len(error) == (576 if family == 4 else 1280) and too_big.startswith(body[8:])
    eventually(lambda: router.stats()["dropped"]["too_big"] == 1)


@pytest.mark.parametrize("mtu", [1500, 9000])
def test_full_frames_come_in_tagged_and_untagged(lab, mtu):
    a, b = wires(lab, 2, mtu=mtu)
    router = lab.start(statics(lab) + "port add p1.7 link p1 vlan 7\n")
    packet = udp(a.host.address4, b.host.address4, size=mtu)
    a.send(packet, vlans=[8])
    a.send(packet, to="02:00:00:00:09:09")
    for vlans in [], [7], [0]:
        a.send(packet, vlans=vlans)
        assert b.take(1) == [(None, one_hop_later(packet))]
    eventually(lambda: router.stats()["packets"] == 5)
    assert {port["name"]: (port["forwarded"], port["dropped"]["martian"])
            for port in router.stats()["ports"]} == {"p1": (2, 2), "p2": (0, 0), "p1.7": (1, 0)}


def test_fragments_pass_as_they_came(lab):
    a, b = wires(lab, 2)
    lab.start(statics(lab))
    fragments = [ip(a.host.address4, b.host.address4, bytes(1400), fragment=field)
                 for field in (MORE_FRAGMENTS, 175)]
    assert exchange(a, fragments, [b]) == [list(map(one_hop_later, fragments))]


def test_64_vlan_ports_forward_to_each_other(lab):
    wire, = wires(lab, 1)
    vlans = range(1, 65)
    router = lab.start("".join(
        f"port add v{n} link p1 vlan {n}\n"
        f"addr add 198.51.100.{4 * n - 3}/30 dev v{n}\n"
        f"neigh add 198.51.100.{4 * n - 2} lladdr {wire.host.mac} dev v{n}\n" for n in vlans))
    for source in vlans:
        sent = [udp(f"198.51.100.{4 * source - 2}", f"198.51.100.{4 * n - 2}") for n in vlans]
        for packet in sent:
            wire.send(packet, vlans=[source])
        assert wire.take(64) == list(zip(vlans, map(one_hop_later, sent)))
    eventually(lambda: router.stats()["forwarded"] == 64 * 64)
    assert {(port["forwarded"], port["sent"], port["hairpinned"])
            for port in router.stats()["ports"][1:]} == {(64, 64, 1)}


@both_families
def test_ecmp_spreads_flows_by_weight_and_skips_a_dead_port(lab, family):
    a, *paths = wires(lab, 4)
    far = "198.51.100.1" if family == 4 else "2001:db8:ff::1"
    router = lab.start(statics(lab) + f"route add {far} " + " ".join(
        f"nexthop via {path.host.address(family)} weight {weight}"
        for path, weight in zip(paths, (1, 2, 5))))
    flows = [udp(a.host.address(family), far, ports=(1024 + n, 5004)) for n in range(1600)]

    first = exchange(a, flows, paths)
    for packets, expected in zip(first, (200, 400, 1000)):
        assert abs(len(packets) - expected) < 70
    assert exchange(a, flows, paths) == first

    paths[2].host.ip("link set eth0 down")
    eventually(lambda: router.json("port show")["ports"][3]["state"] == "down")
    after = exchange(a, flows, paths[:2])
    assert all(set(before) < set(now) for before, now in zip(first, after))
    assert abs(len(after[0]) - 533) < 80


@pytest.mark.parametrize("queues", [1, 2])
def test_two_workers_give_the_same_results_as_one(lab, queues):
    a, b, c = wires(lab, 3)
    sent = [udp(a.host.address(family), target.host.address(family), bytes([turn]),
                ports=(1024 + flow, 9))
            for turn in range(5) for flow in range(30) for family in (4, 6) for target in (b, c)]
    results = []
    for workers in 1, 2:
        ports = "".join(host.config(arguments=f",qpairs={min(queues, workers)}")
                        for host in lab.hosts)
        router = lab.start(statics(lab), "--workers", workers, ports=ports)
        got = exchange(a, sent, [b, c])
        eventually(lambda: router.stats()["packets"] == len(sent))
        stats = router.stats()
        assert stats["workers"] == workers
        # A stable sort by source port and version leaves each flow in its order of arrival.
        results.append(([sorted(packets, key=lambda p: (len(p), p[-9:-7])) for packets in got],
                        stats["ports"]))
        router.stop()
    assert results[0] == results[1]


def test_pool_is_whole_after_100_cycles_of_a_port(lab):
    a, b = wires(lab, 2)
    router = lab.start(ports=a.host.config())
    pools, port = Counter(), b.host.config()
    with router.connect() as client:
        for cycle in range(100):
            for line in (port + b.host.static_neighbors()).splitlines() + [
                    f"route add 198.51.100.0/24 via {b.host.address4}",
                    "route add 203.0.113.0/24 via 192.0.2.20"]:
                assert client.ask(line) == ["ok"]
            for target in 5 * ["203.0.113.1"] + 5 * ["198.51.100.1"]:
                a.send(udp(a.host.address4, target, bytes([cycle])))
            eventually(lambda: any(packet[-1] == cycle for _, packet in b.packets(0.005)))
            assert client.ask("port del p2") == ["ok"]
            pools[client.ask("stats")[10].split()[1]] += 1
    assert len(pools) == 1
    assert router.routes() == ["192.0.2.8/29 dev p1 proto address",
                               "2001:db8:1::/64 dev p1 proto address"]
    eventually(lambda: router.stats()["mbufs_in_use"] == 0)


def test_pool_is_whole_after_a_blocked_transmit_queue(lab):
    a, b = wires(lab, 2)
    memif = (f"port add m net_memif0,socket={lab.daemons.directory}/m,"
             "socket-abstract=no,rsize=6,role=")
    quiet = "mtu 1000"  # too small for IPv6, so the port has no address to announce
    router = lab.daemons.start(
        a.host.config() + b.host.config() + statics(lab) + memif + f"server {quiet}\n"
        "route add 198.51.100.0/24 via fe80::1 dev m\n"
        "neigh add fe80::1 lladdr 02:00:00:00:09:09 dev m\n", prefix=lab.router.prefix)
    peer = lab.start(ports=memif + f"client {quiet}\n")
    eventually(lambda: router.json("port show")["ports"][2]["state"] == "up")

    peer.process.send_signal(signal.SIGSTOP)
    try:
        passing = udp(a.host.address4, b.host.address4)
        for _ in range(10):
            for _ in range(100):
                a.send(udp(a.host.address4, "198.51.100.1"))
            a.send(passing)
            assert b.next() == one_hop_later(passing)
        eventually(lambda: router.stats()["packets"] == 1010)
        stats = router.stats()
        assert stats["dropped"]["tx_full"] == 1010 - stats["forwarded"] > 800
        assert stats["mbufs_in_use"] == 0
    finally:
        peer.process.send_signal(signal.SIGCONT)
    eventually(lambda: peer.stats()["packets"] == stats["forwarded"] - 10)


def test_traffic_to_an_interface_that_is_brought_down_blocks_no_worker(lab):
    a, b, c = wires(lab, 3)
    router = lab.start(statics(lab))
    doomed, passing = (udp(a.host.address4, wire.host.address4) for wire in (b, c))
    lab.router.ip("link set r2 down")
    for _ in range(3000):
        a.send(doomed)
    eventually(lambda: a.send(passing) or list(c.packets(0.05)))
    lab.router.ip("link set r2 up")
    b.host.ip("link set eth0 up")
    eventually(lambda: a.send(doomed) or list(b.packets(0.05)))
    eventually(lambda: router.stats()["mbufs_in_use"] == 0)
