"""trace, capture and route get, on mock NICs. tshark and tcpdump judge the captures."""
import json
import os
import pty
import re
import signal
import struct
import subprocess
import time
from contextlib import ExitStack

from support.packets import ARP, BROADCAST, arp, frame, icmp, ip, one_hop_later, patched, udp
from support.programs import SUNFLOWERCTL, UNTIMED, eventually, run, sunflower, write
from support.strict import Rig, config, ports
from support.twins import twinned
from support.watching import Watch, dissect

SERVER, SERVER6 = "203.0.113.7", "2001:db8:ff::7"
TCP = 6
VLAN_PORT = "port add v7 link p0 vlan 7\naddr add 198.51.100.1/24 dev v7\n"


def start(daemons, count, extra=""):
    rig = Rig(daemons)
    nics = rig.nics(count)
    router = rig.start(config(nics[:2]) + extra)
    eventually(lambda: ports(router)["p0"]["state"] == ports(router)["p1"]["state"] == "up")
    return router, nics


def wait_for_packets(router, count):
    eventually(lambda: router.stats()["packets"] >= count)


def lost(said):
    return int(re.search(r": ([\d,]+) lost", said)[1].replace(",", ""))


def test_trace_tells_each_packets_story_and_filters_look_past_a_tag(daemons):
    router, (a, b) = start(daemons, 2, VLAN_PORT + "route add 203.0.113.0/24 via 192.0.2.6\n")
    way = "prefix 203.0.113.0/24 via 192.0.2.6 lladdr 02:00:00:00:02:01 oif p1"
    flow = "192.0.2.2 > 203.0.113.7 proto udp sport 4000 dport 9"
    good = udp(a.peer4, SERVER, size=100)
    cases = [
        (good, {}, f"{flow} ttl 64 length 114: forward iif p0 {way}"),
        (good, {"vlans": [7]}, f"{flow} ttl 64 vlan 7 length 118: forward iif v7 {way}"),
        (patched(good, 10, b"no"), {"vlans": [7]},
         f"{flow} ttl 64 vlan 7 length 118: bad_checksum iif v7"),
        (udp("127.0.0.1", SERVER, size=100), {},
         f"127.0.0.1{flow[9:]} ttl 64 length 114: martian reason martian_source iif p0"),
        (udp(a.peer4, SERVER, size=100, ttl=1), {},
         f"{flow} ttl 1 length 114: ttl_expired iif p0 prefix 203.0.113.0/24"),
        (ip(a.peer6, SERVER6, bytes(20), 253), {},
         "2001:db8::2 > 2001:db8:ff::7 proto 253 ttl 64 length 74: no_route iif p0"),
        (bytes(46), {"kind": 0x88b5},
         "02:00:00:00:02:00 > 02:00:00:00:01:00 ethertype 0x88b5 length 60: not_ip iif p0"),
        (b"\x4f" + good[1:46], {},
         "02:00:00:00:02:00 > 02:00:00:00:01:00 ethertype 0x0800 length 60: truncated reason "
         "truncated_header iif p0"),
    ]
    with ExitStack() as stack:
        def watch(name, *words):
            return stack.enter_context(Watch(router, name, *words))
        everything, of_vlan = watch("all", "trace p0"), watch("vlan", "trace v7")
        by_host = watch("host", "--json", "trace", "any", "filter", f"dst {SERVER} and ip[8] > 1")
        by_tag = watch("tag", "trace any filter vlan 7 count 1")
        assert router.json("trace any", status=1)["code"] == "over_limit"

        b.receive(udp(b.peer4, a.peer4))  # which none of them wants
        wait_for_packets(router, 1)
        for packet, fields, _ in cases:
            a.receive(packet, **fields)
        everything.lines(len(cases))
        b.order(tx_room=0)
        a.receive(good)
        told = [line.split(" ", 1)[1] for line in everything.lines(len(cases) + 1)]
        assert told == [story for *_, story in cases] + [
            f"{flow} ttl 64 length 114: tx_full iif p0 {way}"]
        assert lost(everything.interrupt()) == 0

        assert lost(by_tag.wait()) == 0 and told[1] in by_tag.path.read_text()
        of_vlan.interrupt()
        assert [line.split(" ", 1)[1] for line in of_vlan.lines(1)] == told[1:3]
        found = by_host.objects(6)
        assert [each["reason"] for each in found] == [
            "forward", "forward", "bad_checksum", "martian_source", "truncated_header", "tx_full"]
        assert found[1] | {"time": None} == {
            "time": None, "source": a.peer4, "destination": SERVER, "ethertype": 0x800,
            "proto": 17, "sport": 4000, "dport": 9, "ttl": 64, "vlan": 7, "length": 118,
            "verdict": "forward", "reason": "forward", "iif": "v7", "iif_member": None,
            "vrf": None, "prefix": "203.0.113.0/24", "via": b.peer4, "lladdr": b.peer_mac,
            "oif": "p1", "oif_member": None}

    for words, cause in [
            ("trace p9", "p9"), ("trace", "usage"), ("trace any count 0", "count"),
            ("trace any snaplen 100", "unexpected"), ("capture any snaplen 10", "snaplen"),
            ("trace any filter", "needs an expression"), ("capture any filter (", "syntax error"),
            ("trace any filter ip6 protochain 6", "filter: "),
            ("trace any filter inbound", "bound"),
            ("trace any filter " + " or ".join(f"ip[{n}]=1" for n in range(140)), "limit is 256")]:
        refused = router.run_ctl(words, status=1)
        assert cause in refused.stderr and not refused.stdout


def test_capture_has_both_directions_for_wireshark_tcpdump_and_replay(daemons):
    router, (a, b) = start(daemons, 2, VLAN_PORT + "route add 203.0.113.0/24 via 192.0.2.6\n")
    routed, stray = udp("198.51.100.2", SERVER, size=1500), udp(a.peer4, "127.0.0.1", size=46)
    question = arp(1, a.peer_mac, a.peer4, a.router4).ljust(46, b"\0")
    began = time.time()
    with Watch(router, "any", "capture any filter udp or arp[7] == 2") as whole, \
            Watch(router, "p1", "capture p1 snaplen 64 filter udp") as of_port:
        a.receive(routed, vlans=[7])
        wait_for_packets(router, 1)
        a.receive(stray)
        a.receive(question, to=BROADCAST, kind=ARP)
        eventually(lambda: any(data[24:28] + data[40:44] == "08060002"
                               for data in a.state("frames")))
        b.order(tx_room=0)
        a.receive(routed, vlans=[7])
        wait_for_packets(router, 4)
        assert lost(whole.interrupt()) == lost(of_port.interrupt()) == 0

    way = "iif v7 prefix 203.0.113.0/24 via 192.0.2.6 lladdr 02:00:00:00:02:01 oif p1"
    arrived = frame(routed, a.mac, a.peer_mac, vlans=[7])
    left = frame(one_hop_later(routed), b.peer_mac, b.mac)
    answer = frame(arp(2, a.mac, a.router4, a.peer4, a.peer_mac), a.peer_mac, a.mac, ARP)
    packets = dissect(whole.path)
    assert [(each.port, each.direction, each.comment, each.data) for each in packets] == [
        ("v7", "in", f"forward {way}", arrived),
        ("p1", "out", f"forward {way}", left),
        ("p0", "in", "martian reason martian_destination iif p0", frame(stray, a.mac, a.peer_mac)),
        ("p0", "out", "own oif p0", answer.ljust(60, b"\0")),
        ("v7", "in", f"tx_full {way}", arrived)]
    times = [began, *(each.time for each in packets), time.time()]
    assert times == sorted(times)

    printed = run("tcpdump", "-nr", "-", "-xx", stdin=of_port.path.read_bytes()).stdout
    assert printed.count(" IP ") == 1 and "length 1472" in printed
    assert bytes.fromhex("".join(re.findall(r"0x00\d0: (.*)", printed))) == left[:64]
    replayed = sunflower("replay", "--verdicts", "-", *UNTIMED,
                         "--routes", write("routes", "203.0.113.0/24 up\n"), whole.path).stdout
    assert replayed.splitlines() == [  # the inbound packets, with Wireshark's numbers
        f"1\t{SERVER}\tforward\tup", "3\t127.0.0.1\tmartian\t-", f"5\t{SERVER}\tforward\tup"]

    ours, terminal = pty.openpty()
    refused = subprocess.run([SUNFLOWERCTL, "--socket", router.socket, "capture any"],
                             stdout=terminal, stderr=subprocess.PIPE, timeout=20)
    os.close(ours), os.close(terminal)
    assert refused.returncode == 2 and b"binary" in refused.stderr


def test_a_multicast_packet_names_its_ports_and_each_copy_is_captured(daemons):
    group, group_mac = "233.252.0.1", "01:00:5e:7c:00:01"
    router, (a, b) = start(daemons, 2, VLAN_PORT + f"mroute add {group} iif p0 oif p1 v7\n")
    packet = udp(a.peer4, group, size=1000)
    asked = router.json(f"route get {group} from {a.peer4} iif p0")["packet"]
    assert (asked["reason"], sorted(asked["oifs"])) == ("replicated", ["p1", "v7"])
    assert router.json(f"route get {group} iif p1")["packet"]["reason"] == "wrong_iif"
    assert router.json("mroute show")["mroutes"][0]["packets"] == 0

    with Watch(router, "any", f"capture any count 3 filter host {group}") as watch:
        a.receive(packet, to=group_mac)
        watch.wait()
    later = one_hop_later(packet)
    assert sorted((each.port, each.direction, each.comment, each.data)
                  for each in dissect(watch.path)) == [
        ("p0", "in", "forward reason replicated iif p0 oifs " + ",".join(asked["oifs"]),
         frame(packet, group_mac, a.peer_mac)),
        ("p1", "out", f"forward iif p0 lladdr {group_mac} oif p1", frame(later, group_mac, b.mac)),
        ("v7", "out", f"forward iif p0 lladdr {group_mac} oif v7",
         frame(later, group_mac, a.mac, vlans=[7]))]


def test_a_reader_that_stands_still_loses_copies_and_traffic_loses_nothing(daemons):
    router, (a, b) = start(daemons, 2)
    count = 20_000
    with Watch(router, "slow", "capture p0 filter udp") as slow:
        slow.process.send_signal(signal.SIGSTOP)
        for _ in range(count // 500):
            before = router.stats()["packets"]
            a.receive(udp(a.peer4, b.peer4, size=1500), copies=500)
            wait_for_packets(router, before + 500)
        assert router.stats()["forwarded"] == count
        slow.process.send_signal(signal.SIGCONT)
        missing = lost(slow.interrupt())
    kept = run("tcpdump", "-qnr", slow.path).stdout.count("\n")
    assert 0 < kept < count and kept + missing == count


def test_a_deleted_port_and_a_restart_end_a_capture_with_a_whole_file(daemons):
    router = daemons.start("port add p0 net_null0,no-rx=1\nport add v7 link p0 vlan 7\n")
    with Watch(router, "v7", "capture v7") as of_vlan, Watch(router, "any", "capture any") as whole:
        router.ctl("port del v7")
        assert "port v7 was deleted" in of_vlan.wait(1)
        assert whole.process.poll() is None
        router.ctl("restart")
        assert "restart" in whole.wait(1)
    for watch in of_vlan, whole:
        run("tcpdump", "-nr", watch.path)
    for _ in range(10):  # more than there are places, so each must be given back
        with Watch(router, "again", "trace any filter udp") as again:
            again.interrupt()


def agree_by_lacp(router, members):
    """Answers as a switch would (IEEE 802.1AX, 6.4.2), and returns whether all are active."""
    for nic in members:
        for data in map(bytes.fromhex, nic.state("frames")):
            if data[12:14] == b"\x88\x09":
                switch = struct.pack("!BBH6sHHHB3x", 1, 20, 1, b"switch", 1, 1, nic.number, 0x3d)
                nic.receive(data[14:16] + switch + b"\2" + data[17:36] + data[56:],
                            to="01:80:c2:00:00:02", kind=0x8809)
    return {each["state"] for each in ports(router)["b0"]["members"]} == {"active"}


def test_route_get_predicts_the_path_member_or_drop_of_live_packets(daemons):
    router, (a, b, *members) = start(daemons, 4, f"""
        port add b0 bond strict2 strict3 mac 02:00:00:00:01:02 lacp-rate slow
        addr add 192.0.2.17/28 dev b0
        neigh add 192.0.2.18 lladdr 02:00:00:00:03:01 dev b0
        neigh add 192.0.2.19 lladdr 02:00:00:00:03:02 dev b0
        neigh add 2001:db8:1::2 lladdr 02:00:00:00:03:03 dev p1
        neigh add fe80::2 lladdr 02:00:00:00:03:04 dev b0
        route add 203.0.113.0/24 nexthop via 192.0.2.6 nexthop via 192.0.2.18 nexthop via 192.0.2.19
        route add 2001:db8:ff::/48 nexthop via 2001:db8:1::2 nexthop via fe80::2 dev b0
        route add blackhole 203.0.113.128/25
        vrf add red
        port add v7 link p0 vlan 7 vrf red rpf strict
        addr add 198.51.100.1/24 dev v7
        route add {SERVER} nexthop-vrf default vrf red
        """)
    eventually(lambda: agree_by_lacp(router, members))
    flows = [("p0", source, destination, protocol, 5000 + n)
             for source, destination in ((a.peer4, SERVER), (a.peer6, SERVER6))
             for protocol in (TCP, 17) for n in range(24)]
    flows += [("v7", "198.51.100.9", SERVER, 17, 5000 + n) for n in range(12)]
    exceptions = {
        ("v7", a.peer4, SERVER): "rpf", ("v7", "198.51.100.9", "203.0.113.8"): "no_route",
        ("p0", a.peer4, "203.0.113.200"): "blackhole", ("p0", a.peer4, b.router4): "local",
        ("p0", a.peer6, "fe80::1"): "local", ("p0", "127.0.0.1", SERVER): "martian_source",
        ("p0", a.peer4, "192.0.2.30"): "no_neighbor"}
    flows += [(*ends, 17, 5000) for ends in exceptions]

    before = router.stats()["packets"], router.neighbors()
    questions = "".join(f"route get {destination} from {source} iif {port} proto {protocol} "
                        f"sport {sport} dport 443\n"
                        for port, source, destination, protocol, sport in flows)
    predicted = [json.loads(line)["packet"]
                 for line in router.ctl("--json", stdin=questions).splitlines()]
    assert (router.stats()["packets"], router.neighbors()) == before
    assert [each["reason"] for each in predicted[-len(exceptions):]] == list(exceptions.values())

    wires = {"p1": b, "strict2": members[0], "strict3": members[1]}
    with Watch(router, "live", "--json", "trace p0") as live:
        for number, (port, source, destination, protocol, sport) in enumerate(flows):
            body = sport.to_bytes(2, "big") + (443).to_bytes(2, "big") + bytes(36)
            packet = ip(source, destination, body, protocol)
            a.receive(packet, vlans=[7] * (port == "v7"))
            told = predicted[number]
            if told["verdict"] == "forward":  # the wire is the judge, and not only the trace
                wire = wires[told["oif_member"] or told["oif"]]
                sent = eventually(lambda: [data for data in wire.frames() if body in data])
                assert [(data[:6].hex(":"), data[14:]) for data in sent] == [
                    (told["lladdr"], one_hop_later(packet))]
        traced = live.objects(len(flows))
    unasked = dict.fromkeys(["time", "length", "vlan"])
    assert [each | unasked for each in traced] == [each | unasked for each in predicted]
    assert {(each["via"], each["lladdr"][-5:]) for each in predicted if each["lladdr"]} == {
        ("192.0.2.6", "02:01"), ("192.0.2.18", "03:01"), ("192.0.2.19", "03:02"),
        ("2001:db8:1::2", "03:03"), ("fe80::2", "03:04")}
    assert {each["oif_member"] for each in predicted} == {None, "strict2", "strict3"}

    plain = router.ctl(f"route get {SERVER} vrf red")
    assert router.ctl(f"route get vrf red {SERVER} from 198.51.100.9").startswith(
        f"{plain}\n198.51.100.9 > {SERVER} proto udp sport 0 dport 0 ttl 64 length 42: "
        "forward iif v7 vrf default prefix 203.0.113.0/24 via 192.0.2.")
    assert router.json(f"route get {SERVER} iif v7")["packet"]["source"] == "198.51.100.2"
    assert router.json(f"route get {SERVER} from {b.peer4}")["packet"]["iif"] == "p1"
    for words, cause in [("iif p9", "p9"), ("iif p0 vrf red", "not in VRF red"),
                         (f"from {SERVER6}", "families"), ("proto bgp", "proto"),
                         ("sport 65536", "sport"), ("from", "needs a value")]:
        assert cause in router.refusal(f"route get {SERVER} {words}")


def test_a_capture_has_the_twins_packets_and_a_tag_that_the_driver_took_off(lab):
    a = lab.host()
    router = lab.start("port add v7 link p1 vlan 7\n", ports=twinned(lab, a))
    stray = icmp(a.address4, SERVER, 8, rest=bytes(40))
    with Watch(router, "p1", "capture p1 count 4 filter icmp[0] == 8 or icmp[0] == 0") as watch:
        lab.router.run("ping", "-c1", "-w10", a.address4)
        for vlan in 7, 8:
            a.wire().send(stray, vlans=[vlan])
        watch.wait()
    packets = dissect(watch.path)
    assert [(each.port, each.direction, each.comment) for each in packets] == [
        ("p1", "out", "own oif p1"), ("p1", "in", f"local iif p1 prefix {a.router4}/32"),
        ("v7", "in", "no_route iif v7"), ("p1", "in", "martian reason unknown_vlan iif p1")]
    assert packets[2].data == frame(stray, a.router_mac, a.mac, vlans=[7])
