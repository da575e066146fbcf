"""Between the file and the socket, the later edit wins: at a start and at a reload."""
import json
import os
import signal
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.programs import eventually, sunflower, write

PORTS = null_ports("p0", "p1")
C = "port add c net_null_c,no-rx=1\n"


class Router:
    """A router with a saved state, whose file can be edited."""

    def __init__(self, daemons, reloads):
        self.daemons, self.reloads, self.daemon = daemons, reloads, None

    def __getattr__(self, name):
        return getattr(self.daemon, name)

    def restart(self, text=None):
        self.text = text or self.text
        if self.daemon:
            self.daemon.kill()
        self.daemon = self.daemons.start(self.text, "--state", "state")

    def edit(self, text):
        """Returns what the router logs as it takes the edit in."""
        if not (self.reloads and self.daemon):
            self.restart(text)
            return self.log
        self.text, before = text, self.log
        (self.directory / "config").write_text(text)
        self.ctl("config reload")
        return self.log[len(before):]

    def holds(self, *routes):
        """Also after a restart, and for the offline tools."""
        assert self.routes() == list(routes)
        probes = [route.split("/")[0] for route in routes if " dev " in route]
        looked_up = sunflower("lookup", "--config", self.directory / "config", "--state", "state",
                              "192.0.2.77", *probes).stdout
        assert looked_up.split()[1::2] == ["-"] + [route.split()[2] for route in routes]
        self.restart()
        assert self.routes() == list(routes)


@pytest.fixture(params=[pytest.param("restart", marks=pytest.mark.unsanitized), "reload"])
def router(daemons, request):
    return Router(daemons, request.param == "reload")


def test_lines_about_a_port_that_was_deleted_and_added_count_once_edited(router):
    old = PORTS + C + "route add 198.51.100.0/25 c\n"
    router.edit(old)
    router.apply(["port del c", C])
    log = router.edit(old + "route add 203.0.113.0/24 c\n")
    assert "socket overrides the file's `route add 198.51.100.0/25 dev c`" in log
    router.holds("203.0.113.0/24 dev c")
    router.edit(router.text.replace(C, C[:-1] + " mtu 1400\n"))
    assert router.json("port show c")["ports"][0]["mtu"] == 1400


@pytest.mark.parametrize("port", ["p0", "c"], ids=["to the same", "to another"])
def test_edit_of_a_route_wins_over_an_earlier_replace(router, port):
    router.edit(PORTS + C + "route add 198.51.100.0/24 p0\nroute add 203.0.113.0/24 p0\n")
    router.apply([f"route replace 198.51.100.0/24 {port}", "route replace 203.0.113.0/24 c"])
    log = router.edit(router.text.replace("100.0/24 p0", "100.0/24 p1"))
    assert f"file overrides the socket's `route add 198.51.100.0/24 dev {port}`" in log
    router.holds("198.51.100.0/24 dev p1", "203.0.113.0/24 dev c")
    router.ctl("route replace 198.51.100.0/24 p0")
    router.holds("198.51.100.0/24 dev p0", "203.0.113.0/24 dev c")


def test_port_set_lasts_until_the_ports_line_is_edited(router):
    router.edit(PORTS)
    router.apply(["port set p0 mtu 9000 down", 'port set p1 description "a b"'])
    router.edit(PORTS.replace(":00\n", ":00 mtu 2000\n"))
    for _ in range(2):
        assert [(port["mtu"], port["state"], port["description"])
                for port in router.json("port")["ports"]] == [
                    (2000, "up", None), (1500, "up", "a b")]
        router.restart()


def test_what_no_longer_fits_is_left_out_loudly_and_comes_back(router):
    router.edit(PORTS + C)
    router.apply(["route add 198.51.100.0/24 c", "port add v link c vlan 1",
                  "route add 203.0.113.0/25 v", "route add 203.0.113.128/25 p0"])
    log = router.edit(PORTS)
    assert 'no longer fits: `route add 198.51.100.0/24 dev c`: there is no port "c"' in log
    assert "`port add v link c vlan 1`" in log and "3 left out in all" in log
    router.holds("203.0.113.128/25 dev p0")
    router.apply(["route replace 192.0.2.0/30 p0"] * 6000 + ["route del 192.0.2.0/30"])  # compacts
    router.edit(PORTS + C)
    router.holds("198.51.100.0/24 dev c", "203.0.113.0/25 dev v", "203.0.113.128/25 dev p0")

    router.edit(PORTS)
    assert not router.json("config apply", write("same", router.ctl("config show")))["changed"]
    assert "left out" not in router.edit(PORTS + C)
    router.holds("203.0.113.128/25 dev p0")


def test_new_port_of_the_file_takes_its_device_from_an_older_one_of_the_socket(router):
    router.edit(PORTS)
    router.apply(C.replace(" c ", " mine "))
    assert "left out, since it no longer fits: `port add mine" in router.edit(PORTS + C)
    assert [port["name"] for port in router.json("port")["ports"]] == ["p0", "p1", "c"]


def test_rollback_of_an_edit_outlasts_a_restart(router):
    router.edit(PORTS + "route add 198.51.100.0/24 p0\n")
    router.edit(PORTS + "route add 203.0.113.0/24 p1\n")
    router.holds("203.0.113.0/24 dev p1")
    router.ctl("config rollback")
    router.holds("198.51.100.0/24 dev p0")


def test_edit_of_a_route_file_counts(router):
    routes = write("routes", "198.51.100.0/24 p0\n203.0.113.0/24 p0\n")
    router.edit(PORTS + f"route load {routes}\n")
    router.ctl("route flush")
    write("routes", "198.51.100.0/24 p0\n203.0.113.0/24 p1\n")
    router.edit(router.text)
    router.holds("203.0.113.0/24 dev p1")


def test_sighup_reloads_and_a_bad_file_is_only_logged(daemons):
    router = daemons.start(PORTS + "route add 198.51.100.0/24 p0\n")
    router.ctl("route add 203.0.113.0/24 p0")
    (router.directory / "config").write_text(PORTS + "nonsense\n")
    router.process.send_signal(signal.SIGHUP)
    eventually(lambda: "config reload failed" in router.log and "config:3: " in router.log)
    (router.directory / "config").write_text(PORTS + "route add 198.51.100.0/24 p1\n")
    router.process.send_signal(signal.SIGHUP)
    eventually(lambda: router.routes() == ["198.51.100.0/24 dev p1", "203.0.113.0/24 dev p0"])
    assert not router.json("config reload")["changed"]


def test_check_reads_the_state_and_leaves_it_alone(daemons):
    router = daemons.start(PORTS, "--state", "state")
    router.apply([C, "route add 198.51.100.0/24 p1"])
    saved = Path("state/journal").read_bytes()
    result = sunflower("check", "--json", "--config", write("less", null_ports("p0")),
                       "--state", "state", "--", "--no-huge", status=None)
    assert "`route add 198.51.100.0/24 dev p1`" in result.stderr
    assert "net_null_c" in json.dumps(json.loads(result.stdout))
    assert sunflower("lookup", "--state", "state", "198.51.100.1").stdout == "198.51.100.1\tp1\n"
    assert Path("state/journal").read_bytes() == saved
    assert "cannot read none" in sunflower("lookup", "--state", "none", "::1", status=2).stderr


def test_small_changes_write_little_beside_a_large_table(daemons):
    many = write("many", "".join(f"2001:db8::{n:x} p0\n" for n in range(50_000)))
    router = daemons.start(PORTS + f"vrf add red\nroute load {many}\n", "--state", "state")
    router.ctl("route load many vrf red")

    def files():
        return {entry.inode(): entry.stat().st_size for entry in os.scandir("state")}
    before = files()
    write("ten", "".join(f"198.51.100.{n} p1\n" for n in range(10)))
    router.apply(["vrf add blue", "route load ten vrf blue", "route load ten", "port del p1"])
    router.ctl("config apply", write("new", router.ctl("config show") + "route add ::/0 p0\n"))
    assert 0 < sum(size - before.get(inode, 0) for inode, size in files().items()) < 4096
