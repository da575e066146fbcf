"""DPDK programs that loop a capture through one net_pcap port, on one core, with one page size."""
import ctypes
import json
import os
import signal
import socket
import subprocess
import time
from pathlib import Path
from typing import Any, Self, Sequence, Union

import huge_pages

PR_SET_THP_DISABLE = 41
CPUS = sorted(os.sched_getaffinity(0))
CORES = f"--lcores=0@{CPUS[0]},1@{CPUS[-1]}"
Word = Union[str, Path]


def device(trace: Path) -> str:
    return f"net_pcap0,rx_pcap={trace},infinite_rx=1"


def eal_arguments(mebibytes: int = 768) -> list[str]:
    return ["--no-pci", f"-m{mebibytes}",
            *(["--in-memory"] if huge_pages.in_use else ["--no-huge", "--no-shconf"])]


def peer_eal_arguments(mebibytes: int = 768) -> list[str]:
    """Sunflower raises the SIMD width by itself."""
    return [*eal_arguments(mebibytes), "--force-max-simd-bitwidth=512"]


def use_small_pages() -> None:
    """Without huge pages DPDK's memory gets small ones, so Sunflower's tables must too."""
    ctypes.CDLL(None).prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0)


class Forwarder:
    fan_out = 1  # packets sent for each that is received

    def __init__(self, directory: Path, command: Sequence[Word], mbufs: int = 0,
                 same_pages: bool = True) -> None:
        directory.mkdir()
        self.directory = directory
        with (directory / "log").open("w") as log:
            self.process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=log,
                env={**os.environ, "RUNTIME_DIRECTORY": str(directory), "MBUFS": str(mbufs)},
                preexec_fn=use_small_pages if same_pages and not huge_pages.in_use else None)
        self.telemetry = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.telemetry.close()
        self.process.kill()
        self.process.wait()

    def pause_or_fail(self) -> None:
        time.sleep(0.1)
        if self.process.poll() is not None:
            log = (self.directory / "log").read_text()
            raise SystemExit(f"{self.directory.name} stopped:\n{log}")

    def wait_until_forwarding(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not any(self.telemetry.connect_ex(str(path)) == 0
                      for path in self.directory.glob("**/dpdk_telemetry.v2")):
            self.pause_or_fail()
        self.telemetry.recv(65536)
        while not self.packets()[1]:
            self.pause_or_fail()
            if time.monotonic() > deadline:
                return False
        return True

    def ask(self, command: str) -> Any:
        self.telemetry.send(command.encode())
        return json.loads(self.telemetry.recv(65536)).popitem()[1]

    def packets(self) -> tuple[int, int]:
        """Received and sent, by all of its devices."""
        devices = [self.ask(f"/ethdev/stats,{port}") or {} for port in self.ask("/ethdev/list")]
        return (sum(each.get("ipackets", 0) for each in devices),
                sum(each.get("opackets", 0) for each in devices))

    def freeze(self) -> None:
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self.process.send_signal(signal.SIGCONT)

    def mpps(self, seconds: float) -> float:
        """Thaws it for a while, and counts what its devices send."""
        self.thaw()
        time.sleep(0.05)
        began, before = time.monotonic(), self.packets()
        time.sleep(seconds)
        ended, after = time.monotonic(), self.packets()
        self.freeze()
        received, sent = (after[0] - before[0]) * self.fan_out, after[1] - before[1]
        if abs(received - sent) > received / 100:
            raise SystemExit(f"{self.directory.name} sent only {sent} of {received} packets")
        return sent / (ended - began) / 1e6
