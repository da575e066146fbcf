"""Random changes to addresses, neighbours, routes and the interfaces stacked on twins. After each
burst, packets must go where Linux's own go.

Linux really forwards them too: it takes them in by m0, and sends them through the twins. Both
routers' packets are caught on the far side of the ports, or in a socket of the host's.

SUNFLOWER_EXACT_SECONDS and SUNFLOWER_EXACT_SEED work as in test_exact.py."""
import os
import random
import select
import socket
import time
from itertools import count

from support import packets
from support.following import Following
from support.programs import eventually

SECONDS = float(os.environ.get("SUNFLOWER_EXACT_SECONDS", 0))
SEED = int(os.environ.get("SUNFLOWER_EXACT_SEED", 1))
BURSTS = 12  # at the least

# Each has networks of its own: where two share one, Linux prefers the older and we the first port.
INTERFACES = ["t1", "t2", "v1", "v2"]
OWN, NEAR, FAR = (1, 2), 9, 40  # hosts of a network; FAR is outside its longer prefix
LENGTHS = {4: (26, 27, 32), 6: (64, 123, 128)}
ROUTED = {4: ["192.0.2.128/25", "192.0.2.128/26"], 6: ["2001:db8:5::/48", "2001:db8:5::/64"]}
LINUX_SENDER = {4: "203.0.113.9", 6: "2001:db8:ff::9"}
M0_MAC = "02:00:00:00:00:aa"


def host(interface, family, number):
    index = INTERFACES.index(interface)
    return f"198.51.100.{64 * index + number}" if family == 4 else f"2001:db8:a{index}::{number:x}"


TARGETS = [host(interface, family, number) for interface in INTERFACES for family in (4, 6)
           for number in (*OWN, NEAR, FAR)] + \
    ["192.0.2.129", "192.0.2.200", "2001:db8:5::1", "2001:db8:5:1::1"]


def stack(name):
    return (f"link add name {name} up link t{name[1]} address 00:00:5e:00:0{name[1]}:01 "
            "type macvlan mode bridge")


class Changes:
    """Each is a list of lines for `ip`, which refuses many, or of commands for the router."""

    def __init__(self, seed):
        self.draw = random.Random(seed)

    def subject(self, interfaces=INTERFACES):
        return self.draw.choice(interfaces), self.draw.choice([4, 6])

    def address(self):
        draw, (interface, family) = self.draw, self.subject()
        own = host(interface, family, draw.choice(OWN))
        address = draw.choices([f"{own}/{draw.choice(LENGTHS[family])}",
                                f"{own} peer {host(interface, family, FAR)}"], [5, 1])[0]
        verb = draw.choice(["add", "add", "del"])
        return draw.choices([[f"addr {verb} {address} dev {interface}"],
                             [f"addr flush dev {interface} to {own}"]], [5, 1])[0]

    def ports_address(self):
        draw, (twin, family) = self.draw, self.subject(["t1", "t2"])
        address = f"{host(twin, family, 3)}/{LENGTHS[family][0]}"
        return [f"! addr {draw.choice(['add', 'del'])} {address} dev p{twin[1]}"]

    def neighbor(self):
        draw, (interface, family) = self.draw, self.subject()
        name = f"{host(interface, family, draw.choice([NEAR, FAR]))} dev {interface}"
        return [draw.choice([f"neigh del {name}", *(
            f"neigh replace {name} lladdr 02:00:00:00:0e:0{n} nud permanent" for n in (1, 2))])]

    def route(self):
        draw, (interface, family) = self.draw, self.subject()
        prefix = draw.choice(ROUTED[family])
        way = f"via {host(interface, family, NEAR)} dev {interface}"
        return [draw.choice([f"route del {prefix}", f"route replace {prefix} dev {interface}",
                             f"route replace {prefix} {way}",
                             f"route replace {prefix} {way} onlink"])]

    def link(self):
        draw = self.draw
        name, stacked = draw.choice(INTERFACES), draw.choice(["v1", "v2"])
        return draw.choice([[f"link set {name} down", f"link set {name} up"],
                            [f"link del {stacked}", stack(stacked)],
                            [f"! port set p{name[1]} down", f"! port set p{name[1]} up"]])

    def burst(self):
        kinds = [self.address, self.ports_address, self.neighbor, self.route, self.link]
        chosen = self.draw.choices(kinds, [10, 1, 6, 4, 1], k=self.draw.choice([3, 10, 30]))
        return [line for kind in chosen for line in kind()]


def answer_for_anyone(wire, frame):
    """With a MAC address that ends as the address asked for does. By broadcast, which reaches a
    stacked interface whether or not it is master."""
    if frame[12:14] + frame[20:22] == b"\x08\x06\0\1":
        asker, target = (socket.inet_ntoa(frame[at:at + 4]) for at in (28, 38))
        mac = "02:00:00:04:" + frame[40:42].hex(":")
        if asker != target:
            wire.send(packets.arp(2, mac, target, asker), kind=packets.ARP, to=packets.BROADCAST)
    elif frame[12:14] + frame[20:21] + frame[54:55] == b"\x86\xdd\x3a\x87":
        target, mac = frame[62:78], b"\2\0\0\6" + frame[67:68] + frame[77:78]
        wire.send(packets.icmp("fe80::99", "ff02::1", 136, ttl=255,
                               rest=b"\x20\0\0\0" + target + b"\2\1" + mac), to="33:33:00:00:00:01")


class Judge:
    def __init__(self, lab):
        lab.router.sysctl("ipv4/ip_forward", 1)
        lab.router.sysctl("ipv6/conf/all/forwarding", 1)
        self.following, self.namespace = Following(lab), lab.router
        self.router, self.sender = self.following.router, lab.host()
        self.router.apply(self.sender.config())
        lab.router.ip(f"link set m0 address {M0_MAC}", stack("v1"), stack("v2"))
        self.to_router = self.sender.wire()
        self.to_linux = lab.router.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        with lab.router.inside():
            self.to_linux.bind(("m1", 0))
        self.wires = {wire.socket: wire for wire in (host.wire() for host in lab.hosts[:2])}
        self.local = lab.router.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        self.local.bind(("::", 9))
        # The router's ports are veths too, and Linux is not to forward what comes by those.
        for each in lab.hosts:
            lab.router.sysctl(f"ipv4/conf/{each.router_side}/forwarding", 0)
            lab.router.sysctl(f"ipv4/conf/{each.router_side}/rp_filter", 1)

    def probe(self):
        """Where each target's packet went from Linux, and where from the router."""
        tag, ends = os.urandom(4).hex(), {"linux": {}, "router": {}}
        for target in TARGETS:
            family = 6 if ":" in target else 4
            self.to_linux.send(packets.frame(packets.udp(
                LINUX_SENDER[family], target, f"{tag} linux {target} ".encode()), to=M0_MAC))
            self.to_router.send(packets.udp(self.sender.address(family), target,
                                            f"{tag} router {target} ".encode()))
        quiet = time.monotonic() + 0.1
        while ready := select.select([self.local, *self.wires], [], [],
                                     max(quiet - time.monotonic(), 0))[0]:
            data, wire = ready[0].recv(2000), self.wires.get(ready[0])
            if wire:
                answer_for_anyone(wire, data)
            if tag.encode() in data:
                _, who, target = data[data.index(tag.encode()):].decode().split()[:3]
                ends[who][target] = (wire.host.port, data[:6].hex(":")) if wire else "local"
                quiet = time.monotonic() + 0.1
        return ends["linux"], ends["router"]

    def make(self, lines):
        batch = []
        for line in [*lines, "!"]:
            if line[0] != "!":
                batch.append(line)
                continue
            self.namespace.run("ip", "-force", "-batch", "-", stdin="\n".join(batch) + "\n",
                               status=None)
            batch = []
            if line != "!":
                self.router.run_ctl(line[2:], status=None)


def test_packets_go_where_linuxs_go_after_every_burst(lab):
    judge, changes = Judge(lab), Changes(SEED)
    end, seen = time.monotonic() + SECONDS, set()
    for number in count():
        if number >= BURSTS and time.monotonic() > end:
            break
        made = changes.burst()
        if number % 6 == 3:
            with judge.following.stopped():
                judge.following.overrun()
                judge.make(line for line in made if line[0] != "!")
        else:
            judge.make(made)
        if number % 12 == 7:
            judge.router.ctl("restart")
            judge.router.apply(judge.sender.config())
        judge.following.wait_for_notices()
        ends = []

        def agree():
            ends[:] = judge.probe()
            return ends[0] == ends[1]

        try:
            eventually(agree)
        except AssertionError:
            assert ends[1] == ends[0], (number, made)
        seen.update(ends[0].items())
    kinds = {end if end == "local" else (end[0], end[1][:14] == "02:00:00:00:0e")
             for _, end in seen}
    assert kinds == {"local", *((port, is_permanent) for port in ("p1", "p2")
                                for is_permanent in (False, True))}
    assert len(seen) >= 30 and "tried again" not in judge.router.log
    print(f"{number} bursts, {len(seen)} different ways")
