"""The control thread makes no call that can block, so the router answers whatever else is stuck."""
import fcntl
import os
import select
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.packets import frame, udp, write_pcap
from support.programs import eventually, run, write
from support.system_calls import traced
from support.twins import twinned

MANY_ROUTES = "".join(f"2001:db8:ff::{n:x} p1\n" for n in range(20_000))


def scrape(lab):
    client = lab.router.socket()
    client.settimeout(20)
    client.connect(("127.0.0.1", 9464))
    client.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
    return client.makefile().read()


def use_files(router):
    """The saved state, uploads, long replies and replays, also failed and abandoned ones."""
    router.ctl("route load", write("routes", MANY_ROUTES))
    assert len(router.ctl("route show")) > 512 * 1024
    router.refusal("route load", write("bad", "nonsense\n"))
    router.apply(f"route replace 198.51.100.{n % 256} p1" for n in range(40_000))  # compacts
    capture = write_pcap("capture", [frame(udp("192.0.2.10", "198.51.100.1"))] * 100)
    assert router.json("replay", capture, "budget 10s passes 2 rate 100000")["packets"] == 100
    router.refusal("replay bad")
    for command in b"route show", b"replay capture rate 1", b"":
        with router.connect() as client:
            client.send(b"upload %d\n%s" % (capture.stat().st_size, capture.read_bytes()))
            assert client.reply() == ["ok"]
            client.send(command + b"\n")
    router.ctl("route flush")


def use_ports(router, host):
    router.apply(["port add v link p1 vlan 7", "addr add 203.0.113.1/24 dev v",
                  "neigh add 203.0.113.2 lladdr 02:00:00:00:00:02 dev v",
                  "route add 198.51.100.0/24 via 203.0.113.2", "route del 198.51.100.0/24",
                  "neigh del 203.0.113.2 dev v", "addr del 203.0.113.1/24 dev v", "port del v"])
    router.ctl("port add spare net_null9,no-rx=1")
    router.ctl("port del spare")
    host.ping(host.router4)
    host.ping(host.router6)
    for state in "down", "up":
        host.ip(f"link set eth0 {state}")
        eventually(lambda: router.json("port")["ports"][0]["state"] == state)


def use_twins(lab, router, host, while_open):
    """Twins, VRFs and a followed table."""
    router.apply(twinned(lab, host))
    while_open()
    lab.router.ping(host.address4)
    lab.router.ip(f"route add 203.0.113.0/24 via {host.address4}")
    eventually(lambda: router.json("route get 203.0.113.1")["type"] == "unicast")
    lab.router.ip(f"link set t{host.number} down", f"link set t{host.number} up")
    router.apply(["vrf add red table 101", "port add v link p1 vlan 8 tap tv vrf red",
                  "addr add 203.0.113.1/24 dev v"])
    while_open()
    router.apply(["addr del 203.0.113.1/24 dev v", "port del v", "vrf del red",
                  f"port del {host.port}"])


def start_router(lab):
    return lab.start("", "--state", "state", "--metrics", 9464, "--follow-kernel", "main")


@contextmanager
def watched(router):
    """By a client of `monitor` that does not read, and by sFlow with no collector listening."""
    with router.connect() as client:
        client.send("monitor routes\n")
        assert client.line() == "streaming\n"
        router.ctl("sflow set collector 127.0.0.1:6343 rate 1 interval 1s")
        yield
        assert router.json("sflow show")["packet_samples"] > 0
        router.ctl("sflow del")


def use_everything(lab, router, while_twins_are_open=lambda: None):
    with watched(router):
        use_files(router)
        use_twins(lab, router, lab.host(), while_twins_are_open)
        use_ports(router, lab.hosts[0])
    for question in ("stats", "latency", "port", "addr", "neigh", "vrf", "version", "help",
                     "route get 192.0.2.10"):
        router.json(question)
    assert "sunflower_packets_total" in scrape(lab)


def test_every_kind_of_work_leaves_a_state_that_restores_it(lab):
    a = lab.host()
    router = start_router(lab)
    use_everything(lab, router)
    router.ctl("route load routes")
    router.stop()
    router = lab.daemons.start(a.config(), "--state", "state", prefix=lab.router.prefix)
    assert router.ctl("route show").count("2001:db8:ff::") == 20_000
    assert [port["name"] for port in router.json("port")["ports"]] == ["p1"]


@pytest.mark.unsanitized
def test_control_thread_makes_no_call_that_can_block(lab):
    lab.host()
    router = start_router(lab)
    with traced(router, lab.router.prefix) as trace:
        use_everything(lab, router, trace.note_descriptors)
    assert {"accept4", "writev", "recvfrom"} <= trace.names
    assert trace.blocking == []


@contextmanager
def small_disk():
    """Yields the path of a new file system, and a function that freezes or thaws it. It is mounted
    in a namespace of its own, and its holder thaws it even if the test is killed."""
    os.mkdir("disk")
    run("mkfs.ext4", "-q", "image", "32M")
    script = """trap '' INT TERM HUP PIPE
                mount -o loop image disk || exit
                while echo && read -rt 60 flag; do fsfreeze "$flag" disk || break; done
                fsfreeze --unfreeze disk 2>/dev/null"""
    with subprocess.Popen(["unshare", "--mount", "bash", "-c", script], bufsize=0,
                          start_new_session=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        def set_frozen(frozen):
            holder.stdin.write(b"--freeze\n" if frozen else b"--unfreeze\n")
            assert holder.stdout.readline() == b"\n"

        assert holder.stdout.readline() == b"\n"
        yield Path(f"/proc/{holder.pid}/root{Path('disk').resolve()}"), set_frozen


def is_stuck_on_the_disk(router):
    return "D" in run("ps", "-Lo", "state=", "-p", router.process.pid).stdout


@pytest.mark.parametrize("on_disk, before, stuck", [
    ("state", "upload 19\n198.51.100.0/24 p1", "route load one"),
    ("state", "", "route add 198.51.100.0/24 p1"),
    ("scratch", "", "upload 19\n198.51.100.0/24 p1"),
    ("scratch", "", "route show"),
], ids=["load", "change", "upload", "long reply"])
def test_router_answers_while_its_file_system_is_frozen(lab, on_disk, before, stuck):
    a = lab.host()
    with small_disk() as (disk, set_frozen):
        state, scratch = (disk if on_disk == use else Path.cwd() for use in ("state", "scratch"))
        router = lab.start("", "--state", state / "state", env={"TMPDIR": str(scratch)})
        router.ctl("route load", write("routes", MANY_ROUTES))
        with router.connect() as client:
            assert client.ask(before) == ["ok"]
            set_frozen(True)
            client.send(stuck + "\n")
            eventually(lambda: is_stuck_on_the_disk(router))
            for _ in range(10):
                a.ping(a.router4)
            assert router.json("route get 2001:db8:ff::1")["type"] == "unicast"
            assert not select.select([client.socket], [], [], 0)[0]
            set_frozen(False)
            assert client.reply()[-1] == "ok"
        router.stop()


def test_router_goes_on_and_stops_while_nobody_reads_its_log(daemons):
    os.mkfifo("log")
    pipe = os.open("log", os.O_RDWR | os.O_NONBLOCK)
    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 4096)
    router = daemons.launch(null_ports("p0") + "port add v link p0 vlan 7 mtu 1000\n",
                            prefix=["sh", "-c", 'exec "$@" 2>log', "sh"])
    heard = bytearray()

    def hears(text):
        while select.select([pipe], [], [], 0.1)[0]:
            heard.extend(os.read(pipe, 65536))
        return text in heard

    def warn(times):
        """An IPv6 address on a port with a small MTU logs a warning."""
        router.apply(["addr add 2001:db8::1/64 dev v", "addr del 2001:db8::1/64 dev v"] * times)

    eventually(lambda: hears(b"ready on"))
    warn(5000)
    eventually(lambda: hears(b"log lines were dropped"))
    dropped = int(heard.split(b" log lines were dropped")[0].split()[-1])
    assert dropped > 0 and dropped + heard.count(b"that IPv6 needs") == 5000
    warn(100)
    router.stop()
    os.close(pipe)


def test_log_line_is_out_before_the_reply_of_its_command(daemons):
    router = daemons.start(null_ports("p0") + "port add v link p0 vlan 7 mtu 1000\n")
    with router.connect() as client:
        for count in range(1, 50):
            assert client.ask("addr add 2001:db8::1/64 dev v") == ["ok"]
            assert router.log.count("that IPv6 needs") == count
            assert client.ask("addr del 2001:db8::1/64 dev v") == ["ok"]
