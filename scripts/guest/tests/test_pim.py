"""FRR's pimd and pim6d do PIM-SSM through the twins, and the router forwards what they decide.

    source ── router ── a host that joins by IGMPv3 and MLDv2
                 └───── another PIM router ── a viewer
"""
import shlex

import pytest

from guest import E1000, E1000E, VIRTIO
from qemu import eventually

SOURCE, DOWNSTREAM, HOST = VIRTIO, E1000, E1000E
GROUPS = {4: "232.1.1.1", 6: "ff3e::8000:1"}
RECEIVERS = [(HOST.name, 4), (HOST.name, 6), ("viewer", 4)]
PACKETS = [str(number) for number in range(10, 50)]


def start_frr(name, **configs):
    """zebra, and each daemon named with its configuration."""
    script = f"install -d -o frr -g frr /run/frr /run/frr/{name}\n"
    for daemon, config in {"zebra": "", **configs}.items():
        place = f"/run/frr/{name}/{daemon}"
        script += (f"echo {shlex.quote(config)} >{place}.conf\n"
                   f"/usr/lib/frr/{daemon} -d -P 0 -N {name} -f {place}.conf -i {place}.pid"
                   f" --log file:{place}.log &>/dev/null\n")
    return script


def interfaces(names, *lines, vrf="default"):
    return "".join(f"interface {name}{f' vrf {vrf}' * (vrf != 'default')}\n" +
                   "".join(f" {line}\n" for line in lines) + "exit\n" for name in names)


def join(namespace, family):
    group, source = GROUPS[family], SOURCE.host(family)
    address = "198.51.100.2" if namespace == "viewer" else HOST.host(4)
    socket = (f"UDP4-RECV:5004,ip-add-source-membership={group}:{address}:{source}" if family == 4
              else f"UDP6-RECV:5006,ipv6-join-source-group=[{group}]:eth0:[{source}]")
    return (f"ip netns exec {namespace} timeout 400 socat -u '{socket}' - "
            f">>/tmp/{namespace}{family}.got 2>/dev/null &\necho $! >>/tmp/receivers\n")


def assert_each_gets_one_copy(guest):
    guest.run("truncate -s 0 /tmp/*.got")
    guest.on(SOURCE, f"""printf '%s\\n' {' '.join(PACKETS)} >/tmp/packets
        socat -b3 -u /tmp/packets UDP4-DATAGRAM:{GROUPS[4]}:5004,ip-multicast-ttl=8
        socat -b3 -u /tmp/packets 'UDP6-DATAGRAM:[{GROUPS[6]}]:5006,setsockopt-int=41:18:8'""")
    for namespace, family in RECEIVERS:
        def received():
            return guest.run(f"cat /tmp/{namespace}{family}.got").split()
        eventually(lambda: len(received()) >= len(PACKETS), 20)
        assert received() == PACKETS


@pytest.fixture(params=["default", "red"])
def vrf(guest, request):
    name = request.param
    guest.start("vrf add red table 101\n" + "".join(
        nic.config(f"tap t{nic.number} vrf {name}") for nic in (SOURCE, DOWNSTREAM, HOST)),
        "--follow-kernel main")
    guest.on(DOWNSTREAM, f"""ip -batch - <<END
        link add lan up type veth peer name tv
        addr add 198.51.100.1/24 dev lan
        route add {SOURCE.host(4)} via {DOWNSTREAM.router(4)}\nEND""")
    guest.run(f"""ip netns add viewer
        ip -n {DOWNSTREAM.name} link set tv netns viewer up
        ip -n viewer addr add 198.51.100.2/24 dev tv
        ip -n viewer route add default via 198.51.100.1""")
    yield name
    print(guest.run(f"""set +e; sunflowerctl mroute show vrf {name}; sunflowerctl stats
        ip mroute show table all; ip -6 mroute show table all; ip -n {DOWNSTREAM.name} mroute
        tail -n 40 /run/frr/*/pim*.log /tmp/*.got
        kill $(cat /tmp/receivers /run/frr/{{router,downstream}}/*.pid)
        rm -rf /tmp/receivers /tmp/*.got /run/frr/{{router,downstream}}
        ip -n {DOWNSTREAM.name} route del {SOURCE.host(4)}
        ip -n {DOWNSTREAM.name} link del lan; ip netns del viewer""", status=None))


def test_pim_ssm(guest, vrf):
    def streams():
        return {row["group"]: (row["source"], row["iif"], set(row["oifs"]), row["origins"])
                for row in guest.json(f"mroute show vrf {vrf}")["mroutes"] if row["oifs"]}

    def forwarded():
        return [row["packets"] for row in guest.json(f"mroute show vrf {vrf}")["mroutes"]]

    twins = [f"t{nic.number}" for nic in (SOURCE, DOWNSTREAM, HOST)]
    guest.run(start_frr("router", pimd=interfaces(twins, "ip pim", "ip igmp", vrf=vrf),
                        pim6d=interfaces(twins, "ipv6 pim", "ipv6 mld", vrf=vrf)))
    guest.on(DOWNSTREAM, start_frr("downstream",
                                   pimd=interfaces(["eth0", "lan"], "ip pim", "ip igmp")))
    guest.run(f"""until ip netns exec {DOWNSTREAM.name} grep -q lan /proc/net/ip_mr_vif
                  do sleep 0.5; done\n""" + "".join(join(*receiver) for receiver in RECEIVERS))
    joined = {GROUPS[4]: (SOURCE.host(4), SOURCE.name, {DOWNSTREAM.name, HOST.name}, ["kernel"]),
              GROUPS[6]: (SOURCE.host(6), SOURCE.name, {HOST.name}, ["kernel"])}
    eventually(lambda: streams() == joined, 90)
    assert_each_gets_one_copy(guest)
    assert forwarded() == [len(PACKETS)] * 2

    # The next router hears no notice, so it must list what Linux has.
    guest.ctl("restart")
    eventually(lambda: streams() == joined)
    guest.wait_for_ports()
    guest.assert_forwards([SOURCE, DOWNSTREAM, HOST])
    assert_each_gets_one_copy(guest)
    assert forwarded() == [len(PACKETS)] * 2
    for family in GROUPS:
        in_linux = guest.run(f"ip -s -{family} mroute show table all")
        assert GROUPS[family] in in_linux and " 0 packets" in in_linux

    guest.run("kill $(</tmp/receivers); : >/tmp/receivers")
    eventually(lambda: streams() == {})
    guest.run("kill $(cat /run/frr/router/pim*.pid)")
    eventually(lambda: forwarded() == [])
