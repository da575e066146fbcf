"""`sunflower selftest`, on a machine whose NICs are cabled to each other."""
import json

import pytest

from guest import E1000, E1000E, VIRTIO, VMXNET3, Guest
from qemu import Qemu

PAIRS = (VIRTIO, E1000E), (E1000, VMXNET3)


class Cabled(Guest):
    def cable(self, nic):
        hub = next(number for number, pair in enumerate(PAIRS) if nic in pair)
        return f"-netdev hubport,id=near{nic.number},hubid={hub}"

    def wait_for_boot(self):
        Qemu.wait_for_boot(self)

    def selftest(self, first, second, flags="", status=0):
        """The report or the refusal. No emulated NIC keeps the real budget."""
        log = self.run(f"""sunflower selftest {first.address} {second.address} {flags} \\
                               --budget 10s --duration 300ms 2>&1 >/tmp/report |
                           while read -r line; do echo "$SECONDS s: $line"; done""",
                       status=status, seconds=400)
        report = self.run("cat /tmp/report")
        print(log, report)
        return report or log


@pytest.fixture(scope="module")
def machine(request):
    with Cabled(iommu=request.param == "with_iommu") as booted:
        booted.wait_for_boot()
        yield booted


def results(report):
    return [(check["name"], check["result"]) for check in json.loads(report)["checks"]]


def test_selftest_refuses_a_nic_that_linux_uses(machine):
    machine.run(f"""cd /sys/bus/pci/devices/{E1000E.address}
                    [[ -d net ]] || {{ echo {E1000E.address} >driver/unbind; echo >driver_override
                                      echo {E1000E.address} >/sys/bus/pci/drivers_probe; }}
                    ip addr add 192.0.2.77/24 dev $(ls net)""")
    assert "it has the address 192.0.2.77" in machine.selftest(*PAIRS[0], status=2)


@pytest.mark.parametrize("pair, setting", zip(PAIRS, ["mtu 9000", ""]),
                         ids=[f"{first.name}-{second.name}" for first, second in PAIRS])
def test_selftest_passes(guest, pair, setting):
    report = guest.selftest(*pair, f"--json {setting}")
    assert {check for check in results(report) if check[1] != "passed"} == {("rss", "not_run")}
    assert results(report)[-1] == ("jumbo", "passed")
    assert all(port["driver"] and port["pci"] for port in json.loads(report)["ports"])
    assert not guest.run("ls /dev/hugepages")


def test_selftest_finds_no_cable_and_no_link(guest):
    report = guest.selftest(VIRTIO, VMXNET3, "--json --wait 8s", status=1)
    assert results(report)[-2:] == [("cable", "failed")] * 2
    guest.monitor.ask("set_link", name=VIRTIO.name, up=False)
    report = guest.selftest(*PAIRS[0], "--json --wait 8s", status=1)
    assert results(report)[-2:] == [("link", "failed"), ("link", "passed")]


@pytest.mark.both_machines
def test_selftest_refuses_a_routers_nic_and_runs_beside_it(guest):
    guest.start(E1000.config())
    assert f"process {guest.pid()} (sunflower) holds it" in guest.selftest(*PAIRS[1], status=2)
    assert "self-test passed" in guest.selftest(*PAIRS[0])
    assert guest.states() == {E1000.name: "up"}
