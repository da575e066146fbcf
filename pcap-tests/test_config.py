"""The `config` commands: show, diff, apply, confirm and rollback."""
import json
import os
import re
import select
import threading
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.packets import udp
from support.programs import FAULTY, ROOT, eventually, run, write
from support.strict import Rig, config, ports
from test_long_work import slow

PORTS = null_ports("p0", "p1")
EVERYTHING = """\
vrf set default fall-through on
vrf add red table 101
port add p0 net_null0,no-rx=1 mac 02:00:00:00:01:00 mtu 9000 description "to the # core"
port add b bond net_null1,no-rx=1 net_null2,no-rx=1 mode active-backup down
port add v link p0 vlan 7 mtu 1400 vrf red rpf strict
addr add 192.0.2.9/24 dev p0
addr add 192.0.2.1/24 dev p0
addr add 2001:db8::1/64 dev v
neigh add 192.0.2.7 lladdr 02:00:00:00:00:07 dev p0
route add 198.51.100.0/24 dev b metric 5
route add 198.51.100.0/24 via 192.0.2.7 dev p0
route add blackhole 203.0.113.0/24
route add ::/0 nexthop via fe80::1 dev v weight 3 nexthop dev p0 weight 1 vrf red
"""


def shown(router):
    return router.ctl("config show")


def apply(router, text, *words):
    return router.json("config apply", write("new.conf", text), *words)


def refusal(router, *words):
    return json.loads(router.ctl("--json", *words, status=1))


def test_show_prints_a_file_that_starts_the_same_router(daemons):
    router = daemons.start()
    assert shown(router) == ""
    router.apply(EVERYTHING.replace("via 192.0.2.7 dev p0", "via 192.0.2.7"))
    assert shown(router) == EVERYTHING
    assert router.json("config")["lines"] == EVERYTHING.splitlines()
    twin = daemons.start(EVERYTHING)
    assert (twin.ctl("port"), twin.routes()) == (router.ctl("port"), router.routes())
    assert apply(router, EVERYTHING) == {"ok": True, "changed": False, "changes": [],
                                         "interrupted": [], "left_out": 0}


def test_diff_lists_what_apply_then_does(daemons):
    router = daemons.start(EVERYTHING)
    edited = (EVERYTHING.replace("mtu 9000", "mtu 2000").replace("blackhole", "prohibit")
              .replace("route add 198.51.100.0/24 dev b metric 5\n", "")
              .replace(" fall-through on", " fall-through off") + "port add w link b vlan 8\n")
    changes = ["vrf set default fall-through off", "port set p0 mtu 2000",
               "port add w link b vlan 8", "route replace prohibit 203.0.113.0/24",
               "route del 198.51.100.0/24 metric 5"]
    assert router.ctl("config diff", write("new.conf", edited)).splitlines() == [
        *changes, "# This would interrupt: p0 v"]
    assert shown(router) == EVERYTHING
    reply = apply(router, edited)
    assert reply["changed"] and (reply["changes"], reply["interrupted"]) == (changes, ["p0", "v"])
    assert router.ctl("config diff new.conf") == "" and not apply(router, edited)["changed"]

    assert router.json("config rollback")["changed"] and shown(router) == EVERYTHING
    assert not router.json("config rollback")["changed"]


VLANS = PORTS + "vrf add red table 1\nport add v link p0 vlan 1 vrf red\n" \
    "addr add 192.0.2.1/24 dev v\nneigh add 192.0.2.2 lladdr 02:00:00:00:00:02 dev v\n" \
    "route add 198.51.100.0/24 nexthop via 192.0.2.2 dev v weight 1 nexthop dev p1 weight 1\n"


@pytest.mark.unsanitized
@pytest.mark.parametrize("old, new", [
    ("vlan 1", "vlan 2"), ("link p0", "link p1"), ("null_p0", "null_other"), ("table 1", "table 2"),
    ("red", "blue"), (" v", " w"), ("1/24", "1/25"), (":00\n", ":00 mtu 1300\n")])
def test_what_cannot_change_in_place_is_made_again_with_all_that_it_had(daemons, old, new):
    before = VLANS.replace("vlan 1", "vlan 1 mtu 1400")
    after = re.sub(re.escape(old) + r"(?![a-z])", new, before)
    after = after.replace("mtu 1400", "mtu 1280") if "mtu" in new else after
    router, fresh = daemons.start(before, "--state", "state"), daemons.start(after)
    original = shown(router)
    assert apply(router, after)["changed"]
    assert sorted(shown(router).splitlines()) == sorted(shown(fresh).splitlines())
    router.kill()
    router = daemons.start(before, "--state", "state")
    assert sorted(shown(router).splitlines()) == sorted(shown(fresh).splitlines())
    router.ctl("config rollback")
    assert sorted(shown(router).splitlines()) == sorted(original.splitlines())


def test_ports_can_swap_their_twins(lab):
    a, b = lab.host(), lab.host()
    router = lab.start(ports=a.config("tap one") + b.config("tap two"))
    assert apply(router, a.config("tap two") + b.config("tap one"))["changed"]
    assert {name: port["tap"] for name, port in ports(router).items()} == {"p1": "two", "p2": "one"}
    a.ping(b.address4)


@pytest.mark.parametrize("line, complaint", [
    ("route add 10.0.0.0/8 p9", 'new.conf:4: there is no port "p9"'),
    ("port add p2 net_null_p0", "new.conf:4: another port has the device"),
    ("stats", "new.conf:4: this command changes nothing"),
    ("route load bad", "new.conf:4: bad:2: "),
])
def test_a_bad_file_changes_nothing(daemons, line, complaint):
    router = daemons.start(PORTS)
    write("bad", "10.0.0.0/8 p0\nnonsense\n")
    write("new.conf", f"{PORTS}route add 203.0.113.0/24 p0\n{line}\n")
    assert complaint in router.refusal("config apply new.conf")
    assert shown(router) == PORTS and router.stats()["route_changes"] == 0
    assert refusal(router, "config rollback")["code"] == "not_found"


def test_route_files_are_found_beside_the_file_and_sent_with_it(daemons):
    router = daemons.start(PORTS)
    os.mkdir("etc")
    write("etc/some routes", "198.51.100.0/24 p0\n")
    write("etc/new.conf", PORTS + 'vrf add red\nroute load "some routes"\n'
          'route load "some routes" vrf red\n')
    router.ctl("config apply etc/new.conf")
    assert router.routes() == router.ctl("route show vrf red").splitlines() == [
        "198.51.100.0/24 dev p0"]
    os.remove("etc/some routes")
    assert "etc/some routes: No such" in router.run_ctl("config diff etc/new.conf", status=2).stderr

    secret = write("secret", "203.0.113.0/24 p0\n")
    text = f"{PORTS}route load {secret}\n"
    with router.connect() as client:
        assert client.ask(f"upload {len(text)}\n{text[:-1]}") == ["ok"]
        assert "opens no file for a client" in client.ask("config apply x")[0]


def test_a_drivers_refusal_halfway_is_undone(daemons):
    rig = Rig(daemons)
    a, b, c = rig.nic(0).plug(), rig.nic(1).plug(), rig.nic(2).plug(longest_frame=1518)
    before = config([a, b, c]) + "port add v link p0 vlan 1\nroute add 198.51.100.0/24 v\n"
    router = rig.start(before, "--state", "state")
    original = sorted(shown(router).splitlines())
    write("new.conf", "vrf add red\n" + a.config() + b.config("mtu 9000") + c.config("mtu 9000") +
          "port add v link p0 vlan 2\n")
    reply = refusal(router, "config apply new.conf")
    assert reply["code"] == "device_failed"
    assert re.fullmatch("`port set p2 mtu 9000`: .*1500.*were undone", reply["error"])
    assert sorted(shown(router).splitlines()) == original
    a.reaches(b), b.reaches(c), a.reaches(c, b"tagged", vlans=[1])
    router.kill()
    rig.first_orders = rig.first_orders.replace("1518", "9999")
    assert sorted(shown(rig.start(before, "--state", "state")).splitlines()) == original


def test_traffic_that_an_apply_does_not_concern_loses_nothing(lab):
    a, b, c = (lab.host(addressed=False) for _ in range(3))
    common = a.config() + b.config() + b.static_neighbors()
    many = "".join(f"route add 2001:db8:ff::{n:x} p3\n" for n in range(3000))
    # 198.51.100.1 goes to b under both, but by other prefixes, beside a blackhole that covers it.
    files = [common + c.config() + f"route add 198.51.0.0/16 via {b.address4}\n",
             common + c.config("rpf loose").replace("1500", "1400") + many +
             f"route add blackhole 198.51.100.0/24\nroute add 198.51.100.1 via {b.address4}\n" +
             "".join(f"route add blackhole 198.51.100.{n}\n" for n in range(2, 255))]
    router = lab.start(ports=files[0])
    sender, receiver, stop, sent = a.wire(), b.wire(), threading.Event(), []

    def send():
        while not stop.is_set() and len(sent) < 200_000:
            for _ in range(20):
                sender.send(udp(a.address4, "198.51.100.1"))
            sent.extend(receiver.take(20, seconds=5))
    thread = threading.Thread(target=send)
    thread.start()
    try:
        for number in range(1, 7):
            assert apply(router, files[number % 2])["interrupted"] == ["p3"]
        assert router.json("config rollback")["changed"] and thread.is_alive()
    finally:
        stop.set()
        thread.join()
    assert router.stats()["ports"][0]["forwarded"] == len(sent) > 0


def test_followed_routes_are_not_configuration(lab):
    a = lab.host()
    router = lab.start("", "--follow-kernel", "main", ports=a.config("tap t1"))
    lab.router.ip(f"route add 203.0.113.0/24 via {a.address4}")
    eventually(lambda: router.json("route get 203.0.113.1")["type"] == "unicast")
    assert "203.0.113" not in shown(router)
    assert apply(router, a.config("tap t1 description new"))["changes"] == [
        "port set p1 description new"]
    assert router.json("route get 203.0.113.1")["origin"] == "kernel"


NEW = PORTS + "route add 198.51.100.0/24 dev p1\n"


@pytest.mark.parametrize("flags", [(), ("--state", "state")])
def test_unconfirmed_apply_is_undone_and_a_confirmed_one_stays(daemons, flags):
    router = daemons.start(PORTS, *flags)
    assert apply(router, NEW, "confirm 100ms")["changed"]
    eventually(lambda: shown(router) == PORTS)
    assert "was not confirmed" in router.log
    assert refusal(router, "config confirm")["code"] == "not_found"

    apply(router, NEW, "confirm 5min")
    assert refusal(router, "config apply new.conf")["code"] == "busy"
    assert refusal(router, "config reload")["code"] == "busy"
    assert router.json("config confirm")["changed"] and shown(router) == NEW
    router.kill()
    assert shown(daemons.start(PORTS, *flags)) == (NEW if flags else PORTS)


@pytest.mark.parametrize("compacted", [False, True])
def test_unconfirmed_apply_is_undone_by_a_restart(daemons, compacted):
    router = daemons.start(PORTS, "--state", "state")
    router.ctl("route add 203.0.113.0/24 p0")
    before = shown(router)
    apply(router, NEW, "confirm 1h")
    if compacted:
        router.apply(["route replace 192.0.2.0/24 p0"] * 6000)
        eventually(lambda: os.listdir("state") == ["journal"])
    for _ in range(2):
        router.kill()
        router = daemons.start(PORTS, "--state", "state")
        assert shown(router) == before


def test_unconfirmed_apply_is_undone_while_the_disk_is_stuck(daemons):
    router = daemons.start(PORTS, "--state", "state", program=FAULTY)
    apply(router, NEW, "confirm 1s")
    with slow("fdatasync"), slow("fsync"):
        eventually(lambda: router.routes() == [])
    router.kill()
    assert daemons.start(PORTS, "--state", "state").routes() == []


def test_apply_that_cannot_be_saved_changes_nothing(daemons):
    router = daemons.start(PORTS, "--state", "state", program=FAULTY)
    write("broken-disk", "")
    assert "Input/output error" in router.refusal("config apply", write("new.conf", NEW))
    assert router.stats()["route_changes"] == 0
    os.remove("broken-disk")
    assert apply(router, NEW)["changed"]


def test_changes_wait_for_an_apply_and_questions_do_not(daemons):
    router = daemons.start(PORTS, "--state", "state", program=FAULTY)
    with router.connect() as other:
        with slow("fsync") as wait, router.connect() as client:
            client.send(f"upload {len(NEW)}\n{NEW}config apply x\n")
            wait()
            other.send("route add 203.0.113.0/24 p0\n")
            assert router.routes() == [] and not select.select([other.socket], [], [], 0.05)[0]
        assert other.reply() == ["ok"]
    assert router.routes() == ["198.51.100.0/24 dev p1", "203.0.113.0/24 dev p0"]


def test_replies_say_whether_anything_changed(daemons):
    router = daemons.start(PORTS)
    write("one", "198.51.100.0/24 p0\n")
    for command in ["route replace 203.0.113.0/24 p0", "route load one", "route load one replace",
                    "route flush", "port set p0 mtu 1400", "vrf set default fall-through on",
                    "neigh add 192.0.2.7 lladdr 02:00:00:00:00:07 dev p0"]:
        assert [router.json(command)["changed"] for _ in range(2)] == [True, False], command


def test_refusals_have_codes(daemons):
    router = daemons.start(VLANS)
    assert {command: refusal(router, command)["code"] for command in CODES} == CODES


CODES = {
    "nonsense": "unknown_command",
    "route add 10.0.0.1/8 p0": "invalid",
    "port del p9": "not_found",
    "vrf del blue": "not_found",
    "route del 10.0.0.0/8": "not_found",
    "route del 198.51.100.0/24 metric 1": "not_found",
    "addr del 192.0.2.9/24 dev v": "not_found",
    "neigh del 192.0.2.9 dev v": "not_found",
    "port add w link p9 vlan 1": "not_found",
    "port add p0 net_null7": "exists",
    "port add w link p0 vlan 1": "exists",
    "vrf add red": "exists",
    "addr add 192.0.2.1/24 dev v": "exists",
    "route add 198.51.100.0/24 p0": "exists",
    "port del p0": "in_use",
    "vrf del red": "in_use",
    "port add w net_nonsense0": "device_failed",
}


def test_the_manuals_python_applies_a_file(daemons):
    router = daemons.start(PORTS)
    manual = Path(ROOT, "docs/changing.md").read_text()
    script = re.search(r"```python\n(.*?)```", manual, re.S)[1]
    script = script.replace("/run/sunflower/control.sock", str(router.socket))
    write("router.conf", NEW)
    assert [run("/usr/bin/python3", "-c", script).stdout for _ in range(2)] == [
        "changed\n", "already so\n"]
    assert shown(router) == NEW and refusal(router, "config confirm")["code"] == "not_found"
