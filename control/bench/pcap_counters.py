"""The packet counts that DPDK's pcap driver keeps, read from the memory of the program using it.

So every router is measured by the same code, and none has to answer a request for it. Run as a
program, this watches a count for the times when it stands still.
"""
import json
import os
import select
import struct
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

SAMPLE_SECONDS = 0.00025
STEAL, STEAL_SECONDS = 7, 0.01  # its column in /proc/stat, and its resolution there
PATH_MAX, PADDING = 4096, 64  # a name's room, and how much of that is surely left over
FRAME_SIZES = range(42, 1519)
BEFORE_NAME = struct.Struct("8Q")


def huge_mappings(pid: int) -> Iterator[range]:
    """DPDK's own memory, which it maps a huge page at a time."""
    for line in Path(f"/proc/{pid}/maps").read_text().splitlines():
        span, access, *_ = line.split()
        if access.startswith("rw") and "/memfd:seg_" in line:
            start, end = (int(address, 16) for address in span.split("-"))
            yield range(start, end)


class Counters:
    """Of a program's only pcap device, which must already have received and sent a packet."""

    def __init__(self, pid: int) -> None:
        self.pid, self.memory = pid, os.open(f"/proc/{pid}/mem", os.O_RDONLY)
        self.received_at = self.find_queue(b"rx_pcap")
        self.sent_at = self.find_queue(b"tx_drop")

    def find_queue(self, kind: bytes) -> int:
        """A queue is its counts, its name and its kind. Releases differ in the number of counts,
        but that of packets is always followed by that of their bytes."""
        pattern = bytes(PADDING) + kind + b"\0"
        for mapping in huge_mappings(self.pid):
            found = os.pread(self.memory, len(mapping), mapping.start).find(pattern)
            if found >= 0:
                start = mapping.start + found + PADDING - PATH_MAX - BEFORE_NAME.size
                words = BEFORE_NAME.unpack(os.pread(self.memory, BEFORE_NAME.size, start))
                for n, (packets, size) in enumerate(zip(words, words[1:])):
                    if packets and size // packets in FRAME_SIZES:
                        return start + 8 * n
        raise SystemExit(f"no packet has passed the pcap driver's {kind.decode()} queue")

    def read(self) -> tuple[int, int]:
        return count_at(self.memory, self.received_at), count_at(self.memory, self.sent_at)

    def close(self) -> None:
        os.close(self.memory)

    @contextmanager
    def pauses(self, worker: Path) -> Iterator[list[float]]:
        """Afterwards the list has the seconds of each pause in sending. `worker` is in /proc."""
        found: list[float] = []
        with subprocess.Popen([sys.executable, __file__, worker, str(self.sent_at)],
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE) as watcher:
            assert watcher.stdout
            watcher.stdout.readline()
            try:
                yield found
            finally:
                found += json.loads(watcher.communicate()[0])


def count_at(memory: int, address: int) -> int:
    return int.from_bytes(os.pread(memory, 8, address), sys.byteorder)


def watch(worker: Path, address: int) -> list[float]:
    """Until stdin closes. A pause runs from the first to the last sample of one count, less any
    time for which Linux or the hypervisor gave the worker's CPU to others."""
    memory, schedstat = (os.open(worker / name, os.O_RDONLY) for name in ("mem", "schedstat"))
    cpu = min(os.sched_getaffinity(int(worker.name)))

    def seconds_preempted() -> float:
        return int(os.pread(schedstat, 64, 0).split()[1]) / 1e9

    def seconds_stolen() -> float:
        times = Path("/proc/stat").read_text().split(f"\ncpu{cpu} ")[1].split()
        return int(times[STEAL]) / os.sysconf("SC_CLK_TCK")

    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    print(flush=True)
    pauses, last, preempted = [], count_at(memory, address), seconds_preempted()
    stolen = seconds_stolen()
    first_seen = last_seen = asked = time.monotonic()
    # A pause is seen to its end, since only then does Linux say how long the worker waited.
    while 0 < last_seen - first_seen < 1 or not select.select([sys.stdin], [], [], 0)[0]:
        time.sleep(SAMPLE_SECONDS)
        now, count = time.monotonic(), count_at(memory, address)
        if count == last:
            last_seen = now
            continue
        before, preempted = preempted, seconds_preempted()
        pause = last_seen - first_seen - (preempted - before)
        if pause > STEAL_SECONDS:
            time.sleep(STEAL_SECONDS)  # Linux learns of it at its next tick
            pause -= seconds_stolen() - stolen
            count, preempted = count_at(memory, address), seconds_preempted()
        if now - asked > STEAL_SECONDS:
            stolen, asked = seconds_stolen(), now
        pauses.append(pause)
        last = count
        first_seen = last_seen = time.monotonic()
    return [pause for pause in pauses + [last_seen - first_seen] if pause > 0]


if __name__ == "__main__":
    print(json.dumps(watch(Path(sys.argv[1]), int(sys.argv[2]))))
