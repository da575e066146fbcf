"""VPP in the race, driven through its binary API."""
import re
import struct
import time
from pathlib import Path

from entrant import PATIENCE_SECONDS, Entrant, Gateway, Network, OwnCounts, Route
from forwarders import CPUS, device

# Its pools are sized for the table, since growing one stops the worker. IPv6 lookups are several
# times slower with the default number of hash buckets.
CONFIG = """
unix {{ nodaemon nosyslog runtime-dir {directory} }}
socksvr {{ socket-name {directory}/s }}
statseg {{ socket-name {directory}/stats size 256M page-size 2M }}
memory {{ main-heap-size 1G main-heap-page-size 2M }}
cpu {{ main-core {cpus[0]} corelist-workers {cpus[1]} }}
buffers {{ buffers-per-numa {buffers} }}
l3fib {{ fib-entry-pool-size {routes} load-balance-pool-size {routes} ip4-mtrie-pool-size 32768 }}
ip6 {{ hash-buckets 4194304 heap-size 128M }}
plugins {{ plugin default {{ disable }} plugin dpdk_plugin.so {{ enable }} }}
dpdk {{ no-pci no-multi-seg no-tx-checksum-offload vdev {device} }}
"""

# A message's name ends in a checksum of its layout.
CLI_INBAND, ROUTE_ADD_DEL = "cli_inband_f8377302", "ip_route_add_del_b8ecfe0d"
SOCKCLNT_CREATE = 15

FRAME = struct.Struct(">8xI4x")  # the length of the message that follows
HELLO, HELLO_REPLY = struct.Struct(">H4x64s"), struct.Struct(">14xI2x")
MESSAGE_NAME = struct.Struct(">H64s")
COMMAND, COMMAND_REPLY = struct.Struct(">HI4xI"), struct.Struct(">6xi4x")
ROUTE = struct.Struct(">HI4x?9x?16sBB")  # id, client, is_add, is IPv6, prefix, number of paths
PATH = struct.Struct(">I8xB9xI16s125x")  # interface, weight, is IPv6, gateway
ROUTE_REPLY = struct.Struct(">22xi4x")  # with its frame
UNITS = {"": 1 / 2**20, "K": 1 / 2**10, "M": 1, "G": 2**10}


class Vpp(Entrant):
    program = "vpp"
    window = 64

    def __init__(self, executable: Path, directory: Path, network: Network) -> None:
        config = directory.with_suffix(".conf")
        config.write_text(CONFIG.format(
            directory=directory, cpus=(CPUS[0], CPUS[-1]), buffers=network.packets + 16384,
            routes=len(network.routes) + 4096, device=device(network.trace)))
        super().__init__(directory, [executable, "-c", config], network)

    def call(self, message: bytes) -> bytes:
        client = self.sockets[0]
        client.sendall(FRAME.pack(len(message)) + message)
        return self.receive(client, FRAME.unpack(self.receive(client, FRAME.size))[0])

    def cli(self, line: str) -> str:
        reply = self.call(COMMAND.pack(self.ids[CLI_INBAND], self.client, len(line)) +
                          line.encode())
        text = reply[COMMAND_REPLY.size:].decode(errors="replace")
        if COMMAND_REPLY.unpack_from(reply)[0]:
            raise self.failure(f"refused `{line}`: {text}")
        return text

    def greet(self) -> None:
        self.connect()
        reply = self.call(HELLO.pack(SOCKCLNT_CREATE, b"bench"))
        self.client: int = HELLO_REPLY.unpack_from(reply)[0]
        self.ids: dict[str, int] = {
            name.rstrip(b"\0").decode(): number
            for number, name in MESSAGE_NAME.iter_unpack(reply[HELLO_REPLY.size:])}
        if not {CLI_INBAND, ROUTE_ADD_DEL} <= self.ids.keys():
            raise self.failure("has another API than that of VPP 26.10")

    def interfaces(self) -> dict[str, str]:
        """What `show interface` says of each, after its name."""
        return dict(re.findall(r"^(\S+)(.*(?:\n .*)*)", self.cli("show interface"), re.M))

    def wait_for_device(self) -> str:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (names := self.interfaces().keys() - {"local0"}):
            self.pause_or_fail()
            if time.monotonic() > deadline:
                raise self.failure("has no pcap device")
        return names.pop()

    def configure(self) -> None:
        network = self.network
        self.greet()
        self.names = names = {"p0": self.wait_for_device()}
        for port, vlan in network.vlans().items():
            self.cli(f"create sub-interfaces {names['p0']} {vlan}")
            names[port] = f"{names['p0']}.{vlan}"
        for name in names.values():
            self.cli(f"set interface state {name} up")
        for port, address in network.addresses():
            self.cli(f"set interface ip address {names[port]} {address}")
        for port in network.ports:
            self.cli(f"ip6 nd {names[port]} ra-suppress")
        for each in network.gateways:
            self.cli(f"set ip neighbor {names[each.port]} {each.address} {each.mac} static")
        interfaces = self.interfaces()

        def path(to: Gateway) -> bytes:
            index = int(interfaces[names[to.port]].split()[0])
            return PATH.pack(index, 1, True, Route.parse(to.address + "/128", 0).address)

        self.next_hops = [b"".join(map(path, paths)) for paths in network.next_hops()]

    def version(self) -> str:
        dpdk = re.findall(r"DPDK \d\S+", self.cli("show dpdk version"))
        return " ".join(self.cli("show version").split()[:2] + dpdk)

    def request(self, route: Route, add: bool) -> bytes:
        paths = self.next_hops[route.next_hop] if add else b""
        return FRAME.pack(ROUTE.size + len(paths)) + ROUTE.pack(
            self.ids[ROUTE_ADD_DEL], self.client, add, len(route.address) == 16, route.address,
            route.length, len(paths) // PATH.size) + paths

    def take_replies(self, count: int) -> None:
        replies = self.receive(self.sockets[0], count * ROUTE_REPLY.size)
        if errors := set(ROUTE_REPLY.iter_unpack(replies)) - {(0,)}:
            raise self.failure(f"refused a route, with error {errors.pop()[0]}")

    def own_counts(self) -> OwnCounts:
        interfaces = self.interfaces()
        sent = {port: sum(map(int, re.findall(r"tx packets +(\d+)", interfaces[name])))
                for port, name in self.names.items()}
        return OwnCounts(sent, {
            f"{reason} on {name}": int(count) for name, text in interfaces.items()
            for reason, count in re.findall(r"(drops|punt|[rt]x-\S+) +(\d+)", text)})

    def own_longest_pause(self) -> str:
        # The log's first barrier is that of the command which cleared it.
        held = [*map(int, re.findall(r"bar-rel-\S+-t(\d+)", self.cli("show event-logger all")))][1:]
        self.cli("event-logger trace barrier")
        self.cli("event-logger clear")
        return f"{len(held)} barriers, of up to {max(held, default=0) / 1000:.2f} ms"

    def mebibytes(self) -> float:
        """Its heaps are mapped whole at the start, so what they have free is left out."""
        heaps = self.cli("show memory main-heap stats-segment")
        free = re.findall(r"free: ([\d.]+)([KMG]?)", heaps)
        return super().mebibytes() - sum(float(size) * UNITS[unit] for size, unit in free)
