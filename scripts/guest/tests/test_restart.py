"""Under the shipped unit, the twins last through a restart and a crash, but not through a stop."""
import json

import pytest

from guest import E1000, VIRTIO
from qemu import eventually
from test_vrf import EAGER, start_bird, vrf_devices

SERVER = "203.0.113.1"
CONFIG = ("vrf add red table 101\n" + VIRTIO.config("tap t1") + E1000.config("tap t2") +
          "port add tenant link virtio vlan 7 tap t7 vrf red\n")


def twins(guest):
    """Without the TUN for the host's own packets, which each router makes afresh."""
    return {link["ifname"]: link["ifindex"]
            for link in json.loads(guest.run("ip -j link show type tun"))
            if link["link_type"] == "ether"}


def stored(guest):
    return int(guest.run("systemctl show --value -p NFileDescriptorStore sunflower"))


def await_new_router(guest, pid):
    eventually(lambda: guest.pid() not in (0, pid) and "ready on" in guest.log())


@pytest.fixture
def edge(guest):
    """BIRD has a route to SERVER from the host behind t1."""
    guest.start(CONFIG, "--follow-kernel 100")
    guest.on(VIRTIO, f"ip addr add {SERVER}/32 dev lo\n" + start_bird("upstream", f"""
        router id {VIRTIO.host(4)};
        protocol static {{ ipv4; route {SERVER}/32 blackhole; }}
        protocol bgp {{ local as 64501; neighbor {VIRTIO.router(4)} as 64500; {EAGER}
                        ipv4 {{ import none; export all; }}; }}"""))
    guest.run(start_bird("router", f"""
        router id {VIRTIO.router(4)};
        protocol kernel {{ kernel table 100; ipv4 {{ export all; }}; }}
        protocol bgp {{ local as 64500; neighbor {VIRTIO.host(4)} as 64501; {EAGER}
                        ipv4 {{ import all; export none; }}; }}"""))
    yield guest
    guest.run(f"""for pid in /tmp/{{router,upstream}}.pid; do kill $(<$pid); rm -f $pid; done
                  ip -n {VIRTIO.name} addr del {SERVER}/32 dev lo""")


@pytest.mark.both_machines
def test_twins_and_sessions_outlive_an_upgrade_a_restart_and_a_crash(edge):
    guest = edge
    eventually(lambda: SERVER in guest.ctl("route show"))
    # Linux drops a next-hop object if it sees its twin without a carrier.
    guest.run("for n in 1 2 7; do ip nexthop add id $n dev t$n; done")

    def in_linux():
        return twins(guest), vrf_devices(guest), guest.run(
            "ip nexthop; ss -Htn state established | awk '{print $3, $4}'; ip route show table 101")

    before, pid = in_linux(), guest.pid()
    assert ":179" in before[2]

    def assert_intact():
        guest.wait_for_ports()
        guest.ping(E1000, SERVER)
        assert in_linux() == before and stored(guest) == 3
        assert "--no-huge" not in guest.log()

    guest.run("cd /usr/bin; cp sunflower sunflower.new; mv sunflower.new sunflower")
    guest.ctl("restart")
    assert guest.pid() == pid and "deleted" not in guest.run(f"readlink /proc/{pid}/exe")
    eventually(lambda: guest.run("systemctl is-active sunflower", status=None) == "active\n")
    assert_intact()
    guest.run("systemctl reload sunflower")
    eventually(lambda: "config reload: 0 changes" in guest.log())
    for way in "systemctl restart sunflower", "systemctl kill -s KILL sunflower":
        pid = guest.pid()
        guest.run(way)
        await_new_router(guest, pid)
        assert_intact()

    guest.run("systemctl stop sunflower")
    assert twins(guest) == {} and vrf_devices(guest) == {}
    eventually(lambda: guest.run("ip route show table 100", status=None).count(SERVER) == 0)


def test_a_router_that_stays_down_loses_its_twins(guest):
    guest.start(CONFIG)
    guest.ctl("<<END\nport del tenant\nport add tenant link virtio vlan 8 tap t7\nEND")
    eventually(lambda: stored(guest) == 3)
    guest.configure(CONFIG + "nonsense")
    assert "not restarted: " in guest.ctl("restart", status=1)
    guest.assert_forwards((VIRTIO, E1000))
    guest.run("systemctl kill -s KILL sunflower")
    eventually(lambda: guest.run("systemctl is-failed sunflower", status=None) == "failed\n")
    eventually(lambda: twins(guest) == {})
    guest.run("systemctl reset-failed; ip link del red 2>/dev/null || true")

    # This way of ending tells the router to leave the twins, but no other follows it.
    guest.start(VIRTIO.config("tap t1") + "vrf add red table 101\n")
    guest.run(f"kill {guest.pid()}")
    eventually(lambda: twins(guest) == {})


def test_a_restart_gives_a_vrf_device_its_new_table(guest):
    guest.start(CONFIG)
    before = twins(guest)
    guest.configure(CONFIG.replace("table 101", "table 102"))
    guest.ctl("restart")
    assert twins(guest) == before and vrf_devices(guest) == {"red": (102, ["t7"])}
    assert "table 101" not in guest.run("ip route show table all")
