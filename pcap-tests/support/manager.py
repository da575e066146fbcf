"""A stand-in for systemd's descriptor store. scripts/guest/tests has the real one."""
import os
import re
import signal
import socket
import sys
import threading
from contextlib import ExitStack

from support.programs import ROOT

UNIT = (ROOT / "scripts/packaging/sunflower.service.in").read_text()
STOP, RESTART = (signal.Signals[re.search(f"^{name}=(.*)", UNIT, re.M)[1]]
                 for name in ("KillSignal", "RestartKillSignal"))

# sd_listen_fds(3): they are in a row from 3.
LAUNCHER = """
import fcntl, os, sys
given = [int(fd) for fd in sys.argv[1].split()]
copies = [fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, 3 + len(given)) for fd in given]
for fd in given:
    os.close(fd)
for place, fd in enumerate(copies, 3):
    os.dup2(fd, place)
os.environ.update(LISTEN_PID=str(os.getpid()), LISTEN_FDS=str(len(given)))
os.execv(sys.argv[2], sys.argv[2:])
"""


class Manager(ExitStack):
    def __init__(self, lab):
        super().__init__()
        self.lab, self.store, self.states = lab, [], []
        self.path = str(lab.daemons.directory / "notify")
        self.socket = self.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.socket.bind(self.path)
        self.callback(self.empty)
        listener = threading.Thread(target=self.listen)
        listener.start()
        self.callback(listener.join)
        self.callback(self.socket.shutdown, socket.SHUT_RD)
        self.synced = threading.Semaphore(0)

    def listen(self):
        while (message := socket.recv_fds(self.socket, 4096, 8))[0]:
            fields = dict(line.split("=", 1) for line in message[0].decode().splitlines())
            if "FDSTORE" in fields:
                self.store += [(fields["FDNAME"], fd) for fd in message[1]]
            elif "FDSTOREREMOVE" in fields:
                self.empty(fields["FDNAME"])
            elif "BARRIER" in fields:
                self.synced.release()
            else:
                self.states += fields

    def stored(self):
        """The descriptors, once all that was sent has been heard."""
        self.socket.sendto(b"BARRIER=1", self.path)
        assert self.synced.acquire(timeout=20)
        return [fd for _, fd in self.store]

    def empty(self, name=None):
        for entry in [entry for entry in self.store if name in (None, entry[0])]:
            self.store.remove(entry)
            os.close(entry[1])

    def launch(self, config, *flags, **options):
        fds = self.stored()
        prefix = [*self.lab.router.prefix, sys.executable, "-c", LAUNCHER, " ".join(map(str, fds))]
        return self.lab.daemons.launch(config, *flags, prefix=prefix, pass_fds=fds,
                                       env={"NOTIFY_SOCKET": self.path}, **options)

    def start(self, config, *flags, **options):
        router = self.launch(config, *flags, **options)
        router.wait_until_ready()
        return router


def end(router, how):
    router.expected_status = -how if how == signal.SIGKILL else 0
    router.process.send_signal(how)
    assert router.process.wait(60) == router.expected_status, router.log
