"""`sunflower check`, and the same advice from `port add`, on made-up machines."""
import json
import re
from pathlib import Path

import pytest

from support.lab import can_make_namespaces
from support.machine import CPUS, DRIVERS, Machine
from support.programs import SUNFLOWER, run, sunflower, write

NIC = "0000:3b:00.0"


@pytest.fixture
def machine():
    if not can_make_namespaces():
        pytest.skip("mount namespaces need root")
    return Machine()


def check(machine, device=NIC, eal=("-l", "0,2"), flags=()):
    """The findings that are not fine, as "severity subject: message # remedy"."""
    result = run(*machine.prefix, SUNFLOWER, "check", "--json", *flags, "--config",
                 write("c", f"port add wan {device}\nport add v link wan vlan 5\n"), "--", *eal,
                 status=None)
    assert result.returncode in (0, 1), result
    report = json.loads(result.stdout)
    faults = [finding for finding in report["findings"] if finding["severity"] == "error"]
    assert (result.returncode, report["ready"]) == ((1, False) if faults else (0, True))
    return "\n".join("{severity} {subject}: {message} # {remedy}".format(**finding)
                     for finding in report["findings"] if finding["severity"] != "ok")


def test_sound_machine_passes_and_is_left_as_it_was(machine):
    machine.pci(NIC)

    def contents():
        return {path: path.read_bytes() for path in machine.root.rglob("*") if path.is_file()}
    before = contents()
    assert check(machine) == check(machine, "3b:00.0,ethdev=1") == ""
    assert contents() == before

    machine.write(f"{CPUS}/cpu2/cpufreq/scaling_governor", "powersave")
    text = run(*machine.prefix, SUNFLOWER, "check", "--config", "c", "--", "-l0,2").stdout
    assert f"ok       port wan: {NIC} is bound to vfio-pci" in text
    assert "warning  governor: CPU 2 has the governor powersave\n         # echo perf" in text


BINDINGS = [
    ({"driver": "i40e"}, f"bound to i40e.*dpdk-devbind.py -b vfio-pci {NIC}"),
    ({"driver": None}, f"bound to no driver.*dpdk-devbind.py -b vfio-pci {NIC}"),
    ({"driver": "i40e", "files": {"net/eth3/flags": "0x1003"}}, "Linux is using .* as eth3"),
    ({"driver": "virtio-pci", "ids": "1af4:1041", "files": {"virtio0/net/ens3/flags": "0x1003"}},
     "Linux is using .* as ens3"),
    ({"driver": "nvme", "kind": 0x010802}, "storage controller, which Linux is using through nvme"),
    ({"ids": "15b3:1017"}, f"must stay with.*dpdk-devbind.py -b mlx5_core {NIC}"),
    ({"ids": "15b3:1017", "driver": "mlx5_core"}, "modprobe -a ib_uverbs mlx5_ib"),
]


@pytest.mark.parametrize("device, advice", BINDINGS)
def test_advice_on_binding(machine, device, advice):
    machine.pci(NIC, **device)
    finding, = check(machine, "3b:00.0").splitlines()
    assert finding.startswith("error port wan: ") and re.search(advice, finding)
    assert ("vfio" in finding) == ("vfio" in advice)


def test_port_add_gives_the_same_advice(machine, daemons):
    for cpu in range(64):  # the EAL counts CPUs by this file
        if Path(f"/sys/{CPUS}/cpu{cpu}").exists():
            machine.write(f"{CPUS}/cpu{cpu}/topology/core_id", cpu)
    for slot, (device, _) in enumerate(BINDINGS):
        machine.pci(f"0000:3b:0{slot}.0", **device)
    router = daemons.start("port add wan 3b:1f.0\n", prefix=machine.prefix)
    assert "no PCI device 0000:3b:1f.0" in router.json("port show")["ports"][0]["reason"]
    for slot, (_, advice) in enumerate(BINDINGS):
        assert re.search(advice.replace("3b:00", f"3b:0{slot}"),
                         router.refusal(f"port add p 3b:0{slot}.0"))


def test_mellanox_with_its_own_driver_needs_no_iommu(machine):
    machine.remove("class/iommu")
    machine.pci(NIC, "15b3:1017", "mlx5_core",
                files={"infiniband_verbs/uverbs0/dev": "", "net/eth0/flags": "0x1003"})
    assert "error" not in check(machine, eal=("-l0,2", "--no-huge"))


def test_without_an_iommu(machine):
    machine.remove("class/iommu")
    machine.write("kernel/iommu_groups/0/name", "vfio-noiommu")
    machine.pci(NIC, driver="i40e")
    machine.pci("0000:3b:00.1")
    machine.write("module/vfio/refcnt", 0)
    assert f"dpdk-devbind.py -b uio_pci_generic {NIC}" in check(machine)
    machine.write("module/vfio/parameters/enable_unsafe_noiommu_mode", "N")
    assert re.fullmatch("error port wan: .*without an IOMMU.*unsafe_noiommu_mode && dpdk-dev.*\n"
                        "warning iommu: .*intel_iommu=on.*", check(machine))
    assert "error" not in check(machine, "3b:00.1")
    assert "error huge pages" in check(machine, "3b:00.1", eal=("-l0,2", "--no-huge"))


def test_group_that_linux_shares(machine):
    members = ["0000:3a:00.0", NIC, "0000:3b:00.1"]
    machine.pci(NIC, files={f"iommu_group/devices/{member}": "" for member in members})
    machine.pci(members[0], driver="pcieport", kind=0x060400)
    assert check(machine) == ""
    machine.pci(members[2], driver="i40e")
    assert "shares its IOMMU group with 0000:3b:00.1" in check(machine)


@pytest.mark.parametrize("ids, driver", [
    ("8086:1593", "ice"), ("8086:1889", "iavf"), ("8086:1583", "i40e"), ("8086:1521", "e1000"),
    ("15b3:101d", "mlx5"), ("1d0f:ec20", "ena"), ("14e4:16d7", "bnxt"), (None, "af_xdp")])
def test_missing_driver_names_the_package_that_has_it(machine, ids, driver):
    library = next(DRIVERS.glob(f"librte_net_{driver}.so.*.*")).resolve()
    package = run("dpkg-query", "--search", library).stdout.split(":")[0]
    if ids:
        machine.pci(NIC, ids)
        entry = "[{}, {},".format(*(int(n, 16) for n in ids.split(":")))
        assert entry.encode() in library.read_bytes()
    device = NIC if ids else "net_af_xdp0,iface=lo"
    assert "librte" not in check(machine, device)
    machine.replace(str(DRIVERS))
    assert f"# apt install {package}\n" in check(machine, device) + "\n"


def test_unknown_nic_and_missing_firmware(machine):
    machine.pci(NIC, "8086:1592")
    machine.pci("0000:3b:00.1", "10ec:8139")
    if Path("/lib/firmware").exists():
        machine.replace("/lib/firmware")
    assert re.fullmatch("error port wan: .*ice.pkg.* # apt install firmware.*", check(machine))
    assert "knows 0000:3b:00.1 (10ec:8139)" in check(machine, "3b:00.1")


def test_huge_pages_of_any_size_and_by_node(machine):
    machine.pci(NIC, node=1)
    machine.huge_pages(10, 10)
    assert re.fullmatch("error huge pages: 40 MiB.*--setup 2G", check(machine, eal=["-l0,6"]))
    assert re.fullmatch("warning huge pages: .*", check(machine, "net_null0"))
    machine.huge_pages(1, 0, kib=1048576)
    assert re.fullmatch("warning huge pages: NUMA node 1.*--node 1 --reserve 1G",
                        check(machine, eal=["-l0,6"]))
    machine.huge_pages(0, 1, kib=1048576)
    assert check(machine, eal=["-l0,6"]) == ""
    assert "is on NUMA node 1, but not every worker is" in check(machine)


@pytest.mark.parametrize("eal, expected", [
    ("-c 0x5", ""),
    ("--lcores=0@0,1@(2)", ""),
    ("-l 0,2-3", "warning siblings: CPU 2-3 .*"),
    ("-l 0,4", "warning isolation: CPU 2-3,6-7 is isolated.*\n"
               "warning siblings: .* # chcpu --disable 5"),
    ("-l 0,2,4", "warning isolation: .*other tasks on CPU 4.*isolcpus=2,4 nohz_full=2,4.*\n.*"),
    ("-l 0,9", "error cores: CPU 9 .*"),
    ("--lcores 0@2,1@2", "warning cores: .*must share CPU 2.*"),
])
def test_cores(machine, eal, expected):
    assert re.fullmatch(expected, check(machine, "net_null0", eal.split()))


def test_services_own_options_are_the_default(machine):
    machine.replace("/etc/default",
                    {"sunflower": '# comment\nSUNFLOWER_OPTIONS="--metrics 9464 -- -l 0,9"\n'})
    assert "CPU 9" in check(machine, "net_null0", eal=())
    assert "CPU 9" not in check(machine, "net_null0", eal=(), flags=("--workers", 1))


def test_virtual_devices(machine):
    assert check(machine, "net_af_packet0,iface=lo") == ""
    assert 'no interface "nonesuch"' in check(machine, "net_af_packet0,iface=nonesuch")
    assert "net_af_packet0,iface=lo" in check(machine, "lo")
    assert 'knows "net_nul0"' in check(machine, "net_nul0")
    assert check(machine, "net_nul0", eal=["-l0,2", "-d", "own.so"]) == ""
    assert check(machine, "net_virtio_user0") == check(machine, "eth_null0") == ""
    assert check(machine, "net_null0 tap lo").startswith("error twin lo: ")


@pytest.mark.parametrize("arguments, complaint", [
    (["--config", "missing"], "missing"), (["--config", "bad"], "bad:1: "),
    (["--", "-l", "0"], "at least one"), (["--workers", "2", "--", "-l0-1"], "not both"),
    (["file"], "unexpected")])
def test_bad_input(arguments, complaint):
    write("bad", "port ad wan\n")
    assert complaint in sunflower("check", *arguments, status=2).stderr
