"""VRFs: commands, files, replay and saved state. Live traffic is in test_tenants.py."""
import re

import pytest

from support.daemon import null_ports
from support.packets import frame, udp, write_pcap
from support.programs import FAULTY, ROOT, eventually, sunflower, verdicts, write
from test_long_work import hosts, slow, upload

PORTS = null_ports("p0", "wan")
TENANTS = PORTS + """\
vrf add red table 101
vrf add blue
port add r link p0 vlan 10 vrf red
port add b link p0 vlan 20 vrf blue
addr add 192.0.2.2/24 dev r
addr add 192.0.2.2/24 dev b
route add 10.0.0.0/8 via 192.0.2.1 vrf red
route add 10.0.0.0/8 via 192.0.2.1 vrf blue
route add 10.0.0.0/8 dev wan
"""


def static_routes(router):
    """By VRF."""
    return {vrf["name"]: [line for line in router.ctl("route show vrf", vrf["name"]).splitlines()
                          if " proto " not in line] for vrf in router.json("vrf show")["vrfs"]}


def lookup(*arguments):
    return [line.split("\t")[1] for line in sunflower("lookup", *arguments).stdout.splitlines()]


def test_each_route_command_keeps_to_its_vrf(daemons):
    router = daemons.start(TENANTS)
    before = static_routes(router)
    assert before == {"default": ["10.0.0.0/8 dev wan"], "red": ["10.0.0.0/8 via 192.0.2.1 dev r"],
                      "blue": ["10.0.0.0/8 via 192.0.2.1 dev b"]}
    write("more", "10.2.0.0/16 via 192.0.2.7\n")
    for command, expected in [
            ("route replace 10.0.0.0/8 dev wan vrf red", ["10.0.0.0/8 dev wan"]),
            ("route add vrf red blackhole ::/0", ["10.0.0.0/8 dev wan", "blackhole ::/0"]),
            ("route del 10.0.0.0/8 table 101", ["blackhole ::/0"]),
            ("route load more vrf red", ["10.2.0.0/16 via 192.0.2.7 dev r", "blackhole ::/0"]),
            ("route load more replace vrf red", ["10.2.0.0/16 via 192.0.2.7 dev r"]),
            ("route flush vrf red", [])]:
        router.ctl(command)
        assert static_routes(router) == {**before, "red": expected}, command
    router.ctl("route flush")
    assert static_routes(router) == {**before, "red": [], "default": []}
    assert router.json("route get 10.0.0.1 vrf blue")["paths"][0]["port"] == "b"
    assert router.json("route get vrf red 10.0.0.1")["type"] == "no_route"
    assert router.json("route get 192.0.2.2")["type"] == "no_route"
    assert router.ctl("route show 10.0.0.0/8 vrf blue").splitlines() == before["blue"]


def test_refusals_change_nothing(daemons):
    router = daemons.start(TENANTS, "--follow-kernel", 77)
    before = static_routes(router), router.ctl("vrf"), router.ctl("port")
    write("file", "10.9.0.0/16 wan\n")
    for command, complaint in [
            *((f"{command} vrf green", 'no VRF "green"') for command in [
                "route add 1.0.0.0/8 wan", "route replace 1.0.0.0/8 wan", "route del 10.0.0.0/8",
                "route get 10.0.0.1", "route show", "route load file", "route flush",
                "port add g link p0 vlan 30"]),
            ("vrf del green", 'no VRF "green"'),
            ("vrf add red", "already"),
            ("vrf add default", "already"),
            ("vrf add main", "another name"),
            ("vrf add a/b", "name"),
            ("vrf add " + 32 * "x", "name"),
            ("vrf add green table 101", "red follows table 101"),
            ("vrf add green table 77", "default follows table 77"),
            ("vrf add green table 254", "Linux's own"),
            ("vrf add green table 0", "the table"),
            ("vrf del default", "cannot be deleted"),
            ("vrf del red", "has the port r"),
            ("route add 1.0.0.0/8 wan table 77", 'no VRF has the table "77"'),
            ("route add 1.0.0.0/8 via 192.0.2.1", "no port is known to reach"),
            ("route add 10.0.0.0/8 wan vrf red", "already"),
            ("route get vrf red", "usage"),
            ("route show vrf", "usage"),
            ("route flush red", "usage"),
            ("addr add 192.0.2.2/25 dev r", "r has 192.0.2.2/24 already")]:
        assert complaint in router.refusal(command), command
    assert (static_routes(router), router.ctl("vrf"), router.ctl("port")) == before


def test_replies_speak_of_vrfs_only_once_there_is_one(daemons):
    router = daemons.start(PORTS + "addr add 192.0.2.2/24 dev p0\n"
                           "route add 1.0.0.0/8 via 192.0.2.1\n")

    def replies():
        return "".join(router.ctl(*flags, command) for flags in ([], ["--json"])
                       for command in ("port", "addr", "neigh", "route", "stats")).lower()
    assert "vrf" not in replies()
    router.apply(["vrf add red table 1000", "port add r link p0 vlan 10 vrf red",
                  "addr add 192.0.2.2/24 dev r", "route add 1.0.0.0/8 via 192.0.2.1 vrf red",
                  "route add 2.0.0.0/8 r vrf red"])
    assert [line.split() for line in router.ctl("vrf show").splitlines()] == [
        ["NAME", "TABLE", "PORTS", "ROUTES", "FALL_THROUGH"], ["default", "-", "2", "2", "no"],
        ["red", "1000", "1", "3", "no"]]
    assert [port["vrf"] for port in router.json("port")["ports"]] == ["default", "default", "red"]
    assert {entry["port"]: entry["vrf"] for entry in router.json("neigh")["neighbors"]} == {
        "p0": "default", "r": "red"}
    stats = router.stats()
    assert (stats["routes"], stats["route_changes"]) == (5, 3)
    assert [(vrf["name"], vrf["routes"], vrf["route_changes"]) for vrf in stats["vrfs"]] == [
        ("default", 2, 1), ("red", 3, 2)]
    assert re.search(r"\n\nNAME +ROUTES .*\ndefault +2 .*\nred +3 .*\n$", router.ctl("stats"))

    router.apply(["port del r", "route add 3.0.0.0/8 via 192.0.2.7 dev p0 vrf red", "vrf del red"])
    assert "vrf" not in replies()
    assert list(router.neighbors()) == [("192.0.2.1", "p0")]
    assert router.stats()["route_changes"] == 4


DUMP = """\
10.1.0.0/16 via 192.0.2.5 dev r table 101 proto bird
multicast ff00::/8 dev r table 101 proto kernel metric 256 pref medium
10.1.0.0/16 via 192.0.2.6 dev b table blue proto bird
throw 10.1.0.0/16 table 7 proto static
10.1.0.0/16 dev wan proto static scope link
"""


def test_one_file_loads_several_vrfs_or_none(daemons):
    router = daemons.start(TENANTS + "vrf add idle\nroute add 9.0.0.0/8 wan vrf idle\n")
    before = static_routes(router)
    for text, flags, complaint in [
            (DUMP + "10.2.0.0/16 dev absent table 101 proto bird\n", "",
             "file:6: there is no port"),
            ("1.0.0.0/8 r vrf red\n1.0.0.0/8 r vrf green\n", "", 'file:2: there is no VRF "green"'),
            ("1.0.0.0/8 r vrf red\n1.0.0.0/8 r vrf blue\n", "vrf red", "file:2: this route is of"),
            (DUMP, "vrf red", "a main table as well")]:
        write("file", text)
        assert complaint in router.refusal(f"route load file replace {flags}")
        assert static_routes(router) == before

    router.ctl("route load", write("part", DUMP[:DUMP.index("10.1.0.0/16 dev wan")]), "vrf blue")
    assert static_routes(router) == {
        **before, "blue": before["blue"] + ["10.1.0.0/16 via 192.0.2.6 dev b"]}
    router.ctl("route load", write("dump", DUMP), "replace")
    assert static_routes(router) == {
        "default": ["10.1.0.0/16 dev wan"], "idle": before["idle"],
        "red": ["10.1.0.0/16 via 192.0.2.5 dev r", "local ff00::/8 metric 256"],
        "blue": ["10.1.0.0/16 via 192.0.2.6 dev b"]}
    assert 'left out: "7"' in router.log


def test_lookup():
    config = write("config", TENANTS + "route add 10.0.0.1 wan vrf blue\n")
    for flags, ports in [([], ["wan", "wan"]), (["--vrf", "default"], ["wan", "wan"]),
                         (["--vrf", "red"], ["r", "r"]), (["--vrf", "blue"], ["wan", "b"])]:
        assert lookup("--config", config, *flags, "10.0.0.1", "10.0.0.2") == ports
    dump, own = write("dump", DUMP), write("own", "10.1.0.0/16 1 vrf x\n10.1.0.0/16 2 vrf y\n")
    assert lookup("--config", config, "--routes", dump, "--vrf", "red", "10.1.0.1") == ["r"]
    for routes, vrf, port in (dump, "blue", "b"), (dump, "101", "r"), (own, "y", "2"):
        assert lookup("--routes", routes, "--vrf", vrf, "10.1.0.1") == [port]
    assert lookup("--routes", own, "10.1.0.1") == ["-"]
    assert 'no VRF "green"' in sunflower("lookup", "--config", config, "--vrf", "green", "10.0.0.1",
                                         status=2).stderr


def test_the_manuals_examples():
    lines = re.findall("```sunflower\n(.*?)```", (ROOT / "docs/vrfs.md").read_text(), re.DOTALL)
    config = write("config", PORTS + "".join(lines))
    assert [lookup("--config", config, "--vrf", vrf, "10.0.0.1", "198.51.100.1")
            for vrf in ("red", "blue", "default", "green")] == [
        ["p0.10", "wan"], ["p0.20", "-"], ["p0.10", "-"], ["p0.10", "-"]]


def test_replay_takes_the_vrf_from_the_port(daemons):
    config = write("config", TENANTS)
    trace = write_pcap("trace", [frame(udp("198.51.100.1", "10.0.0.1", ports=(n, 9)))
                                 for n in range(20)])
    assert [row[2] for row in verdicts("--config", config, f"r={trace}", f"b={trace}", trace)] == (
        20 * ["r"] + 20 * ["b"] + 20 * ["wan"])
    updates = write("updates", "replace 10.0.0.0/8 dev p0 vrf blue\n" + 20 * "del 9.9.9.9\n")
    trace = write_pcap("long", 5000 * [frame(udp("198.51.100.1", "10.0.0.1"))])
    assert [verdicts("--config", config, "--updates", updates, f"{port}={trace}")[-1][2]
            for port in ("b", "wan")] == ["p0", "wan"]

    router = daemons.start(TENANTS + "route del 10.0.0.0/8\nvrf add empty\n"
                           "neigh add 192.0.2.1 lladdr 02:00:00:00:00:09 dev r\n")
    assert [router.json(f"replay trace passes 1 budget 10s {vrf}")["forwarded"]
            for vrf in ("", "vrf red")] == [0, 20]
    assert "no port" in router.refusal("replay trace vrf empty")


@pytest.mark.parametrize("compacted", [False, True])
def test_vrfs_are_saved(daemons, compacted):
    config = TENANTS + "vrf add gone\nroute add 1.0.0.0/8 wan vrf gone\nvrf add again\n"
    router = daemons.start(config, "--state", "state")
    router.apply("""\
vrf add green table 103
port add g link p0 vlan 30 vrf green
addr add 192.0.2.2/24 dev g
route add 10.0.0.0/8 via 192.0.2.1 vrf green
route del 10.0.0.0/8 vrf red
route add 2.0.0.0/8 wan table 101
vrf add brief
route add 3.0.0.0/8 wan vrf brief
vrf del brief
""")
    if compacted:
        router.apply(["route add 4.0.0.0/8 wan vrf gone", "vrf del gone", "vrf del again",
                      "vrf add again table 104"])
        router.ctl("route load", write("more", "5.0.0.0/8 b vrf blue\n6.0.0.0/8 g vrf green\n"),
                   "replace")

    def everything():
        return (static_routes(router), sorted(router.ctl("vrf").splitlines()), router.ctl("port"),
                router.ctl("addr"))
    before = everything()
    for lines in config, TENANTS + "vrf add again\n" if compacted else config:
        router.kill()
        router = daemons.start(lines, "--state", "state")
        assert everything() == before


def test_vrfs_that_change_while_a_load_is_saved_survive_a_kill(daemons):
    router = daemons.start(TENANTS, "--state", "state", program=FAULTY)
    router.apply(["vrf add big", "vrf add last", "route add 1.0.0.0/8 wan vrf last"])
    router.ctl("route load", write("many", hosts("wan")), "vrf big")
    with router.connect() as loader, router.connect() as other:
        upload(loader, "5.0.0.0/8 r vrf red\n6.0.0.0/8 wan\n")
        with slow("fsync") as wait:
            loader.send("route load new replace\n")
            # The first of these race the snapshot, and the rest come after its walk.
            for number in range(20):
                assert other.ask(f"vrf add v{number}") == ["ok"]
                assert other.ask(f"route add 2.0.0.{number} wan vrf v{number}") == ["ok"]
                if number == 1:
                    assert other.ask("vrf del big") == ["ok"]
                if number == 10:
                    wait()
            router.apply(["vrf del last", "vrf add last table 7", "route add 7.0.0.0/8 r vrf red",
                          "route del 10.0.0.0/8 vrf blue"])
        assert loader.reply() == ["ok"]
    expected = {"default": ["6.0.0.0/8 dev wan"], "red": ["5.0.0.0/8 dev r", "7.0.0.0/8 dev r"],
                "blue": [], "last": [], **{f"v{n}": [f"2.0.0.{n}/32 dev wan"] for n in range(20)}}
    assert static_routes(router) == expected
    router.kill()
    assert static_routes(daemons.start(TENANTS, "--state", "state")) == expected


def test_deleted_vrf_may_then_leave_the_configuration(daemons):
    router = daemons.start(PORTS + "vrf add red\n", "--state", "state")
    router.apply(["route add 1.0.0.0/8 wan vrf red", "vrf del red"])
    router.kill()
    assert list(static_routes(daemons.start(PORTS, "--state", "state"))) == ["default"]


@pytest.mark.unsanitized
def test_1024_small_vrfs_cost_under_64_kib_each(daemons):
    router = daemons.start(PORTS)
    before = router.resident_kib()
    # Scattered, as a tenant's are not, so that they share no node.
    routes = [route for n in range(1, 26) for route in (
        f"{7 * n}.{n}.{n}.0/24", f"{7 * n}.{n}.9.9", f"2001:db8:{n:x}00::/48", f"2001:db8:{n}::1")]
    router.apply([line for n in range(1024) for line in (
        f"vrf add t{n} table {1000 + n}",
        *(f"route add {route} wan vrf t{n}" for route in routes))])
    assert [vrf["routes"] for vrf in router.stats()["vrfs"]] == [0] + 1024 * [100]
    cost = (router.resident_kib() - before) / 1024
    print(f"{cost:.1f} KiB for each")
    assert cost < 64

    more = "".join(f"vrf add u{n}\n" for n in range(4096 - 1024))
    assert "more than 4095 VRFs" in router.run_ctl(stdin=more, status=1).stderr
    assert len(names_of_vrfs(router)) == 4096
    router.apply([f"vrf del {name}" for name in names_of_vrfs(router)[1:]])
    eventually(lambda: router.stats()["next_hops"] == 0)


def names_of_vrfs(router):
    return [vrf["name"] for vrf in router.json("vrf show")["vrfs"]]


def test_a_router_without_vrfs_still_starts_with_a_spreadsheet_that_has_the_column(daemons):
    sheet = write("sheet.csv", "Prefix,Port,VRF\n10.0.0.0/8,wan,red\n")
    router = daemons.start(f"{PORTS}route load {sheet}\n")
    assert static_routes(router) == {"default": ["10.0.0.0/8 dev wan"]}
    assert '"VRF"' in router.log
    router.apply(f"vrf add red\nroute flush\nroute load {sheet}")
    assert static_routes(router) == {"default": [], "red": ["10.0.0.0/8 dev wan"]}


def test_vrf_may_go_while_its_deleted_ports_gateway_is_still_being_probed(daemons):
    """Routes that leak to the port take long to clear away, and its gateway stays until then."""
    write("leaks", "".join(f"10.{n >> 16}.{n >> 8 & 255}.{n & 255} via 192.0.2.9 dev u\n"
                           for n in range(500_000)))
    router = daemons.start("vrf add red\nport add u net_null0,no-rx=1 vrf red\n",
                           "--neighbor-timeout", "10ms")
    router.ctl("route load leaks")
    with router.connect() as deleter, router.connect() as other:
        deleter.send("port del u\n")
        eventually(lambda: other.ask("vrf del red") == ["ok"])
        assert deleter.reply() == ["ok"]
    assert router.routes() == [] and router.neighbors() == {}
