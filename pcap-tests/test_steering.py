"""LACP and BFD in receive queues of their own, and a bond's last LACPDU, on mock NICs."""
import struct
import time

import pytest

from support.packets import mac, one_hop_later, udp
from support.programs import eventually, write
from support.strict import Rig, ports

LACP, ACTOR_STATE, IN_SYNC = 0x8809, 32, 0x08
BFD_PORTS = 3784, 3785, 4784
BACKLOG = 500_000_000  # frames, which keep a worker busy for longer than any test runs


@pytest.fixture
def rig(daemons):
    return Rig(daemons)


def bond(nics, *arguments):
    members = " ".join(f"{nic.device},{words}" for nic, words in zip(nics, arguments))
    return nics[0].config(f"mac {nics[0].mac}", f"bond {members}")


def members(router, key):
    return [member[key] for member in ports(router)["p0"]["members"]]


def agree(nic, system):
    """Sends the LACPDU of a switch that is ready on this member. Returns the NIC's state."""
    def end(kind, name, priority):
        return struct.pack("!BBH6sHHHB3x", kind, 20, priority, mac(name), 1, priority,
                           nic.number + 1, 0x3F)
    message = b"\1\1" + end(1, "02:00:00:00:02:ff", 1) + end(2, system, 0x8000) + b"\3\x10"
    return nic.receive(message.ljust(110, b"\0"), to="01:80:c2:00:00:02", kind=LACP)


def wait_for(router, nics, *states):
    def reached():
        for nic in nics:
            agree(nic, nics[0].mac)
        time.sleep(0.05)
        return members(router, "state") == list(states)
    eventually(reached)


def test_lacp_outlasts_an_overload_only_in_its_own_queue_also_after_a_reset(rig):
    *nics, sink = rig.nics(3)
    steers, shares = nics
    router = rig.start(bond(nics, "profile=ixgbe", "profile=bnxt") + sink.config())
    wait_for(router, nics, "active", "active")
    assert members(router, "steered") == ["lacp bfd-ipv4", None]
    assert ports(router)["p0"]["steered"] is None

    def overload(nic):
        for port in 9, BFD_PORTS[0]:
            nic.receive(udp(steers.peer4, sink.peer4, ports=(4000, port)), BACKLOG, to=steers.mac)

    overload(steers)
    overload(shares)
    logged = len(router.log)
    wait_for(router, nics, "active", "no-partner")
    assert steers.device not in router.log[logged:]

    steers.order(reset=True)
    eventually(lambda: steers.state("resets") == 1 and members(router, "state")[0] == "no-partner")
    steers.order(stall=0)  # on ixgbe, a full ring can hold up the others
    wait_for(router, nics, "active", "no-partner")


@pytest.mark.parametrize("driver", ["mlx5_pci", "net_i40e", "net_ice"])
def test_bfd_in_transit_passes_an_overload_in_order_and_data_does_not(rig, driver):
    source, target, sink = rig.nics(3)
    router = rig.start(
        source.config(device=f"{source.device},driver={driver}") + target.config() + sink.config() +
        f"port add v link p0 vlan 7\nneigh add {target.peer6} lladdr {target.peer_mac} dev p1\n")
    router.ctl("port set p0 mtu 9000")  # which restarts the device
    assert ports(router)["p0"]["steered"] == ports(router)["v"]["steered"] == "bfd"
    assert source.state("queues") == 1

    source.receive(udp(source.peer4, sink.peer4, b"\0"), BACKLOG)
    for hashed in range(4):
        source.receive(udp(source.peer4, target.peer4, bytes([hashed])))
    sent = [(udp(ours, theirs, b"packet %d" % number, ports=(49152, port)), vlans)
            for ours, theirs in ((source.peer4, target.peer4), (source.peer6, target.peer6))
            for port in BFD_PORTS for vlans in ((), (7,)) for number in range(3)]
    for packet, vlans in sent:
        source.receive(packet, vlans=vlans)
    heard = []

    def all_heard():
        heard.extend(frame for frame in target.frames() if frame[:6] == mac(target.peer_mac))
        return len(heard) >= len(sent)
    eventually(all_heard)
    assert len(heard) == len(sent)
    assert all(frame[14:].startswith(one_hop_later(packet))
               for frame, (packet, _) in zip(heard, sent))


def test_a_nic_that_cannot_steer_runs_as_before_and_in_silence(rig):
    x550, other = rig.nics(2)
    nics = [rig.nic(2).plug(), rig.nic(3).plug(), rig.nic(4).plug(queues=2),
            rig.nic(5).plug(starts_with=2), rig.nic(6).plug(rss=False)]
    refusals = "rules", "rss-table", "none", "none", "none"
    router = rig.start(
        bond([x550, other], "profile=ixgbe,refuses=udp", "profile=mlx5") +
        "".join(nic.config(device=f"{nic.device},driver=net_ice,refuses={refused}")
                for nic, refused in zip(nics, refusals)), "--workers", 2)
    assert members(router, "steered") == ["lacp", "lacp bfd"]
    assert ports(router)["p0"]["steered"] == "lacp"
    assert [nic.state("rx_queues") for nic in (other, *nics)] == [4, 2, 2, 2, 2, 1]
    assert "refused" not in router.log
    for nic in nics:
        assert ports(router)[nic.port]["steered"] is None
        for hashed in range(3):
            nic.reaches(nics[nic is nics[0]], b"hello" + bytes([hashed]))


@pytest.mark.parametrize("command", ["port set p0 down", "port del p0"])
def test_the_last_lacpdu_leaves_before_the_link_is_lowered(rig, command):
    nics = rig.nics(2)
    router = rig.start(bond(nics, "profile=mlx5", "profile=bnxt"))
    wait_for(router, nics, "active", "active")
    router.ctl(command)
    for nic in nics:
        state = nic.order()
        last = bytes.fromhex(state["frames"][-1])
        assert not state["started"]
        assert last[12:14] == LACP.to_bytes(2, "big") and not last[ACTOR_STATE] & IN_SYNC
        assert last[6:12] != mac(nics[0].mac)


def test_the_last_lacpdu_does_not_wait_for_a_deleted_bonds_routes_to_go(rig):
    nics = rig.nics(2)
    routes = write("routes", "".join(f"2001:db8:f{n >> 16:x}:{n & 0xffff:x}::/64 p0\n"
                                     for n in range(400_000)))
    router = rig.start(bond(nics, "profile=mlx5", "profile=bnxt"))
    router.ctl(f"route load {routes}")
    wait_for(router, nics, "active", "active")
    with router.connect() as client:
        client.send("port del p0\n")
        state = eventually(lambda: not (state := nics[0].order())["started"] and state)
        assert state["probed"]  # it is closed when the routes have gone
        assert client.reply() == ["ok"]
