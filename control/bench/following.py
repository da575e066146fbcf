"""How long the control thread is away while it follows a large kernel table.

As a program, `following.py COUNT` puts that many routes into the main table of its namespace."""
import itertools
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path
from typing import Callable, Iterator

from turns import Router, can_make_namespace, longest_turn
from workbench import Bench

TABLE = 254  # main: the only one whose routes go with their source address
PATIENCE_SECONDS = 300
ADDRESS, GATEWAY = "2001:db8:1::1/64", "2001:db8:1::2"
SPARE = "192.0.2.0/24"
# Linux deletes this route with its source address, and does not say. It is the last to be swept.
SENTINEL, SOURCE = "255.255.255.0/24", "203.0.113.1"

RTM_NEWROUTE, CREATE_REQUEST, RTPROT_BOOT, RTN_UNICAST = 24, 0x601, 3, 1
RTA_DST, RTA_OIF, RTA_GATEWAY, RTA_VIA = 1, 4, 5, 18


def requests(count: int) -> Iterator[bytes]:
    """RTM_NEWROUTE for the table's prefixes, and then for hosts. `ip` would take minutes."""
    def attribute(kind: int, value: bytes) -> bytes:
        return struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)

    def request(address: bytes, length: int) -> bytes:
        family = socket.AF_INET if len(address) == 4 else socket.AF_INET6
        head = struct.pack("8BI", family, length, 0, 0, TABLE, RTPROT_BOOT, 0, RTN_UNICAST, 0)
        body = head + attribute(RTA_DST, address) + ways[family]
        return struct.pack("IHHII", 16 + len(body), RTM_NEWROUTE, CREATE_REQUEST, 0, 0) + body

    gateway = socket.inet_pton(socket.AF_INET6, GATEWAY)
    twin = attribute(RTA_OIF, struct.pack("I", socket.if_nametoindex("twin")))
    ways = {socket.AF_INET: twin + attribute(RTA_VIA, struct.pack("H", socket.AF_INET6) + gateway),
            socket.AF_INET6: twin + attribute(RTA_GATEWAY, gateway)}
    with Path("routes").open() as table:
        for line in table:
            text, length = line.split()[0].split("/")
            family = socket.AF_INET6 if ":" in text else socket.AF_INET
            yield request(socket.inet_pton(family, text), int(length))
            count -= 1
    for number in range(count):
        yield request((0xF0000000 + 7 * number).to_bytes(4, "big"), 32)


def fill(count: int) -> None:
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as kernel:
        remaining = requests(count)
        while batch := b"".join(itertools.islice(remaining, 500)):
            kernel.send(batch)


class Following:
    def __init__(self, router: Router) -> None:
        self.router = router
        router.ask("port add k net_null1,no-rx=1 tap twin")
        router.ask(f"addr add {ADDRESS} dev k")
        self.own_routes = self.routes()
        self.withdrawals: list[float] = []

    def routes(self) -> int:
        return int(self.router.ask("stats")["routes"])

    def has(self, prefix: str) -> bool:
        return bool(self.router.ask(f"route show {prefix}")["routes"])

    def wait(self, condition: Callable[[], bool], pause: float = 0.001) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            if time.monotonic() > deadline:
                raise SystemExit("the router did not follow the kernel")
            time.sleep(pause)

    def withdraw(self) -> None:
        self.router.ip(f"route add blackhole {SPARE} table {TABLE}")
        self.wait(lambda: self.has(SPARE))
        began = time.monotonic()
        self.router.ip(f"route del {SPARE} table {TABLE}")
        self.wait(lambda: not self.has(SPARE))
        self.withdrawals.append(1000 * (time.monotonic() - began))

    def burst(self, count: int) -> None:
        subprocess.run([*self.router.inside, sys.executable, "-B", __file__, str(count)],
                       check=True)
        self.wait(lambda: self.routes() >= self.own_routes + count, 0.05)

    def resync(self) -> None:
        self.router.ip(f"addr add {SOURCE} dev far")
        self.router.ip(f"route add {SENTINEL} dev twin src {SOURCE} table {TABLE}")
        self.wait(lambda: self.has(SENTINEL))
        self.router.ip(f"addr del {SOURCE}/32 dev far")

        def is_over() -> bool:
            self.withdraw()
            return not self.has(SENTINEL)

        self.wait(is_over, 0.05)

    def loss(self) -> None:
        self.router.ip("link set twin down")
        self.wait(lambda: self.routes() == self.own_routes, 0.05)


def of_table(bench: Bench, name: str, count: int) -> None:
    """`count` is the least number of routes. They come in one burst, are read again while others
    are withdrawn, and are lost with their twin's link."""
    if not can_make_namespace(name):
        return
    with Router(bench, name, "--follow-kernel", str(TABLE)) as router:
        following = Following(router)
        kinds: dict[str, Callable[[], None]] = {
            "burst": lambda: following.burst(max(count, len(bench.prefixes))),
            "resync": following.resync, "loss": following.loss}
        for kind, work in kinds.items():
            bench.report.row(f"{name}_{kind}", [longest_turn(work)], [10], "target", "ms")
    bench.report.row(f"{name}_withdrawal", [max(following.withdrawals)], [50], "target", "ms")


if __name__ == "__main__":
    fill(int(sys.argv[1]))
