"""The router on mock NICs that are as particular as real ones."""
import re
import urllib.request
from ipaddress import ip_address

import pytest

from support.packets import icmp, mac, packed, udp
from support.programs import eventually
from support.strict import Rig, config, ports, wait_for_state


@pytest.fixture
def rig(daemons):
    return Rig(daemons)


def flood(router, pairs, copies):
    """Sends from the first of each pair to the second, through each queue, and loses nothing."""
    before = router.stats()["forwarded"]
    for source, target in pairs:
        for queue in b"\0", b"\1":
            source.receive(udp(source.peer4, target.peer4, queue), copies)
    eventually(lambda: router.stats()["forwarded"] == before + 2 * copies * len(pairs))


@pytest.mark.parametrize("workers", [1, 2])
def test_31_ports_forward_though_each_keeps_a_ring_of_sent_buffers(rig, workers):
    nics = rig.nics(31)
    router = rig.start(config(nics[:2]) + nics[2].config("mtu 9000"), "--workers", workers,
                       eal=["-m2048"])
    flood(router, [(nics[0], nics[1])], 600)
    router.apply(config(nics[3:]))
    for source in nics[0], nics[2], nics[30]:
        flood(router, [(source, target) for target in nics], 600)
    flood(router, [(source, nics[1]) for source in nics], 100)
    flood(router, [(source, nics[(7 * source.number + 3) % 31]) for source in nics], 600)
    assert {port["rx_nombuf"] for port in router.stats()["ports"]} == {0}
    assert min(nic.state("sent") for nic in nics) >= 4 * 1200


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("newcomer", ["jumbo", "other driver", "new mtu"])
def test_fast_free_ends_when_buffers_may_differ_and_no_link_drops(rig, workers, newcomer):
    """A mock aborts if a queue with MBUF_FAST_FREE gets the buffers of two pools."""
    a, b = rig.nics(2, profile="i40e", queues=4)
    c = rig.nic(2).plug(queues=4, **({} if newcomer == "other driver" else {"profile": "i40e"}))
    router = rig.start(config([a, b, c] if newcomer == "new mtu" else [a, b]), "--workers", workers)
    flood(router, [(a, b), (b, a)], 600)
    assert min(a.state("sent_fast"), b.state("sent_fast")) >= 1200
    assert "MBUF_FAST_FREE" not in router.log

    router.apply({"jumbo": c.config("mtu 9000"), "other driver": c.config(),
                  "new mtu": "port set p2 mtu 9000\n"}[newcomer])
    wait_for_state(router, "p2", "up")
    before = b.order()
    flood(router, [(a, b), (c, b), (b, c)], 600)
    after = b.order()
    assert after["sent_fast"] == before["sent_fast"] and after["sent"] >= before["sent"] + 2400
    assert router.log.count("MBUF_FAST_FREE") == 1
    assert router.log.count("p1: net_i40e with") == 1


def test_sixteen_devices_share_fast_free_also_after_one_restarts(rig):
    nics = rig.nics(16, profile="i40e", queues=4)
    router = rig.start(config(nics))
    router.apply("port set p3 down\nport set p3 up\n")
    wait_for_state(router, "p3", "up")
    flood(router, [(source, nics[3]) for source in nics], 100)
    assert nics[3].state("sent_fast") >= 3200


def test_a_device_gives_up_fast_free_before_it_gives_up_a_queue(rig):
    a, b = rig.nics(2, profile="i40e", queues=4, starts_with=2)
    router = rig.start(config([a, b]), "--workers", 2)
    flood(router, [(a, b)], 100)
    assert (b.state("queues"), b.state("sent_fast")) == (2, 0)


@pytest.mark.parametrize("eal, bits", [([], 512), (["--force-max-simd-bitwidth=256"], 256)])
def test_drivers_may_use_avx512_unless_the_operator_says_otherwise(rig, eal, bits):
    nic = rig.nic(0).plug()
    rig.start(nic.config(), eal=eal)
    assert nic.state("simd_bits") == bits


def test_short_memory_takes_fewer_ports_and_never_starves(rig):
    nics = rig.nics(31)
    router = rig.start(nics[0].config(), eal=["-m56"])
    assert "memory is short" in router.log
    count = 1
    while router.run_ctl(stdin=nics[count].config(), status=None).returncode == 0:
        count += 1
    assert "raise the EAL's -m" in router.refusal(f"port add p strict{count}") and count >= 2
    flood(router, [(nics[0], target) for target in nics[:count]], 600)


@pytest.mark.parametrize("habits, choice", [
    ({}, "3 queues; its link is told by interrupt"),
    ({"queues": 2, "rss": False}, "1 queue, since it has no RSS"),
    ({"power_of_two": True}, "2 queues, since it refused more"),
    ({"starts_with": 1}, "1 queue, since it refused more"),
    ({"queues": 2, "interrupts": 2}, "2 queues, which is all it has; its link is polled"),
])
def test_configuration_steps_down_until_the_device_starts(rig, habits, choice):
    a, b = rig.nic(0).plug(), rig.nic(1).plug(**habits)
    router = rig.start(config([a, b]), "--workers", 3)
    assert f"p1: net_strict with {choice}" in router.log
    for worker in range(3):
        a.reaches(b, b"worker" + bytes([worker]))
        b.reaches(a, b"worker" + bytes([worker]))


def test_jumbo_mtu_reaches_the_device_or_is_a_mistake(rig):
    a, b = rig.nics(2)
    rig.nic(2).plug(longest_frame=1518)
    router = rig.start(a.config("mtu 9000") + b.config("mtu 9000"))
    assert len(a.reaches(b, size=9000)) == 9014
    assert "its greatest is 1500" in router.refusal("port add p2 strict2 mtu 1501")


@pytest.mark.parametrize("room, trusted", [(4096, False), (8, True)])
def test_64_vlans_pass_the_filter_or_go_round_it(rig, room, trusted):
    a, b = rig.nics(2, profile="virtio" if trusted else "iavf", vlans=room)
    router = rig.start(config([a, b]) +
                       "".join(f"port add v{n} link p0 vlan {n}\n" for n in range(1, 65)))
    for vlan in 0, 1, 64:
        a.reaches(b, b"vlan%d." % vlan, vlans=[vlan])
    assert a.state("promiscuous") == ("refused VLAN 8 " in router.log) == (room == 8)
    if room > 8:
        router.ctl("port del v64")
        eventually(lambda: a.state("vlans") == 64)


def test_untrusted_vf_hears_neighbor_discovery_and_says_what_it_cannot_do(rig):
    a, b = rig.nics(2, trusted=False, vlans=1)
    router = rig.start(a.config())
    router.ctl("addr add 2001:db8:0::ab:cdef/64 dev p0")
    for target, group in ("2001:db8::ab:cdef", "ab:cd:ef"), ("fe80::ff:fe00:100", "00:01:00"):
        destination = bytes.fromhex("ff02" + 18 * "0" + "01ff") + mac(group)
        question = icmp(a.peer6, str(ip_address(destination)), 135, ttl=255,
                        rest=bytes(4) + packed(target) + b"\1\1" + mac(a.peer_mac))
        eventually(lambda: any(
            data.startswith(mac(a.peer_mac).hex()) and packed(target).hex() in data
            for data in a.receive(question, to=f"33:33:ff:{group}")["frames"]))

    assert "may not change its MAC" in router.refusal("port add p1 strict1 mac 02:00:00:00:09:09")
    assert not b.state("probed")
    router.ctl("port add v link p0 vlan 5")
    eventually(lambda: re.search("refused VLAN 5 .* traffic is lost.* trust on", router.log))


@pytest.mark.parametrize("resets", [True, False])
def test_reset_under_traffic_brings_the_port_back_with_its_filters(rig, resets):
    a, b = rig.nics(2, resets=resets, trusted=False)
    router = rig.start(config([a, b]) + "port add v link p1 vlan 9\n", "--workers", 2)
    b.reaches(a, vlans=[9])
    groups = b.state("groups")
    for turn in range(1, 4):
        for queue in b"\0", b"\1":
            a.receive(udp(a.peer4, b.peer4, queue), 20000)
        b.order(reset=True)
        b.reaches(a, b"turn%d" % turn, vlans=[9])
        a.reaches(b, b"turn%d" % turn)
    assert (b.state("resets"), b.state("probes")) == ((3, 1) if resets else (0, 4))
    assert b.state("groups") == groups > 0 and "strict1 is being reset" in router.log
    router.apply("port del v\nport del p1\nport del p0")
    eventually(lambda: router.stats()["mbufs_in_use"] == 0)


@pytest.mark.parametrize("who", ["driver", "linux"])
def test_removed_nic_is_let_go_and_taken_again(rig, who):
    a, b, c = rig.nics(3)
    router = rig.start(config([a, b, c]))
    routes = router.routes()
    a.receive(udp(a.peer4, b.peer4), 20000)
    b.order(unplug=who)
    eventually(lambda: not b.state("probed"))
    assert "strict1" in wait_for_state(router, "p1", "absent")["reason"]
    a.reaches(c)
    assert router.routes() == routes

    b.plug(mac=0x77)
    b.mac = "02:00:00:00:01:77"
    assert a.reaches(b)[:12] == mac(b.peer_mac) + mac(b.mac)
    b.reaches(a)
    assert ports(router)["p1"]["reason"] is None


def test_absent_nic_is_waited_for_at_the_start_but_refused_on_the_socket(rig):
    a, b = rig.nic(0).plug(), rig.nic(1)
    router = rig.start(config([a, b]) + "port add v link p1 vlan 9\n")
    assert [port["state"] for port in ports(router).values()] == ["up", "absent", "absent"]
    assert "p1: absent: DPDK finds no device strict1" in router.log
    assert "no device strict2" in router.refusal("port add p2 strict2")
    assert "another port has" in router.refusal("port add p2 strict1")
    b.plug()
    b.reaches(a, vlans=[9])
    assert {ports(router)[name]["mac"] for name in ("p1", "v")} == {b.mac}


def test_mistake_in_the_file_is_still_an_error(rig):
    rig.nic(0).plug(longest_frame=1518)
    log = rig.refused("port add p strict0 mtu 9000")
    assert "config:1: strict0: the device refused an MTU" in log


def test_ports_of_one_device_come_and_go_apart(rig):
    a, b, c = rig.nics(3, device="card")
    router = rig.start(c.config(device="card,ethdev=2") + a.config(device="card"))
    assert "card has 3 ports; taking ethdev=0" in router.log
    router.ctl("port del p0")
    router.apply(b.config(device="card,ethdev=1") + a.config(device="card"))
    for source, target in (a, b), (b, c), (c, a):
        source.reaches(target)
    assert "another port has" in router.refusal("port add p card")
    assert "ethdev" in router.refusal("port add p card,ethdev=3")
    router.apply("port del p0\nport del p1\nport del p2")
    assert [(nic.state("probed"), nic.state("probes")) for nic in (a, b, c)] == 3 * [(False, 1)]


def test_router_answers_while_a_driver_blocks(rig):
    a, b, slow = rig.nic(0).plug(), rig.nic(1).plug(interrupts=0), rig.nic(2).plug(slow_ms=2000)
    router = rig.start(config([a, b]))
    with router.connect() as client:
        client.send("port add p2 strict2\n")
        eventually(lambda: slow.state("probed"))
        echo = icmp(a.peer4, a.router4, 8, rest=b"\0\0\0\0ping")
        eventually(lambda: any(b"ping".hex() in data for data in a.receive(echo)["frames"]))
        for nic in a, b:
            nic.order(link=False)
            wait_for_state(router, nic.port, "down")
        assert not slow.state("started")
        slow.order(slow_ms=0)
        assert client.reply() == ["ok"]
    assert ports(router)["p2"]["state"] == "up"


def test_counters_are_shown_logged_and_outlast_a_reset(rig):
    nic, = rig.nics(1)
    router = rig.start(nic.config(), "--metrics", "127.0.0.1:19412")

    def counts():
        port = router.stats()["ports"][0]
        return [port[key] for key in "imissed rx_nombuf rx_errors tx_errors rx_missed".split()]
    nic.order(lose=5)
    eventually(lambda: counts() == [5, 10, 15, 20, 20])
    assert "p0: the device lost packets: imissed +5, rx_nombuf +10, rx_errors +15" in router.log
    nic.order(reset=True)
    eventually(lambda: router.log.count("p0: link up") == 1)
    nic.order(lose=1)
    eventually(lambda: counts() == [6, 12, 18, 24, 24])
    with urllib.request.urlopen("http://127.0.0.1:19412/metrics") as page:
        assert re.findall(r'device_errors_total{port="p0",kind="(\w+)"} (\d+)',
                          page.read().decode()) == [
            ("imissed", "6"), ("rx_nombuf", "12"), ("rx_errors", "18"), ("tx_errors", "24")]


def test_drivers_timers_are_run(rig):
    nic, = rig.nics(1)
    rig.start(nic.config())
    eventually(lambda: nic.state("watchdog_runs") >= 2)
