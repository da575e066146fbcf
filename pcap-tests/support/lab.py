"""Network namespaces joined by veth pairs. They have no names and no way out, and vanish with the
test. Link N joins the router's port pN to host N:

    192.0.2.(8N+1)/29  2001:db8:N::1/64  02:00:00:00:01:NN   the router
    192.0.2.(8N+2)/29  2001:db8:N::2/64  02:00:00:00:02:NN   the host's eth0
"""
import ctypes
import functools
import os
import socket
import struct
import subprocess
import time
from contextlib import ExitStack, contextmanager

from support import packets
from support.daemon import Daemons
from support.programs import eventually, run

CLONE_NEWNET = 0x40000000
SOL_PACKET, PACKET_AUXDATA, PACKET_IGNORE_OUTGOING, SO_RCVBUFFORCE = 263, 8, 23, 33
ALL_PROTOCOLS, VLAN_VALID = 3, 0x10

os.environ["PATH"] += ":/usr/sbin:/sbin"


@functools.cache
def can_make_namespaces():
    return run("unshare", "--net", "true", status=None).returncode == 0


def join(namespace_file):
    assert ctypes.CDLL(None).setns(namespace_file.fileno(), CLONE_NEWNET) == 0


class Namespace(ExitStack):
    def __init__(self):
        super().__init__()
        holder = self.enter_context(subprocess.Popen(
            ["unshare", "--net", "sh", "-c", "echo; exec cat"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        assert holder.stdout.readline() == b"\n"
        self.pid = holder.pid
        self.prefix = ["nsenter", f"--net=/proc/{self.pid}/ns/net"]
        self.sysctl("ipv6/conf/default/accept_dad", 0)
        self.sysctl("ipv6/conf/default/router_solicitations", 0)
        self.ip("link set lo up")

    @contextmanager
    def inside(self):
        with open("/proc/thread-self/ns/net") as home, open(f"/proc/{self.pid}/ns/net") as away:
            join(away)
            try:
                yield
            finally:
                join(home)

    def run(self, *command, **options):
        return run(*self.prefix, *command, **options)

    def spawn(self, *command, **options):
        """Starts a process, which is killed when the namespace goes."""
        process = subprocess.Popen([*self.prefix, *map(str, command)], **options)
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def ip(self, *lines, **options):
        return self.run("ip", "-batch", "-", stdin="\n".join(lines) + "\n", **options).stdout

    def sysctl(self, name, value):
        with self.inside(), open(f"/proc/sys/net/{name}", "w") as file:
            file.write(str(value))

    def socket(self, *arguments):
        with self.inside():
            return self.enter_context(socket.socket(*arguments))

    def ping(self, address, *flags, seconds=10, status=0):
        """Pings until one reply, or an error, comes back."""
        return self.run("ping", "-n", "-c1", "-i0.2", f"-w{seconds}", *flags, address,
                        status=status).stdout


class Wire:
    """Raw frames on a host's interface."""

    def __init__(self, host):
        self.host = host
        self.socket = host.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        with host.inside():
            self.socket.bind(("eth0", ALL_PROTOCOLS))

    def send(self, packet, **fields):
        """Sends an IP packet to the router."""
        fields = {"to": self.host.router_mac, "source": self.host.mac, **fields}
        self.socket.send(packets.frame(packet, **fields))

    def frames(self, seconds):
        """Yields (VLAN or None, untagged frame) until that much time has passed."""
        deadline = time.monotonic() + seconds
        while True:
            self.socket.settimeout(max(deadline - time.monotonic(), 1e-6))
            try:
                data, extra, _, _ = self.socket.recvmsg(65536, 64)
            except TimeoutError:
                return
            status, tag = struct.unpack_from("I12xH", extra[0][2])
            yield (tag & 0xFFF if status & VLAN_VALID else None), data

    def packets(self, seconds):
        """Yields (VLAN or None, IP packet) for unicast packets other than neighbour discovery."""
        for vlan, data in self.frames(seconds):
            kind, packet = int.from_bytes(data[12:14], "big"), data[14:]
            if data[0] & 1 or kind not in (packets.IPV4, packets.IPV6):
                continue
            if kind == packets.IPV4 or packet[6] != packets.ICMPV6 or packet[40] not in (135, 136):
                yield vlan, packet[:packets.ip_length(packet)]

    def take(self, count, seconds=20):
        """The next `count` of `packets`, which must come."""
        taken = [entry for _, entry in zip(range(count), self.packets(seconds))]
        assert len(taken) == count
        return taken

    def next(self):
        return self.take(1)[0][1]


class Host(Namespace):
    def __init__(self, router, number, mtu, addressed):
        super().__init__()
        self.number, self.mtu, self.addressed = number, mtu, addressed
        self.port, self.router_side = f"p{number}", f"r{number}"
        self.router4, self.address4 = (f"192.0.2.{8 * number + n}" for n in (1, 2))
        self.router6, self.address6 = (f"2001:db8:{number}::{n}" for n in (1, 2))
        self.router_mac, self.mac = (f"02:00:00:00:{n:02x}:{number:02x}" for n in (1, 2))

        router.ip(f"link add {self.router_side} address {self.router_mac} mtu {mtu} type veth "
                  f"peer name eth0 address {self.mac} mtu {mtu} netns {self.pid}")
        router.sysctl(f"ipv6/conf/{self.router_side}/disable_ipv6", 1)
        router.ip(f"link set {self.router_side} up")
        # veth would otherwise hand over huge segments with unfinished checksums.
        self.run("ethtool", "-K", "eth0", "tx", "off", "tso", "off", "gso", "off")
        if addressed:
            self.ip("link set eth0 up",
                    f"addr add {self.address4}/29 dev eth0",
                    f"addr add {self.address6}/64 dev eth0 nodad",
                    f"route add default via {self.router4}",
                    f"route add default via {self.router6}")
        else:
            self.sysctl("ipv6/conf/eth0/disable_ipv6", 1)
            self.ip("link set eth0 up")

    def address(self, family):
        return self.address4 if family == 4 else self.address6

    def router(self, family):
        return self.router4 if family == 4 else self.router6

    def wire(self):
        return Wire(self)

    def config(self, extra="", driver="net_af_packet", arguments=""):
        """The configuration of the router's port for this link."""
        return (f"port add {self.port} {driver}{self.number},iface={self.router_side}{arguments} "
                f"mtu {self.mtu} {extra}\n"
                f"addr add {self.router4}/29 dev {self.port}\n"
                f"addr add {self.router6}/64 dev {self.port}\n")

    def static_neighbors(self):
        return "".join(f"neigh add {address} lladdr {self.mac} dev {self.port}\n"
                       for address in (self.address4, self.address6))


class Lab(ExitStack):
    def __init__(self):
        super().__init__()
        self.router = self.enter_context(Namespace())
        self.daemons = self.enter_context(Daemons())
        self.hosts = []

    def namespace(self):
        return self.enter_context(Namespace())

    def host(self, mtu=1500, addressed=True):
        """A Linux host on a new link. One that is not addressed says nothing of its own accord."""
        host = self.enter_context(Host(self.router, len(self.hosts) + 1, mtu, addressed))
        self.hosts.append(host)
        return host

    def start(self, extra="", *flags, ports=None, namespace=None, **options):
        """Starts the router, with a port for each host unless `ports` has other lines."""
        if ports is None:
            ports = "".join(host.config() for host in self.hosts)
        daemon = self.daemons.start(ports + extra, *flags,
                                    prefix=(namespace or self.router).prefix, **options)
        eventually(lambda: all(port["state"] == "up" for port in daemon.json("port show")["ports"]))
        return daemon
