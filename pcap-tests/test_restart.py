"""A restart keeps the twins, and so all that Linux has on them. A stop does not."""
import os
import signal
import socket
import struct
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.lab import SO_RCVBUFFORCE
from support.manager import RESTART, STOP, Manager, end
from support.programs import SUNFLOWER, eventually, write
from support.strict import Rig
from support.switch import Switch
from support.twins import addresses, interface, interface_names, twinned

FAR = {4: "198.51.100.1", 6: "2001:db8:100::1"}
RTMGRP_LINK, RTM_DELLINK, IFLA_GROUP = 1, 17, 27


@pytest.fixture
def manager(lab):
    with Manager(lab) as made:
        yield made


class Edge:
    """What a routing daemon would have put on t1. Linux drops the next-hop objects, and their
    routes, if it sees the carrier fall; and the neighbour if the MAC address is set."""

    def __init__(self, lab):
        self.lab, self.a, self.b = lab, lab.host(), lab.host()
        self.config = twinned(lab, self.a, self.b)
        self.flags = "--follow-kernel", "main", "--state", "state"
        self.a.ip(*(f"addr add {address} dev lo" for address in FAR.values()))

    def furnish(self):
        eventually(lambda: "LOWER_UP" in interface(self.lab, "t1")["flags"])
        self.lab.router.ip(
            *(f"nexthop add id {family} via {self.a.address(family)} dev t1" for family in FAR),
            *(f"route add {address} nhid {family}" for family, address in FAR.items()),
            f"neigh add 192.0.2.14 lladdr {self.a.mac} dev t1 nud permanent")
        self.session = self.connect()
        self.before = self.in_linux()

    def connect(self):
        server = self.a.socket()
        server.bind((self.a.address4, 179))
        server.listen()
        near = self.lab.router.socket()
        near.settimeout(20)
        near.connect(server.getsockname())
        far = self.a.enter_context(server.accept()[0])
        far.settimeout(20)
        return near, far

    def in_linux(self):
        ip = self.lab.router.ip
        return (interface(self.lab, "t1")["ifindex"], addresses(self.lab, "t1"),
                ip("nexthop show", "route show", "neigh show nud permanent"))

    def assert_intact(self):
        assert self.in_linux() == self.before
        for address in FAR.values():
            assert "ttl=63" in self.b.ping(address)
        for sender, receiver in self.session, self.session[::-1]:
            sender.send(b"keepalive")
            assert receiver.recv(100) == b"keepalive"


def descriptors(router):
    return len(os.listdir(f"/proc/{router.process.pid}/fd"))


def test_restart_keeps_the_process_the_twins_and_the_saved_changes(lab):
    edge = Edge(lab)
    router = lab.start("", *edge.flags, ports=edge.config)
    # On the way to this, the saved changes would take the twin through another MAC address.
    router.apply(["port set p1 mac 02:00:00:00:07:07", f"port set p1 mac {edge.a.router_mac}",
                  "port del p2", edge.b.config("tap t2"), "route add blackhole 203.0.113.0/24"])
    edge.furnish()
    second = interface(lab, "t2")["ifindex"]
    for count in 2, 3:
        assert "203.0.113.0/24" in router.ctl(stdin="restart\nroute show\n")
        assert router.log.count("ready on") == count and router.process.poll() is None
        edge.assert_intact()
        if count == 2:
            after_one = descriptors(router)
    eventually(lambda: descriptors(router) <= after_one)
    assert interface(lab, "t2")["ifindex"] == second
    arguments = [line for line in router.log.splitlines() if "EAL arguments" in line]
    assert arguments == 3 * arguments[:1]  # so the workers have their CPUs again
    router.stop()
    assert not {"t1", "t2"} & interface_names(lab)


def test_restart_fits_the_twins_to_an_edited_file(lab):
    a, b, c = lab.host(mtu=4000), lab.host(), lab.host()
    router = lab.start(ports=twinned(lab, a, b, c) + "port add v link p1 vlan 7 tap tv\n")
    index = interface(lab, "t1")["ifindex"]
    lab.router.ip("link del tv")
    lab.router.ip("addr add 203.0.113.1/24 dev t1")  # not the router's to remove
    first = twinned(lab, a).replace("mtu 4000", "mtu 2000").replace("192.0.2.9/", "192.0.2.11/")
    write(router.directory / "config", first + b.config("tap other") + c.config("tap t3 down") +
          "port add v link p1 vlan 7 tap tv\n")
    assert router.json("restart") == {"ok": True}
    assert interface_names(lab) & {"t1", "t2", "other", "t3", "tv"} == {"t1", "other", "t3", "tv"}
    twin = interface(lab, "t1")
    assert (twin["ifindex"], twin["mtu"]) == (index, 2000)
    eventually(lambda: {address for address in addresses(lab, "t1") if "." in address} ==
               {"192.0.2.11/29", "203.0.113.1/24"})
    assert "LOWER_UP" not in interface(lab, "t3")["flags"]
    for host in a, b:
        lab.router.ping(host.address4)


def install(text):
    write("new", text).chmod(0o755)
    os.replace("new", "installed")


@pytest.mark.unsanitized
def test_restart_runs_the_installed_program_only_if_that_can_start(daemons):
    os.symlink(SUNFLOWER, "installed")
    config = null_ports("p0") + "port add late net_af_packet0,iface=missing\n"
    router = daemons.start(config, program=Path("installed").absolute())
    router.ctl("route add 198.51.100.0/24 p0")

    def refusal():
        said = router.refusal("restart")
        assert router.log.count("ready on") == 1 and router.stats()["routes"] == 1
        return said

    for text, reason in [(config + "route add 203.0.113.0/24 p9\n", "config:3: "),
                         (config + "route load nowhere\n", "nowhere"),
                         (config + "port add p1 net_bogus0\n", "port p1: "),
                         (config + "port add p1 net_null1 tap lo\n", "twin lo: ")]:
        write(router.directory / "config", text)
        assert reason in refusal()
    write(router.directory / "config", config)
    os.remove("installed")
    assert "No such file" in refusal()
    for text, reason in [("garbage", "Exec format error"), ("#!/bin/sh\n", "gave no report"),
                         ("#!/bin/sh\nkill -KILL $$\n", "ended by a signal"),
                         ("#!/bin/sh\necho no librte >&2; exit 127\n", "no librte")]:
        install(text)
        assert reason in refusal()

    install(f'#!/bin/sh\necho "the upgrade does $1" >&2\nexec {SUNFLOWER} "$@"\n')
    router.ctl("restart")
    assert "the upgrade does run" in router.log and router.stats()["routes"] == 0


def test_a_check_that_hangs_holds_up_neither_commands_nor_a_stop(daemons):
    os.symlink(SUNFLOWER, "installed")
    router = daemons.start(null_ports("p0"), program=Path("installed").absolute())
    install("#!/bin/sh\necho $$ >pid.new; mv pid.new pid; exec sleep 100\n")
    with router.connect() as client:
        client.send("restart\n")
        eventually(Path("pid").exists)
        assert "under way" in router.refusal("restart")
        router.ctl("route add 198.51.100.0/24 p0")
        router.stop()
    assert not Path("/proc", Path("pid").read_text().strip()).exists()


def test_a_new_router_that_fails_is_reported_and_loses_the_twins(lab):
    a = lab.host()
    router = lab.start(ports=twinned(lab, a))
    # Only the driver itself knows its arguments.
    write(router.directory / "config", twinned(lab, a) + "port add x net_null0,bogus=1\n")
    router.expected_status = 2
    assert "did not start again" in router.run_ctl("restart", status=2).stderr
    assert router.process.wait(60) == 2
    assert "t1" not in interface_names(lab) and not router.socket.exists()


def test_systemds_store_keeps_the_twins_through_a_restart_and_a_crash(lab, manager):
    edge = Edge(lab)
    router = manager.start(edge.config, *edge.flags)
    edge.furnish()
    for how in RESTART, signal.SIGKILL:
        router.ctl("restart")
        end(router, how)
        assert edge.in_linux() == edge.before
        router = manager.start(edge.config, *edge.flags)
        edge.assert_intact()
        assert len(manager.stored()) == 2
    assert manager.states[:4] == ["READY", "RELOADING", "READY", "STOPPING"]

    router.apply(["port del p2", edge.b.config("tap t2"), "port set p2 tap none"])
    assert "t2" not in interface_names(lab) and len(manager.stored()) == 1
    end(router, STOP)
    assert "t1" not in interface_names(lab) and manager.stored() == []


def test_a_kept_twin_holds_its_carrier_until_its_link_has_had_time(lab, manager):
    edge = Edge(lab)
    first = manager.start(edge.config, *edge.flags)
    edge.furnish()
    end(first, signal.SIGKILL)
    for host in edge.a, edge.b:
        host.ip("link set eth0 down")
    edge.session[0].send(b"meanwhile")
    router = manager.start(edge.config, *edge.flags)
    assert {port["state"] for port in router.json("port show")["ports"]} == {"down"}
    assert edge.in_linux() == edge.before
    edge.a.ip("link set eth0 up")
    assert edge.session[1].recv(100) == b"meanwhile"
    eventually(lambda: "LOWER_UP" not in interface(lab, "t2")["flags"], 30)
    edge.b.ip("link set eth0 up")
    eventually(lambda: edge.in_linux() == edge.before)


def test_a_twin_on_a_bond_keeps_its_carrier_while_lacp_starts_again(lab):
    switch = Switch(lab, 2)
    host = switch.host(10, "192.0.2.{}/24", "2001:db8:1::{}/64")
    switch.bond_cables()
    router = lab.start(ports=f"port add b bond {switch.devices()}\n"
                       "port add v link b vlan 10 tap t1\naddr add 192.0.2.1/24 dev v\n")
    eventually(lambda: "LOWER_UP" in interface(lab, "t1")["flags"])
    lab.router.ip("nexthop add id 1 dev t1")
    router.ctl("restart")
    host.ping("192.0.2.1")
    assert lab.router.ip("nexthop show").startswith("id 1 dev t1")


@pytest.mark.parametrize("how, lowered", [(RESTART, 0), (STOP, 2)])
def test_only_a_stop_lowers_the_links(lab, manager, how, lowered):
    rig = Rig(lab.daemons)
    rig.nics(2)
    router = rig.start("port add b bond strict0 strict1 tap t1\n", prefix=lab.router.prefix,
                       env={"NOTIFY_SOCKET": manager.path})
    end(router, how)
    assert router.log.count("closes with its link lowered") == lowered


def test_a_stop_deletes_200_twins_in_one_request_and_nothing_else(lab):
    """Linux takes 30 ms over each request, which only a group of interfaces can share."""
    a = lab.host()
    lab.router.ip("link add m0 group 1 type veth peer name m1")
    router = lab.start("".join(f"port add v{n} link p1 vlan {n} tap v{n}\n" for n in range(1, 201)))
    notices = lab.router.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    notices.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
    notices.bind((0, RTMGRP_LINK))
    notices.settimeout(20)
    router.stop()
    assert interface_names(lab) == {"lo", a.router_side, "m0", "m1"}
    deletions = (notice for notice in iter(lambda: notices.recv(65536), None)
                 if notice[4] == RTM_DELLINK)
    header = struct.pack("HH", 8, IFLA_GROUP)
    groups = {next(deletions).partition(header)[2][:4] for _ in range(200)}
    assert len(groups) == 1 and any(groups.pop())
