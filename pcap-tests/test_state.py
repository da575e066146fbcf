"""--state: what was acknowledged comes back, and damage is never papered over."""
import os
import random
import subprocess
import threading
import time
import zlib
from contextlib import suppress
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.lab import can_make_namespaces
from support.programs import FAULTY, write

PORTS = null_ports("p0", "p1")
JOURNAL = Path("state/journal")


@pytest.fixture
def start(daemons):
    return lambda config=PORTS, **options: daemons.start(config, "--state", "state", **options)


def everything(router):
    return [router.ctl("port"), router.ctl("addr"), router.routes(),
            sorted(key for key, state in router.neighbors().items() if state == "permanent")]


def host(number):
    return f"10.{number >> 16}.{number >> 8 & 255}.{number & 255}"


def command_for(change):
    address, port = change
    return f"route replace {address} {port}\n" if port else f"route del {address}\n"


def test_acknowledged_changes_survive_sigkill_at_random_moments(start):
    chance, expected = random.Random(1), {}
    for _ in range(12):
        router = start()
        present = dict(line.split("/32 dev ") for line in router.routes())
        assert all(present.get(address) in ports for address, ports in expected.items())
        assert present.keys() <= expected.keys()

        changes = [(host(chance.randrange(3000)), chance.choice(["p0", "p1", None]))
                   for _ in range(40_000)]
        expected = {address: {port} for address, port in present.items()}
        with router.connect() as client:
            def send():
                with suppress(OSError):
                    for first in range(0, len(changes), 200):
                        client.send("".join(map(command_for, changes[first:first + 200])))
            sender = threading.Thread(target=send)
            sender.start()
            answered = chance.randrange(1, 30_000)
            for _ in range(answered):
                client.reply()
            time.sleep(chance.random() / 1000)
            router.kill()
            with suppress(ConnectionResetError):
                while client.line().endswith("\n"):
                    answered += 1
            sender.join()

        # An unanswered change may have been made or not.
        for number, (address, port) in enumerate(changes):
            earlier = set() if number < answered else expected.get(address, {None})
            expected[address] = earlier | {port}
    assert JOURNAL.stat().st_size < 600_000


@pytest.mark.parametrize("compacted", [False, True])
def test_every_kind_of_change_is_redone_after_the_configuration(start, compacted):
    config = PORTS + """\
addr add 192.0.2.1/24 dev p0
addr add 203.0.113.1/24 dev p0
neigh add 192.0.2.8 lladdr 02:00:00:00:00:08 dev p0
route add 1.0.0.0/8 p0
route add 2.0.0.0/8 p0
route add 3.0.0.0/8 p0
"""
    router = start(config)
    router.apply("""\
port add p2 net_null9,no-rx=1 mac 02:00:00:00:00:77 mtu 9000
port add v link p2 vlan 7 mtu 1400
addr add 2001:db8::1/64 dev v
addr del 203.0.113.1/24 dev p0
neigh del 192.0.2.8 dev p0
neigh add fe80::1 lladdr 02:00:00:00:00:01 dev v
route del 1.0.0.0/8
route replace 2.0.0.0/8 via 192.0.2.7 proto "a\tb #"
route add ::/0 metric 9 nexthop via fe80::1 dev v weight 3 nexthop dev p1
route add prohibit 4.0.0.0/8
""")
    router.refusal("route add 3.0.0.0/8 p1")
    if compacted:
        router.ctl("route load", write("more", "5.0.0.0/8 v\n"))
        os.remove("more")
    before = everything(router)
    router.kill()
    router = start(config)
    assert everything(router) == before
    router.stop()

    # What the socket never touched still belongs to the configuration.
    routes = start(config.replace("add 3.", "add 6.").replace("add 1.", "add 7.")).routes()
    assert [line.split()[0] for line in routes if line[1:].startswith(".")] == [
        f"{n}.0.0.0/8" for n in (2, 5, 6, 7) if compacted or n != 5]


def test_replacing_the_table_also_keeps_the_configured_routes_out(start):
    config = PORTS + "route add 1.0.0.0/8 p0\n"
    router = start(config)
    router.ctl("route load", write("new", "2.0.0.0/8 p1\n"), "replace")
    for _ in range(2):
        router.kill()
        router = start(config)
        assert router.routes() == ["2.0.0.0/8 dev p1"]
        router.ctl("route load new")


def test_deleted_port_may_then_leave_the_configuration(start):
    router = start()
    router.apply(["route add 1.0.0.0/8 p1", "port del p1"])
    router.kill()
    assert [port["name"] for port in start(null_ports("p0")).json("port")["ports"]] == ["p0"]


@pytest.fixture
def saved(start):
    router = start()
    router.apply(f"route add {n}.0.0.0/8 p1" for n in (1, 2, 3))
    router.stop()
    return JOURNAL.read_bytes()


def test_format_version_2(saved):
    header, *records = saved.decode().splitlines()
    checksum, texts = 0, []
    for text, trailer in (record.split("\t") for record in records):
        checksum = zlib.crc32(text.encode(), checksum)
        assert trailer == f"{checksum:08x}"
        texts.append(text)
    assert texts.pop(3).removeprefix("digest ").isdigit()
    objects = ["vrf set default fall-through off", *PORTS.splitlines()]
    assert (header, texts) == ("sunflower state 2", [
        *(f"file {line}" for line in objects), "start from the file",
        *(f"config {line}" for line in objects), "# end of snapshot",
        *(f"route add {n}.0.0.0/8 dev p1" for n in (1, 2, 3))])


@pytest.mark.parametrize("tear", [lambda data: data[:-1], lambda data: data[:-20],
                                  lambda data: data[:-12] + bytes(4096)])
def test_torn_last_record_is_dropped_with_a_warning(start, saved, tear):
    JOURNAL.write_bytes(tear(saved))
    router = start()
    assert "record is torn" in router.log and len(router.routes()) == 2
    router.ctl("route add 4.0.0.0/8 p0")
    router.kill()
    router = start()
    assert "record is torn" not in router.log and len(router.routes()) == 3


@pytest.mark.parametrize("damage, complaint", [
    (lambda data: data.replace(b"2.0.0.0", b"7.0.0.0"), "journal:12: the record is damaged"),
    (lambda data: b"".join(line for line in data.splitlines(True) if b" 1.0" not in line),
     "damaged"),
    (lambda data: data.replace(b"\nroute add 3", b" route add 3"), "damaged"),
    (lambda data: data[:25], "damaged"),
    (lambda data: b"", "damaged"),
    (lambda data: data.replace(b"state 2", b"state 3"), "format version"),
])
def test_other_damage_stops_the_start_and_touches_nothing(daemons, saved, damage, complaint):
    JOURNAL.write_bytes(damage(saved))
    assert complaint in daemons.refused(PORTS, "--state", "state")
    assert (os.listdir("state"), JOURNAL.read_bytes()) == (["journal"], damage(saved))


def test_saved_route_whose_port_has_gone_waits_for_it(start, saved):
    router = start(null_ports("p0"))
    assert 'no port "p1"' in router.log and router.routes() == []
    router.stop()
    assert len(start().routes()) == 3


def test_lost_or_damaged_batch_stops_the_start(daemons, start):
    router = start()
    router.ctl("route load", write("more", "5.0.0.0/8 p0\n"))
    router.kill()
    batch = Path("state/batch.0")
    batch.write_bytes(batch.read_bytes()[:-5])
    assert "batch.0:3: the record is damaged" in daemons.refused(PORTS, "--state", "state")
    batch.unlink()
    assert "cannot read state/batch.0" in daemons.refused(PORTS, "--state", "state")


def test_second_daemon_cannot_take_the_directory(daemons, start):
    router = start()
    assert "another daemon is using" in daemons.refused(PORTS, "--state", "state")
    router.ctl("route add 1.0.0.0/8 p0")


def test_change_that_cannot_be_synced_is_not_acknowledged(start):
    router = start(program=FAULTY)
    write("broken-disk", "")
    assert "not saved" in router.refusal("route add 1.0.0.0/8 p0")
    assert "Input/output error" in router.refusal("route add 2.0.0.0/8 p0")
    os.remove("broken-disk")
    router.ctl("route add 3.0.0.0/8 p0")
    before = router.routes()
    router.kill()
    assert start().routes() == before == ["1.0.0.0/8 dev p0", "3.0.0.0/8 dev p0"]


def test_full_disk_refuses_changes_whole(daemons, tmp_path):
    if not can_make_namespaces():
        pytest.skip("mounting a small disk needs root")
    os.mkdir("disk")
    with subprocess.Popen(["unshare", "--mount", "sh", "-c",
                           "mount -t tmpfs -o size=200k none disk && echo && exec cat"],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"\n"

        def start():
            return daemons.start(PORTS, "--state", tmp_path / "disk",
                                 prefix=["nsenter", f"--mount=/proc/{holder.pid}/ns/mnt"])

        router = start()
        many = write("many", "".join(f"{host(n)} p1\n" for n in range(10_000)))
        assert "No space left" in router.refusal("route load", many)
        assert router.routes() == []
        errors = router.run_ctl(stdin="".join(f"route add {host(n)} p0\n" for n in range(10_000)),
                                status=1).stderr
        routes = router.routes()
        assert 0 < errors.count("No space left") == 10_000 - len(routes) < 10_000
        router.kill()
        assert start().routes() == routes
