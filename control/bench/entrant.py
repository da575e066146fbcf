"""What the race against other routers asks of each: one network, and a way to change its routes."""
import os
import re
import socket
import struct
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Iterable, Iterator, NamedTuple, Sequence

from forwarders import CPUS, Forwarder, Word
from mixes import Mix, port_of
from pcap_counters import Counters
from workbench import NEXT_HOPS, gateway

# grout makes interfaces and kernel routes. VPP leaves files in /dev/shm, and takes any Hyper-V
# device that it finds. So each router has a network of its own, and sees none of these folders.
APART = ["unshare", "--net", "--mount", "sh", "-ec", """
    for folder in /run /dev/shm /sys/bus/vmbus; do
        [ ! -d $folder ] || mount -t tmpfs none $folder
    done
    exec "$@" """, "sh", "setpriv", "--pdeathsig", "KILL", "taskset", "-c", f"{CPUS[0]},{CPUS[-1]}"]
PATIENCE_SECONDS = 30


class Route(NamedTuple):
    prefix: str
    address: bytes
    length: int
    next_hop: int  # its first gateway

    @staticmethod
    def parse(prefix: str, number: int) -> "Route":
        address, length = prefix.split("/")
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        return Route(prefix, socket.inet_pton(family, address), int(length), number % NEXT_HOPS)


class Gateway(NamedTuple):
    number: int
    port: str
    address: str
    mac: str


@dataclass(frozen=True)
class Network:
    """A mix, in terms that every router has. The device is `p0`."""
    mix: Mix
    trace: Path
    packets: int
    routes: Sequence[Route]

    @cached_property
    def gateways(self) -> list[Gateway]:
        return [Gateway(n, port_of(self.mix, n), gateway(n), f"02:00:00:00:01:{n:02x}")
                for n in range(NEXT_HOPS)]

    @cached_property
    def ports(self) -> list[str]:
        """Those that packets leave by."""
        return list(dict.fromkeys(each.port for each in self.gateways))

    def vlans(self) -> dict[str, int]:
        return {port: 1 + n for n, port in enumerate(self.ports) if self.mix.trunk}

    def addresses(self) -> list[tuple[str, str]]:
        return [(port, address) for n, port in enumerate(self.ports)
                for address in (f"192.0.2.{1 + n}/32", f"2001:db8:{n:x}::1/64")]

    def next_hops(self) -> list[list[Gateway]]:
        return [(self.gateways * 2)[n:n + self.mix.paths] for n in range(NEXT_HOPS)]


class OwnCounts(NamedTuple):
    sent: dict[str, int]  # by port
    dropped: dict[str, int]  # by reason


def batches(requests: Iterable[bytes], size: int) -> Iterator[list[bytes]]:
    rest = iter(requests)
    while batch := list(islice(rest, size)):
        yield batch


class Entrant(Forwarder, ABC):
    """A router with one worker. `configure` gives it the network's ports and gateways."""
    program: str
    window: int  # how many requests are sent at once, at its fastest

    def __init__(self, directory: Path, command: Sequence[Word], network: Network) -> None:
        super().__init__(directory, [*APART, *command])
        self.network = network
        self.sockets: list[socket.socket] = []

    def __exit__(self, *_: object) -> None:
        for each in self.sockets:
            each.close()
        if "counters" in vars(self):
            self.counters.close()
        super().__exit__()

    @abstractmethod
    def configure(self) -> None:
        ...

    @abstractmethod
    def version(self) -> str:
        ...

    @abstractmethod
    def request(self, route: Route, add: bool) -> bytes:
        ...

    @abstractmethod
    def take_replies(self, count: int) -> None:
        """Fails unless that many requests were carried out."""

    @abstractmethod
    def own_counts(self) -> OwnCounts:
        ...

    def own_longest_pause(self) -> str:
        """What it recorded itself since the last call, if it keeps a record."""
        return ""

    def failure(self, why: str) -> SystemExit:
        log = (self.directory / "log").read_text()[-2000:]
        return SystemExit(f"{self.directory.name} {why}\n{log}".strip())

    def connect(self) -> socket.socket:
        self.sockets.append(client := socket.socket(socket.AF_UNIX))
        for option in socket.SO_RCVTIMEO, socket.SO_SNDTIMEO:  # settimeout() would add a poll
            client.setsockopt(socket.SOL_SOCKET, option, struct.pack("2l", PATIENCE_SECONDS, 0))
        deadline = time.monotonic() + PATIENCE_SECONDS
        while client.connect_ex(str(self.directory / "s")) != 0:
            self.pause_or_fail()
            if time.monotonic() > deadline:
                raise self.failure("did not open its socket")
        return client

    def receive(self, client: socket.socket, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := client.recv(size - len(data), socket.MSG_WAITALL)):
                raise self.failure("closed its socket")
            data += more
        return data

    def change(self, requests: Iterable[bytes]) -> None:
        """Sends each window before reading the replies to the last, so that it never waits."""
        waiting = 0
        for batch in batches(requests, self.window):
            self.sockets[0].sendall(b"".join(batch))
            self.take_replies(waiting)
            waiting = len(batch)
        self.take_replies(waiting)

    @cached_property
    def counters(self) -> Counters:
        return Counters(self.process.pid)

    def packets(self) -> tuple[int, int]:
        return self.counters.read()

    def threads(self) -> dict[Path, float]:
        """The CPU time of each, in seconds."""
        return {task: int((task / "schedstat").read_text().split()[0]) / 1e9
                for task in Path(f"/proc/{self.process.pid}/task").iterdir()}

    @cached_property
    def worker(self) -> Path:
        return max((seconds, task) for task, seconds in self.threads().items()
                   if os.sched_getaffinity(int(task.name)) == {CPUS[-1]})[1]

    def control_seconds(self) -> float:
        return sum(seconds for task, seconds in self.threads().items() if task != self.worker)

    def mebibytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return sum(map(int, re.findall(r"(?:VmRSS|HugetlbPages):\s*(\d+)", status))) / 1024

    def check_own_counts(self) -> None:
        """It must say that it dropped nothing, used every port, and sent what the driver did."""
        time.sleep(0.1)  # for a burst that began before the last route was added
        earliest, before, latest = self.packets()[1], self.own_counts(), self.packets()[1]
        time.sleep(0.3)
        least, after, most = self.packets()[1], self.own_counts(), self.packets()[1]
        dropped = {reason: rise for reason, count in after.dropped.items()
                   if (rise := count - before.dropped.get(reason, 0))}
        if dropped:
            raise self.failure(f"dropped packets: {dropped}")
        sent = [after.sent[port] - before.sent[port] for port in self.network.ports]
        if not min(sent):
            raise self.failure(f"left {sent.count(0)} of its ports unused")
        if not 0.95 * (least - latest) <= sum(sent) <= 1.05 * (most - earliest):
            raise self.failure(f"counted {sum(sent)} packets, and the driver {least - latest}")
