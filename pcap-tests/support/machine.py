"""Made-up machines: a tree that a program finds at /sys, in a mount namespace of its own."""
import shlex
from pathlib import Path

from support.programs import run

CPUS = "devices/system/cpu"
DRIVERS = next(Path(run("pkg-config", "--variable=libdir", "libdpdk").stdout.strip(),
                    "dpdk").glob("pmds-*"))


class Machine:
    """Starts as a sound one: an IOMMU, 2 GiB of huge pages on each of two nodes, and eight CPUs.
    CPUs 0 to 3 are on node 0, CPU N and N^1 are siblings, and 2, 3, 6 and 7 are isolated."""

    def __init__(self):
        self.root = Path("machine").resolve()
        self.mounts = {"/sys": self.root / "sys"}
        self.write("class/iommu/dmar0/uevent", "")
        self.write("module/kernel/uevent", "")
        self.write(f"{CPUS}/online", "0-7")
        for name in "isolated", "nohz_full":
            self.write(f"{CPUS}/{name}", "2-3,6-7")
        for cpu in range(8):
            self.write(f"{CPUS}/cpu{cpu}/node{cpu // 4}/uevent", "")
            self.write(f"{CPUS}/cpu{cpu}/topology/thread_siblings_list", f"{cpu & 6}-{cpu | 1}")
            self.write(f"{CPUS}/cpu{cpu}/cpufreq/scaling_governor", "performance")
        self.huge_pages(1024, 1024)

    def write(self, name, value):
        path = self.root / "sys" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{value}\n")

    def remove(self, name):
        run("rm", "-r", self.root / "sys" / name)

    def huge_pages(self, *by_node, kib=2048):
        size = f"hugepages/hugepages-{kib}kB"
        self.write(f"kernel/mm/{size}/free_hugepages", sum(by_node))
        for node, count in enumerate(by_node):
            self.write(f"devices/system/node/node{node}/{size}/nr_hugepages", count)

    def pci(self, address, ids="8086:1572", driver="vfio-pci", kind=0x020000, node=0, files=()):
        place = f"bus/pci/devices/{address}"
        vendor, device = ids.split(":")
        for name, value in {"vendor": f"0x{vendor}", "device": f"0x{device}", "numa_node": node,
                            "class": f"{kind:#08x}", **dict(files)}.items():
            self.write(f"{place}/{name}", value)
        if driver:
            (self.root / "sys" / place / "driver").symlink_to(f"../../drivers/{driver}")

    def replace(self, directory, files=()):
        """Shows an ordinary directory with only these files."""
        self.mounts[directory] = self.root / directory.replace("/", "_")
        self.mounts[directory].mkdir()
        for name, text in dict(files).items():
            (self.mounts[directory] / name).write_text(text)

    @property
    def prefix(self):
        script = "".join(f"mount --bind {shlex.quote(str(source))} {target}; "
                         for target, source in self.mounts.items())
        return ["unshare", "--mount", "sh", "-ec", script + 'exec "$@"', "-"]
