"""Who is dropped when a transmit queue is full, on mock NICs."""
from support.packets import UDP, patched, resealed, udp
from support.programs import eventually
from support.strict import Rig, config

VIDEO, EF, CS7 = 34, 46, 56


def marked(sender, receiver, dscp):
    return resealed(patched(udp(sender.peer4, receiver.peer4), 1, [dscp << 2]))


def is_forwarded(data):
    return data[12:14] == b"\x08\0" and data[23] == UDP


def test_marked_packets_and_the_routers_own_get_the_next_free_descriptors(daemons, tmp_path):
    rig = Rig(daemons)
    nics = trusted, untrusted, full = rig.nics(3)
    state = "--state", tmp_path / "state"
    router = rig.start(config(nics), *state)
    router.ctl("port set p1 trust-dscp off")
    router.stop()

    router = rig.start(config(nics), *state)
    for nic in trusted, untrusted:
        nic.reaches(full)
        nic.receive(udp(nic.peer4, full.peer4, b"last"))  # so that no retry is still on its way
        eventually(lambda: any(b"last" in data for data in full.frames()))
    before = router.stats()["packets"]
    full.order(tx_room=0)
    trusted.receive(marked(trusted, full, VIDEO), copies=1000)
    trusted.receive(marked(trusted, full, EF), copies=100)
    trusted.receive(marked(trusted, full, CS7), copies=20)
    untrusted.receive(marked(untrusted, full, CS7), copies=7)
    eventually(lambda: router.stats()["packets"] == before + 1127)
    stats = router.stats()
    assert stats["dropped"]["tx_full"] == 1000 + 4 + 7
    assert [port["tx_reasons"] for port in stats["ports"]] == [
        {}, {}, {"tx_full": 1007, "tx_full_ef": 4}]
    assert (stats["reasons"]["tx_full"], stats["reasons"]["tx_full_ef"]) == (1007, 4)

    def sent_given(room):
        goal = full.order(tx_room=room)["sent"] + room
        frames = []
        eventually(lambda: frames.extend((now := full.order())["frames"]) or now["sent"] == goal)
        return [bytes.fromhex(data) for data in frames]

    def own_packets():
        port = router.stats()["ports"][2]
        return port["tx_packets"] - port["sent"]

    # The router may also be announcing its addresses, and those packets go first too.
    queued = own_packets()
    full.receive(udp(full.peer4, full.router4))  # which it answers: port unreachable
    eventually(lambda: own_packets() > queued)
    trusted.receive(marked(trusted, full, VIDEO), copies=500_000_000)  # for the rest of the test
    assert not is_forwarded((sent := sent_given(1))[0])
    sent += sent_given(60) + sent_given(60) + sent_given(60)
    classes = [data[15] >> 2 for data in sent if is_forwarded(data)]
    assert classes[:120] == [EF] * 96 + [CS7] * 20 + [VIDEO] * 4
