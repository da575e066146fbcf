"""Long work holds up nothing else, and what happens meanwhile is not lost. Nothing here is timed:
the work is held open, or races a client that is served in steps of the same length."""
import os
import random
import select
import signal
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.programs import FAULTY, eventually, write

PORTS = null_ports("p0", "p1")
MANY = 30_000


def host(number):
    return f"10.{number >> 16}.{number >> 8 & 255}.{number & 255}/32"


def hosts(port, numbers=range(MANY)):
    return "".join(f"{host(n)} dev {port}\n" for n in numbers)


def upload(client, text):
    assert client.ask(f"upload {len(text)}\n{text[:-1]}") == ["ok"]


def has_reply(client):
    return bool(select.select([client.socket], [], [], 0.05)[0])


def race(router, first, command, second, lines):
    """Both clients' lines are there when the router looks, but `second` starts with some that do
    nothing, so that `command` has begun before `lines` do. Returns the replies to those."""
    padding = 3000 * ["version"]
    assert second.ask("") == ["ok"]  # so both are accepted
    router.process.send_signal(signal.SIGSTOP)
    first.send(command + "\n")
    second.send("\n".join(padding) + "\n")
    sender = threading.Thread(target=second.send, args=["\n".join(lines) + "\n"])
    sender.start()
    router.process.send_signal(signal.SIGCONT)
    replies = [second.reply() for _ in padding + lines]
    sender.join()
    return replies[len(padding):]


@contextmanager
def slow(call):
    """The faulty router's `call` does not return meanwhile. Yields a wait for it to be made."""
    write(f"slow-{call}", "")
    try:
        yield lambda: eventually(Path(f"in-{call}").exists)
    finally:
        os.remove(f"slow-{call}")


def everything(router):
    return [router.ctl("port"), router.ctl("addr"), router.routes(),
            sorted(key for key, state in router.neighbors().items() if state == "permanent")]


@pytest.mark.parametrize("form", ["", "json "])
def test_changes_go_on_in_the_middle_of_a_listing(daemons, form):
    router = daemons.start(PORTS)
    router.ctl("route load", write("table", hosts("p0", range(5 * MANY))))
    with router.connect() as lister, router.connect() as other:
        race(router, lister, form + "route show", other,
             [f"route del {host(0)}", f"route del {host(5 * MANY - 1)}"])
        listing = lister.line() if form else "\n".join(lister.reply())
    assert host(0) in listing and host(5 * MANY - 1) not in listing
    assert listing.count("/32") == 5 * MANY - 1


def test_listing_is_of_one_table_though_another_takes_its_place(daemons):
    router = daemons.start(PORTS)
    router.ctl("route load", write("table", hosts("p0", range(5 * MANY))))
    with router.connect() as lister, router.connect() as other:
        upload(other, hosts("p1", [1]))
        lister.send("route show\n")
        assert other.ask("route load new replace") == ["ok"]
        listing = "\n".join(lister.reply()[:-1]) + "\n"
    assert listing in (hosts("p0", range(5 * MANY)), hosts("p1", [1]))
    eventually(lambda: router.stats()["next_hops"] == 1)


@pytest.mark.parametrize("replace", ["", "replace"])
def test_changes_made_during_a_load_outlast_it_and_a_kill(daemons, replace):
    chance, old, new = random.Random(1), range(MANY), range(MANY // 2, MANY * 3 // 2)
    router = daemons.start(PORTS + null_ports("p2").replace(":00\n", ":02\n"), "--state", "state")
    router.ctl("route load", write("old", hosts("p0", old)))
    changes = [(host(chance.randrange(2 * MANY)), chance.choice([None, "p2"]))
               for _ in range(MANY)]
    with router.connect() as loader, router.connect() as other:
        upload(loader, hosts("p1", new))
        replies = race(router, loader, f"route load new {replace}", other,
                       [f"route replace {to} {port}" if port else f"route del {to}"
                        for to, port in changes])
        assert loader.reply() == ["ok"]

    expected = {host(n): "p0" for n in old if not replace} | {host(n): "p1" for n in new}
    expected |= dict(change for change, reply in zip(changes, replies) if reply == ["ok"])
    expected = {f"{to} dev {port}" for to, port in expected.items() if port}
    assert set(router.routes()) == expected
    router.kill()
    router = daemons.start(PORTS + null_ports("p2").replace(":00\n", ":02\n"), "--state", "state")
    assert set(router.routes()) == expected


@pytest.mark.parametrize("killed", [False, True])
def test_load_that_waits_for_the_disk_is_unseen_and_holds_up_nothing(lab, killed):
    a = lab.host()
    router = lab.start("", "--state", "state", program=FAULTY)
    router.apply(["route add 198.51.100.0/25 p1", "route add 198.51.100.128/25 p1"])
    with router.connect() as loader:
        upload(loader, "198.51.100.0/25 p1\n203.0.113.0/24 p1\n")
        with slow("fsync") as wait:
            loader.send("route load new replace\nroute get 203.0.113.1\n")
            wait()
            a.ping(a.router4)
            router.apply(["route del 198.51.100.0/25", "route add blackhole 2001:db8:f::/48"])
            a.ip("link set eth0 down")
            eventually(lambda: router.json("port")["ports"][0]["state"] == "down")
            a.ip("link set eth0 up")
            assert router.json("route get 203.0.113.1")["type"] == "no_route"
            assert not has_reply(loader)
            if killed:
                router.kill()
        if not killed:
            assert loader.reply() == ["ok"]
            assert "203.0.113.0/24" in "".join(loader.reply())
            router.kill()
    assert [line for line in lab.start("", "--state", "state").routes() if "proto" not in line] == [
        "198.51.100.128/25 dev p1" if killed else "203.0.113.0/24 dev p1",
        "blackhole 2001:db8:f::/48"]


def test_slow_sync_delays_only_the_replies_that_depend_on_it(lab):
    a = lab.host()
    router = lab.start("", "--state", "state", program=FAULTY)
    with router.connect() as client:
        with slow("fdatasync") as wait:
            client.send("route add 198.51.100.0/24 p1\nnonsense\nroute add 203.0.113.0/24 p1\n")
            wait()
            a.ping(a.router6)
            assert router.json("route get 203.0.113.1")["type"] == "unicast"
            assert not has_reply(client)
        assert [client.reply() == ["ok"] for _ in range(3)] == [True, False, True]


@pytest.mark.parametrize("flags", [(), ("--state", "state")])
@pytest.mark.parametrize("ending", ["end of file", "SIGTERM"])
def test_router_hears_signals_while_its_configuration_waits_for_a_pipe(daemons, ending, flags):
    os.mkfifo("pipe")
    router = daemons.launch(PORTS + f"route load {Path('pipe').resolve()}\n", *flags)
    with open("pipe", "w") as pipe:
        print("198.51.100.0/24 p1", file=pipe, flush=True)
        assert "ready on" not in router.log
        if ending == "SIGTERM":
            return router.stop()
    router.wait_until_ready()
    assert "198.51.100.0/24 dev p1" in router.routes()


def test_deleted_port_leaves_standbys_and_a_load_that_is_under_way(daemons):
    config = PORTS + "route add 198.51.100.0/24 nexthop dev p0 nexthop dev p1\n"
    router = daemons.start(config, "--state", "state", program=FAULTY)
    router.apply(["port add v link p0 vlan 1", "route add 203.0.113.0/24 p0",
                  "route add 203.0.113.0/24 v metric 1", "route add 203.0.113.0/24 p1 metric 2"])
    with router.connect() as loader:
        upload(loader, hosts("v", range(1000)) + "::/0 nexthop dev v nexthop dev p1 weight 2\n")
        with slow("fsync") as wait:
            loader.send("route load new\n")
            wait()
            router.apply(["port del v", "port add v link p0 vlan 1", "route add 192.0.2.0/24 v"])
        assert loader.reply() == ["ok"]
    expected = ["192.0.2.0/24 dev v", "198.51.100.0/24 nexthop dev p0 weight 1 nexthop dev p1 "
                "weight 1", "203.0.113.0/24 dev p0", "203.0.113.0/24 dev p1 metric 2",
                "::/0 dev p1"]
    assert router.routes() == expected
    router.kill()
    assert daemons.start(config, "--state", "state").routes() == expected


def random_change(chance):
    number, metric = chance.randrange(4), chance.randrange(3)
    port, prefix = f"v{number}", host(chance.randrange(40) * 100)
    address = f"192.0.2.{64 * number + chance.randrange(1, 4)}"
    return chance.choice([
        f"port add {port} link p0 vlan {number + 1}", f"port add {port} link p1 vlan {number + 1}",
        f"port del {port}" if chance.random() < 0.1 else "",
        f"addr add {address}/26 dev {port}", f"addr del {address}/26 dev {port}",
        f"neigh add {address} lladdr 02:00:00:00:00:0{metric + 1} dev {port}",
        f"neigh del {address} dev {port}",
        f"route replace {prefix} via {address} metric {metric}",
        f"route add {prefix} metric {metric} nexthop dev {port} nexthop dev p1",
        f"route del {prefix}"])


def test_any_changes_during_snapshots_are_redone_exactly(daemons):
    chance = random.Random(1)
    config = (PORTS + "port add v0 link p0 vlan 1\naddr add 192.0.2.1/26 dev v0\n"
              "neigh add 192.0.2.2 lladdr 02:00:00:00:00:09 dev v0\n" +
              "".join(f"route add {host(n * 100)} nexthop dev v0 nexthop dev p0\n"
                      for n in range(40)))
    router = daemons.start(config, "--state", "state")
    for _ in range(4):
        with router.connect() as loader, router.connect() as other:
            upload(loader, hosts("p1", range(1, 20_000, 2)))
            race(router, loader, "route load new", other,
                 [random_change(chance) for _ in range(4000)])
            assert loader.reply() == ["ok"]
        before = everything(router)
        router.kill()
        router = daemons.start(config, "--state", "state")
        assert everything(router) == before


def test_long_lists_are_whole_and_aligned(daemons):
    router = daemons.start(PORTS)
    router.apply(f"neigh add {host(n)[:-3]} lladdr 02:00:00:00:00:01 dev p0" for n in range(9000))
    lines = router.ctl("neigh show").splitlines()
    assert len(lines) == 9001 and len({line.index(" p0 ") for line in lines[1:]}) == 1
    assert len(router.neighbors()) == 9000
