"""The control socket's protocol, and its behaviour toward clients that misbehave."""
import json
import resource
import socket
import stat
from contextlib import ExitStack

import pytest

from support.daemon import null_ports
from support.programs import eventually, run, write


@pytest.fixture
def router(daemons):
    return daemons.start(null_ports("p0", "p1"))


def host_routes(count, port="p0"):
    return "".join(f"10.{n >> 16}.{n >> 8 & 255}.{n & 255} {port}\n" for n in range(count))


def test_works_from_socat(router):
    assert stat.S_IMODE(router.socket.stat().st_mode) == 0o660
    lines = run("socat", "-t20", "-", f"UNIX-CONNECT:{router.socket}",
                stdin="route add 10.0.0.0/8 p0\r\n\n# note\nroute show\nnonsense\njson version\n"
                      "json route del 10.0.0.0/9\n").stdout.splitlines()
    assert lines[:6] == ["ok", "ok", "ok", "10.0.0.0/8 dev p0", "ok",
                         'error: there is no command "nonsense"; see `help`']
    assert json.loads(lines[6]) == {"ok": True, "version": "0.1.0", "protocol": 1}
    assert json.loads(lines[7]) == {"ok": False, "error": "there is no route to 10.0.0.0/9",
                                    "code": "not_found"}
    assert len(lines) == 8


def test_pipelined_commands_are_answered_in_order(router):
    with router.connect() as client:
        client.send("".join(f"route add 10.0.{n // 2 % 256}.{n // 512} p0\n" for n in range(4000)))
        replies = [client.reply()[-1] == "ok" for _ in range(4000)]
    assert replies == [True, False] * 2000


def test_command_split_across_writes(router):
    with router.connect() as client:
        client.send("route add 10.0.0.0/8 p0 metric 1")
        assert router.routes() == []
        assert client.ask("0") == ["ok"]
    assert router.routes() == ["10.0.0.0/8 dev p0 metric 10"]


def test_line_cut_by_a_vanishing_client_is_not_run(router):
    with router.connect() as client:
        client.send("route add 10.0.0.0/8 p0\nroute add 11.0.0.0/8 p0 metric 1")
        client.socket.shutdown(socket.SHUT_WR)
        assert client.reply() == ["ok"]
        assert "no end" in client.reply()[0]
    assert router.routes() == ["10.0.0.0/8 dev p0"]


def test_whole_commands_of_a_vanished_client_are_run(router):
    with router.connect() as client:
        client.send("".join("route add " + line for line in host_routes(5000).splitlines(True)))
    eventually(lambda: router.stats()["routes"] == 5000)


def test_clients_that_do_not_read_hold_up_nobody_and_cost_little(router):
    router.ctl("route load", write("routes", host_routes(100_000)))
    with ExitStack() as stack:
        silent, greedy, uploading = (stack.enter_context(router.connect()) for _ in range(3))
        uploading.send("upload 1000\nabc")
        greedy.send("route show\n" * 1000 + "route flush\n")
        assert greedy.line() == "10.0.0.0/32 dev p0\n"
        for n in range(20):
            router.ctl(f"route add 11.0.0.{n} p1")
        assert router.stats()["routes"] == 100_020
        assert len(greedy.reply()) == 100_000
        assert silent.ask("route get 11.0.0.1")[-1] == "ok"


@pytest.mark.unsanitized
def test_300_mb_line_is_refused_at_once_and_not_kept(router):
    before = router.resident_kib("VmHWM")
    with router.connect() as client:
        client.send(b"x" * 20_000)
        assert "too long" in client.reply()[0]
        for _ in range(300):
            client.send(b"x" * 1_000_000)
        assert client.ask("\nversion")[-1] == "ok"
    assert router.resident_kib("VmHWM") - before < 2048


@pytest.mark.unsanitized
def test_unread_replies_are_bounded(router):
    before = router.resident_kib("VmHWM")
    with router.connect() as client:
        client.socket.settimeout(0.5)
        with pytest.raises(TimeoutError):
            for _ in range(1000):
                client.send(b"help\n" * 10_000)
        assert router.stats()["routes"] == 0
    assert router.resident_kib("VmHWM") - before < 8192


@pytest.mark.alone  # every client must be answered within the 2 s after which one counts as idle
def test_client_past_the_limit_is_refused_until_another_has_been_idle(router, many_files):
    with ExitStack() as stack:
        clients = [stack.enter_context(router.connect()) for _ in range(1024)]
        for client in clients * 2:  # the first round waits until all have been accepted
            client.ask("")
        with router.connect() as extra:
            assert extra.reply() == ["error: too many clients"]
        eventually(lambda: router.run_ctl("version", status=None).returncode == 0)
        assert clients[0].line() == ""
        assert clients[1].ask("") == ["ok"]


@pytest.fixture
def many_files():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (limits[1], limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_daemon_opens_no_path_for_a_client(router):
    path = write("routes", "10.0.0.0/8 p0\n")
    with router.connect() as client:
        for command in "route load", "replay":
            assert "opens no file" in client.ask(f"{command} {path}")[0]
        assert client.ask("upload 14\n11.0.0.0/8 p1") == ["ok"]
        assert client.ask(f"route load {path}") == ["ok"]
        assert "opens no file" in client.ask(f"route load {path}")[0]
    assert router.routes() == ["11.0.0.0/8 dev p1"]


def test_file_after_a_bad_upload_line_is_not_taken_for_commands(router):
    with router.connect() as client:
        client.send("upload lots\nroute add 10.0.0.0/8 p0\n")
        assert client.reply()[0].startswith("error")
        assert client.line() == ""
    assert router.routes() == []


@pytest.mark.parametrize("line", [b"route add 10.0.0.0/8 p0\0 metric 1", b'\xff\xfe"\x1b[2J', b'"',
                                  b'port add "a\\u0022b" net_null9', b"json json stats"])
def test_strange_bytes_get_an_error_in_valid_json(router, line):
    with router.connect() as client:
        client.send(b"json " + line + b"\n")
        assert json.loads(client.line())["ok"] is False
    assert router.routes() == []


def test_second_daemon_cannot_take_a_live_socket(daemons, router):
    assert "another daemon is listening" in daemons.refused("", "--socket", router.socket)
    assert router.stats()["routes"] == 0


def test_stale_socket_does_not_block_a_restart(daemons, router):
    router.kill()
    assert router.socket.exists()
    again = daemons.start("", "--socket", router.socket)
    assert again.stats()["routes"] == 0
    again.stop()
    assert not router.socket.exists()


def test_file_in_the_sockets_place_is_left_alone(daemons):
    path = write("notes", "precious")
    assert "not a socket" in daemons.refused("", "--socket", path)
    assert path.read_text() == "precious"
