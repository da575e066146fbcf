"""VRRP: a daemon on the host decides who is master, and the port follows."""
import itertools
import os
import re
import select
import signal
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from support import packets
from support.lab import ALL_PROTOCOLS, PACKET_IGNORE_OUTGOING, SOL_PACKET
from support.programs import eventually, write
from support.speakers import Frr, from_the_manual
from support.tcp import converse
from support.twins import twinned

VIRTUAL_MAC = {4: "00:00:5e:00:01:01", 6: "00:00:5e:00:02:01"}
GATEWAY = {4: "192.0.2.1", 6: "2001:db8:1::1"}
CLIENT = {4: "192.0.2.100", 6: "2001:db8:1::100"}
SERVER = {4: "198.51.100.100", 6: "2001:db8:2::100"}
FAMILIES = {4: socket.AF_INET, 6: socket.AF_INET6}
ASKER = "02:00:00:00:09:99"
IS_ROUTER = 0x80


def switch(lab, addresses):
    """A bridge, with a host on it."""
    made = lab.namespace()
    made.ip("link add name br0 up type bridge", f"addr add {addresses[4]}/24 dev br0",
            f"addr add {addresses[6]}/64 dev br0 nodad")
    made.run("ethtool", "-K", "br0", "tx", "off")
    return made


class Member:
    """One of the pair, between the two switches."""

    def __init__(self, lab, number, lan, far):
        self.namespace, self.number, self.lan = lab.namespace(), number, lan
        for side, bridge in (1, lan), (2, far):
            self.namespace.ip(f"link add r{side} type veth peer name e{number} netns {bridge.pid}")
            self.namespace.sysctl(f"ipv6/conf/r{side}/disable_ipv6", 1)
            self.namespace.sysctl(f"ipv4/conf/r{side}/rp_filter", 1)
            self.namespace.ip(f"link set r{side} up")
            bridge.ip(f"link set e{number} master br0 up")
        settings = from_the_manual("A redundant pair", "sh")
        for name, value in re.findall(r"net\.(\S+)=(\d)", settings):
            self.namespace.sysctl(name.replace(".", "/"), value)
        ports = from_the_manual("A redundant pair", "sunflower").replace("2/", f"{number}/")
        self.router = lab.start(
            f"port add p2 net_af_packet2,iface=r2\naddr add 198.51.100.{number}/24 dev p2\n"
            f"addr add 2001:db8:2::{number}/64 dev p2\n", namespace=self.namespace,
            ports=ports.replace("0000:3b:00.0", "net_af_packet1,iface=r1"))

    def start_keepalived(self, priority):
        config = from_the_manual("A redundant pair", "keepalived").replace("200\n", f"{priority}\n")
        name = f"keepalived{self.number}"
        self.keepalived = self.namespace.spawn(
            "keepalived", "--dont-fork", "--vrrp", "--no-syslog", "--log-console",
            "-f", write(f"{name}.conf", config), "-p", Path(f"{name}.pid").resolve(),
            "-r", Path(f"{name}-vrrp.pid").resolve())
        self.namespace.callback(self.stop_keepalived)

    def stop_keepalived(self):
        self.keepalived.terminate()
        self.keepalived.wait(30)

    def masteries(self):
        log = self.router.log.split("restarting")[-1]
        return log.count("now master") - log.count("no longer master")

    def cable(self):
        """Frames on its own cable to the switch."""
        cable = self.lan.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        cable.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        with self.lan.inside():
            cable.bind((f"e{self.number}", ALL_PROTOCOLS))
        return cable

    def answers(self, family):
        """Whether it tells a host the gateway's MAC address."""
        with self.cable() as cable:
            cable.send(question(family))
            for frame in received(cable):
                is_answer = frame[12:14] + frame[20:22] == b"\x08\x06\0\2" if family == 4 else \
                    frame[12:14] + frame[54:55] == b"\x86\xdd\x88"
                if is_answer and frame[:6] == packets.mac(ASKER):
                    assert frame[6:12] == packets.mac(VIRTUAL_MAC[family])
                    assert family == 4 or frame[58] & IS_ROUTER
                    return True
        return False

    def forwards(self, family, server):
        """Whether it passes on what is sent to the virtual MAC address."""
        payload = os.urandom(8)
        with self.cable() as cable:
            cable.send(packets.frame(packets.udp(CLIENT[family], SERVER[family], payload),
                                     to=VIRTUAL_MAC[family], source=ASKER))
        return payload in received(server)


def received(receiver, seconds=0.2):
    end = time.monotonic() + seconds
    while select.select([receiver], [], [], max(end - time.monotonic(), 0))[0]:
        yield receiver.recv(2000)


def question(family):
    if family == 4:
        return packets.frame(packets.arp(1, ASKER, "192.0.2.99", GATEWAY[4]), packets.BROADCAST,
                             ASKER, packets.ARP)
    body = bytes(4) + packets.packed(GATEWAY[6]) + b"\1\1" + packets.mac(ASKER)
    return packets.frame(packets.icmp("fe80::99", "ff02::1:ff00:1", 135, rest=body, ttl=255),
                         "33:33:ff:00:00:01", ASKER)


@contextmanager
def stream(lan, far):
    """Pings the server steadily in both families. Yields a test of whether more have reached it."""
    kinds = (socket.AF_INET, socket.IPPROTO_ICMP), (socket.AF_INET6, socket.IPPROTO_ICMPV6)
    sinks = [far.socket(family, socket.SOCK_RAW, protocol) for family, protocol in kinds]
    pings = [lan.spawn("ping", "-i0.02", "-w120", "-p5a", address, stdout=subprocess.DEVNULL)
             for address in SERVER.values()]

    def gets_more(sink):
        list(received(sink, 0))
        return any(packet.endswith(8 * b"\x5a") for packet in received(sink))

    yield lambda: all(map(gets_more, sinks))
    for ping in pings:
        ping.kill()


def test_the_backup_takes_over_when_the_master_is_killed_under_traffic(lab):
    lan, far = switch(lab, CLIENT), switch(lab, SERVER)
    lan.ip(f"route add default via {GATEWAY[4]}", "route add ::/0 via fe80::1 dev br0")
    first, second = Member(lab, 2, lan, far), Member(lab, 3, lan, far)
    server = far.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    server.bind(("::", 9))
    senders = {family: lan.socket(kind, socket.SOCK_DGRAM) for family, kind in FAMILIES.items()}

    def traffic_flows():
        payloads = {family: os.urandom(8) for family in FAMILIES}
        for family, payload in payloads.items():
            senders[family].sendto(payload, (SERVER[family], 9))
        return set(payloads.values()) <= set(received(server, 0.05))

    def serves(member):
        return [check for family in FAMILIES
                for check in (member.forwards(family, server), member.answers(family))]

    def takes_over(master, backup=None):
        eventually(lambda: traffic_flows() and master.masteries() == 2 and all(serves(master)), 60)
        if backup:
            eventually(lambda: backup.masteries() == 0 and not any(serves(backup)), 60)
        # The client has had no need to learn anything.
        for family, gateway in (4, GATEWAY[4]), (6, "fe80::1"):
            assert VIRTUAL_MAC[family] in lan.ip(f"neigh show {gateway}")
        for gateway in GATEWAY[4], GATEWAY[6], "fe80::1%br0":
            assert "ttl=64" in lan.ping(gateway)

    second.start_keepalived(100)
    takes_over(second)
    first.start_keepalived(200)
    takes_over(first, second)
    for family in FAMILIES:
        converse(lan, first.namespace, GATEWAY[family], size=10_000)
    first.router.ctl("restart")
    takes_over(first, second)
    with stream(lan, far) as arrives:
        eventually(arrives)
        first.router.kill()
        takes_over(second)
        eventually(arrives)
    second.stop_keepalived()
    eventually(lambda: second.masteries() == 0 and not any(serves(second)))


class Stacked:
    """A port with the interface of virtual router 1 on its twin, as yet without an address."""

    def __init__(self, lab, family):
        self.a, self.b, self.family = lab.host(), lab.host(), family
        self.router = lab.start(self.b.static_neighbors(), ports=twinned(lab, self.a, self.b))
        self.address = {4: "192.0.2.14", 6: "2001:db8:1::14"}[family]
        self.near, self.far = self.a.wire(), self.b.wire()
        lab.router.ip(f"link add name v1 up link t1 address {VIRTUAL_MAC[family]} "
                      "type macvlan mode bridge")

    def forwards(self):
        """The second packet, to the port's own MAC address, shows that the first has been seen."""
        sent = [packets.udp(self.a.address(self.family), self.b.address(self.family), os.urandom(8))
                for _ in range(2)]
        self.near.send(sent[0], to=VIRTUAL_MAC[self.family])
        self.near.send(sent[1])
        came = itertools.takewhile(lambda packet: packet != packets.one_hop_later(sent[1]),
                                   iter(self.far.next, None))
        return packets.one_hop_later(sent[0]) in list(came)

    def expect(self, is_master):
        kind = "local" if is_master else "unicast"
        eventually(lambda: self.router.json("route get", self.address)["type"] == kind)
        assert self.forwards() == is_master


@pytest.mark.parametrize("family", [4, 6])
def test_a_master_has_the_mac_address_a_carrier_and_an_address(lab, family):
    port = Stacked(lab, family)
    port.expect(False)
    for change, is_master in [(f"addr add {port.address} dev v1", True),
                              ("link set v1 protodown on", False),
                              ("link set v1 protodown off", True),
                              ("link set v1 address 02:00:00:00:09:09", False),
                              (f"link set v1 address {VIRTUAL_MAC[family]}", True),
                              (f"addr del {port.address} dev v1", False),
                              (f"addr add {port.address} dev v1", True)]:
        lab.router.ip(change)
        port.expect(is_master)
    port.router.apply("port del p1\n" + twinned(lab, port.a))
    port.expect(False)


def test_changes_are_not_lost_with_their_notices(lab):
    port = Stacked(lab, 4)
    flood = [f"addr {verb} 203.0.113.1/32 dev lo" for _ in range(3000) for verb in ("add", "del")]
    for change, is_master in (f"addr add {port.address} dev v1", True), ("link del v1", False):
        port.router.process.send_signal(signal.SIGSTOP)
        try:
            lab.router.ip(*flood, change)
        finally:
            port.router.process.send_signal(signal.SIGCONT)
        port.expect(is_master)


def test_an_address_on_the_twin_itself_is_served(lab):
    a = lab.host()
    router = lab.start(ports=twinned(lab, a))
    for address in "192.0.2.14", "2001:db8:1::14":
        lab.router.ip(f"addr add {address} dev t1")
        converse(a, lab.router, address, size=1000)
        lab.router.ip(f"addr del {address} dev t1")
        eventually(lambda: router.json("route get", address)["type"] == "unicast")


@pytest.mark.unsanitized
def test_frr_becomes_master_and_stands_down(lab):
    port = Stacked(lab, 4)
    lab.router.ip("link set v1 protodown on", f"addr add {port.address}/29 dev v1")
    frr = Frr(lab, lab.router, ["vrrpd"], f"""
        interface t1
         vrrp 1 version 3
         vrrp 1 advertisement-interval 100
         vrrp 1 ip {port.address}
        """)
    port.expect(True)
    frr.vtysh("-c", "configure", "-c", "interface t1", "-c", "vrrp 1 shutdown")
    port.expect(False)
