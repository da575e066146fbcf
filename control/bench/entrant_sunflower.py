"""Sunflower in the race, with the settings that a user gets."""
import json
import subprocess
from pathlib import Path
from typing import Any

from entrant import Entrant, Network, OwnCounts, Route
from forwarders import CORES, device


class Sunflower(Entrant):
    program = "sunflower"
    window = 256

    def __init__(self, executable: Path, directory: Path, network: Network) -> None:
        super().__init__(directory, [executable, "run", "--socket", directory / "s", "--", CORES,
                                     "--no-pci", "--in-memory"], network)
        self.executable = executable
        self.next_hops = [" ".join(f"{'nexthop ' * (len(paths) > 1)}via {path.address} "
                                   f"dev {path.port}" for path in paths)
                          for paths in network.next_hops()]

    def ask(self, command: str) -> Any:
        self.sockets[0].sendall(f"json {command}\n".encode())
        with self.sockets[0].makefile() as replies:
            reply = json.loads(replies.readline() or '{"ok": false}')
        if not reply["ok"]:
            raise self.failure(f"refused `{command}`: {reply}")
        return reply

    def configure(self) -> None:
        network = self.network
        self.connect()
        self.ask(f"port add p0 {device(network.trace)}")
        for port, vlan in network.vlans().items():
            self.ask(f"port add {port} link p0 vlan {vlan}")
        for port, address in network.addresses():
            self.ask(f"addr add {address} dev {port}")
        for each in network.gateways:
            self.ask(f"neigh add {each.address} lladdr {each.mac} dev {each.port}")

    def version(self) -> str:
        return subprocess.check_output([self.executable, "--version"], text=True).strip()

    def request(self, route: Route, add: bool) -> bytes:
        return (f"route add {route.prefix} {self.next_hops[route.next_hop]}\n" if add else
                f"route del {route.prefix}\n").encode()

    def take_replies(self, count: int) -> None:
        replies = self.receive(self.sockets[0], 3 * count)
        if replies != b"ok\n" * count:
            raise self.failure("refused a route: " + replies.decode().replace("ok\n", ""))

    def own_counts(self) -> OwnCounts:
        stats = self.ask("stats")
        return OwnCounts({port["name"]: port["sent"] for port in stats["ports"]}, stats["dropped"])
