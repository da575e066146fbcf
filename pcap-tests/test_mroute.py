"""The `mroute` commands, and static multicast routes as configuration."""
from support.daemon import null_ports
from support.programs import write

PORTS = null_ports("in", "p2", "p10", "spare")
GROUP, SOURCE = "233.252.0.1", "192.0.2.9"
IDLE = "packets 0 bytes 0"


def mroutes(router):
    return [line for line in router.ctl("config show").splitlines() if line.startswith("mroute")]


def test_commands(daemons):
    router = daemons.start(PORTS + f"vrf add red\nmroute add {GROUP} iif in oif spare\n")
    stream = f"{GROUP} from {SOURCE}"
    assert router.json(f"mroute add {stream} iif in oif p10 p2 p10")["changed"]
    assert not router.json(f"mroute replace {stream} oif p2 p10 iif in")["changed"]
    router.ctl("mroute add ff3e::1 from 2001:db8::9 iif p2 oif in")
    assert router.ctl("mroute").splitlines() == [
        f"{GROUP} iif in oif spare origin config {IDLE}",
        f"{stream} iif in oif p2 p10 origin socket {IDLE}",
        f"ff3e::1 from 2001:db8::9 iif p2 oif in origin socket {IDLE}"]
    assert len(router.json(f"mroute show {GROUP}")["mroutes"]) == 2
    assert router.json(f"mroute show {stream}")["mroutes"] == [{
        "group": GROUP, "source": SOURCE, "iif": "in", "iif_by_route": False,
        "oifs": ["p2", "p10"], "origins": ["socket"], "packets": 0, "bytes": 0, "wrong_iif": 0,
        "dropped_copies": 0}]
    assert router.json("mroute show vrf red")["mroutes"] == []

    before = mroutes(router)
    for command, complaint in {
        f"add {stream} iif in oif p2": "use `mroute replace`",
        f"add {SOURCE} iif in oif p2": "not a multicast group",
        "add 224.0.0.5 iif in oif p2": "confined to its link",
        "add ff02::5 iif in oif p2": "confined to its link",
        f"add {GROUP} from 2001:db8::9 iif in oif p2": "not of the group's family",
        f"add {GROUP} from 0.0.0.0 iif in oif p2": "leave out `from`",
        f"replace {GROUP} iif in": "usage: mroute replace",
        f"replace {GROUP} iif in p2 oif p10": 'unexpected "p2"',
        f"replace {GROUP} iif in oif": "needs a value",
        f"replace {GROUP} iif in iif p2 oif p10": "given twice",
        f"replace {GROUP} iif in oif p2 p3": '"p3"',
        f"replace {GROUP} iif in oif {'p' * 40}": "there is no port",
        f"replace {GROUP} iif in oif{' p2' * 257}": "at most 256",
        f"replace {GROUP} iif in oif p2 vrf red": "in is in the VRF default",
        f"del {stream} oif p2": "has other ports",
        "del 233.252.0.2": "has no static mroute",
    }.items():
        assert complaint in router.refusal("mroute " + command), command
    assert mroutes(router) == before

    with router.connect() as client:
        client.send("monitor routes count 4\n")
        assert client.line() == "streaming\n"
        router.apply([f"mroute replace {stream} iif in oif p2 p10",
                      f"mroute replace {stream} iif in oif p2", f"mroute del {stream} oif p2"])
        events = [line.split(" ", 1)[1] for line in client.reply()[:-1]]
        assert [event for event in events if not event.startswith("config ")] == [
            f'mroute {GROUP} {state} source {SOURCE} vrf default origin socket ports "iif in oif '
            f'{oifs}"' for state, oifs in [("deleted", "p2 p10"), ("added", "p2"),
                                           ("deleted", "p2")]]
    assert mroutes(router) == [f"mroute add {GROUP} iif in oif spare",
                               "mroute add ff3e::1 from 2001:db8::9 iif p2 oif in"]

    assert "no effect" in router.ctl("route add 233.252.0.0/24 dev p2")
    assert "no effect" in router.json("route add ff3e::/16 dev p2")["warning"]
    assert router.ctl("route add 224.0.0.0/3 dev p2") == ""


def test_saved_applied_and_rolled_back(daemons):
    config = PORTS + f"vrf add red\nmroute add {GROUP} iif in oif p2 spare\n"
    router = daemons.start(config, "--state", "state")
    router.apply([f"mroute add {GROUP} from {SOURCE} iif spare oif p2",
                  "mroute add 233.252.0.2 iif in oif spare",
                  "port set p10 vrf red", "mroute add ff3e::1 iif p10 oif p2 vrf red",
                  "port set p10 vrf default", "port del spare"])
    left = [f"mroute add {GROUP} iif in oif p2", "mroute add ff3e::1 iif p10 oif p2 vrf red"]
    assert mroutes(router) == left
    router.kill()
    router = daemons.start(config, "--state", "state")
    assert mroutes(router) == left
    assert "has no effect while p10 is in the VRF default" in router.log

    wanted = write("wanted", router.ctl("config show").replace("iif in oif p2", "iif p2 oif in"))
    assert router.ctl("config diff", wanted) == f"mroute replace {GROUP} iif p2 oif in\n"
    router.ctl("config apply", wanted)
    assert router.json("mroute show")["mroutes"][0]["iif"] == "p2"
    router.ctl("config rollback")
    assert mroutes(router) == left


def test_a_hundred_thousand_streams(daemons):
    streams = [(f"232.0.{n >> 8}.{n & 255}", f"192.0.2.{source}")
               for n in range(25_000) for source in range(1, 5)]
    router = daemons.start(PORTS + "".join(f"mroute add {group} from {source} iif in oif p2 p10\n"
                                           for group, source in streams))
    assert router.stats()["mroutes"] == len(streams)
    router.ctl("port del p10")
    listed = router.json("mroute show")["mroutes"]
    assert [(row["group"], row["source"]) for row in listed] == streams
    assert all(row["oifs"] == ["p2"] for row in listed)
