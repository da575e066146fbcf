"""The router on mock NICs with one driver's habits each: see strict_profiles.c."""
import pytest

from support.packets import udp
from support.strict import Rig


@pytest.fixture
def rig(daemons):
    return Rig(daemons)


def test_mlx5_that_is_given_a_vlan_filter_loses_untagged_unicast(rig):
    a, b = rig.nics(2)
    router = rig.start(a.config(device="strict0,profile=mlx5,driver=net_iavf") + b.config())
    a.reaches(b, vlans=[0])
    a.receive(udp(a.peer4, b.peer4, b"bare"), 1000)
    a.reaches(b, b"after", vlans=[0])
    assert router.stats()["forwarded"] < 1000
