"""Who is dropped when a transmit queue is full, on mock NICs."""
from support.packets import patched, resealed, udp
from support.programs import eventually
from support.strict import Rig, config

VIDEO, EF, CS7 = 34, 46, 56


def marked(sender, receiver, dscp):
    return resealed(patched(udp(sender.peer4, receiver.peer4), 1, [dscp << 2]))


def test_marked_packets_and_the_routers_own_get_the_next_free_descriptors(daemons, tmp_path):
    rig = Rig(daemons)
    nics = trusted, untrusted, full = rig.nics(3)
    state = "--state", tmp_path / "state"
    router = rig.start(config(nics), *state)
    router.ctl("port set p1 trust-dscp off")
    router.stop()

    router = rig.start(config(nics), *state)
    trusted.reaches(full)
    untrusted.reaches(full)
    before = router.stats()["packets"]
    full.order(tx_room=0)
    trusted.receive(marked(trusted, full, VIDEO), copies=1000)
    trusted.receive(marked(trusted, full, EF), copies=100)
    trusted.receive(marked(trusted, full, CS7), copies=20)
    untrusted.receive(marked(untrusted, full, CS7), copies=7)
    full.receive(udp(full.peer4, full.router4))  # which the router answers: port unreachable
    eventually(lambda: router.stats()["packets"] == before + 1128)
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

    trusted.receive(marked(trusted, full, VIDEO), copies=500_000_000)  # for the rest of the test
    assert sent_given(1)[0][23] == 1  # ICMP
    classes = [data[15] >> 2 for data in sent_given(60) + sent_given(60)]
    assert classes == [EF] * 96 + [CS7] * 20 + [VIDEO] * 4
