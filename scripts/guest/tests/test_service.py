"""The shipped unit, through what befalls a server."""
import json

import pytest

from guest import DISK, E1000, E1000E, NICS, VIRTIO, VMXNET3, config
from qemu import eventually


def check(guest, status):
    report = json.loads(guest.run("sunflower check --json", status=status))
    return [finding for finding in report["findings"] if finding["severity"] == "error"]


@pytest.mark.both_machines
def test_advice_brings_up_a_running_routers_nics(guest):
    guest.run("".join(f"echo {nic.address} >/sys/bus/pci/drivers/{guest.driver}/unbind\n"
                      f"echo >/sys/bus/pci/devices/{nic.address}/driver_override\n"
                      for nic in NICS) +
              f"echo {E1000.address} >/sys/bus/pci/drivers_probe\n"
              "rmmod $(grep -Eo '^(vfio|uio_pci)[a-z0-9_]*' /proc/modules)\n"
              f"udevadm settle; ip link set $(ls /sys/bus/pci/devices/{E1000.address}/net) up")
    guest.start(VIRTIO.config() + E1000.config(), state="absent")
    pid, ports = guest.pid(), guest.ports()
    assert "Linux is using" in ports["e1000"]["reason"]
    assert ("without an IOMMU" in ports["virtio"]["reason"]) != guest.iommu

    for faults in 2, 1:
        findings = check(guest, 1)
        assert len(findings) == faults
        guest.run("\n".join(finding["remedy"] for finding in findings))
    assert check(guest, 0) == []
    guest.wait_for_ports()
    guest.assert_forwards((VIRTIO, E1000))
    assert guest.pid() == pid


def test_advice_for_the_disk_a_short_address_and_a_missing_package(guest):
    guest.run("mkdir /tmp/hidden; mv /usr/lib/*/dpdk/pmds-*/librte_net_vmxnet3* /tmp/hidden")
    try:
        guest.start(f"port add short {E1000.address[5:]}")
        refusal = guest.ctl(f"port add p {DISK}", status=1)
        assert "storage controller, which Linux is using" in refusal and "vfio" not in refusal
        package = guest.run("dpkg-query -W -f '${Package}' 'librte-net-vmxnet3*'")
        assert f"`apt install {package}`" in guest.ctl(f"port add p {VMXNET3.address}", status=1)
    finally:
        guest.run("mv /tmp/hidden/* /usr/lib/*/dpdk/pmds-*/; rmdir /tmp/hidden")


@pytest.mark.both_machines
def test_restart_and_sigkill_with_no_huge_page_to_spare(guest):
    free_pages = "cat /sys/kernel/mm/hugepages/hugepages-2048kB/free_hugepages"
    guest.run("sysctl vm.nr_hugepages=140")
    try:
        guest.start(config())
        guest.ctl("route add blackhole 203.0.113.0/24")
        assert int(guest.run(free_pages)) < 128
        for way in "systemctl kill -s KILL sunflower", "systemctl restart sunflower":
            pid = guest.pid()
            guest.run(way)
            eventually(lambda: guest.pid() not in (0, pid) and "ready on" in guest.log())
            assert "--no-huge" not in guest.log() and "203.0.113.0/24" in guest.ctl("route show")
            guest.wait_for_ports()
            guest.assert_forwards()
        guest.run("systemctl stop sunflower")
        assert int(guest.run(free_pages)) == 140
    finally:
        guest.run("sysctl vm.nr_hugepages=768")


def test_no_huge_pages_is_never_a_silent_choice(guest):
    guest.run("sysctl vm.nr_hugepages=0")
    try:
        guest.start(E1000.config(), state="absent")
        assert "needs huge pages" in guest.ports()["e1000"]["reason"]
        assert [finding["subject"] for finding in check(guest, 1)] == ["huge pages"]
    finally:
        guest.run("sysctl vm.nr_hugepages=768")


def test_unit_leaves_a_router_run_by_hand_alone(guest):
    guest.configure(config())
    guest.run("systemd-run --unit=by-hand --service-type=notify sunflower run")
    try:
        files = guest.run("find /run/sunflower /run/dpdk/sunflower | sort")
        guest.run("systemctl start sunflower", status=1)
        assert "another daemon is listening" in guest.log()
        assert guest.run("find /run/sunflower /run/dpdk/sunflower | sort") == files
        assert guest.json("stats")["workers"] == 1
    finally:
        guest.run("systemctl stop by-hand; systemctl reset-failed")


@pytest.mark.both_machines
def test_hot_plug(guest):
    guest.start(config() + f"route add 203.0.113.0/24 via {VIRTIO.host(4)}")
    pid, routes = guest.pid(), guest.ctl("route show")
    guest.assert_forwards((VIRTIO, E1000))
    guest.unplug(VIRTIO)
    eventually(lambda: "there is no PCI device" in guest.ports()["virtio"]["reason"])
    guest.assert_forwards((E1000, E1000E))
    assert guest.ctl("route show") == routes

    guest.plug(VIRTIO, mac="02:00:00:00:07:07")
    guest.bind(VIRTIO)
    eventually(lambda: guest.states()["virtio"] == "up")
    assert guest.ports()["virtio"]["mac"] == "02:00:00:00:07:07"
    guest.assert_forwards((VIRTIO, E1000))
    assert guest.pid() == pid


def test_reboot_with_a_nic_missing(guest):
    guest.configure(config())
    # Only one is bound at boot, as the manual says to: under emulation that is very slow. Linux's
    # own driver is kept away, since Debian's dpdk.service races with its loading.
    guest.run("systemctl enable sunflower; echo blacklist e1000 >/etc/modprobe.d/test.conf\n"
              f"echo pci {E1000.address} vfio-pci >>/etc/dpdk/interfaces")
    guest.unplug(VIRTIO)
    guest.reboot()
    eventually(lambda: guest.states() == {nic.name: "up" if nic == E1000 else "absent"
                                          for nic in NICS})
    guest.bind(E1000E, VMXNET3)
    eventually(lambda: guest.states() == {nic.name: "absent" if nic == VIRTIO else "up"
                                          for nic in NICS})
    guest.assert_forwards(NICS[1:])
    assert [finding["subject"] for finding in check(guest, 1)] == ["port virtio"]

    guest.plug(VIRTIO)
    guest.bind(VIRTIO)
    eventually(lambda: guest.states()["virtio"] == "up")
    guest.assert_forwards()
    guest.run("systemctl disable sunflower; : >/etc/dpdk/interfaces; rm /etc/modprobe.d/test.conf")
