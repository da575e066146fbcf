"""The system calls of a daemon's control thread, and which of them can block."""
import os
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

from support.programs import eventually

# The event loop's own sleep, and calls that wait for no disk, device, peer or global lock.
ALWAYS_ALLOWED = {
    "epoll_wait", "epoll_pwait", "epoll_ctl", "timerfd_settime", "restart_syscall",
    "clock_gettime", "gettimeofday", "getrandom", "getpid", "gettid", "sched_yield",
    "brk", "munmap", "mremap", "mprotect", "madvise", "clone", "clone3", "rt_sigprocmask",
    "rt_sigaction", "socketpair", "setsockopt", "getsockopt", "getsockname", "shutdown",
}
ALLOWED_WITH = {
    "mmap": "MAP_ANONYMOUS",
    "fcntl": "F_DUPFD|F_[GS]ETF[DL]",
    "poll": r"\], \d+, 0\)",
    # Waking, and mutexes such as malloc's. Conditions, semaphores and joins wait with a bitset.
    "futex": "FUTEX_WAKE|FUTEX_WAIT_PRIVATE",
    "socket": "^AF_NETLINK.*SOCK_NONBLOCK",
    "bind": "AF_NETLINK",
    "ioctl": r"^\d+<(UNIX|TCP).*FIONREAD",
}
READS = {"read", "readv", "recvfrom", "recvmsg", "recvmmsg", "accept4"}
WRITES = {"write", "writev", "sendto", "sendmsg"}

# Kinds of descriptor. A netlink request runs under Linux's RTNL lock, and so does closing a TAP.
CLOSABLE = ("UNIX", "TCP", "anon_inode:")
WRITABLE = (*CLOSABLE, "/dev/net/tun")
READABLE = (*WRITABLE, "NETLINK")


def is_nonblocking(pid, fd):
    try:
        info = Path(f"/proc/{pid}/fdinfo/{fd}").read_text()
    except FileNotFoundError:
        return False
    return bool(int(info.split("flags:")[1].split()[0], 8) & os.O_NONBLOCK)


class Trace:
    """What strace saw. Once it has ended, `names` has every call and `blocking` the lines of those
    that can block."""

    def __init__(self, pid):
        self.pid = pid
        self.nonblocking, self.accepted = set(), set()  # descriptors
        self.names, self.blocking = set(), []

    def note_descriptors(self):
        """Call it while descriptors that other threads have opened, such as TAPs, are there."""
        for path in Path(f"/proc/{self.pid}/fd").iterdir():
            if is_nonblocking(self.pid, path.name):
                self.nonblocking.add(path.name)

    def is_allowed(self, name, rest):
        if name in ALLOWED_WITH:
            return re.search(ALLOWED_WITH[name], rest)
        descriptor = re.match(r"(\d+)<(.*)", rest)
        if name in ALWAYS_ALLOWED or not descriptor:
            return name in ALWAYS_ALLOWED
        fd, kind = descriptor.groups()
        if name == "close":
            self.accepted.discard(fd)
            return kind.startswith(CLOSABLE)
        if name == "accept4" and (made := re.search(r"SOCK_NONBLOCK.* = (\d+)<", rest)):
            self.accepted.add(made[1])
        kinds = READABLE if name in READS else WRITABLE if name in WRITES else ()
        return kind.startswith(kinds) and (
            "MSG_DONTWAIT" in rest or fd in self.nonblocking or fd in self.accepted)

    def judge(self, lines):
        for line in lines:
            if call := re.match(r"(\w+)\((.*)", line):
                self.names.add(call[1])
                if not self.is_allowed(*call.groups()):
                    self.blocking.append(line)


@contextmanager
def traced(daemon, prefix):
    """Traces the daemon's main thread meanwhile. `prefix` enters its network namespace, where
    strace can tell the kinds of its sockets."""
    pid, output = daemon.process.pid, daemon.directory / "calls"
    trace = Trace(pid)
    trace.note_descriptors()
    command = [*prefix, "strace", "-qq", "-yy", "-s0", "-o", output, "-p", str(pid)]
    with subprocess.Popen(command) as strace:
        try:
            eventually(lambda: output.exists() and output.stat().st_size > 0)
            yield trace
            assert strace.poll() is None
        finally:
            strace.terminate()
    trace.judge(output.read_text().splitlines()[:-1])  # the last may be cut short
