"""Streamed replies, and `monitor`."""
import json
import os
import pty
import resource
import select
import signal
import socket
import subprocess
import time
from contextlib import ExitStack
from datetime import datetime, timezone
from pathlib import Path

from support.daemon import null_ports
from support.packets import arp
from support.programs import SUNFLOWERCTL, eventually, write
from support.strict import Rig, config, wait_for_state
from support.watching import Watch


def begin(client, command):
    client.send(command + "\n")
    assert client.line() in ("streaming\n", '{"streaming":true}\n')


def without_time(line):
    return line.rstrip("\n").split(" ", 1)[1]


def count_reads(router):
    """The control thread's calls of read(2)."""
    pid = router.process.pid
    return int(Path(f"/proc/{pid}/task/{pid}/io").read_text().split("syscr:")[1].split()[0])


def test_events_of_links_neighbors_failover_bonds_and_configuration(daemons):
    rig = Rig(daemons)
    a, b, first, _ = rig.nics(4)
    router = rig.start(config([a, b]) + "port add bond bond strict2 strict3 mode active-backup\n"
                       f"route add 198.51.100.0/24 nexthop via {a.peer4} nexthop via {b.peer4}\n")
    for name in "p0", "p1", "bond":
        wait_for_state(router, name, "up")
    began = datetime.now(timezone.utc)
    with (Watch(router, "json", "--json", "monitor") as monitor,
          Watch(router, "text", "monitor") as text):
        def seen(**fields):
            return eventually(lambda: [event for event in monitor.objects(0)
                                       if fields.items() <= event.items()])[0]

        a.order(link=False)
        down = seen(event="link", port="p0", state="down")
        assert began <= datetime.fromisoformat(down["time"]) <= datetime.now(timezone.utc)
        withdrawn = seen(event="failover", port="p0", state="withdrawn")
        a.order(link=True)
        assert seen(event="link", port="p0", state="up")["speed_mbps"] > 0
        # One path of the multipath route, and the one that the connected networks share.
        assert seen(event="failover", state="restored")["paths"] == withdrawn["paths"] == 2

        for state in "down", "up":  # its speed comes and goes meanwhile
            router.ctl("port set p0", state)
            wait_for_state(router, "p0", state)
        first.order(link=False)
        seen(event="bond", port="bond", member="strict2", state="down")
        seen(event="bond", port="bond", member="strict3", state="active")
        assert [event["state"] for event in monitor.objects(0)
                if event["event"] == "link" and event["port"] == "p0"] == ["down", "up"] * 2

        router.apply("addr add 203.0.113.1/24 dev p1\nroute add 192.0.2.128/25 p1\n"
                     "addr add 2001:db8:9::1/64 dev p1\nroute show\n")
        seen(event="address", address="203.0.113.1/24", port="p1", state="added")
        for lladdr in "02:00:00:00:07:07", "02:00:00:00:07:08":
            b.receive(arp(1, lladdr, "203.0.113.7", "203.0.113.1"), kind=0x806, source=lladdr)
            seen(event="neighbor", address="203.0.113.7", port="p1", lladdr=lladdr)
        router.ctl("neigh flush")
        seen(event="neighbor", address="203.0.113.7", state="deleted")
        router.ctl("route add 192.0.2.64/26 via 203.0.113.9")
        seen(event="neighbor", address="203.0.113.9", state="failed")
        seen(event="failover", port="p1", state="withdrawn", paths=1)
        b.receive(arp(2, "02:00:00:00:07:09", "203.0.113.9", "203.0.113.1", b.mac), kind=0x806)
        seen(event="neighbor", address="203.0.113.9", state="reachable")
        seen(event="failover", port="p1", state="restored", paths=1)

        router.ctl("port", "set", "p1", "description", "back\\slash é")
        seen(event="port", port="p1", state="changed")
        seen(event="config", command="port set p1 description back\\slash é", state="done")
        write("more", router.ctl("config show") + "vrf add red\n")
        router.apply("config apply more confirm 5min\nconfig confirm\nconfig rollback\n")
        seen(event="config", command="config rollback", changes=1)
        assert [(event["event"], event.get("command", event["state"]))
                for event in monitor.objects(0)[-5:]] == [
            ("vrf", "added"), ("config", "config apply"), ("config", "config confirm"),
            ("vrf", "deleted"), ("config", "config rollback")]
        write("bad", "nonsense\n")
        router.refusal("config apply bad")
        assert "nonsense" in seen(event="config", state="failed")["error"]

        assert not any("route" in event["event"] + event.get("command", "")
                       for event in monitor.objects(0))
        text.process.terminate()
        assert monitor.interrupt() == text.wait() == (
            "sunflowerctl: monitor: listening; Ctrl-C ends it\nsunflowerctl: monitor: 0 lost\n")
        lines = [without_time(line) for line in text.lines(0)]
        assert len(lines) == len(monitor.objects(0))
        assert {"link p0 down", "failover p0 withdrawn paths 2", "bond strict2 down port bond",
                'config "config apply" done changes 1'} <= set(lines)


def test_stream_ends_at_its_count_or_a_blank_line_and_the_connection_goes_on(daemons):
    router = daemons.start(null_ports("p0"))
    with router.connect() as client:
        begin(client, "monitor routes count 2\nversion")
        write("routes", "198.51.100.0/25 p0\n198.51.100.128/25 p0\n")
        router.apply("route add 192.0.2.0/24 p0 metric 7\nroute load routes\n")
        assert [without_time(client.line()) for _ in range(2)] == [
            'route 192.0.2.0/24 added vrf default origin socket '
            'route "192.0.2.0/24 dev p0 metric 7"', "table default replaced routes 3"]
        assert client.reply() == ["ok"]
        assert "protocol" in client.reply()[1]

        begin(client, "json monitor")
        client.send("\r\n")
        assert (client.line(), client.line()) == ('{"ok":true}\n', "ok\n")
        assert "from 1" in client.ask("monitor count 0")[0]

        begin(client, "monitor")
        client.socket.shutdown(socket.SHUT_WR)  # as socat does at the end of its input
        router.ctl("vrf add red")
        assert without_time(client.line()) == "vrf red added"

    with ExitStack() as stack:
        def admitted():
            client = stack.enter_context(router.connect())
            client.send("monitor\n")
            return client.line() == "streaming\n"
        for _ in range(64):  # the last takes the place of the one above, once that is missed
            eventually(admitted)
        assert "more than 64 streams" in router.refusal("monitor")

    write("config", "monitor\n")
    assert "no place in a configuration" in router.refusal("config diff config")

    with subprocess.Popen([SUNFLOWERCTL, "--socket", router.socket, "monitor"],
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as piped:
        assert b"listening" in piped.stderr.readline()
        piped.stdout.close()
        assert piped.wait(30) == 0


def test_slow_client_holds_up_nobody_and_is_told_what_it_missed(daemons):
    router = daemons.start(null_ports("p0"))
    count = 40_000
    with router.connect() as slow, Watch(router, "text", "monitor", "routes") as stopped:
        begin(slow, "json monitor routes")
        stopped.process.send_signal(signal.SIGSTOP)
        router.apply(f"route add 2001:db8::{n:x} p0" for n in range(count))
        assert len(router.json("config show")["lines"]) > count

        prefixes, lost, size = [], 0, 0
        while len(prefixes) + lost < count:
            size += len(line := slow.line())
            event = json.loads(line)
            if "lost" in event:
                lost += event["lost"]
            else:
                assert int(event["prefix"][len("2001:db8::"):-4] or "0", 16) == len(prefixes) + lost
                prefixes.append(event["prefix"])
        assert len(prefixes) + lost == count and lost > 0 and size < 3 << 20
        router.ctl("route del 2001:db8::1")
        assert json.loads(slow.line())["state"] == "deleted"

        stopped.process.send_signal(signal.SIGCONT)
        said = stopped.interrupt()
        lost = count + 1 - sum("Z route " in line for line in stopped.lines(0))
        assert lost > 0 and said.endswith(f"monitor: {lost:,} lost\n")


def test_restart_and_stop_end_a_stream_with_the_reason(daemons):
    router = daemons.start()
    with Watch(router, "text", "monitor") as monitor:
        router.ctl("restart")
        assert monitor.wait(1).endswith("the router is restarting\n")
    with Watch(router, "json", "--json", "monitor") as monitor:
        router.stop()
        monitor.wait(1)
        assert monitor.objects(1) == [
            {"ok": False, "error": "the router is stopping", "code": "busy"}]


def test_idle_stream_is_not_evicted_and_ctrl_c_returns_to_the_prompt(daemons, tmp_path):
    router = daemons.start()
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    ours, theirs = pty.openpty()
    with ExitStack() as stack:
        stack.callback(os.close, ours)
        prompt = stack.enter_context(subprocess.Popen(
            [SUNFLOWERCTL, "--socket", router.socket], stdin=theirs, stdout=theirs, stderr=theirs,
            env={**os.environ, "HOME": str(tmp_path)}))
        stack.callback(prompt.kill)
        os.close(theirs)

        def expect(text):
            shown = b""
            while text not in shown:
                assert select.select([ours], [], [], 20)[0], shown
                shown += os.read(ours, 1)

        expect(b"sunflower> ")
        os.write(ours, b"moni\tro\t\n")
        expect(b"listening")
        idle = [stack.enter_context(router.connect()) for _ in range(1023)]
        assert all(client.ask("") == ["ok"] for client in idle)
        before = count_reads(router)
        time.sleep(2.1)  # after which a client may be evicted
        assert count_reads(router) - before < 10  # a stream's every turn makes one
        router.ctl("route add blackhole 192.0.2.0/24")
        assert idle[0].line() == ""
        expect(b"route 192.0.2.0/24 added")

        for command, sign in (b"", b""), (b"top interval 100ms\n", b"RX_PPS"):
            os.write(ours, command)
            expect(sign)
            prompt.send_signal(signal.SIGINT)
            expect(b"sunflower> ")
        os.write(ours, b"version\n")
        expect(b"protocol")
