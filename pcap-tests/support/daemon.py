"""Running `sunflower run`, and talking to it."""
import json
import os
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from support.programs import BUILD, SUNFLOWER, SUNFLOWERCTL, eventually, run

NAP = BUILD / "control/devices/tests/nap.so"  # see nap.c beside its source
NAPPING = {"LD_PRELOAD": str(NAP), "ASAN_OPTIONS": "verify_asan_link_order=0"}


def null_ports(*names):
    """Configuration lines for ports that receive nothing and swallow what they are sent."""
    return "".join(f"port add {name} net_null_{name},no-rx=1 mac 02:00:00:00:01:{number:02x}\n"
                   for number, name in enumerate(names))


class Client:
    """One connection to the control socket."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(str(path))
        self.socket.settimeout(60)
        self.file = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data.encode() if isinstance(data, str) else data)

    def line(self):
        return self.file.readline().decode()

    def reply(self):
        """The lines of one text reply; the last is "ok" or the error."""
        lines = []
        while not lines or (lines[-1] != "ok" and not lines[-1].startswith("error: ")):
            line = self.line()
            assert line, f"the connection closed after {lines}"
            lines.append(line.rstrip("\n"))
        return lines

    def ask(self, command):
        self.send(command + "\n")
        return self.reply()


class Daemon:
    naps = False  # whether an idle worker sleeps: conftest.py sets it for each test

    def __init__(self, directory, config, flags, prefix=(), eal=(), program=SUNFLOWER, env=None,
                 **options):
        self.directory = Path(directory)
        self.directory.mkdir()
        self.socket = self.directory / "s"
        flags = [str(flag) for flag in flags]
        if "--socket" in flags:
            self.socket = Path(flags[flags.index("--socket") + 1])
        else:
            flags += ["--socket", self.socket]
        (self.directory / "config").write_text(config)
        command = [*prefix, program, "run", "--config", self.directory / "config", *flags, "--",
                   "--no-huge", "--no-pci", *eal]
        # DPDK keeps its telemetry socket under RUNTIME_DIRECTORY.
        env = {**os.environ, "RUNTIME_DIRECTORY": str(self.directory),
               **(NAPPING if self.naps and NAP.exists() else {}), **(env or {})}
        with (self.directory / "log").open("wb") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log,
                                            stderr=log, env=env, **options)
        self.expected_status = 0

    @property
    def log(self):
        return (self.directory / "log").read_text(errors="replace")

    def wait_until_ready(self):
        eventually(lambda: "ready on" in self.log or self.process.poll() is not None, 60)
        assert self.process.poll() is None, self.log

    def ctl(self, *words, **options):
        """What sunflowerctl prints. One string may hold the whole command."""
        return self.run_ctl(*words, **options).stdout

    def run_ctl(self, *words, **options):
        return run(SUNFLOWERCTL, "--socket", self.socket, *words, **options)

    def refusal(self, *words):
        return self.run_ctl(*words, status=1).stderr

    def json(self, *words, **options):
        return json.loads(self.ctl("--json", *words, **options))

    def apply(self, lines):
        self.ctl(stdin=lines if isinstance(lines, str) else "\n".join(lines))

    def connect(self):
        return Client(self.socket)

    def stats(self):
        return self.json("stats")

    def routes(self):
        """Without the mark that a silent gateway's routes get if a test runs for long enough."""
        return [line.removesuffix(" dead") for line in self.ctl("route show").splitlines()]

    def neighbors(self):
        """States by (address, port)."""
        return {(entry["address"], entry["port"]): entry["state"]
                for entry in self.json("neigh show")["neighbors"]}

    def resident_kib(self, field="VmRSS"):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(field + ":")[1].split()[0])

    def kill(self):
        self.expected_status = -9
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        try:
            status = self.process.wait(30)
        finally:
            self.process.kill()
        assert status == self.expected_status, self.log


class Daemons(ExitStack):
    def __init__(self):
        super().__init__()
        # Not under pytest's directory, which is too deep: a socket's path has at most 107 bytes.
        self.directory = Path(self.enter_context(TemporaryDirectory()))
        self.count = 0

    def launch(self, config, *flags, **options):
        self.count += 1
        daemon = Daemon(self.directory / f"d{self.count}", config, flags, **options)
        self.callback(daemon.stop)
        return daemon

    def start(self, config="", *flags, **options):
        daemon = self.launch(config, *flags, **options)
        daemon.wait_until_ready()
        return daemon

    def refused(self, config="", *flags, **options):
        """The log of a daemon that must fail to start."""
        daemon = self.launch(config, *flags, **options)
        daemon.expected_status = 2
        assert daemon.process.wait(60) == 2, daemon.log
        return daemon.log
