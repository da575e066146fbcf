"""A router that is starting forwards nothing until its whole configuration is in force."""
import os

from support import packets
from support.programs import write


def test_nothing_passes_a_blackhole_or_a_vrf_that_is_yet_to_be_applied(lab):
    a, b, tenant = lab.host(), lab.host(), lab.host()
    os.mkfifo("routes")
    config = (a.config() + b.config() + tenant.config() + b.static_neighbors() +
              f"route add 198.51.100.0/24 via {b.address4}\n")
    first = lab.start("", "--state", "state", ports=config + f"route load {write('none', '')}\n")
    first.apply(["route add blackhole 198.51.100.128/25", "vrf add red", "port set p3 vrf red"])
    first.stop()

    near, far, tenants = a.wire(), b.wire(), tenant.wire()
    router = lab.daemons.launch(config + f"route load {os.path.abspath('routes')}\n",
                                "--state", "state", prefix=lab.router.prefix)
    with open("routes", "w"):  # which the start has reached, and now waits for
        near.send(packets.udp(a.address4, "198.51.100.129"))
        tenants.send(packets.udp(tenant.address4, "198.51.100.1"))
        assert list(far.packets(0.5)) == []
    router.wait_until_ready()
    allowed = packets.udp(a.address4, "198.51.100.1")
    near.send(allowed)
    assert far.next() == packets.one_hop_later(allowed)
