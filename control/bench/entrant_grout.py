"""grout in the race: set up with grcli, and given its routes through its binary API."""
import json
import re
import struct
import subprocess
from pathlib import Path
from typing import Iterable

from entrant import Entrant, Network, OwnCounts, Route, batches
from forwarders import device

API_VERSION = 14  # of grout 0.20
BURST = 128  # a little faster than its default of 64, or its greatest
GROUP_BYTES = 256 * 8
MAIN_VRF, ORIGIN_BGP, FIRST_GROUP = 1, 186, 1000

HEADER = struct.Struct("=3I")  # id, then a request's type or a reply's errno, then length
HELLO = 0xcafe1981, struct.Struct("=I128x")
# By the size of an address. Each has the VRF and the prefix, and an add its next hop and origin.
ROUTE_ADD = {4: (0xf00d0001, struct.Struct("=H2x4sB7xIB3x")),
             16: (0xfeed0001, struct.Struct("=H16sB17xIB3x"))}
ROUTE_DEL = {4: (0xf00d0002, struct.Struct("=H2x4sB7x")),
             16: (0xfeed0002, struct.Struct("=H16sBx"))}
DONE = HEADER.pack(0, 0, 0)

# The rows of its statistics that are no loss: the nodes that forward, those that send its own ARP
# and neighbour discovery, and the counts of time and of log messages.
NO_LOSS = re.compile(r"port_(rx|tx|output)(-.*)?|(iface|eth|ip6?)_(input|output|forward)|"
                     r"control_input|icmp6_output|arp_output_request|ndp_n[as]_output|"
                     r"idle|overhead|\w+\.\w+")


def message(kind: tuple[int, struct.Struct], *fields: object) -> bytes:
    number, layout = kind
    return HEADER.pack(0, number, layout.size) + layout.pack(*fields)


class Table:
    """What it is told to reserve for one family. A group has the entries for one byte of an
    address, past the third. grout 0.20 loses some of those that it frees, so many are spare."""

    def __init__(self, routes: Iterable[Route], address_size: int) -> None:
        own = [route for route in routes if len(route.address) == address_size]
        groups = len({route.address[:depth] for route in own if route.length > 24
                      for depth in range(3, (route.length + 7) // 8)})
        self.routes, self.spare_groups = len(own) + 4096, 3 * groups + 4096
        self.groups = groups + self.spare_groups


class Grout(Entrant):
    program = "grout"
    window = 32

    def __init__(self, executable: Path, directory: Path, network: Network) -> None:
        super().__init__(directory, [
            "env", f"GROUT_MEMPOOL_CHUNK_SIZE={network.packets + 32768}", "GROUT_MAX_ROUTES=1024",
            executable, "--poll-mode", "--metrics", ":0", "--socket", directory / "s", "--",
            "--no-pci"], network)
        self.executable = executable
        self.tables = {4: Table(network.routes, 4), 6: Table(network.routes, 16)}
        self.first_id = FIRST_GROUP if network.mix.paths > 1 else 1

    def cli(self, *lines: str) -> str:
        result = subprocess.run(
            [self.executable.with_name("grcli"), "-e", "-j", "-p", "-s", self.directory / "s"],
            input="".join(line + "\n" for line in lines), capture_output=True, text=True)
        if result.returncode:
            raise self.failure("refused a command: " + result.stderr)
        return result.stdout

    def greet(self) -> None:
        client = self.connect()
        client.sendall(message(HELLO, API_VERSION))
        _, error, length = HEADER.unpack(self.receive(client, HEADER.size))
        self.receive(client, length)
        if error:
            raise self.failure("has another API than that of grout 0.20")

    def configure(self) -> None:
        network = self.network
        for _ in range(self.window):
            self.greet()
        self.cli(
            f"graph config set vector-max {BURST} rx-burst-max {BURST}",
            f"interface add port p0 devargs {device(network.trace)} qsize 2048",
            "interface set vrf main " + " ".join(
                f"rib{family}-routes {table.routes} fib{family}-tbl8 {table.groups}"
                for family, table in self.tables.items()),
            *(f"interface add vlan {port} parent p0 vlan_id {vlan}"
              for port, vlan in network.vlans().items()),
            *(f"address add {address} iface {port}" for port, address in network.addresses()),
            *(f"nexthop add l3 iface {each.port} id {1 + each.number} address {each.address} "
              f"mac {each.mac}" for each in network.gateways),
            *(f"nexthop add group id {FIRST_GROUP + n} " +
              " ".join(f"member {1 + path.number}" for path in paths)
              for n, paths in enumerate(network.next_hops()) if len(paths) > 1))

    def version(self) -> str:
        return subprocess.check_output([self.executable, "--version"], text=True).strip()

    def request(self, route: Route, add: bool) -> bytes:
        size, prefix = len(route.address), (MAIN_VRF, route.address, route.length)
        if add:
            return message(ROUTE_ADD[size], *prefix, self.first_id + route.next_hop, ORIGIN_BGP)
        return message(ROUTE_DEL[size], *prefix)

    def change(self, requests: Iterable[bytes]) -> None:
        """It runs one request for each read of a socket, so each in a window has a connection."""
        for batch in batches(requests, self.window):
            for client, request in zip(self.sockets, batch):
                client.send(request)
            self.take_replies(len(batch))

    def take_replies(self, count: int) -> None:
        for client in reversed(self.sockets[:count]):  # the last first, so as to wait only once
            if (reply := client.recv(HEADER.size)) != DONE:
                raise self.failure(f"refused a route: {reply.hex()}")

    def own_counts(self) -> OwnCounts:
        ports, nodes = (json.loads(self.cli(line)) for line in ("interface stats", "stats show"))
        return OwnCounts({port["interface"]: port["tx_packets"] for port in ports},
                         {node["node"]: node["packets"] for node in nodes
                          if not NO_LOSS.fullmatch(node["node"])})

    def mebibytes(self) -> float:
        spare = sum(table.spare_groups for table in self.tables.values())
        return super().mebibytes() - spare * GROUP_BYTES / 2**20
