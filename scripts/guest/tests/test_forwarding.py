"""Traffic through each emulated NIC."""
import re

import pytest

from guest import E1000, E1000E, NICS, VIRTIO, config
from qemu import eventually

RING = list(zip(NICS, NICS[1:] + NICS[:1]))


@pytest.mark.both_machines
@pytest.mark.parametrize("workers", [1, 2])
def test_ping_tcp_and_vlans(guest, workers):
    guest.start(config() + "".join(
        f"port add {nic.name}.7 link {nic.name} vlan 7\n"
        f"addr add 198.51.100.{8 * nic.number + 1}/29 dev {nic.name}.7\n"
        f"addr add 2001:db8:7:{nic.number}::1/64 dev {nic.name}.7\n" for nic in NICS),
        f"--workers {workers}")
    log = guest.log()
    assert ("--iova-mode=pa" in log) != guest.iommu and "--no-huge" not in log
    assert dict(re.findall(r"(\w+): net_\w+ with (\d) queue", log)) == {
        "virtio": "1", "e1000": "1", "e1000e": "1", "vmxnet3": str(workers)}

    guest.assert_forwards(flags="-s1452 -Mdo")
    for source, target in RING:
        guest.send_by_tcp(source, target.host(4), target.host(6))

    for nic in NICS:
        guest.on(nic, f"""ip -batch - <<END
            link add link eth0 name v7 up type vlan id 7
            addr add 198.51.100.{8 * nic.number + 2}/29 dev v7
            addr add 2001:db8:7:{nic.number}::2/64 dev v7 nodad
            route add 198.51.100.0/24 via 198.51.100.{8 * nic.number + 1}
            route add 2001:db8:7::/48 via 2001:db8:7:{nic.number}::1\nEND""")
    try:
        for source, target in RING:
            guest.ping(source, f"-s1472 198.51.100.{8 * target.number + 2}",
                       f"-s1452 2001:db8:7:{target.number}::2", flags="-Mdo")
    finally:
        guest.run("".join(f"ip -n {nic.name} link del v7\n" for nic in NICS))
    ports = guest.json("stats")["ports"]
    assert [port for port in ports if port["packets"] < 4 or port["rx_nombuf"]] == []


@pytest.mark.both_machines
def test_mtu_9000(guest):
    guest.start(config("mtu 9000"))
    guest.run("".join(f"ip -n {nic.name} link set eth0 mtu 9000\n" for nic in NICS))
    try:
        for source, target in RING:
            guest.ping(source, f"-s8972 {target.host(4)}", f"-s8952 {target.host(6)}", flags="-Mdo")
            guest.send_by_tcp(source, target.host(4))
    finally:
        guest.run("".join(f"ip -n {nic.name} link set eth0 mtu 1500\n" for nic in NICS))


@pytest.mark.both_machines
def test_link_flaps(guest):
    guest.start(config())
    assert re.findall(r"(\w+): net_.* by interrupt", guest.log()) == ["virtio"] * guest.iommu
    for nic in NICS:
        for up in False, True:
            guest.monitor.ask("set_link", name=nic.name, up=up)
            eventually(lambda: guest.states() == {
                other.name: "up" if up or other != nic else "down" for other in NICS})
    guest.assert_forwards()


def test_link_settings(guest):
    guest.start(config())

    def shown(nic, *keys):
        (port,) = guest.json(f"port show {nic.name}")["ports"]
        return [port[key] for key in keys]
    assert [shown(nic, "driver") for nic in NICS] == [
        ["net_virtio"], ["net_e1000_em"], ["net_e1000_em"], ["net_vmxnet3"]]
    for nic in E1000, E1000E:
        refusal = guest.run(f"sunflowerctl port set {nic.name} speed 10g 2>&1 || true")
        assert "it supports auto, 10m, 100m, 1g" in refusal
        guest.ctl(f"port set {nic.name} speed 1g pause off rx-ring 512 tx-ring 256")
        eventually(lambda: shown(nic, "state", "speed_mbps", "duplex", "rx_ring") ==
                   ["up", 1000, "full", 512])
    guest.assert_forwards()


def test_own_mac_addresses_and_ports_added_at_run_time(guest):
    guest.start(VIRTIO.config())
    for _ in range(2):
        guest.ctl("<<END\n" + "".join(nic.config(f"mac 02:00:00:00:09:{nic.number:02x}")
                                      for nic in NICS[1:]) + "END")
        guest.wait_for_ports()
        forget_neighbors(guest)
        guest.assert_forwards()
        guest.ctl("<<END\n" + "".join(f"port del {nic.name}\n" for nic in NICS[1:]) + "END")
    forget_neighbors(guest)


def forget_neighbors(guest):
    guest.run("".join(f"ip -n {nic.name} neigh flush all\n" for nic in NICS))


def test_tables_are_on_the_workers_numa_node(guest):
    guest.start(VIRTIO.config())

    def pages_by_node():
        maps = guest.run(f"grep -v file=/ /proc/{guest.pid()}/numa_maps; "
                         f"grep anon_hugepage /proc/{guest.pid()}/numa_maps || true")
        return [sum(int(pages) * int(kib) for pages, kib in
                    re.findall(rf"N{node}=(\d+).*kernelpagesize_kB=(\d+)", maps))
                for node in (0, 1)]
    before = pages_by_node()
    guest.run("sunflower gen routes --hosts 100000 --prefixes4 1000 --ports 1 --out - | "
              "awk '!/^#/ { print \"blackhole\", $1 }' >/tmp/routes; "
              "sunflowerctl route load /tmp/routes")
    control, workers = (after - earlier for after, earlier in zip(pages_by_node(), before))
    assert workers > 4096 and control < workers / 10
