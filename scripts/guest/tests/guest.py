"""A server with four NICs for the router. Each has a cable to another NIC, in a network namespace
of the same guest, which plays a Linux host. For the Nth of NICS:

    192.0.2.(8N+1)/29  2001:db8:N::1/64   the router's port, named after the NIC
    192.0.2.(8N+2)/29  2001:db8:N::2/64   eth0 in the namespace of that name

To add a scenario, write a test that takes the fixture `guest`: see test_forwarding.py. The guest
has Debian's whole kernel (VLAN, VRF, bonding), BIRD and FRR. More packages go in ../prepare.
"""
import json
import shlex
from dataclasses import dataclass

from qemu import Qemu, eventually

DISK = "0000:00:02.0"


@dataclass(frozen=True)
class Nic:
    name: str
    number: int
    model: str
    address: str

    def host(self, family):
        return f"192.0.2.{8 * self.number + 2}" if family == 4 else f"2001:db8:{self.number}::2"

    def router(self, family):
        return f"192.0.2.{8 * self.number + 1}" if family == 4 else f"2001:db8:{self.number}::1"

    def config(self, extra=""):
        return (f"port add {self.name} {self.address} {extra}\n"
                f"addr add {self.router(4)}/29 dev {self.name}\n"
                f"addr add {self.router(6)}/64 dev {self.name}\n")

    def host_script(self):
        return f"""ip -n {self.name} -batch - <<END
            link set lo up
            addr add {self.host(4)}/29 dev eth0
            addr add {self.host(6)}/64 dev eth0 nodad
            route add default via {self.router(4)}
            route add default via {self.router(6)}\nEND\n"""


# virtio is in a slot that can be hot-plugged.
NICS = VIRTIO, E1000, E1000E, VMXNET3 = (
    Nic("virtio", 1, "virtio-net-pci", "0000:01:00.0"), Nic("e1000", 2, "e1000", "0000:00:12.0"),
    Nic("e1000e", 3, "e1000e", "0000:00:13.0"), Nic("vmxnet3", 4, "vmxnet3", "0000:00:14.0"))


def config(extra=""):
    return "".join(nic.config(extra) for nic in NICS)


class Guest(Qemu):
    """With an IOMMU it also has two NUMA nodes: the control thread's CPU, and the workers'."""

    def __init__(self, iommu):
        self.iommu = iommu
        # Debian 13's vfio is built without its mode for machines that have no IOMMU.
        self.driver = "vfio-pci" if iommu else "uio_pci_generic"
        arguments = "-machine q35,sata=off,smbus=off,i8042=off -m 3G -smp 2,sockets=2"
        if iommu:
            arguments += " -device intel-iommu,intremap=on"
            for node in 0, 1:
                arguments += (f" -object memory-backend-ram,id=m{node},size=1536M"
                              f" -numa node,memdev=m{node},cpus={node}")
        arguments += " -device pcie-root-port,id=riser,chassis=1,addr=4"
        for nic in NICS:
            arguments += (f" {self.cable(nic)} -device " +
                          ",".join(f"{key}={value}" for key, value in self.device(nic).items()))
        super().__init__(arguments.split(), "hugepages=768" + " intel_iommu=on iommu=pt" * iommu)

    def cable(self, nic):
        """QEMU's arguments for the netdev "nearN", and for what is at its far end."""
        return (f"-netdev hubport,id=near{nic.number},hubid={nic.number}"
                f" -netdev hubport,id=far{nic.number},hubid={nic.number}"
                f" -device virtio-net-pci,netdev=far{nic.number},addr={8 + nic.number:x},romfile=")

    def device(self, nic, mac=None):
        device = {"driver": nic.model, "id": nic.name, "netdev": f"near{nic.number}",
                  "mac": mac or f"02:00:00:00:01:{nic.number:02x}", "romfile": ""}
        if nic != VIRTIO:
            return {**device, "addr": nic.address[-4:]}
        return {**device, "bus": "riser", "iommu_platform": "on" if self.iommu else "off"}

    def wait_for_boot(self):
        super().wait_for_boot()
        self.run("".join(f"""
            ip netns add {nic.name}
            ip link set $(ls /sys/bus/pci/devices/0000:00:{8 + nic.number:02x}.0/virtio*/net) \\
                netns {nic.name} name eth0 up
            {nic.host_script()}
            ip netns exec {nic.name} setsid socat TCP6-LISTEN:7,fork EXEC:sha1sum &>/dev/null &
            """ for nic in NICS))

    def bind(self, *nics):
        """Gives NICs to DPDK, much faster than dpdk-devbind.py does under emulation."""
        self.run(f"modprobe {self.driver}" + "".join(f"""
            cd /sys/bus/pci/devices/{nic.address}
            if [[ $(readlink driver) != */{self.driver} ]]; then
                [[ ! -e driver ]] || echo {nic.address} >driver/unbind
                echo {self.driver} >driver_override
                echo {nic.address} >/sys/bus/pci/drivers_probe
            fi""" for nic in nics))

    def is_plugged(self, nic):
        return any(child["name"] == nic.name
                   for child in self.monitor.ask("qom-list", path="/machine/peripheral"))

    def unplug(self, nic):
        """Asks the guest to give the NIC up, and waits until it has."""
        self.monitor.ask("device_del", id=nic.name)
        eventually(lambda: not self.is_plugged(nic))

    def plug(self, nic, mac=None):
        self.monitor.ask("device_add", **self.device(nic, mac))
        self.run(f"until [[ -e /sys/bus/pci/devices/{nic.address}/driver ]]; do sleep 0.2; done")

    def configure(self, lines, options=""):
        self.run(f"echo {shlex.quote(lines)} >/etc/sunflower/sunflower.conf\n"
                 f"echo 'SUNFLOWER_OPTIONS=\"{options}\"' >/etc/default/sunflower")

    def start(self, lines, options="", state="up"):
        """Starts the shipped unit, and waits for every port to be in that state."""
        self.configure(lines, options)
        self.run("systemctl start sunflower")
        self.wait_for_ports(state)

    def wait_for_ports(self, state="up"):
        eventually(lambda: set(self.states().values()) == {state})

    def stop(self):
        """Leaves nothing of a scenario's router. Returns how the unit ended."""
        return self.run("""systemctl stop sunflower
                           systemctl show --value -p Result sunflower
                           systemctl reset-failed
                           rm -rf /var/lib/sunflower/*""").strip()

    def ctl(self, command, **options):
        return self.run(f"sunflowerctl {command}", **options)

    def json(self, command):
        return json.loads(self.ctl(f"--json {command}"))

    def ports(self):
        return {port["name"]: port for port in self.json("port show")["ports"]}

    def states(self):
        return {name: port["state"] for name, port in self.ports().items()}

    def pid(self):
        return int(self.run("systemctl show --value -p MainPID sunflower"))

    def log(self):
        """What the unit has logged since it last started."""
        return self.run("journalctl -o cat --invocation=0 -u sunflower", status=None)

    def on(self, nic, script, **options):
        """Runs a script on the host at the far end of a NIC's cable."""
        return self.run(f"ip netns exec {nic.name} bash -eo pipefail -c {shlex.quote(script)}",
                        **options)

    def ping(self, nic, *targets, flags=""):
        """Each target must answer the NIC's host, through the router."""
        self.on(nic, "".join(f"ping -n -c1 -w20 -i0.3 {flags} {target} | grep ttl=63\n"
                             for target in targets))

    def assert_forwards(self, nics=NICS, flags=""):
        """Pings round the ring of hosts, in both families."""
        for source, target in zip(nics, nics[1:] + nics[:1]):
            self.ping(source, target.host(4), target.host(6), flags=flags)

    def send_by_tcp(self, nic, *targets):
        """Each target must receive a file of a quarter of a megabyte whole."""
        self.on(nic, "head -c 256K /dev/urandom >/tmp/file; sum=$(sha1sum </tmp/file)\n" + "".join(
            f"[[ $(socat -t60 -T60 - 'TCP:{f'[{target}]' if ':' in target else target}:7' "
            f"</tmp/file) == \"$sum\" ]]\n" for target in targets))
