"""`sunflowerctl trace` and `sunflowerctl capture`, running beside a test."""
import json
import signal
import subprocess
from collections import namedtuple
from pathlib import Path

from support.programs import SUNFLOWERCTL, eventually, run

Captured = namedtuple("Captured", "port direction comment length time data")


class Watch:
    """Its output goes to a file. When it has been made, the workers are sampling."""

    def __init__(self, router, name, *words):
        self.path, self.log = Path(name).resolve(), Path(name + ".log").resolve()
        with self.path.open("wb") as out, self.log.open("wb") as log:
            self.process = subprocess.Popen([SUNFLOWERCTL, "--socket", router.socket, *words],
                                            stdout=out, stderr=log)
        eventually(self.log.read_text)
        assert "listening" in self.log.read_text()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def lines(self, count):
        """Waits until there are that many."""
        eventually(lambda: self.path.read_text().count("\n") >= count)
        return self.path.read_text().splitlines()

    def objects(self, count):
        """Likewise, of --json."""
        return [json.loads(line) for line in self.lines(count)]

    def wait(self, status=0):
        """Returns what it said on stderr."""
        assert self.process.wait(20) == status, self.log.read_text()
        return self.log.read_text()

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.wait()


def dissect(path):
    """A pcapng file's packets, as Wireshark reads them."""
    def packet(layers):
        frame = layers["frame"]
        return Captured(
            frame["frame.interface_id_tree"]["frame.interface_name"],
            {1: "in", 2: "out"}[int(frame["frame.packet_flags"], 16) & 3],
            layers["pkt_comment"]["frame.comment"], int(frame["frame.len"]),
            float(frame["frame.time_epoch"]), bytes.fromhex(layers["frame_raw"][0]))
    dissected = json.loads(run("tshark", "-n", "-r", path, "-T", "json", "-x").stdout)
    return [packet(each["_source"]["layers"]) for each in dissected]
