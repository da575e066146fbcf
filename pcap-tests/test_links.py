"""A link's settings, and what `port show` and twins say of it, on mock NICs."""
import re
import struct

import pytest

from support.packets import frame, udp, write_pcap
from support.programs import eventually, sunflower, write
from support.strict import Rig, config, ports, wait_for_state
from support.switch import Switch

# As in DPDK's rte_ethdev.h.
FIXED, SPEED_1G, SPEED_10G = 1, 1 << 5, 1 << 8
FEC_OFF = 1
PAUSE_OFF, PAUSE_RX, PAUSE_ON = 0, 1, 3

SETTINGS = "speed 10g fec off pause on rx-ring 2048 tx-ring 1024"
AS_SET = {"speeds": FIXED | SPEED_10G, "fec": FEC_OFF, "pause": PAUSE_ON, "rx_ring": 2048,
          "tx_ring": 1024, "drops": False}
AS_NEW = {"speeds": 0, "fec": 0, "pause": PAUSE_RX, "rx_ring": 1024, "tx_ring": 512, "drops": False}


@pytest.fixture
def rig(daemons):
    return Rig(daemons)


def wait_to_show(router, name, **fields):
    eventually(lambda: fields.items() <= ports(router)[name].items())


def test_settings_bring_up_a_fixed_link_and_auto_restores_the_device(rig):
    a, b = rig.nic(0).plug(), rig.nic(1).plug(profile="i40e")
    router = rig.start(config([a, b]) + "port add v link p1 vlan 5\n")
    wait_to_show(router, "p1", speed="auto", speed_mbps=25000, duplex="full", fec="auto",
                 fec_active="rs", pause_active="rx", driver="net_i40e", rx_ring=1024, module=None)
    b.order(cable={"peer_mbps": 10000})
    wait_to_show(router, "p1", state="down", speed_mbps=None, duplex=None, fec_active=None)

    router.ctl("port set p1", SETTINGS)
    assert b.state("link") == AS_SET
    b.reaches(a, vlans=[5])
    for name in "p1", "v":
        wait_to_show(router, name, speed="10g", speed_mbps=10000, fec="off", fec_active="off",
                     pause="on", pause_active="on", rx_ring=2048, tx_ring=1024, driver="net_i40e")
    assert re.search(r"p1 +up .* 10,000 +net_i40e", router.ctl("port show"))
    router.ctl("port set p1 speed 1g pause off")
    assert b.state("link") == {**AS_SET, "speeds": SPEED_1G, "pause": PAUSE_OFF}
    router.ctl("port set p1 speed auto fec auto pause auto rx-ring auto tx-ring auto")
    assert b.state("link") == AS_NEW


def test_refusal_says_what_is_supported_and_leaves_the_port_as_it_was(rig):
    a, b, c = rig.nic(0).plug(), rig.nic(1).plug(profile="mlx5"), rig.nic(2).plug(profile="ena")
    rig.nic(3).plug()
    router = rig.start(a.config(SETTINGS) + config([b, c]) + "port add v link p0 vlan 5\n")
    for words, advice in {
        "set p0 speed 100g": "it supports auto, 1g, 10g, 25g",
        "set p0 speed 11g": "say speed auto|10m|100m|1g|2.5g",
        "set p0 rx-ring 8192": "from 64 to 4096, in steps of 32",
        "set p0 tx-ring 100": "from 64 to 4096, in steps of 32",
        "set p1 speed 25g": "mlx5_pci cannot set speed; say `speed auto`, and use `ethtool -s lo`",
        "set p1 fec rs": "ethtool --set-fec lo",
        "set p2 pause off": "it supports only `pause auto`",
        "set v fec rs": "set them on p0",
        "add w link p0 vlan 6 rx-ring 512": "set them on p0",
        "add p3 strict3 speed 40g": "it supports auto, 1g, 10g, 25g",
    }.items():
        assert advice in router.refusal("port", words)
    assert "link down" not in router.log

    assert "it supports auto, off, rs" in router.refusal("port set p0 speed 25g fec baser")
    assert "power of two" in router.refusal("port set p2 rx-ring 1536")
    assert a.state("link") == AS_SET and c.state("link") == AS_NEW
    wait_to_show(router, "p0", state="up", speed="10g", fec="off", speed_mbps=10000)
    a.reaches(c, vlans=[5])


def test_speed_that_a_driver_accepts_and_ignores_is_logged(rig):
    nic, = rig.nics(1)
    router = rig.start(nic.config("speed 10g", device="strict0,profile=ena,driver=net_other"))
    assert "the link runs at 25000 Mb/s, though the driver accepted 10000" in router.log


def test_bonds_members_keep_the_settings_through_a_reset_and_a_restart(rig):
    nics = rig.nics(3)
    bond = "port add b bond strict0 strict1 mode active-backup\n"
    router = rig.start(bond, "--state", "state")
    router.apply(f"port set b {SETTINGS}\nport set b add-member strict2\n")
    assert [nic.state("link") for nic in nics] == 3 * [AS_SET]
    nics[1].order(reset=True)
    eventually(lambda: nics[1].state("resets") == 1 and nics[1].state("link") == AS_SET)
    router.kill()

    rig = Rig(rig.daemons)
    nics = rig.nics(3)
    router = rig.start(bond, "--state", "state")
    assert [nic.state("link") for nic in nics] == 3 * [AS_SET]
    wait_to_show(router, "b", speed_mbps=10000, fec_active="off", driver="net_strict")
    assert [member["speed_mbps"] for member in ports(router)["b"]["members"]] == 3 * [10000]


def test_one_members_refusal_is_undone_on_all(rig):
    a, b = rig.nic(0).plug(), rig.nic(1).plug(profile="ena")
    router = rig.start("port add b bond strict0 strict1 mode active-backup\n")
    assert "strict1: the device refused rings" in router.refusal("port set b rx-ring 1536")
    assert a.state("link") == b.state("link") == AS_NEW
    assert wait_for_state(router, "b", "up")["driver"] is None


def test_ixgbe_that_is_to_send_pause_frames_does_not_drop(rig):
    nic = rig.nic(0).plug(profile="ixgbe")
    router = rig.start(nic.config(), "--workers", 2)
    assert nic.state("link")["drops"]
    router.ctl("port set p0 pause on")
    assert not nic.state("link")["drops"]


def test_long_transmit_rings_never_starve_a_pool(rig):
    nics = rig.nics(5)
    router = rig.start(nics[0].config() + "".join(nic.config("tx-ring 4096") for nic in nics[1:4]))
    assert "lower a port's tx-ring" in router.refusal("port add p4 strict4 tx-ring 4096")
    for nic in nics[1:4]:
        nics[0].receive(udp(nics[0].peer4, nic.peer4), 5000)
    eventually(lambda: router.stats()["forwarded"] == 15000)
    assert router.stats()["ports"][0]["rx_nombuf"] == 0


def test_settings_are_accepted_offline():
    lines = write("config", f"port add p0 net_null0 {SETTINGS}\nport set p0 fec rs\n"
                            "addr add 192.0.2.1/24 dev p0\n")
    trace = write_pcap("trace.pcap", [frame(udp("192.0.2.2", "192.0.2.3"))])
    sunflower("replay", "--config", lines, "--budget", "10s", trace)
    assert "net_null0 is a virtual device" in sunflower("check", "--config", lines,
                                                        status=None).stdout


def test_port_del_lowers_the_link_and_port_add_raises_it(rig):
    a, b = rig.nics(2, device="card")
    router = rig.start(a.config(SETTINGS, "card") + b.config(device="card"))
    router.ctl("port del p0")
    assert a.state("lowered") and not b.state("lowered")
    assert (a.state("link")["fec"], a.state("link")["pause"]) == (0, PAUSE_RX)
    router.apply(a.config(device="card"))
    b.reaches(a)


def test_stop_lowers_the_links_only_after_the_last_lacpdu(rig):
    a, b, _ = rig.nics(3)
    router = rig.start("port add b bond strict0 strict1\nport add p2 strict2\n")
    eventually(lambda: a.state("sent") and b.state("sent"))
    router.stop()
    assert dict(re.findall(r"(\w+) closes with its link lowered, and (\d+) frames", router.log)) \
        == {"strict0": "0", "strict1": "0", "strict2": "0"}


def memory(size, fields):
    data = bytearray(size)
    for offset, value in fields.items():
        data[offset:offset + len(value)] = value
    return data.hex()


def words(*values):
    return struct.pack(f"!{len(values)}H", *(value & 0xFFFF for value in values))


# Powers are in tenths of a microwatt, and temperatures in 256ths of a degree.
SFP = {0: b"\3", 20: b"ACME OPTICS     ", 40: b"SFP-10G-LR      ", 60: words(1310),
       68: b"A1\xff\n            ", 92: b"\x68", 352: words(0x2380), 358: words(5000, 100)}
CALIBRATED = {**SFP, 92: b"\x58", 312: struct.pack("!5f", 0, 0, 0.05, 4, 100),
              336: words(0x0180, 2500, 0x0100, -40 * 256)}
QSFP = {0: b"\x11", 22: words(0x2800), 34: words(10000, 1000, 0, 20000),
        50: words(*4 * [7943]), 128: b"\x11", 148: b"ACME OPTICS     ", 168: b"QSFP-100G-SR4   ",
        186: words(17000), 196: b"Q7              ", 220: b"\x0c"}
SFP_SHOWN = {"type": "SFP", "vendor": "ACME OPTICS", "part": "SFP-10G-LR", "serial": "A1??",
             "wavelength_nm": 1310, "temperature_c": 35.5,
             "lanes": [{"tx_dbm": -3.01, "rx_dbm": -20.0}]}
QSFP_SHOWN = {"type": "QSFP28", "vendor": "ACME OPTICS", "part": "QSFP-100G-SR4", "serial": "Q7",
              "wavelength_nm": 850, "temperature_c": 40.0,
              "lanes": [{"tx_dbm": -1.0, "rx_dbm": rx} for rx in (0.0, -10.0, -40.0, 3.01)]}
NO_READINGS = {"wavelength_nm": None, "temperature_c": None, "lanes": []}
MODULES = [
    (memory(512, SFP), SFP_SHOWN),
    (memory(640, QSFP), QSFP_SHOWN),
    (memory(512, CALIBRATED),
     {**SFP_SHOWN, "temperature_c": -4.5, "lanes": [{"tx_dbm": 0.0, "rx_dbm": -10.0}]}),
    (memory(512, {**CALIBRATED, 312: 20 * b"\xff"}),
     {**SFP_SHOWN, "temperature_c": -4.5, "lanes": [{"tx_dbm": 0.0, "rx_dbm": -40.0}]}),
    (memory(512, {**SFP, 8: b"\4"})[:512], {**SFP_SHOWN, **NO_READINGS}),
    (memory(256, {**QSFP, 147: b"\xa0"}), {**QSFP_SHOWN, **NO_READINGS}),
    (memory(256, {**QSFP, 0: b"\x18", 128: b"\x18"}),
     {"type": "unknown", "vendor": None, "part": None, "serial": None, **NO_READINGS}),
]


def test_modules_and_their_light_levels_are_shown(rig):
    nics = rig.nics(len(MODULES) + 2)
    for nic, (data, _) in zip(nics, MODULES + MODULES):
        nic.order(cable={"module": data}, link=nic.number != 0)
    router = rig.start(config(nics[:-2]) + "port add b bond strict7 strict8 mode active-backup\n")
    for nic, (_, shown) in zip(nics, MODULES):
        wait_to_show(router, nic.port, module=shown)
    eventually(lambda: [member["module"] for member in ports(router)["b"]["members"]] ==
               [SFP_SHOWN, QSFP_SHOWN])
    text = router.ctl("port show b")
    assert re.search(r"strict7 +SFP +ACME OPTICS .* 1310 nm +35.5 C +-3.01 dBm +-20.00 dBm", text)
    assert text.count("-1.00 dBm") == 4

    nics[1].order(cable={"module": ""}, link=False)
    wait_to_show(router, "p1", module=None)


def twin_speed(lab, name):
    return re.search(r"Speed: (\d+|Unknown)", lab.router.run("ethtool", name).stdout)[1]


@pytest.mark.parametrize("interrupts", [0, 1])
def test_twins_have_their_links_speed(lab, interrupts):
    rig = Rig(lab.daemons)
    nic, = rig.nics(1, interrupts=interrupts)
    router = rig.start(nic.config("tap t0") + "port add v link p0 vlan 5 tap t1\n",
                       prefix=lab.router.prefix)

    def wait_for(speed):
        eventually(lambda: twin_speed(lab, "t0") == twin_speed(lab, "t1") == speed)
    wait_for("25000")
    nic.order(cable={"mbps": 100000})
    wait_for("100000")
    nic.order(link=False)
    wait_for("Unknown")
    nic.order(link=True)
    router.ctl("port set p0 speed 1g")
    wait_for("1000")
    router.ctl("port set v tap t2")
    assert twin_speed(lab, "t2") == "1000"


def test_bonds_twin_has_the_speed_of_its_active_members(lab):
    switch = Switch(lab, 3)
    switch.bond_cables()
    members = " ".join(f"net_af_packet{cable},iface=r{cable}" for cable in switch.cables)
    router = lab.start(ports=f"port add b bond {members} tap t0\n")
    eventually(lambda: twin_speed(lab, "t0") == "30000")
    switch.namespace.ip("link set s1 down")
    eventually(lambda: twin_speed(lab, "t0") == "20000")
    wait_to_show(router, "b", speed_mbps=20000, driver="net_af_packet", rx_ring=None)
    assert "ethtool -G r" in router.refusal("port set b rx-ring 2048")
