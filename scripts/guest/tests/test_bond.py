"""A bond of three kinds of NIC, against Linux's bonding driver."""
import json

import pytest

from guest import E1000, E1000E, VIRTIO, VMXNET3, Nic
from qemu import eventually

MEMBERS = VIRTIO, E1000E, VMXNET3
NAMES = {nic.name for nic in MEMBERS}
CLIENT = E1000
PARTNER = Nic("partner", 5, model="", address="")  # a host on VLAN 7 of the bond


@pytest.fixture
def bonded(guest, request):
    rate = getattr(request, "param", "fast")
    guest.run("ip netns add partner\n"
              "ip -n partner link add b0 up type bond mode 802.3ad "
              f"lacp_rate {rate} miimon 100\n" +
              "".join(f"""
        ip netns exec {nic.name} ethtool -s eth0 speed 1000 duplex full
        ip -n {nic.name} link set eth0 netns partner name {nic.name}
        ip -n partner link set {nic.name} master b0
        """ for nic in MEMBERS) +
              "ip -n partner link add link b0 name eth0 up type vlan id 7\n" +
              PARTNER.host_script())
    guest.start(CLIENT.config() + f"""
        port add b0 bond {' '.join(nic.address for nic in MEMBERS)}
        port add b0.7 link b0 vlan 7
        addr add {PARTNER.router(4)}/29 dev b0.7
        addr add {PARTNER.router(6)}/64 dev b0.7""")
    yield guest
    guest.run("ip -n partner link del b0\n" + "".join(
        f"ip -n partner link set {nic.name} netns {nic.name} name eth0 up\n{nic.host_script()}"
        for nic in MEMBERS) + "ip netns del partner")


def linux_says(guest, end, flag):
    """The members on which Linux, the actor, or the router, its partner, has that LACP flag."""
    links = json.loads(guest.run("ip -n partner -d -j link show master b0"))
    return {link["ifname"] for link in links
            if flag in link["linkinfo"]["info_slave_data"][f"ad_{end}_oper_port_state_str"]}


def test_each_member_carries_the_bond_alone(bonded):
    guest = bonded

    def leave_up(*nics):
        for nic in MEMBERS:
            guest.monitor.ask("set_link", name=nic.name, up=nic in nics)
        eventually(lambda: [member["state"] for member in guest.ports()["b0"]["members"]] ==
                   ["active" if nic in nics else "down" for nic in MEMBERS])

    leave_up(*MEMBERS)
    eventually(lambda: linux_says(guest, "actor", "distributing") == NAMES)
    for nic in MEMBERS:
        leave_up(nic)
        guest.on(PARTNER, "ip neigh flush all")
        guest.ping(PARTNER, CLIENT.host(4), CLIENT.host(6))


@pytest.mark.parametrize("bonded", ["slow"], indirect=True)
def test_linux_hears_of_the_rate_of_min_links_and_of_a_stop(bonded):
    """At the slow rate Linux would wait 90 s for a router that said nothing."""
    guest = bonded

    def wait_for(flag, names, among=NAMES):
        eventually(lambda: linux_says(guest, "partner", flag) & among == names, 45)

    wait_for("distributing", NAMES)
    wait_for("short_timeout", NAMES)
    guest.ctl("port set b0 lacp-rate slow min-links 3")
    wait_for("short_timeout", set())
    guest.ping(PARTNER, CLIENT.host(4))

    try:
        guest.monitor.ask("set_link", name=VIRTIO.name, up=False)
        wait_for("in_sync", set(), among=NAMES - {VIRTIO.name})
    finally:
        guest.monitor.ask("set_link", name=VIRTIO.name, up=True)
    wait_for("distributing", NAMES)

    guest.run("systemctl stop sunflower")
    wait_for("in_sync", set())
