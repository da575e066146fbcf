"""Bonded ports, against Open vSwitch."""
import json
import signal
import socket
import threading
import time
from contextlib import contextmanager

import pytest

from support import packets
from support.programs import eventually, sunflower, write
from support.switch import Switch

NEAR, FAR = ("192.0.2.{}/24", "2001:db8:1::{}/64"), ("198.51.100.{}/24", "2001:db8:2::{}/64")
FAR_HOST = "198.51.100.2"
FLOWS = 48
LACP, LLDP = 0x8809, 0x88cc
ACTOR_STATE, SHORT_TIMEOUT, IN_SYNC = 32, 0x02, 0x08
NULLS = "net_null0,no-rx=1 net_null1,no-rx=1"


def vlan_port(vlan, networks, extra=""):
    return (f"port add b0.{vlan} link b0 vlan {vlan} {extra}\n" +
            "".join(f"addr add {network.format(1)} dev b0.{vlan}\n" for network in networks))


def bond_of(daemon):
    return daemon.json("port show")["ports"][0]


def wait_for(daemon, *states):
    eventually(lambda: [member["state"] for member in bond_of(daemon)["members"]] == list(states))


def waiting(reader):
    """What a socket holds now."""
    while True:
        try:
            yield reader.recv(2048)
        except OSError:
            return


class Conversation:
    """Numbered datagrams on many flows, from one host to another."""

    def __init__(self, near, far, name=b"only"):
        self.name, self.round, self.heard = name, 0, []
        self.senders = [near.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(FLOWS)]
        self.receiver = far.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.receiver.bind(("", 9))
        self.receiver.setblocking(False)
        near.ping(FAR_HOST)

    def send(self):
        self.round += 1
        for flow, sender in enumerate(self.senders):
            sender.sendto(b"%s %06d %02d" % (self.name, self.round, flow), (FAR_HOST, 9))

    def is_whole(self):
        """Whether a round on every flow gets through."""
        self.send()
        deadline, mark = time.monotonic() + 0.5, b" %06d " % self.round
        while time.monotonic() < deadline:
            self.heard += waiting(self.receiver)
            if sum(mark in datagram for datagram in self.heard[-2 * FLOWS:]) == FLOWS:
                return True
            time.sleep(0.01)
        return False

    def cables(self, switch):
        """The cable by which the router sends each flow."""
        taps = {cable: switch.tap(cable) for cable in switch.cables}
        eventually(self.is_whole)
        mark = b" %06d " % self.round
        for tap in taps.values():
            tap.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)  # that of a cable that is cut
        found = [(frame.split(mark)[1][:2], cable)  # padding may follow the flow's number
                 for cable, tap in taps.items() for frame in waiting(tap) if mark in frame]
        assert len(found) == FLOWS
        return dict(found)


@contextmanager
def meanwhile(action, period):
    """Repeats the action in the background, for a minute at most."""
    stop, deadline = threading.Event(), time.monotonic() + 60

    def repeat():
        while not stop.wait(period) and time.monotonic() < deadline:
            action()
    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def without_loss(conversation):
    """Talks on every flow meanwhile, and insists that all of it arrives. A member hands its
    traffic over within a fixed time, so such a test needs the CPUs to itself."""
    def talk():
        conversation.send()
        conversation.heard += waiting(conversation.receiver)

    def missing():
        conversation.heard += waiting(conversation.receiver)
        return (conversation.round - first) * FLOWS - len(
            {each for each in conversation.heard if int(each.split()[1]) > first})

    eventually(conversation.is_whole)
    first = conversation.round
    with meanwhile(talk, 0.02):
        eventually(lambda: conversation.round > first)
        yield
        last = conversation.round
        eventually(lambda: conversation.round > last + 2)
    eventually(lambda: missing() == 0)


def cable_macs(lab):
    """Of the router's ends."""
    links = json.loads(lab.router.run("ip", "-j", "link", "show", "type", "veth").stdout)
    return {int(link["ifname"][1:]): packets.mac(link["address"]) for link in links}


def of_type(tap, kind):
    return [frame for frame in waiting(tap) if frame[12:14] == kind.to_bytes(2, "big")]


def start(lab, switch, words="", ports=vlan_port(10, NEAR) + vlan_port(20, FAR), before=""):
    return lab.daemons.start(f"{before}port add b0 bond {switch.devices()} {words}\n{ports}",
                             prefix=lab.router.prefix)


def test_lacp_shares_flows_and_moves_only_those_of_a_lost_member(lab):
    switch = Switch(lab, 3)
    near, far = switch.host(10, *NEAR), switch.host(20, *FAR)
    daemon = start(lab, switch)
    wait_for(daemon, "no-partner", "no-partner", "no-partner")
    assert {port["state"] for port in daemon.json("port show")["ports"]} == {"down"}

    switch.bond_cables()
    wait_for(daemon, "active", "active", "active")
    eventually(lambda: switch.members_in_use() == {1, 2, 3})
    near.ping("2001:db8:2::2")
    conversation = Conversation(near, far)
    before = conversation.cables(switch)
    assert set(before.values()) == {1, 2, 3}

    def check_without(lost):
        after = conversation.cables(switch)
        assert all(after[flow] != lost if cable == lost else after[flow] == cable
                   for flow, cable in before.items())

    switch.cut(1)
    wait_for(daemon, "down", "active", "active")
    check_without(1)
    switch.mend(1)
    wait_for(daemon, "active", "active", "active")
    assert conversation.cables(switch) == before

    # The third's partner falls silent, while the second is flooded with frames much like LACP's.
    tap, logged = switch.tap(2), len(daemon.log)
    junk = [packets.frame(bytes(110), "01:80:c2:00:00:02", kind=kind) for kind in (LACP, LLDP)]
    with meanwhile(lambda: [tap.send(frame) for frame in junk * 40], 0.005):
        switch.vsctl("del-bond-iface s3")
        wait_for(daemon, "active", "active", "no-partner")
        time.sleep(0.5)
    assert daemon.stats()["slow_path_refusals"]["lacp"] > 0
    assert "net_af_packet2" not in daemon.log[logged:]
    check_without(3)


def test_two_tenants_are_routed_apart_while_a_member_is_pulled(lab):
    switch = Switch(lab, 2)
    switch.bond_cables()
    tenants = {"red": (10, 11), "blue": (20, 21)}
    daemon = start(lab, switch, before="".join(f"vrf add {name}\n" for name in tenants),
                   ports="".join(vlan_port(vlan, networks, f"vrf {name}")
                                 for name, vlans in tenants.items()
                                 for vlan, networks in zip(vlans, (NEAR, FAR))))
    wait_for(daemon, "active", "active")
    conversations = [Conversation(switch.host(near, *NEAR), switch.host(far, *FAR), name.encode())
                     for name, (near, far) in tenants.items()]
    assert all(set(each.cables(switch).values()) == {1, 2} for each in conversations)

    def talk():
        for each in conversations:
            each.send()
            each.heard += waiting(each.receiver)

    with meanwhile(talk, 0.02):
        time.sleep(0.2)
        settled = [len(each.heard) for each in conversations]
        switch.unplug(1)
        wait_for(daemon, "absent", "active")
        time.sleep(0.2)
    for each, before_the_pull in zip(conversations, settled):
        assert set(each.cables(switch).values()) == {2}
        assert {datagram.split()[0] for datagram in each.heard} == {each.name}
        assert len(set(each.heard)) == len(each.heard)
        for flow in range(FLOWS):  # one that changes its member may overtake itself
            rounds = [heard for heard in each.heard[:before_the_pull] if int(heard[-2:]) == flow]
            assert rounds == sorted(rounds)
    assert [line for line in daemon.log.splitlines() if "b0: link down" in line] == []

    switch.plug(1)
    switch.vsctl("del-port bond0")
    switch.bond_cables()
    wait_for(daemon, "active", "active")


def test_a_backup_is_silent_until_it_takes_over_and_tells_the_switch(lab):
    switch = Switch(lab, 2)
    switch.vsctl("add-port br0 s1 -- add-port br0 s2")
    near, far = switch.host(10, *NEAR), switch.host(20, *FAR)
    daemon = start(lab, switch, "mode active-backup mac 02:00:00:00:0b:00",
                   vlan_port(10, NEAR, "tap t10") + vlan_port(20, FAR))
    wait_for(daemon, "active", "backup")
    conversation = Conversation(near, far)
    assert set(conversation.cables(switch).values()) == {1}
    near.ping("192.0.2.1")
    assert daemon.stats()["dropped"]["martian"] > 0  # the backup's copies of broadcasts

    time.sleep(1.2)  # past the last announcement of the start
    tap = switch.tap(2)
    switch.cut(1)
    wait_for(daemon, "down", "active")
    announced = set()

    def announcements():
        announced.update(frame[28:32] for frame in waiting(tap) if frame[28:32] == frame[38:42])
        return announced
    eventually(lambda: announcements() >= {packets.packed("192.0.2.1"),
                                           packets.packed("198.51.100.1")})
    switch.mend(1)
    wait_for(daemon, "backup", "active")
    assert set(conversation.cables(switch).values()) == {2}


def test_a_bond_is_saved_with_its_address_and_its_members_can_be_used_again(daemons, tmp_path):
    daemon = daemons.start("", "--state", tmp_path / "state")
    daemon.apply(f"port add b0 bond {NULLS} mode active-backup mtu 9000\n" + vlan_port(10, NEAR))
    wait_for(daemon, "active", "backup")
    shown = daemon.json("port show")
    assert bond_of(daemon)["mode"] == "active-backup" and bond_of(daemon)["mtu"] == 9000
    assert [line.split()[1] for line in daemon.ctl("port show").splitlines()[1:]] == [
        "up", "active", "backup", "up"]
    for _ in range(2):  # from the journal, and then from its snapshot
        daemon.kill()
        daemon = daemons.start("", "--state", tmp_path / "state")
        eventually(lambda: daemon.json("port show") == shown)

    daemon.apply("port del b0.10\nport del b0\nport add p0 net_null0,no-rx=1")
    assert bond_of(daemon)["members"] is None


def test_mistakes_are_refused_and_leave_nothing_open(daemons):
    daemon = daemons.start()
    many = " ".join(f"net_null{number}" for number in range(17))
    for words, cause in (("net_null0", "at least two"), (many, "at most 16"),
                         ("net_null0 net_null0", "has the device net_null0"),
                         (f"{NULLS} mode round-robin", "lacp or active-backup"),
                         (f"{NULLS} vlan 5", "usage"),
                         ("net_null0 net_af_packet0,iface=nowhere0", "nowhere0")):
        assert cause in daemon.refusal(f"port add b0 bond {words}")
    assert "usage" in daemon.refusal("port add b0 net_null0 mode lacp")
    daemon.ctl(f"port add b0 bond {NULLS}")
    wait_for(daemon, "no-partner", "no-partner")


def test_a_configured_bond_starts_without_an_absent_member(daemons):
    config = ("port add b0 bond net_af_packet0,iface=nowhere0 net_null0,no-rx=1 "
              "mode active-backup\naddr add 192.0.2.1/24 dev b0\n")
    daemon = daemons.start(config)
    wait_for(daemon, "absent", "active")
    assert bond_of(daemon)["state"] == "up"
    assert "nowhere0" in bond_of(daemon)["members"][0]["reason"]
    path = write("config", config)
    assert "b0" in sunflower("lookup", "--config", path, "192.0.2.9").stdout
    assert "nowhere0" in sunflower("check", "--config", path, status=1).stdout


def test_members_leave_and_join_without_moving_the_others_flows(lab):
    switch = Switch(lab, 3)
    near, far = switch.host(10, *NEAR), switch.host(20, *FAR)
    switch.bond_cables()
    daemon = start(lab, switch)
    wait_for(daemon, "active", "active", "active")
    eventually(lambda: switch.members_in_use() == {1, 2, 3})
    conversation = Conversation(near, far)
    before = conversation.cables(switch)

    daemon.ctl("port set b0 del-member net_af_packet1")
    eventually(lambda: switch.members_in_use() == {2, 3})
    after = conversation.cables(switch)
    assert all(after[flow] != 1 if cable == 1 else after[flow] == cable
               for flow, cable in before.items())
    daemon.ctl("port set b0 add-member net_af_packet1,iface=r1")
    wait_for(daemon, "active", "active", "active")
    assert conversation.cables(switch) == before

    daemon.ctl("port set b0 mac 02:00:00:00:09:09")
    wait_for(daemon, "active", "active", "active")
    near.ping(FAR_HOST)


@pytest.mark.alone
def test_at_the_slow_rate_the_switch_may_pause(lab):
    switch = Switch(lab, 2)
    near, far = switch.host(10, *NEAR), switch.host(20, *FAR)
    switch.bond_cables("slow")
    daemon = start(lab, switch)
    wait_for(daemon, "active", "active")
    assert bond_of(daemon)["lacp_rate"] == "fast"
    conversation, tap, logged = Conversation(near, far), switch.tap(1), len(daemon.log)

    def asks_for(rate):
        with without_loss(conversation):
            of_type(tap, LACP)
            daemon.ctl(f"port set b0 lacp-rate {rate}")
            eventually(lambda: any(bool(frame[ACTOR_STATE] & SHORT_TIMEOUT) == (rate == "fast")
                                   for frame in of_type(tap, LACP)))
        assert bond_of(daemon)["lacp_rate"] == rate

    asks_for("slow")
    switch.process.send_signal(signal.SIGSTOP)
    time.sleep(3.3)
    switch.process.send_signal(signal.SIGCONT)
    asks_for("fast")
    assert "b0:" not in daemon.log[logged:]


@pytest.mark.alone
def test_with_fewer_members_than_min_links_both_ends_stop(lab):
    switch = Switch(lab, 3)
    near, far = switch.host(10, *NEAR), switch.host(20, *FAR)
    switch.bond_cables()
    daemon = start(lab, switch, "min-links 3")
    wait_for(daemon, "active", "active", "active")
    switch.cut(1)
    wait_for(daemon, "down", "too-few", "too-few")
    assert {port["state"] for port in daemon.json("port show")["ports"]} == {"down"}
    assert "min-links" in bond_of(daemon)["reason"]
    eventually(lambda: switch.members_in_use() == set())
    switch.mend(1)
    wait_for(daemon, "active", "active", "active")
    eventually(lambda: switch.members_in_use() == {1, 2, 3})

    logged = len(daemon.log)
    assert "min-links 2" in daemon.refusal("port set b0 del-member net_af_packet1")
    conversation = Conversation(near, far)
    with without_loss(conversation):
        daemon.ctl("port set b0 del-member net_af_packet1 min-links 2")
    # The switch sometimes drops packets as it takes a member in; see docs/bonds.md.
    daemon.ctl("port set b0 del-member net_af_packet2 add-member net_af_packet1,iface=r1")
    wait_for(daemon, "active", "active")
    eventually(conversation.is_whole)
    assert "link down" not in daemon.log[logged:]
    assert bond_of(daemon)["min_links"] == 2


@pytest.mark.alone
def test_traffic_returns_to_the_primary_once_its_link_is_steady(lab):
    switch = Switch(lab, 3)
    switch.vsctl("add-port br0 s1 -- add-port br0 s2 -- add-port br0 s3")
    near, far = switch.host(10, *NEAR), switch.host(20, *FAR)
    daemon = start(lab, switch, "mode active-backup primary net_af_packet2")
    wait_for(daemon, "backup", "active", "backup")
    conversation = Conversation(near, far)
    switch.cut(2)
    wait_for(daemon, "active", "down", "backup")
    with without_loss(conversation):
        switch.mend(2)
        wait_for(daemon, "active", "backup", "backup")
        wait_for(daemon, "backup", "active", "backup")
        daemon.ctl("port set b0 del-member net_af_packet1 primary net_af_packet3,iface=r3")
        wait_for(daemon, "backup", "active")
    assert set(conversation.cables(switch).values()) == {3}
    assert "primary none" in daemon.refusal(
        "port set b0 del-member net_af_packet3 add-member net_af_packet1,iface=r1")


def test_each_member_speaks_from_its_own_address_and_says_when_it_goes(lab):
    switch = Switch(lab, 3)
    switch.bond_cables("slow")  # so that it would wait 90 s for a member that says nothing
    taps, macs = {cable: switch.tap(cable) for cable in switch.cables}, cable_macs(lab)
    daemon = start(lab, switch, "tap t0", ports="")

    def join():
        wait_for(daemon, *["active"] * len(switch.cables))
        eventually(lambda: switch.members_in_use() == switch.cables)

    def leave(*cables):
        eventually(lambda: not switch.members_in_use() & set(cables))
        for cable in cables:
            frames = of_type(taps[cable], LACP)
            assert {frame[6:12] for frame in frames} == {macs[cable]}
            assert not frames[-1][ACTOR_STATE] & IN_SYNC

    join()
    twin = lab.router.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    hello = packets.frame(b"hello", "01:80:c2:00:00:0e", kind=LLDP)
    with lab.router.inside():
        twin.bind(("t0", 0))
    for cable, tap in taps.items():
        heard = eventually(lambda: twin.send(hello) and of_type(tap, LLDP))
        assert heard[0] == (hello[:6] + macs[cable] + hello[12:]).ljust(60, b"\0")

    daemon.ctl("port set b0 down")
    leave(1, 2, 3)
    daemon.ctl("port set b0 up")
    join()
    daemon.ctl("port del b0")
    leave(1, 2, 3)
    daemon.ctl(f"port add b0 bond {switch.devices()}")
    join()
    daemon.ctl("port set b0 del-member net_af_packet2")
    leave(2)
    daemon.stop()
    leave(1, 3)


def test_settings_are_refused_where_they_mean_nothing_also_offline(daemons):
    daemon = daemons.start()
    lacp, backup = f"bond {NULLS}", f"bond {NULLS} mode active-backup"
    for words, cause in (("net_null0 lacp-rate slow", "not a bond"),
                         ("net_null0 primary net_null0", "not a bond"),
                         (f"{backup} lacp-rate slow", "only for a bond in mode lacp"),
                         (f"{backup} min-links 2", "only for a bond in mode lacp"),
                         (f"{lacp} primary net_null0", "only for a bond in mode active-backup"),
                         (f"{lacp} lacp-rate 1", "fast|slow"),
                         (f"{lacp} min-links 0", "from 1 to 16"),
                         (f"{lacp} min-links 3", "would never be up"),
                         (f"{backup} primary net_null2", "must be a member"),
                         ("bond 0000:3b:00.0,port=0 3b:00.0,port=1 mode active-backup "
                          "primary 3b:00.0", "with its arguments")):
        line = f"port add b0 {words}\n"
        assert cause in daemon.refusal(line.strip())
        assert cause in sunflower("lookup", "--config", write("config", line), "192.0.2.9",
                                  status=2).stderr
    config = write("config", f"port add b0 {lacp} lacp-rate slow\nport set b0 min-links 2\n"
                   "port add b1 bond net_null2 net_null3 mode active-backup primary net_null3\n"
                   "addr add 192.0.2.1/24 dev b0\n")
    assert "b0" in sunflower("lookup", "--config", config, "192.0.2.9").stdout


def test_settings_are_saved(daemons, tmp_path):
    daemon = daemons.start("", "--state", tmp_path / "state")
    daemon.apply(f"port add b0 bond {NULLS} mode active-backup primary net_null1\n"
                 "port add b1 bond net_null2,no-rx=1 net_null3,no-rx=1 lacp-rate slow\n"
                 "port set b1 add-member net_null4,no-rx=1 min-links 3\n")
    for _ in range(2):  # from the journal, and then from its snapshot
        daemon.kill()
        daemon = daemons.start("", "--state", tmp_path / "state")
        wait_for(daemon, "backup", "active")
        assert [{key: port[key] for key in ("primary", "lacp_rate", "min_links") if key in port}
                for port in daemon.json("port show")["ports"]] == [
            {"primary": "net_null1"}, {"lacp_rate": "slow", "min_links": 3}]
