"""Linux hosts that really join streams. control/igmp/tests has the timers and each state."""
import itertools
import socket
import struct
import threading
from ipaddress import ip_address
from pathlib import Path

from support import igmp
from support.igmp import group_mac, join
from support.packets import ip_length, one_hop_later, udp
from support.programs import eventually
from support.twins import twinned

FAMILIES = 4, 6
GROUP = {4: "233.252.0.1", 6: "ff0e::db8:0:1"}
CHANNEL = {4: "233.252.0.2", 6: "ff3e::db8:0:2"}  # for joins that name a source
SECOND_SOURCE = {4: "192.0.2.11", 6: "2001:db8:1::3"}  # on the first host's link


def static_neighbors(lab):
    return "".join(host.static_neighbors() for host in lab.hosts)


def memberships(router, *port):
    return {(row["port"], row["group"], row["source"], row["state"], row["version"])
            for row in router.json("igmp groups", *port)["memberships"]}


def status(router, host):
    return next(row for row in router.json("igmp show")["ports"] if row["port"] == host.port)


class Prober:
    """Sends from the lab's first host, and sees which of the others get it."""

    def __init__(self, lab):
        self.camera, *self.hosts = lab.hosts
        self.wires = {host: host.wire() for host in lab.hosts}
        self.numbers = itertools.count()

    def reached(self, group, source=None):
        source = source or self.camera.address(ip_address(group).version)
        payload = b"probe %8d" % next(self.numbers) * 2
        packet = udp(source, group, payload, ports=(4000, 5004))
        self.wires[self.camera].send(packet, to=group_mac(group))
        return {host for host in self.hosts if self.gets(host, packet, payload.upper())}

    def gets(self, host, packet, mark):
        """Whether the packet comes before a unicast one that is sent after it."""
        self.wires[self.camera].send(udp(self.camera.address4, host.address4, mark))
        copies = 0
        for _, data in self.wires[host].frames(20):
            if data.endswith(mark):
                assert copies <= 1
                return copies
            copies += data[14:] == one_hop_later(packet)
        raise AssertionError("the unicast packet was lost")

    def expect(self, hosts, groups, sources=None):
        for family in FAMILIES:
            eventually(lambda: self.reached(groups[family], sources and sources[family]) == hosts)


def test_hosts_of_each_version_join_and_leave_also_across_a_restart(lab):
    camera, latest, older, oldest = (lab.host() for _ in range(4))
    for host, version in (older, 2), (oldest, 1):
        host.sysctl("ipv4/conf/eth0/force_igmp_version", version)
        host.sysctl("ipv6/conf/eth0/force_mld_version", 1)
    router = lab.start(static_neighbors(lab), "--state", "state")
    prober = Prober(lab)

    # These joined before anybody asked, so only a query can find them.
    early = [join(older, GROUP[family]) for family in FAMILIES]
    prober.expect(set(), GROUP)
    assert router.json("igmp show")["ports"] == []
    router.apply(f"port set {host.port} multicast on" for host in (latest, older, oldest))
    prober.expect({older}, GROUP)
    assert all(member.recv(100, socket.MSG_DONTWAIT).startswith(b"probe") for member in early)

    members = early + [member for family in FAMILIES for member in (
        join(latest, GROUP[family], blocked=SECOND_SOURCE[family]),
        join(latest, CHANNEL[family], source=SECOND_SOURCE[family]),
        join(oldest, GROUP[family]))]
    members.append(join(older, CHANNEL[6]))
    expected = {("p3", GROUP[4], "*", "joined", "IGMPv2"), ("p3", GROUP[6], "*", "joined", "MLDv1"),
                ("p4", GROUP[4], "*", "joined", "IGMPv1"), ("p4", GROUP[6], "*", "joined", "MLDv1")}
    for family, version in (4, "IGMPv3"), (6, "MLDv2"):
        expected |= {("p2", GROUP[family], "*", "joined", version),
                     ("p2", GROUP[family], SECOND_SOURCE[family], "blocked", version),
                     ("p2", CHANNEL[family], SECOND_SOURCE[family], "joined", version)}

    eventually(lambda: memberships(router) == expected)
    prober.expect({latest, older, oldest}, GROUP)
    prober.expect({older, oldest}, GROUP, SECOND_SOURCE)
    prober.expect({latest}, CHANNEL, SECOND_SOURCE)
    prober.expect(set(), CHANNEL)
    assert memberships(router, "p3") == {row for row in expected if row[0] == "p3"}
    assert router.ctl("igmp groups").count("blocked") == 2
    assert status(router, older)["refused"]["needs_source"] > 0

    # A host of IGMPv1 takes up to ten seconds to answer, whatever it is asked.
    expected = {row for row in expected if row[0] != "p4"}
    router.ctl("port set p4 multicast off")
    router.ctl("restart")
    prober.expect({latest, older}, GROUP)
    prober.expect({latest}, CHANNEL, SECOND_SOURCE)
    eventually(lambda: memberships(router) == expected)

    router.ctl("port set p2 down")
    eventually(lambda: not memberships(router, "p2"))
    assert status(router, latest)["igmp"] == "down"
    router.ctl("port set p2 up")
    eventually(lambda: memberships(router) == expected)
    router.ctl("port set p3 multicast off")
    prober.expect({latest}, GROUP)
    router.ctl("port set p3 multicast on")
    prober.expect({latest, older}, GROUP)

    for member in members:
        member.close()
    eventually(lambda: not memberships(router))
    prober.expect(set(), GROUP)
    prober.expect(set(), CHANNEL, SECOND_SOURCE)


def test_a_second_querier_wins_by_its_address_and_is_replaced_when_it_stops(lab):
    camera, host = lab.host(), lab.host()
    # Linux's bridge is the other querier, on the host's side of the link.
    host.ip("link add br0 type bridge mcast_querier 0 mcast_query_use_ifaddr 1 mcast_igmp_version 3"
            " mcast_mld_version 2 mcast_query_interval 100 mcast_startup_query_interval 25"
            " mcast_query_response_interval 20 mcast_querier_interval 1",
            "link set br0 addrgenmode none", "link set eth0 master br0",
            "addr add 192.0.2.3/29 dev br0", "addr add fe80::1/64 dev br0 nodad", "link set br0 up")
    router = lab.start(static_neighbors(lab),
                       ports=camera.config() + twinned(lab, host) + "port set p2 multicast on\n")
    twin = lab.router.socket(socket.AF_PACKET, socket.SOCK_RAW)
    with lab.router.inside():
        twin.bind(("t2", 3))
    twin.settimeout(20)
    prober = Prober(lab)

    def roles():
        row = status(router, host)
        return row["igmp"], row["igmp_querier"], row["mld"], row["mld_querier"]

    ours = roles()
    assert ours == ("querier", host.router4, "querier", "fe80::ff:fe00:102")
    host.ip("link set br0 type bridge mcast_querier 1")
    eventually(lambda: roles() == ("non-querier", "192.0.2.3", "non-querier", "fe80::1"))

    for family in FAMILIES:
        join(host, GROUP[family], interface="br0")
    prober.expect({host}, GROUP)
    # By the other's query interval, which is a second.
    assert all(row["expires_s"] < 5 for row in router.json("igmp groups")["memberships"])

    # A routing daemon on the twin hears it all: IGMP's query and report, and MLD's.
    missing = {(2, 0x11), (2, 0x22), (0, 130), (0, 143)}
    while missing:
        data, address = twin.recvfrom(2048)
        if address[2] != socket.PACKET_OUTGOING and len(data) >= 46:
            missing -= {(data[23], data[38]), (data[20], data[62:63] and data[62])}

    host.ip("link set br0 type bridge mcast_querier 0")
    eventually(lambda: roles() == ours)
    prober.expect({host}, GROUP)


def test_a_flood_of_reports_fills_only_its_own_port(lab):
    _, noisy, quiet = lab.host(), lab.host(), lab.host()
    router = lab.start(static_neighbors(lab) + "port set p2 multicast on max-memberships 3000\n"
                       "port set p3 multicast on fast-leave on\n")
    prober = Prober(lab)
    reports = [igmp.framed("fe80::9", "ff02::16", igmp.report(
        [(kind, f"ff0e::db8:{n + 1:x}:{m:x}", []) for m in range(70)]))
        for n in range(60) for kind in (igmp.TO_EXCLUDE, igmp.TO_INCLUDE, igmp.IS_EXCLUDE)]
    is_over = threading.Event()

    def flood():
        for _ in range(3000):
            for data in reports:
                prober.wires[noisy].socket.send(data)
            if is_over.wait(0.01):
                return

    prober.hosts.remove(noisy)
    flooder = threading.Thread(target=flood)
    flooder.start()
    try:
        eventually(lambda: all(status(router, noisy)["refused"][why] for why in ("limit",
                                                                                 "queue_full")))
        for _ in range(3):
            members = [join(quiet, GROUP[family]) for family in FAMILIES]
            prober.expect({quiet}, GROUP)
            for member in members:
                member.close()
            prober.expect(set(), GROUP)
    finally:
        is_over.set()
        flooder.join()
    assert not any(status(router, quiet)["refused"].values())
    assert router.stats()["slow_path_refusals"]["membership_table"] > 0
    eventually(lambda: status(router, noisy)["memberships"] == len(memberships(router)) == 3000)

    router.ctl("port del p2")
    assert not memberships(router)
    eventually(lambda: not router.json("mroute show")["mroutes"])


FRAMES, FRAME_SIZE = 50, 160 * 120 * 2
RTP_CAPS = ("application/x-rtp,media=video,clock-rate=90000,encoding-name=RAW,sampling=YCbCr-4:2:2,"
            "depth=(string)8,width=(string)160,height=(string)120,colorimetry=BT601-5")


def gstreamer(host, pipeline):
    return host.spawn("gst-launch-1.0", "-q", *pipeline.split())


def sequence_numbers(wire):
    """Of the RTP packets that the wire has seen, by IP version."""
    numbers = {4: [], 6: []}
    for _, data in wire.frames(0.2):
        version = data[14] >> 4
        if version in FAMILIES and data[:6].hex(":") == group_mac(GROUP[version]) and \
                ip_length(data[14:]) > 100:
            numbers[version] += struct.unpack_from("!H", data, 44 if version == 4 else 64)
    return numbers


def test_rtp_video_reaches_two_receivers_whole_while_a_third_comes_and_goes(lab):
    camera, first, second, third = (lab.host() for _ in range(4))
    router = lab.start("port set p2 multicast on\nport set p3 multicast on\n"
                       "port set p4 multicast on fast-leave on\n")
    wires = {host: host.wire() for host in (first, second, third)}
    received = []
    for host, family in itertools.product((first, second), FAMILIES):
        received.append(Path(f"{host.port}-{family}.yuv"))
        gstreamer(host, f"udpsrc address={GROUP[family]} multicast-iface=eth0 buffer-size=4000000 "
                        f"caps={RTP_CAPS} ! rtpvrawdepay ! "
                        f"filesink buffer-mode=unbuffered location={received[-1]}")
    eventually(lambda: len(memberships(router)) == 4, 60)

    sinks = "".join(f"rtp. ! queue ! udpsink host={group} ttl-mc=8 auto-multicast=false "
                    for group in GROUP.values())
    sender = gstreamer(
        camera, f"videotestsrc pattern=snow num-buffers={FRAMES} ! "
                "video/x-raw,format=UYVY,width=160,height=120,framerate=20/1 ! tee name=raw ! "
                "queue ! filesink location=sent.yuv raw. ! queue ! rtpvrawpay seqnum-offset=0 ! "
                f"tee name=rtp {sinks}")
    visits = 0
    while sender.poll() is None:
        members = [join(third, GROUP[family]) for family in FAMILIES]
        eventually(lambda: len(memberships(router, third.port)) == 2)
        # Somebody leaves on the first one's link too, and it has to object.
        wires[first].socket.send(igmp.framed("192.0.2.19", "224.0.0.22", igmp.report(
            [(igmp.TO_INCLUDE, GROUP[4], [])])))
        for member in members:
            member.close()
        eventually(lambda: not memberships(router, third.port))
        visits += 1
    assert sender.returncode == 0 and visits > 1

    video = Path("sent.yuv").read_bytes()
    assert len(video) == FRAMES * FRAME_SIZE
    eventually(lambda: all(path.stat().st_size >= len(video) for path in received))
    assert all(path.read_bytes() == video for path in received)
    whole, also_whole, pieces = (sequence_numbers(wire) for wire in wires.values())
    for family in FAMILIES:
        assert whole[family] == also_whole[family] == list(range(len(whole[4])))
        assert 0 < len(pieces[family]) < len(whole[4])
        assert pieces[family] == sorted(set(pieces[family]))
