"""Each command, through sunflowerctl, on a daemon with idle virtual ports."""
import gzip
import os
import pty
import select
import socket
import subprocess

import pytest

from support.daemon import null_ports
from support.packets import frame, udp, write_pcap
from support.programs import SUNFLOWERCTL, eventually, run, sunflower, write

CONFIG = null_ports("p0", "p1") + """\
port add p1.5 link p1 vlan 5
addr add 192.0.2.1/24 dev p0
neigh add 192.0.2.9 lladdr 02:00:00:00:00:09 dev p0
route add 10.0.0.0/8 via 192.0.2.9
"""


@pytest.fixture
def router(daemons):
    return daemons.start(CONFIG)


def everything(router):
    return [router.ctl(noun) for noun in ("port", "addr", "neigh", "route")]


def test_refused_commands_say_why_and_change_nothing(router):
    write("half", "11.0.0.0/8 p0\n12.0.0.0/8 via 192.0.2.77\n13.0.0.1/8 p0\n")
    write("cut.gz", gzip.compress(b"11.0.0.0/8 p0\n" * 1000)[:-10])
    write("empty", "")
    before = everything(router)
    for command, reason in {
        "route add 10.0.0.0/8 p1": "`route replace` changes it",
        "route add 10.0.0.1/8 p1": "did you mean 10.0.0.0/8?",
        "route add 11.0.0.0/8 p9": 'no port "p9"',
        "route add 11.0.0.0/8 via 203.0.113.1": "no port is known to reach",
        "route add 11.0.0.0/8 nexthop via 192.0.2.7 nexthop dev p9": 'no port "p9"',
        "route add 11.0.0.0/8": "needs a port or a gateway",
        "route add": "usage: route add ROUTE",
        "route del 11.0.0.0/8": "no route to 11.0.0.0/8",
        "route del 10.0.0.0/8 dev p1": "has that next hop",
        "route del 192.0.2.0/24": "a port's address",
        "route get 10.0.0": "10.0.0",
        "route flush 10.0.0.0/8": "usage: route flush",
        "route load half": "half:3: ",
        "route load half replace": "half:3: ",
        "route load cut.gz replace": "cut.gz",
        "route load empty replace": "route flush",
        "route load half replac": 'unexpected "replac"',
        "route frobnicate": "help route",
        "port add p0 net_null7": "already",
        "port add p2 net_null_p0": "another port has",
        "port add ../x net_null7": "not a port name",
        "port add p2 net_null7 mtu 9217": "9216",
        "port add p2 net_null7 mac 01:00:00:00:00:01": "unicast",
        "port add p2 net_nonsense0": "DPDK cannot open",
        "port add p2 lo": "net_af_packet0,iface=lo",
        "port add p2 ffff:ff:1f.7": "no PCI device",
        "port add p2 link p1 vlan 5": "p1.5 is VLAN 5",
        "port add p2 link p1 vlan 4095": "4094",
        "port add p2 link p1.5 vlan 6": "do not nest",
        "port add p2 link p1": "usage: port add",
        "port del p1": "delete that first",
        "addr add 192.0.2.1/25 dev p0": "p0 has 192.0.2.1/24",
        "addr add 224.0.0.1/24 dev p1": "cannot be",
        "addr add 203.0.113.1/24": "usage: addr add",
        "addr del 192.0.2.1/25 dev p0": "no address",
        "neigh add 192.0.2.8 lladdr 02:00 dev p0": "02:00",
        "neigh del 192.0.2.8 dev p0": "no neighbour",
        "replay half": "half",
    }.items():
        assert reason in router.refusal(command), command
    assert everything(router) == before
    assert router.stats()["next_hops"] == 4


def test_lowest_metric_wins_and_the_next_takes_over(router):
    def ports():
        return [path["port"] for path in router.json("route get 10.1.1.1")["paths"]]

    router.apply(["route add 10.1.0.0/16 dev p1 metric 20", "route add 10.1.0.0/16 p1.5 metric 10"])
    assert ports() == ["p1.5"]
    router.ctl("route replace 10.1.0.0/16 metric 10 nexthop dev p0 nexthop dev p1")
    assert ports() == ["p0", "p1"]
    router.ctl("route del 10.1.0.0/16")
    assert ports() == ["p1"]
    router.ctl("route del 10.1.0.0/16")
    assert ports() == ["p0"]


def test_route_get_explains(router):
    assert router.json("route get 10.2.3.4") == {
        "ok": True, "address": "10.2.3.4", "prefix": "10.0.0.0/8", "type": "unicast", "metric": 0,
        "origin": "config",
        "paths": [{"port": "p0", "gateway": "192.0.2.9", "weight": 1, "link": "up",
                   "neighbor": "permanent", "lladdr": "02:00:00:00:00:09"}]}
    assert router.ctl("route get 10.2.3.4").endswith(
        "PORT  GATEWAY    WEIGHT  LINK  NEIGHBOR   LLADDR\n"
        "p0    192.0.2.9       1  up    permanent  02:00:00:00:00:09\n")
    assert router.json("route get 192.0.2.1")["type"] == "local"
    assert router.json("route get 2001:db8::1")["type"] == "no_route"


def test_route_show_is_sorted_and_loads_again(router):
    added = ["0.0.0.0/0 via inet6 fe80::1 dev p1", "blackhole 9.0.0.0/8 metric 7",
             "10.0.0.0/9 nexthop via 192.0.2.9 dev p0 weight 3 nexthop dev p1 weight 1",
             "unreachable ::/0", "2001:db8::1/128 dev p1.5"]
    router.apply("route add " + line for line in reversed(added))
    shown = router.routes()
    assert shown == [*added[:2], "10.0.0.0/8 via 192.0.2.9 dev p0", added[2],
                     "192.0.2.0/24 dev p0 proto address", *added[3:]]
    assert router.ctl("route show 10.0.0.0/8").splitlines() == shown[2:4]
    assert len(router.json("route show")["routes"]) == router.stats()["routes"] == 7

    router.ctl("route flush")
    assert router.routes() == [shown[4]]
    router.ctl("route load -", stdin="\n".join(shown[:4] + shown[5:]))
    assert router.routes() == shown


def test_load_adds_or_replaces(router):
    router.ctl("route", "load", write("my routes #1", "11.0.0.0/8 p1\n"))
    assert len(router.routes()) == 3
    router.ctl("route load", write("new", "12.0.0.0/8 p1\n"), "replace")
    assert router.routes() == ["12.0.0.0/8 dev p1", "192.0.2.0/24 dev p0 proto address"]
    assert "missing: No such file" in router.run_ctl("route load missing", status=2).stderr


def test_deleting_a_port_takes_it_out_of_every_route(router):
    router.apply(["route add 11.0.0.0/8 nexthop via 192.0.2.9 nexthop dev p1 weight 2",
                  "port del p0"])
    assert router.routes() == ["11.0.0.0/8 dev p1"]
    assert router.neighbors() == {}


def test_more_than_256_ports(router):
    router.apply(f"port add v{n} link p0 vlan {n}\nroute add 11.0.{n >> 8}.{n & 255} v{n}"
                 for n in range(1, 1001))
    assert router.json("route get 11.0.3.232")["paths"][0]["port"] == "v1000"


def test_live_replay_uses_the_live_tables_and_disturbs_nothing(router):
    targets = ["10.1.1.1", "10.1.1.2", "192.0.2.50", "203.0.113.1", "192.0.2.1"]
    trace = write_pcap("t.pcap", [frame(udp("198.51.100.1", target)) for target in targets])

    def counts():
        """Without what moves in an idle router: its own announcements, and its polls."""
        ports = [{**port, "tx_packets": 0, "tx_bytes": 0} for port in router.stats()["ports"]]
        latency = router.json("latency")
        del latency["workers"], latency["poll_gap"]["max_ns"]
        return everything(router), ports, latency
    before = counts()
    report = router.json("replay", trace, "budget", "10s")
    assert (report["packets"], report["sent"], report["passes"]) == (5, {"p0": 2}, 5)
    assert {name for name, count in report["dropped"].items() if count} == {
        "no_neighbor", "no_route", "local"}
    assert report["budget"]["verdict"] == "met"
    assert "MISSED" in router.ctl("replay", trace, "budget", "20ns", status=1)
    assert counts() == before
    eventually(lambda: router.stats()["mbufs_in_use"] == 0)


def test_replay_of_a_vanished_client_is_abandoned(router):
    trace = write_pcap("t.pcap", [frame(udp("198.51.100.1", "10.1.1.1"))] * 1000)
    with router.connect() as client:
        client.send(b"upload %d\n%sreplay t rate 1\n" % (trace.stat().st_size, trace.read_bytes()))
        assert client.reply() == ["ok"]
        assert "another replay" in router.refusal("replay", trace)
    eventually(lambda: router.run_ctl("replay", trace, "budget 10s", status=None).returncode == 0)


def test_stdin_goes_on_after_a_refusal_and_names_its_line(router):
    write("more", "13.0.0.0/8 p1\n")
    result = router.run_ctl(status=1, stdin="# first\nroute add 11.0.0.0/8 p1\nroute load more\n\n"
                            "route add 12.0.0.0/8 p9\nroute show 13.0.0.0/8")
    assert result.stderr.startswith('sunflowerctl: stdin:5: there is no port "p9"')
    assert result.stdout == "13.0.0.0/8 dev p1\n"


def test_stdin_answers_each_line_before_the_next_is_written(router):
    with subprocess.Popen([SUNFLOWERCTL, "--socket", router.socket, "--json"], bufsize=0,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for _ in range(3):
            process.stdin.write(b"version\n")
            assert select.select([process.stdout], [], [], 20)[0]
            assert b"protocol" in process.stdout.readline()


def test_prompt_completes_and_remembers(router, tmp_path):
    def session(*steps):
        main, side = pty.openpty()
        with subprocess.Popen([SUNFLOWERCTL, "--socket", router.socket], stdin=side, stdout=side,
                              stderr=side, env={"HOME": str(tmp_path), "TERM": "vt100"}) as process:
            for keys, wanted in [("", "sunflower> "), *steps]:
                os.write(main, keys.encode())
                seen = ""
                while wanted not in seen or (keys.endswith("\n") and not seen.endswith("> ")):
                    if not select.select([main], [], [], 20)[0]:
                        process.kill()
                        pytest.fail(f"no {wanted!r} in {seen!r}")
                    seen += os.read(main, 4096).decode()
            os.write(main, b"quit\n")
            assert process.wait(20) == 0
        os.close(main)
        os.close(side)

    session(("bad\n", "no command"), ("ro\tg\t10.0.0.1\n", "permanent"))
    session(("\x10\n", "permanent"))


def test_help_needs_no_daemon_and_covers_every_command():
    listing = run(SUNFLOWERCTL, "help").stdout.splitlines()
    assert len(listing) > 20
    for line in listing:
        name = line[:17].split()
        assert run(SUNFLOWERCTL, "help", *name).stdout.startswith(" ".join(name))
    assert "sunflower run" in run(SUNFLOWERCTL, "--socket", "none", "stats", status=2).stderr
    assert "librte" not in run("ldd", SUNFLOWERCTL).stdout


def test_bad_configuration_stops_the_start_with_its_line(daemons):
    assert "config:2: " in daemons.refused(null_ports("p0") + "route add 10.0.0.0/8 p1\n")
    assert "changes nothing" in daemons.refused("stats\n")
    assert "EAL arguments follow --" in sunflower("run", "config.txt", status=2).stderr


def test_configuration_loads_files_beside_it(daemons):
    write(daemons.directory / "routes", "10.0.0.0/8 p0\n")
    assert daemons.start(null_ports("p0") + "route load ../routes\n").stats()["routes"] == 1


def test_readiness_is_announced_to_systemd(daemons):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("notify")
        manager.settimeout(60)
        daemon = daemons.launch(CONFIG, env={"NOTIFY_SOCKET": "notify"})
        assert manager.recv(100) == b"READY=1"
        assert daemon.stats()["routes"] == 2
