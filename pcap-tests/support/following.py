"""A router that follows a kernel table."""
import signal
from contextlib import contextmanager

from support.programs import eventually
from support.twins import twinned


class Following:
    """A router with two hosts, and a management interface m0 that is no port."""

    def __init__(self, lab, extra="", *flags, table="main"):
        self.a, self.b = lab.host(), lab.host()
        self.ip = lab.router.ip
        self.ip("link add m0 up type veth peer name m1", "link set m1 up",
                "addr add 203.0.113.1/24 dev m0", "addr add 2001:db8:ff::1/64 dev m0")
        self.router = lab.start(extra, "--follow-kernel", table, *flags,
                                ports=twinned(lab, self.a, self.b))
        self.table = table
        self.wait_for_notices()

    def routes(self):
        suffix = " proto kernel"
        return {line.removesuffix(suffix) for line in self.router.routes() if line.endswith(suffix)}

    def wait_for_notices(self):
        """They are taken in order, so once this one has had its effect, so have the others."""
        marker = "2001:db8:ffff::/48"
        for verb, count in ("add", 1), ("del", 0):
            self.ip(f"route {verb} blackhole {marker} table {self.table}")
            eventually(lambda: self.router.ctl("route show", marker).count("\n") == count)

    def expect(self, *routes):
        self.wait_for_notices()
        try:
            eventually(lambda: self.routes() == set(routes))
        except AssertionError:
            assert self.routes() == set(routes)

    @contextmanager
    def stopped(self):
        self.router.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.router.process.send_signal(signal.SIGCONT)

    def resync(self):
        """Returns once the table has been read again, which alone can find this route gone."""
        self.ip("addr add 203.0.113.200/32 dev lo",
                f"route add 203.0.113.201 dev t1 src 203.0.113.200 table {self.table}")
        eventually(lambda: self.router.ctl("route show 203.0.113.201"))
        self.ip("addr del 203.0.113.200/32 dev lo")
        eventually(lambda: not self.router.ctl("route show 203.0.113.201"))

    def overrun(self):
        """More notices than a stopped router has room for, of routes that it does not follow."""
        self.ip(*(f"route {verb} blackhole 198.18.0.0 table 7"
                  for _ in range(13_000) for verb in ("add", "del")))
