"""Two tenants with the same addresses, in Linux VRF devices: red runs BIRD, and blue FRR."""
import json
import re
import shlex

import pytest

from guest import E1000, E1000E, VIRTIO, VMXNET3
from qemu import eventually

# A tenant's upstream host announces a network; its client can reach that only through the router.
TENANTS = {"red": (101, VIRTIO, E1000), "blue": (102, E1000E, VMXNET3)}
UPSTREAM, CLIENT, SERVER = "198.51.100", "198.18.0", "203.0.113.1"
EAGER = "connect delay time 1; connect retry time 2; error wait time 1, 1;"


def start_bird(name, config):
    return (f"echo {shlex.quote('protocol device {}' + config)} >/tmp/{name}.conf\n"
            f"setsid bird -c /tmp/{name}.conf -s /tmp/{name}.ctl -P /tmp/{name}.pid &>/dev/null\n")


def start_frr(config):
    return (f"echo {shlex.quote(config)} >/tmp/bgpd.conf; install -d -o frr -g frr /run/frr\n"
            "/usr/lib/frr/zebra -d -P 0 -f /dev/null -i /run/frr/zebra.pid &>/dev/null\n"
            "/usr/lib/frr/bgpd -d -P 0 -f /tmp/bgpd.conf -i /run/frr/bgpd.pid &>/dev/null\n")


def vrf_devices(guest):
    """The table and the members of each. A TUN's name is given without its number."""
    links = json.loads(guest.run("ip -d -j link"))
    return {link["ifname"]: (link["linkinfo"]["info_data"]["table"],
                             sorted(re.sub(r"(?<=^sunflower)\d+", "", other["ifname"])
                                    for other in links if other.get("master") == link["ifname"]))
            for link in links if link.get("linkinfo", {}).get("info_kind") == "vrf"}


@pytest.fixture
def tenants(guest):
    """Each host is on VLAN 7 of its cable."""
    lines = ""
    for vrf, (table, *nics) in TENANTS.items():
        lines += f"vrf add {vrf} table {table}\n"
        for nic, network in zip(nics, (UPSTREAM, CLIENT)):
            lines += (f"port add {nic.name} {nic.address}\n"
                      f"port add {nic.name}.7 link {nic.name} vlan 7 tap t{nic.number} vrf {vrf}\n"
                      f"addr add {network}.1/24 dev {nic.name}.7\n")
            beyond = f"{CLIENT}.0/24" if network == UPSTREAM else SERVER
            guest.on(nic, f"""ip -batch - <<END
                link add link eth0 name v7 up type vlan id 7
                addr add {network}.2/24 dev v7
                route add {beyond} via {network}.1\nEND""")
    guest.start(lines)
    yield guest
    guest.run("""for pid in /tmp/{router,red,blue}.pid /run/frr/{bgpd,zebra}.pid; do
                     [[ ! -e $pid ]] || kill $(<$pid)
                 done\n""" +
              "".join(f"ip -n {nic.name} link del v7\n" for _, *nics in TENANTS.values()
                      for nic in nics))


def test_vrfs_with_bird_and_frr(tenants):
    guest = tenants
    eventually(lambda: vrf_devices(guest) == {"red": (101, ["sunflower", "t1", "t2"]),
                                              "blue": (102, ["sunflower", "t3", "t4"])})
    for vrf, (table, upstream, _) in TENANTS.items():
        guest.on(upstream, f"""ip addr add {SERVER}/32 dev v7
            setsid timeout 300 socat TCP-LISTEN:8,fork,reuseaddr 'EXEC:echo {vrf}' &>/dev/null &
            """ + start_bird(vrf, f"""
            router id {UPSTREAM}.2;
            protocol static {{ ipv4; route {SERVER}/32 blackhole;
                               route 10.{table}.0.0/16 blackhole; }}
            protocol bgp {{ local as {64400 + table}; neighbor {UPSTREAM}.1 as 64500; {EAGER}
                            ipv4 {{ import none; export all; }}; }}"""))
    guest.run(start_bird("router", f"""
        router id 192.0.2.255;
        ipv4 table red4;
        protocol kernel {{ vrf "red"; kernel table 101; ipv4 {{ table red4; export all; }}; }}
        protocol bgp {{ vrf "red"; local as 64500; neighbor {UPSTREAM}.2 as 64501; {EAGER}
                        ipv4 {{ table red4; import all; export none; }}; }}""") + start_frr(f"""
        router bgp 64500 vrf blue
         no bgp ebgp-requires-policy
         neighbor {UPSTREAM}.2 remote-as 64502
         neighbor {UPSTREAM}.2 timers connect 2"""))

    def followed(vrf):
        return {(route["prefix"], route["paths"][0]["port"])
                for route in guest.json(f"route show vrf {vrf}")["routes"]
                if route["origin"] == "kernel"}
    for vrf, (table, upstream, client) in TENANTS.items():
        eventually(lambda: followed(vrf) == {(prefix, f"{upstream.name}.7") for prefix in (
            f"{SERVER}/32", f"10.{table}.0.0/16")})
        guest.ping(client, SERVER)
        assert guest.on(client, f"socat -T20 -u TCP:{SERVER}:8 -").strip() == vrf
        assert guest.run(f"socat -T20 -u TCP:{SERVER}:8,so-bindtodevice={vrf} -").strip() == vrf
    assert followed("default") == set()

    guest.run("kill $(</tmp/red.pid); rm -f /tmp/red.pid")
    eventually(lambda: followed("red") == set())
    assert len(followed("blue")) == 2
    guest.run("kill $(</tmp/blue.pid); rm -f /tmp/blue.pid")
    eventually(lambda: followed("blue") == set())


def test_vrf_devices_come_and_go(guest):
    guest.start(VIRTIO.config("tap t1") + "vrf add red table 101\nvrf add a-rather-long-name\n")
    guest.run("ip link add theirs up type vrf table 105")
    try:
        guest.ctl("""<<END
            port add r link virtio vlan 2 tap tr vrf red
            port add l link virtio vlan 3 tap tl vrf a-rather-long-name
            addr add 2001:db8:f::1/64 dev r
            vrf add theirs table 106\nEND""")
        join = "port add t link virtio vlan 4 tap tt vrf theirs"
        assert "has table 105, not 106" in guest.ctl(join + " 2>&1", status=1)
        guest.ctl(f"<<END\nvrf del theirs\nvrf add theirs table 105\n{join}\nEND")
        # The host's own packets get a TUN in the one VRF that has an address.
        eventually(lambda: "dev sunflower" in guest.run(
            "ip route get 2001:db8:e::1 vrf red 2>&1", status=None))
        devices = vrf_devices(guest)
        assert devices.pop("red") == (101, ["sunflower", "tr"])
        assert devices.pop("theirs") == (105, ["tt"])
        [(table, members)] = devices.values()
        assert table >= 1 << 30 and members == ["tl"]
        assert "2001:db8:f::1/64" in guest.run("ip addr show dev tr")

        # Linux must not find the default VRF's networks from red, nor the router copy the barrier.
        for family in 4, 6:
            assert "dev t1" in guest.run(f"ip route get {VIRTIO.host(family)}")
            assert "dev t1" not in guest.run(f"ip route get {VIRTIO.host(family)} vrf red 2>&1",
                                             status=None)
        assert "unreachable" not in guest.ctl("route show vrf red")

        guest.ctl("<<END\nport del r\nvrf del red\nEND")
        assert "red" not in vrf_devices(guest)
        assert "table 101" not in guest.run("ip route show table all")
        guest.run("systemctl stop sunflower")
        assert vrf_devices(guest) == {"theirs": (105, [])}
    finally:
        guest.run("ip link del theirs")
