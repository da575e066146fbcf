"""The router on mock NICs with one driver's habits each: see strict_profiles.c."""
import signal
import socket
from ipaddress import ip_address

import pytest

from support.machine import Machine
from support.packets import DONT_FRAGMENT, frame, icmp, mac, packed, udp
from support.programs import eventually
from support.strict import Rig, config, ports
from support.twins import twinned

NEW_MAC = "02:00:00:00:09:09"
PROFILES = "mlx5 mlx5_vf bnxt virtio iavf ena ixgbe igb ixgbe_vf".split()


@pytest.fixture
def rig(daemons):
    return Rig(daemons)


def answers_solicitation(nic, target):
    group = packed(target)[13:]
    destination = str(ip_address(bytes.fromhex("ff02" + 18 * "0" + "01ff") + group))
    question = icmp(nic.peer6, destination, 135, ttl=255,
                    rest=bytes(4) + packed(target) + b"\1\1" + mac(nic.peer_mac))
    return any(data.startswith(mac(nic.peer_mac).hex()) and packed(target).hex() in data
               for data in nic.receive(question, to="33:33:ff:" + group.hex(":"))["frames"])


def test_every_driver_hears_untagged_and_tagged_frames_and_neighbor_discovery(rig):
    far = rig.nic(len(PROFILES)).plug()
    nics = [rig.nic(number).plug(profile=profile) for number, profile in enumerate(PROFILES)]
    router = rig.start(config([*nics, far]))
    for nic in nics:
        router.apply(f"port add v{nic.number} link {nic.port} vlan 7\n"
                     f"addr add 2001:db8:{nic.number}::ab:cdef/64 dev {nic.port}\n")
        for vlans in [7], [0], []:
            nic.reaches(far, f"{nic.port} {vlans}".encode(), vlans=vlans)
        eventually(lambda: answers_solicitation(nic, f"2001:db8:{nic.number}::ab:cdef"))


def test_mlx5_that_is_given_a_vlan_filter_loses_untagged_unicast(rig):
    a, b = rig.nics(2)
    router = rig.start(a.config(device="strict0,profile=mlx5,driver=net_iavf") + b.config())
    a.reaches(b, vlans=[0])
    a.receive(udp(a.peer4, b.peer4, b"bare"), 1000)
    a.reaches(b, b"after", vlans=[0])
    assert router.stats()["forwarded"] < 1000


def test_bnxt_hears_groups_that_the_router_does_not_know(lab):
    rig = Rig(lab.daemons)
    nic = rig.nic(0).plug(profile="bnxt")
    rig.start(nic.config("tap t0"), prefix=lab.router.prefix)
    listener = lab.router.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    with lab.router.inside():
        listener.bind(("t0", 0x88CC))
    listener.settimeout(10)
    eventually(lambda: answers_solicitation(nic, nic.router6))
    nic.receive(b"an LLDPDU".ljust(46, b"\0"), to="01:80:c2:00:00:0e", kind=0x88CC)
    assert b"an LLDPDU" in listener.recv(100)


def become_master(lab, twin):
    lab.router.ip(f"link add link {twin} name vrrp address 00:00:5e:00:01:01 type macvlan",
                  "addr add 198.51.100.1/24 dev vrrp", "link set vrrp up")


def test_mlx5_keeps_its_rules_through_new_addresses_and_vlans_and_a_vrrp_takeover(lab):
    rig = Rig(lab.daemons)
    a, b = rig.nic(0).plug(profile="mlx5"), rig.nic(1).plug(profile="iavf")
    router = rig.start(a.config("tap t0") + b.config(), prefix=lab.router.prefix)
    eventually(lambda: a.state("promiscuous"))
    rebuilds = a.state("rebuilds")
    router.apply("addr add 2001:db8::77/64 dev p0\nport add v link p0 vlan 7\n")
    become_master(lab, "t0")
    a.reaches(b, to="00:00:5e:00:01:01")
    a.reaches(b, b"tagged", vlans=[7])
    assert a.state("rebuilds") == rebuilds
    router.ctl("port set p0 tap none")
    eventually(lambda: not a.state("promiscuous"))


def test_vf_says_what_a_virtual_mac_and_a_full_filter_need(lab):
    rig = Rig(lab.daemons)
    nic = rig.nic(0).plug(profile="iavf", vlans=1)
    router = rig.start(nic.config("tap t0"), prefix=lab.router.prefix)
    assert "trust on" not in router.log
    become_master(lab, "t0")
    eventually(lambda: "virtual MAC address" in router.log and "spoofchk off" in router.log)
    router.ctl("port add v link p0 vlan 5")
    eventually(lambda: "ignores promiscuous mode, so traffic is lost" in router.log)


def test_vf_takes_another_mac_address_only_if_it_is_trusted(rig):
    far = rig.nic(6).plug()
    vfs = [(rig.nic(2 * n).plug(profile=profile),
            rig.nic(2 * n + 1).plug(profile=profile, trusted=True))
           for n, profile in enumerate(["iavf", "ixgbe_vf", "mlx5_vf"])]
    router = rig.start(far.config())
    for untrusted, trusted in vfs:
        assert "trust on spoofchk off" in router.refusal(
            f"port add p {untrusted.device} mac {NEW_MAC}")
        router.apply(untrusted.config() + trusted.config(f"mac {NEW_MAC}"))
        assert "trust on" in router.refusal(f"port set {untrusted.port} mac {NEW_MAC}")
        untrusted.reaches(far, untrusted.port.encode())
        trusted.reaches(far, trusted.port.encode(), to=NEW_MAC)


def test_ena_gets_a_frame_beyond_its_mtu_in_one_buffer(rig):
    a, b = rig.nic(0).plug(profile="ena"), rig.nic(1).plug()
    rig.start(config([a, b]))
    a.reaches(b)
    packet = udp(a.peer4, b.peer4, size=9001, fragment=DONT_FRAGMENT)
    eventually(lambda: any(data[68:72] == "0304" for data in a.receive(packet)["frames"]))
    assert a.state("chains") == 0


@pytest.mark.parametrize("profile", ["ixgbe", "igb"])
def test_one_full_queue_does_not_hold_up_the_other(rig, profile):
    a, b = rig.nic(0).plug(profile=profile), rig.nic(1).plug()
    rig.start(config([a, b]), "--workers", 2)
    a.order(stall=0)
    a.reaches(b, b"queue\1")


def test_iavf_of_a_later_dpdk_is_kept_from_resetting_itself(lab):
    address, machine, rig = "0000:3b:02.0", Machine(), Rig(lab.daemons)
    machine.pci(address, "8086:1889")
    machine.mounts = {f"/sys/{name}": machine.root / "sys" / name for name in ("bus", "class")}
    a, b = rig.nic(0).plug(profile="iavf", device=address), rig.nic(1).plug()
    rig.start(a.config(device=address) + b.config() + "port add v link p0 vlan 9\n",
              env={"STRICT_DPDK_YEAR": "26"}, prefix=machine.prefix)
    a.reaches(b, vlans=[9])
    a.order(reset=True)
    a.reaches(b, b"after", vlans=[9])
    assert a.state("resets") == 1


def test_mtus_of_ec2_and_of_switches_on_a_nic(rig):
    a, b, c = rig.nic(0).plug(profile="ena"), rig.nic(1).plug(), rig.nic(2).plug()
    router = rig.start(a.config("mtu 9001") + b.config("mtu 9216") + c.config("mtu 9216") +
                       "port add v link p1 vlan 5\n")
    assert len(a.reaches(b, size=9001)) == 9015
    assert len(b.reaches(c, size=9216, vlans=[5])) == 9230
    assert ports(router)["v"]["mtu"] == 9216


def test_greatest_mtu_between_hosts_and_through_a_twin(lab):
    a, b = lab.host(mtu=9216), lab.host(mtu=9216)
    lab.start(ports=twinned(lab, a, b))
    a.ping(b.address4, "-Mdo", "-s9188")
    lab.router.ping(a.address6, "-Mdo", "-s9168")


def test_af_packet_counts_what_its_full_ring_loses(lab):
    a = lab.host(addressed=False)
    router = lab.start()
    wire, data = a.wire(), frame(udp(a.address4, "198.51.100.1"), a.router_mac, a.mac)
    router.process.send_signal(signal.SIGSTOP)
    try:
        for _ in range(5000):
            wire.socket.send(data)
    finally:
        router.process.send_signal(signal.SIGCONT)

    def counts():
        port = router.stats()["ports"][0]
        return port["packets"] + port["imissed"] == 5000 and port
    assert eventually(counts)["imissed"] > 0
