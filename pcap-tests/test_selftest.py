"""`sunflower selftest`, on mock NICs with a cable between them and on a veth pair."""
import json
import os
import signal
import socket
import subprocess
from contextlib import contextmanager
from ipaddress import ip_address, ip_network
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from support.machine import Machine
from support.programs import SUNFLOWER, eventually, run, sunflower
from support.strict import STRICT

CHECKS = ("start link cable untagged broadcast multicast rss virtual_mac rate time tagged "
          "native_vlan jumbo").split()
QUICK = "--duration", "20ms", "--wait", "1s", "--budget", "10s"
EAL = "--", "--no-huge", "--no-pci", "-m512"
VETH = "net_af_packet0,iface=va", "net_af_packet1,iface=vb"
DOCUMENTATION = [ip_network(network) for network in (
    "192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24", "2001:db8::/32")]


class Selftest:
    """A run that has begun."""

    def __init__(self, process, orders=None):
        self.process, self.orders = process, orders

    def order(self, nic, **fields):
        self.orders.write(json.dumps({"nic": nic, **fields}) + "\n")
        self.orders.flush()
        return json.loads(self.orders.readline())

    def output(self, status):
        out, self.log = self.process.communicate(timeout=100)
        assert self.process.returncode == status, out + self.log
        return out

    def report(self, status):
        return json.loads(self.output(status))


@contextmanager
def started(command, env=None, **options):
    # Not under pytest's directory, which is too deep for the path of DPDK's telemetry socket.
    with TemporaryDirectory() as runtime, subprocess.Popen(
            [str(word) for word in command], stdin=subprocess.DEVNULL, text=True,
            stdout=subprocess.PIPE, stderr=subprocess.PIPE,
            env={**os.environ, "RUNTIME_DIRECTORY": runtime, **(env or {})}, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def on_mocks(*flags, cable=None, a=None, b=None, arguments=("", ""), link=True, eal=(),
             order=None):
    """`a` and `b` are the NICs' habits, and `cable` is as in strict_cable.c. B gets `order`."""
    orders = [{"nic": "strict0", "plug": a or {}}, {"nic": "strict1", "plug": b or {}},
              {"nic": "strict0", "link": link}, {"nic": "strict1", "link": link, **(order or {})}]
    ours, theirs = socket.socketpair()
    env = {"STRICT_ORDERS": "".join(json.dumps(order) + "\n" for order in orders),
           "STRICT_SOCKET": str(theirs.fileno()),
           "STRICT_CABLE": json.dumps({"ends": ["strict0", "strict1"], **(cable or {})})}
    command = [STRICT, "selftest", f"strict0{arguments[0]}", f"strict1{arguments[1]}", *QUICK,
               *flags, *EAL, *eal]
    with ours, theirs, ours.makefile("rw") as file, started(
            command, env, pass_fds=[theirs.fileno()]) as process:
        theirs.close()  # so that an order to a program that has ended fails
        yield Selftest(process, file)


def mock_report(status, *flags, workers=1, **setup):
    with on_mocks("--json", "--workers", workers, *flags, **setup) as test:
        return test.report(status)


def having(result, report):
    return {(check["name"], check["subject"]): check
            for check in report["checks"] if check["result"] == result}


def both_ways(*names):
    return {(name, subject) for name in names for subject in ("A to B", "B to A")}


def test_sound_nics_pass_every_check_with_documentation_addresses():
    report = mock_report(0, workers=2, cable={"log": "frames"})
    assert [(check["name"], check["result"]) for check in report["checks"]] == [
        (name, "passed") for name in CHECKS for _ in "AB"]
    assert report["verdict"] == "passed" and report["dpdk"].startswith("DPDK ")
    assert [(port["driver"], port["firmware"], port["queues"], port["link_up"])
            for port in report["ports"]] == [("net_strict", f"1.{n}", 2, True) for n in (0, 1)]

    frames = [bytes.fromhex(line) for line in Path("frames").read_text().split()]
    rates = [check for check in report["checks"] if check["name"] == "rate"]
    assert 0 < sum(rate["forwarded"] for rate in rates) < len(frames)
    addresses = set()
    for frame in frames:
        ip = frame[18:] if frame[12:14] == b"\x81\0" else frame[14:]
        addresses |= {ip[12:16], ip[16:20]} if ip[0] == 0x45 else {ip[8:24], ip[24:40]}
    assert {len(address) for address in addresses} == {4, 16}
    for address in map(ip_address, addresses):
        assert any(address in network for network in DOCUMENTATION), address


def test_a_vlan_filter_that_hides_untagged_unicast_is_caught():
    """Under another driver's name, an mlx5 is given the filter that it must not have."""
    report = mock_report(1, arguments=("", ",profile=mlx5,driver=net_iavf"))
    failed = having("failed", report)
    assert set(failed) == {("untagged", "A to B")}
    assert failed["untagged", "A to B"]["detail"] == "0 of 8 short IPv4 packets arrived"
    assert both_ways("cable", "tagged") < set(having("passed", report))


@pytest.mark.parametrize("profiles", ["mlx5 bnxt", "virtio ena", "ixgbe igb"])
def test_the_drivers_pass_as_the_router_treats_them(profiles):
    report = mock_report(0, arguments=[f",profile={name}" for name in profiles.split()])
    assert set(having("not_run", report)) == both_ways("rss")
    assert not having("unsupported", report)


@pytest.mark.parametrize("arguments, names", [
    (["iavf", "mlx5_vf"], "multicast virtual_mac"),  # untrusted, and they do not say so
    (["bnxt,driver=net_iavf"] * 2, "multicast"),  # given a list of groups
])
def test_a_receive_mode_that_is_only_feigned_is_caught(arguments, names):
    report = mock_report(1, arguments=[f",profile={words}" for words in arguments])
    assert set(having("failed", report)) == both_ways(*names.split())


@pytest.mark.parametrize("cable, names, detail", [
    ({"longest": 1500}, "untagged tagged", "0 of 8 IPv4 packets of 1500 bytes"),
    ({"longest": 1514}, "tagged jumbo", "0 of 8 IPv4 packets of"),
    ({"longest": 9014}, "jumbo", "0 of 8 IPv4 packets of 9000 bytes with a tag arrived"),
    ({"damage_at": 4000}, "jumbo", "8 of 8 IPv4 packets of 9000 bytes arrived changed"),
    ({"drop": [12, "8100"]}, "tagged", "0 of 8 short IPv4 packets arrived"),
    ({"drop": [0, "3333ff"]}, "broadcast", "solicited-node"),
    ({"drop": [0, "09002b"]}, "multicast", "IS-IS"),
    ({"drop": [0, "00005e"]}, "virtual_mac", "0 of 8 frames for a virtual MAC"),
    ({"drop": [6, "00005e"]}, "virtual_mac", "0 of 8 replies"),
    ({"drop": [22, "fe"]}, "rate time", " lost after "),  # by its TTL
    ({"first_queue": 1}, "rss", "64 flows reached 1 of 2 queues"),
    ({"first_queue": 3}, "rss", "flows came in on two queues"),
    ({"trunk": True}, "native_vlan", "0 of 8 short IPv4 packets arrived"),
    ({"copies": 2}, "untagged broadcast multicast tagged", "more than once"),
])
@pytest.mark.unsanitized
def test_each_fault_fails_its_own_check(cable, names, detail):
    report = mock_report(1, "--wait", "300ms", cable=cable, workers=2 if names == "rss" else 1)
    failed = having("failed", report)
    assert set(failed) == both_ways(*names.split()) and report["verdict"] == "failed"
    assert all(detail in check["detail"] and check["meaning"] for check in failed.values())


def test_the_time_includes_the_cable_and_is_judged():
    report = mock_report(1, "--budget", "200us", cable={"delay_us": 200})
    failed = having("failed", report)
    assert set(failed) == both_ways("time")
    for check in failed.values():
        assert check["over_budget"] == check["rounds"] > 0
        assert check["max_ns"] >= check["p50_ns"] > report["budget_ns"] == 200_000


def test_what_a_device_cannot_do_is_not_a_pass():
    report = mock_report(1, workers=2, b={"rss": False, "trusted": False, "longest_frame": 4018})
    unsupported = having("unsupported", report)
    assert set(unsupported) == {("rss", "A to B"), ("virtual_mac", "A to B")} | both_ways("jumbo")
    assert "its greatest is 4000" in unsupported["jumbo", "A to B"]["detail"]
    # It says that it takes all multicast, and does not.
    assert set(having("failed", report)) == {("multicast", "A to B")}


def test_short_memory_is_not_blamed_on_a_device():
    jumbo = mock_report(0, eal=["-m100"])["checks"][-1]
    assert jumbo["result"] == "not_run" and "raise the EAL's -m" in jumbo["detail"]


def test_a_setting_reaches_both_ports_and_the_text_report():
    with on_mocks("--workers", 1, "mtu", 4000, b={"longest_frame": 4018}) as test:
        lines = [" ".join(line.split()) for line in test.output(0).splitlines()]
    assert "about to send test frames on strict0 and strict1" in test.log.splitlines()[0]
    assert {"settings mtu 4000", "driver net_strict, firmware 1.1, 1 queue, MTU 4000",
            "passed jumbo both ways: MTU 4000",
            "not run rss both ways: it needs two workers: add --workers 2"} < set(lines)
    assert lines[-1] == "self-test passed; 1 not run"


@pytest.mark.parametrize("setup, finding", [
    ({"link": False}, "link A and B: no link after"),
    ({"cable": {"cut": 2, "log": "frames"}}, "cable both ways: nothing arrived in"),
    ({"cable": {"cut": 1}}, "cable B to A: nothing arrived in"),
])
def test_no_link_or_no_cable_is_one_finding(setup, finding):
    with on_mocks("--workers", 1, "--wait", "300ms", **setup) as test:
        lines = [" ".join(line.split()) for line in test.output(1).splitlines()]
    (failure,) = [line for line in lines if line.startswith("FAILED")]
    assert failure.startswith(f"FAILED {finding}")
    assert lines[-1] == f"self-test failed: {finding.split()[0]}"
    if "log" in setup.get("cable", {}):  # whatever else is on the cable is hardly disturbed
        assert 4 <= len(Path("frames").read_text().split()) <= 4 * 54


def test_a_link_that_needs_a_fixed_speed_can_be_given_one():
    module = bytearray(256)  # SFF-8472
    module[0], module[20:36], module[40:56] = 3, b"ACME".ljust(16), b"LR-1".ljust(16)
    module[68:84] = b"SERIAL".ljust(16)
    order = {"cable": {"peer_mbps": 10000, "module": module.hex()}}
    report = mock_report(1, "--wait", "2s", order=order)
    assert set(having("failed", report)) == {("link", "B")}
    assert report["ports"][1]["module"] == "SFP ACME LR-1"

    report = mock_report(0, "speed", "10g", "fec", "off", "rx-ring", 256, order=order)
    assert report["settings"] == "speed 10g fec off rx-ring 256"
    assert [(port["speed_mbps"], port["fec"]) for port in report["ports"]] == [(10000, "off")] * 2
    with on_mocks("speed", "100g") as test:
        assert not test.output(2) and "it supports auto, 1g, 10g, 25g" in test.log


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_with_the_report_so_far(number):
    with on_mocks("--json", "--workers", 1, "--duration", "60s") as test:
        eventually(lambda: test.order("strict0")["sent"] > 2000)
        test.process.send_signal(number)
        report = test.report(1)
    assert report["verdict"] == "interrupted" and report["checks"][-1]["name"] == "virtual_mac"


@pytest.mark.parametrize("order", [{"link": False}, {"unplug": "driver"}])
def test_a_link_that_goes_meanwhile_is_named_as_the_cause(order):
    with on_mocks("--json", "--workers", 1, "--duration", "1s") as test:
        eventually(lambda: test.order("strict0")["sent"] > 2000)
        test.order("strict1", **order)
        last = test.report(1)["checks"][-1]
    assert (last["name"], last["result"]) == ("rate", "failed")
    assert last["meaning"].startswith("The link went down")


@pytest.mark.parametrize("arguments, message", [
    ("net_null0", "name two devices"),
    ("net_null0 net_null0", "must differ"),
    ("net_null0 net_null1 net_null2", "the settings are: mtu"),
    ("net_null0 net_null1 tap t0", 'unexpected "tap"'),
    ("net_null0 net_null1 mtu", "needs a value"),
    ("net_null0 net_null1 mtu 576", "at least 1280"),
    ("net_null0 net_null1 --duration 61s", "at most 60s"),
    ("net_null0 net_null1 -- -b 0000:3b:00.0", "block list"),
    ("net_nonesuch0 net_null1 -- --no-huge --no-pci -m128", "net_nonesuch0"),
])
def test_bad_usage(arguments, message):
    result = sunflower("selftest", *arguments.split(), status=2)
    assert message in result.stderr and not result.stdout


@pytest.fixture
def veth(lab):
    """A namespace with the pair a and b, both down."""
    lab.router.sysctl("ipv4/conf/all/forwarding", 0)
    lab.router.sysctl("ipv6/conf/all/forwarding", 0)
    lab.router.ip("link add va type veth peer name vb")
    return lab.router


def links(namespace):
    return {link["ifname"]: link
            for link in json.loads(namespace.run("ip", "-j", "-s", "link").stdout)}


def refusal(namespace, *devices, eal=(), prefix=()):
    result = run(*namespace.prefix, *prefix, SUNFLOWER, "selftest", *(devices or VETH), *QUICK,
                 *EAL, *eal, status=2)
    assert "about to send" not in result.stderr and not result.stdout
    return result.stderr


def test_a_veth_pair_passes_and_is_left_as_it_was(veth):
    veth.ip("link set vb up mtu 1600")
    devices = [f"{device},qpairs=2" for device in VETH]
    with started([*veth.prefix, SUNFLOWER, "selftest", "--json", "--workers", 2, *devices, *QUICK,
                  "--wait", "10s", *EAL]) as process:
        report = Selftest(process).report(0)
    assert len(having("passed", report)) == 2 * len(CHECKS)
    assert [port["linux_driver"] for port in report["ports"]] == ["veth"] * 2
    after = links(veth)
    assert [(after[name]["mtu"], "UP" in after[name]["flags"]) for name in ("va", "vb")] == [
        (1500, False), (1600, True)]
    rate = having("passed", report)["rate", "A to B"]
    assert after["va"]["stats64"]["tx"]["packets"] > rate["forwarded"] > 0


@pytest.mark.parametrize("commands, message", [
    (["addr add 192.0.2.77/24 dev vb"], "vb is in use: it has the address 192.0.2.77"),
    (["addr add 2001:db8::77/64 dev va"], "va is in use: it has the address 2001:db8::77"),
    (["route add 198.51.100.0/24 dev vb table 7"], "198.51.100.0/24 in table 7"),
    (["route add 2001:db8::/48 nexthop via fe80::1 dev vb nexthop via fe80::2 dev vb"],
     "2001:db8::/48"),
    (["nexthop add id 5 dev vb"], "next hop 5"),
    (["link add br0 type bridge", "link set vb master br0"], "it is a member of br0"),
    (["link add m0 link vb type macvlan"], "m0 is stacked on it"),
    (["link del va"], 'no interface "va"'),
])
def test_an_interface_that_linux_uses_is_refused(veth, commands, message):
    veth.ip("link set va up", "link set vb up", *commands)
    assert message in refusal(veth)


def test_an_interface_is_guarded_however_it_is_named(veth):
    veth.ip("addr add 192.0.2.77/24 dev va")
    assert "va is in use" in refusal(veth, "net_pcap0,tx_iface=va", VETH[1])
    assert "va is in use" in refusal(veth, "net_af_packet0", VETH[1], eal=[f"--vdev={VETH[0]}"])
    assert "must differ" in refusal(veth, "net_af_packet0,iface=vb", VETH[1])
    assert "loopback" in refusal(veth, "net_af_packet0,iface=lo", VETH[1])


@pytest.mark.parametrize("setting", ["ipv4/conf/vb/forwarding", "ipv6/conf/all/forwarding"])
def test_linux_may_not_forward_the_test_frames(veth, setting):
    veth.sysctl(setting, 1)
    assert "could leave by other interfaces" in refusal(veth)


@pytest.mark.parametrize("driver, message", [("net_af_packet", "packet socket"),
                                             ("net_af_xdp", "XDP program")])
def test_an_interface_of_a_running_router_is_refused(lab, veth, driver, message):
    veth.ip("link set va up")
    lab.start(ports=f"port add p {driver}0,iface=vb\n")
    assert message in refusal(veth)


def test_a_pci_device_that_is_in_use_is_refused(veth):
    machine = Machine()
    machine.replace("/dev", {"null": "", "uio3": ""})
    machine.pci("0000:3b:00.0")
    machine.pci("0000:3b:00.1", driver="uio_pci_generic", files={"uio/uio3/name": ""})
    machine.pci("0000:3b:00.2", driver="mlx5_core", files={"net/va/mtu": 1500})
    machine.pci("0000:3b:00.3", driver="mlx5_core", files={"sriov_numvfs": 2})
    machine.pci("0000:3b:00.4", driver="mlx5_core", files={"net/.hidden": ""})
    veth.ip("addr add 192.0.2.77/24 dev va")
    holding = [*machine.prefix, "sh", "-c", 'exec 7</dev/uio3; "$@"', "-"]
    for function, message in enumerate([
            "(sh) holds it", "va is in use: it has the address", "it has VFs",
            "another network namespace", "there is no PCI device"], 1):
        assert message in refusal(veth, "3b:00.0", f"3b:00.{function}", prefix=holding)
    assert "holds it" in refusal(veth, "3b:00.0", "net_bonding0,slave=0000:3b:00.1", prefix=holding)


def test_a_nic_that_is_not_bound_is_a_finding_with_its_remedy(veth):
    machine = Machine()
    machine.pci("0000:3b:00.0", driver="i40e")
    machine.mounts = {"/sys/bus/pci": machine.root / "sys/bus/pci"}  # DPDK needs the real CPUs
    with started([*veth.prefix, *machine.prefix, SUNFLOWER, "selftest", "--json", "--workers", 1,
                  "0000:3b:00.0", "net_null0,no-rx=1", *EAL]) as process:
        report = Selftest(process).report(1)
    assert [check["result"] for check in report["checks"]] == ["failed", "passed"]
    assert "dpdk-devbind.py -b vfio-pci" in report["checks"][0]["detail"]
    assert report["ports"][0]["pci"] == "8086:1572 on i40e"
