"""Open vSwitch's userspace datapath in a namespace of its own, with cables to a lab's router. Cable
N is the router's interface rN and the switch's sN."""
import os
import socket
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from support.lab import ALL_PROTOCOLS, PACKET_IGNORE_OUTGOING, SO_RCVBUFFORCE, SOL_PACKET
from support.programs import eventually


class Switch:
    def __init__(self, lab, cables):
        self.lab, self.cables, self.hosts = lab, set(), 0
        directory = Path(lab.enter_context(TemporaryDirectory()))
        self.namespace = switch = lab.namespace()
        switch.sysctl("ipv6/conf/default/disable_ipv6", 1)
        lab.router.sysctl("ipv6/conf/default/disable_ipv6", 1)
        for cable in range(1, cables + 1):
            self.plug(cable)

        self.env = {**os.environ, **{f"OVS_{name}DIR": str(directory)
                                     for name in ("RUN", "LOG", "DB", "SYSCONF")}}
        quiet = {"env": self.env, "stderr": subprocess.DEVNULL}
        switch.run("ovsdb-tool", "create", env=self.env)
        switch.spawn("ovsdb-server", f"--remote=punix:{directory}/db.sock", **quiet)
        eventually((directory / "db.sock").exists)
        self.process = switch.spawn("ovs-vswitchd", "--disable-system", "--pidfile", **quiet)
        self.vsctl("add-br br0 -- set bridge br0 datapath_type=netdev")

    def plug(self, cable):
        self.lab.router.ip(f"link add r{cable} up type veth "
                           f"peer name s{cable} netns {self.namespace.pid}")
        self.mend(cable)
        self.cables.add(cable)

    def unplug(self, cable):
        """Takes both ends away, as if a NIC had been pulled."""
        self.lab.router.ip(f"link del r{cable}")
        self.cables.remove(cable)

    def cut(self, cable):
        self.namespace.ip(f"link set s{cable} down")

    def mend(self, cable):
        self.namespace.ip(f"link set s{cable} up")

    def vsctl(self, words):
        self.namespace.run("ovs-vsctl", "--timeout=60", *words.split(), env=self.env)

    def bond_cables(self, rate="fast"):
        """Unless it is set, the bond's key is one member's number, and changes when that goes."""
        members = [f"s{cable}" for cable in self.cables]
        self.vsctl(f"add-bond br0 bond0 {' '.join(members)} "
                   f"lacp=passive bond_mode=balance-tcp other_config:lacp-time={rate}" +
                   "".join(f" -- set interface {member} other_config:lacp-aggregation-key=1"
                           for member in members))

    def members_in_use(self):
        """The cables on which, by the switch's own account, LACP has agreed to send."""
        shown = self.namespace.run("ovs-appctl", "bond/show", "bond0", env=self.env).stdout
        return {cable for cable in self.cables
                if "lacp_status: negotiated" in shown and f"s{cable}: enabled" in shown}

    def devices(self):
        """The router's ends, as DPDK devices."""
        return " ".join(f"net_af_packet{cable},iface=r{cable}" for cable in sorted(self.cables))

    def host(self, vlan, *networks):
        """A host on an access port. In each network, such as "192.0.2.{}/24", it is number 2 and
        its gateway is number 1."""
        self.hosts += 1
        host, name = self.lab.namespace(), f"h{self.hosts}"
        self.namespace.ip(f"link add {name} up type veth peer name eth0 netns {host.pid}")
        host.run("ethtool", "-K", "eth0", "tx", "off", "tso", "off", "gso", "off")
        host.ip("link set eth0 up")
        for network in networks:
            host.ip(f"addr add {network.format(2)} dev eth0",
                    f"route add default via {network.format(1).split('/')[0]}")
        self.vsctl(f"add-port br0 {name} tag={vlan}")
        return host

    def tap(self, cable):
        """A socket that reads what the router sends on the cable, and can write to the router."""
        tap = self.namespace.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        tap.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
        with self.namespace.inside():
            tap.bind((f"s{cable}", ALL_PROTOCOLS))
        tap.setblocking(False)
        return tap
