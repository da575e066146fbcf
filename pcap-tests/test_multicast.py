"""Forwarding multicast by static mroutes, on mock NICs and in replays."""
import json

from support import igmp
from support.daemon import null_ports
from support.packets import (frame, ip, one_hop_later, patched, read_pcap, resealed, udp,
                             write_pcap)
from support.programs import eventually, replay, sunflower, verdicts, write
from support.strict import Rig, ports, wait_for_state

GROUP, SOURCE, GROUP_MAC = "233.252.0.1", "198.51.100.9", "01:00:5e:7c:00:01"
GROUP6, SOURCE6, GROUP6_MAC = "ff3e::db8:0:1", "2001:db8:ffff::9", "33:33:00:00:00:01"
IGMP, EF, CS7 = 2, 46, 56


def video(payload=b"video", size=100, **fields):
    return udp(SOURCE, GROUP, payload, size, **fields)


def counters(router, words=GROUP):
    stream, = router.json(f"mroute show {words}")["mroutes"]
    return [stream[name] for name in ("packets", "bytes", "wrong_iif", "dropped_copies")]


class Studio:
    """A camera on p0, a plain port, a trunk with a narrow VLAN and one in a VRF, and a bond."""

    def __init__(self, daemons):
        rig = Rig(daemons)
        self.nics = self.camera, self.plain, self.trunk, self.active, _ = rig.nics(
            5, profile="i40e")
        self.router = rig.start(f"""
            vrf add red
            port add p0 strict0
            port add p1 strict1
            port add p2 strict2
            port add bond bond strict3 strict4 mode active-backup mac {self.active.mac}
            port add narrow link p2 vlan 20 mtu 1280
            port add bond.30 link bond vlan 30
            port add tenant-in link p0 vlan 10 vrf red
            port add tenant link p2 vlan 40 vrf red
            mroute add {GROUP} from {SOURCE} iif p0 oif p1 narrow bond.30
            mroute add {GROUP6} iif p0 oif p1 narrow bond.30
            mroute add {GROUP} iif tenant-in oif tenant vrf red
        """)
        for name in "p0", "p1", "narrow", "bond.30", "tenant":
            wait_for_state(self.router, name, "up")

    def reasons(self):
        return self.router.stats()["reasons"]

    def counted(self, name, counter="tx_packets"):
        return next(port[counter] for port in self.router.stats()["ports"] if port["name"] == name)

    def send(self, packet, reason="replicated", nic=None, copies=1, to=GROUP_MAC, **fields):
        before = self.reasons().get(reason, 0)
        (nic or self.camera).receive(packet, copies, to=to, **fields)
        eventually(lambda: self.reasons().get(reason, 0) == before + copies)

    def expect(self, nic, packet, to=GROUP_MAC, vlans=(), sender=None):
        """That the packet is the only video that the NIC has sent since it was last asked."""
        sent = []
        eventually(lambda: sent.extend(
            data for data in map(bytes.fromhex, nic.state("frames")) if b"video" in data) or sent)
        assert sent == [frame(one_hop_later(packet), to, (sender or nic).mac, vlans=vlans)]

    def expect_everywhere(self, packet, to=GROUP_MAC):
        self.expect(self.plain, packet, to)
        self.expect(self.trunk, packet, to, [20])
        self.expect(self.active, packet, to, [30])


def test_a_join_on_a_vlan_of_a_bond_gets_only_its_own_vrfs_stream(daemons):
    studio = Studio(daemons)
    router, active, backup = studio.router, studio.active, studio.nics[4]
    router.apply([f"mroute del {GROUP} vrf red", "port set bond.30 vrf red multicast on",
                  f"mroute del {GROUP} from {SOURCE}",
                  "addr add 198.51.100.1/24 dev p0", "addr add 198.51.100.1/24 dev tenant-in"])

    def join(nic):
        report = igmp.framed("192.0.2.2", "224.0.0.22",
                             igmp.report([(igmp.ALLOW, GROUP, [SOURCE])]))
        nic.receive(report[14:], to=igmp.group_mac("224.0.0.22"), vlans=[30])
        return "oif bond.30" in router.ctl("mroute show vrf red")
    eventually(lambda: join(active))
    studio.send(video(b"video of the default VRF"), "link_multicast")
    studio.send(video(), vlans=[10])
    studio.expect(active, video(), vlans=[30])

    # The switch behind the backup has yet to hear who listens, so the router asks there.
    active.order(link=False)
    eventually(lambda: [data for data in map(bytes.fromhex, backup.state("frames"))
                        if data[14:18] == b"\0\x1e\x08\0" and data[27] == IGMP])
    studio.send(video(), vlans=[10])
    studio.expect(backup, video(), vlans=[30], sender=active)


def test_copies_on_vlans_bonds_and_vrfs(daemons):
    studio = Studio(daemons)
    router, (_, plain, trunk, active, backup) = studio.router, studio.nics

    # None of these crosses, or a port would have it before the copies that are expected next.
    studio.send(video(), "wrong_iif", plain)
    studio.send(video(ttl=1), "multicast_ttl")
    studio.send(udp("198.51.100.10", GROUP, b"video"), "link_multicast")
    studio.send(ip(SOURCE, GROUP, b"\x16\0\0\0video", IGMP), "link_multicast")
    studio.send(udp("fe80::9", GROUP6, b"video"), "link_multicast", to=GROUP6_MAC)
    assert router.stats()["dropped"]["multicast"] == 5

    studio.send(video())
    studio.expect_everywhere(video())
    studio.send(packet := udp(SOURCE6, GROUP6, b"video"), to=GROUP6_MAC)
    studio.expect_everywhere(packet, GROUP6_MAC)
    studio.send(video(), vlans=[10])
    studio.expect(trunk, video(), vlans=[40])
    assert counters(router, "vrf red") == [1, 100, 0, 0]

    studio.send(big := video(size=1400))
    studio.expect(plain, big)
    studio.expect(active, big, vlans=[30])
    assert counters(router) == [3, 1600, 1, 1]

    # A link that is down is passed over, and a bond goes on by its other member.
    plain.order(link=False)
    active.order(link=False)
    wait_for_state(router, "p1", "down")
    eventually(lambda: ports(router)["bond"]["members"][1]["state"] == "active")
    studio.send(video())
    studio.expect(trunk, video(), vlans=[20])
    studio.expect(backup, video(), vlans=[30], sender=active)

    router.ctl(f"mroute replace {GROUP} from {SOURCE} iif p0 oif narrow")
    studio.send(big, "copy_too_big")
    assert counters(router) == [5, 3100, 1, 2]

    # Far more than may wait to be copied, and the driver checks every buffer for MBUF_FAST_FREE.
    before = {name: studio.counted(name) for name in ("narrow", "bond.30")}
    studio.send(packet, copies=20_000, to=GROUP6_MAC)
    for name in before:
        eventually(lambda: studio.counted(name) >= before[name] + 20_000)
        assert studio.counted(name, "rx_bytes") == 0
    assert counters(router, GROUP6) == [20_001, 20_001 * len(packet), 0, 0]
    assert trunk.state("sent_fast") >= 20_000


def test_marked_copies_outlast_a_full_queue(daemons):
    studio = Studio(daemons)
    full = studio.plain
    full.order(tx_room=0)
    studio.send(video(), copies=50)
    for dscp in EF, CS7:
        studio.send(resealed(patched(video(), 1, [dscp << 2])), copies=5)
    eventually(lambda: studio.counted("bond.30") >= 60)
    assert counters(studio.router) == [60, 6000, 0, 50]
    assert studio.counted("p1", "tx_dropped") == 50

    sent = []
    full.order(tx_room=-1)
    eventually(lambda: sent.extend(data for data in full.frames() if b"video" in data) or
               len(sent) == 10)
    assert [data[15] >> 2 for data in sent] == [EF] * 5 + [CS7] * 5


def test_a_replay_writes_every_copy(tmp_path):
    own = "02:00:00:00:01:01"
    config = write("multicast.conf", f"""
        port add in net_null0
        port add plain net_null1 mac {own}
        port add narrow link plain vlan 20 mtu 1280
        route add 192.0.2.0/24 dev plain
        mroute add {GROUP} iif in oif plain narrow
        mroute add {GROUP6} from {SOURCE6} iif in oif narrow
        mroute add 233.252.0.2 iif plain oif narrow
    """)
    numbered = [video(b"%d" % n, 1260) for n in range(1000)]
    big, ipv6 = video(size=1400), udp(SOURCE6, GROUP6, size=200)
    trace = write_pcap("multicast.pcap", [
        frame(big, GROUP_MAC, vlans=[5, 6]), frame(ipv6, GROUP6_MAC) + b"trailer",
        frame(udp(SOURCE, "233.252.0.2")), frame(video(ttl=1)),
        *(frame(packet, GROUP_MAC) for packet in numbered)])
    arguments = "--config", config, f"in={trace}"
    assert verdicts(*arguments)[:5] == [
        (GROUP, "forward", "plain"), (GROUP6, "forward", "narrow"),
        ("233.252.0.2", "multicast", "-"), (GROUP, "multicast", "-"),
        (GROUP, "forward", "plain,narrow")]

    for pace in (), ("--rate", "1000000000"):
        report = replay("--out", tmp_path / "out", *pace, *arguments)
        assert (report["packets"], report["forwarded"]) == (1004, 1002)
        assert [data for _, _, data in read_pcap(tmp_path / "out/plain.pcap")] == [
            frame(one_hop_later(packet), GROUP_MAC, own) for packet in (big, *numbered)]
        assert [data for _, _, data in read_pcap(tmp_path / "out/narrow.pcap")] == [
            frame(one_hop_later(packet), to, own, vlans=[20])
            for packet, to in ((ipv6, GROUP6_MAC), *((packet, GROUP_MAC) for packet in numbered))]


def test_a_replay_judges_a_packet_by_its_last_copy():
    """No CPU makes 16,000 copies of 1,400 bytes in 100 µs, and a stall can only add to that."""
    oifs = [f"p{n}" for n in range(250)]
    config = write("wide.conf", null_ports("in", "out") + "".join(
        f"port add {name} link out vlan {n + 1}\n" for n, name in enumerate(oifs)) +
        f"mroute add {GROUP} iif in oif {' '.join(oifs)}\n")
    trace = write_pcap("wide.pcap", [frame(video(size=1400), GROUP_MAC)] * 64,
                       times_ns=[10**18] * 64, snap=64)
    report = json.loads(sunflower("replay", "--json", "--config", config, "--rate", "trace",
                                  "--budget", "100us", f"in={trace}", status=1).stdout)
    assert report["engine"]["max_ns"] > 100_000
    assert len(report["sent"]) == len(oifs)
