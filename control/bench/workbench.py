"""What the benchmarks share: the programs, the table and the report, in a scratch directory."""
import gzip
import json
import subprocess
import time
from pathlib import Path
from typing import Any, Optional

from forwarders import CORES, Forwarder, Word, device, eal_arguments
from report import Report

PATIENCE_SECONDS = 60
NEXT_HOPS = 64


def gateway(number: int) -> str:
    return f"2001:db8::{2 + number % NEXT_HOPS:x}"


def gateway_lines(port: str, numbers: range = range(NEXT_HOPS)) -> str:
    return "".join(f"neigh add {gateway(n)} lladdr 02:00:00:00:01:{n:02x} dev {port}\n"
                   for n in numbers)


class Bench:
    def __init__(self, build: Path, routes: Optional[Path], report: Report) -> None:
        self.build, self.report = build, report
        self.routes = routes or Path("generated")
        if not routes:
            self.sunflower("gen", "routes", "--prefixes4", "900000", "--prefixes6", "160000",
                           "--out", self.routes)
        content = self.routes.read_bytes()
        text = (gzip.decompress(content) if content[:2] == b"\x1f\x8b" else content).decode()
        self.prefixes = [word for line in text.splitlines() for word in line.split()[:1]
                         if "/" in word and word[0] != "#"]
        if not self.prefixes:
            raise SystemExit(f"{self.routes}: no line starts with a prefix")
        Path("routes").write_text("".join(f"{prefix} via {gateway(number)}\n"
                                          for number, prefix in enumerate(self.prefixes)))

    def sunflower(self, *arguments: Word) -> str:
        return subprocess.check_output([self.build / "sunflower", *arguments], text=True)

    def ctl(self, router: Forwarder, *words: str, stdin: str = "") -> Any:
        output = subprocess.check_output(
            [self.build / "sunflowerctl", "--socket", router.directory / "s", *words], input=stdin,
            text=True)
        return json.loads(output) if "--json" in words else None

    def trace(self, name: str, packets: int, *options: str) -> Path:
        path = Path(name + ".pcap").resolve()
        self.sunflower("gen", "trace", "--routes", "routes", "--packets", str(packets), *options,
                       "--out", path)
        return path

    def start_router(self, name: str, trace: Path, *flags: str, setup: Optional[str] = None,
                     same_pages: bool = True, build: Optional[Path] = None) -> Forwarder:
        """Its port p0 loops the trace. Without `setup`, the table's gateways are on that port."""
        config = Path(name + ".conf")
        config.write_text(f"port add p0 {device(trace)} mac 02:00:00:00:00:01\n" + (
            setup or f"addr add 2001:db8::1/64 dev p0\n{gateway_lines('p0')}route load routes\n"))
        return Forwarder(Path(name).resolve(), [
            (build or self.build) / "sunflower", "run", "--config", config, "--socket", f"{name}/s",
            *flags, "--", CORES, *eal_arguments()], same_pages=same_pages)

    def wait_until_loaded(self, router: Forwarder) -> None:
        """And checks that it then forwards every packet."""
        self.ctl(router, "version")  # answered once the routes are loaded
        time.sleep(0.2)  # a burst from before then may yet be counted
        self.check_nothing_is_dropped(router, 0.1)

    def check_nothing_is_dropped(self, router: Forwarder, seconds: float,
                                 before: Optional[Any] = None) -> None:
        before = before or self.ctl(router, "--json", "stats")
        time.sleep(seconds)
        after = self.ctl(router, "--json", "stats")
        if after["dropped"] != before["dropped"] or after["forwarded"] == before["forwarded"]:
            raise SystemExit(f"packets were dropped: {before['dropped']}, then {after['dropped']}")
