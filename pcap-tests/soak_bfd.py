"""Run by scripts/soak, and not with the other tests."""
import os
import signal
import subprocess
import time
from pathlib import Path

from support.programs import SUNFLOWERCTL, eventually, run, sunflower, write
from support.twins import twinned


def start_bird(namespace, name, own, peer, interface):
    """BFD that gives up on its peer after 3 x 50 ms. Returns a test of whether it is up."""
    config = write(f"{name}.conf", f"""
        log "{name}.log" all;
        router id {own};
        protocol device {{}}
        protocol bfd {{
            debug {{ events }};
            interface "{interface}" {{ interval 50 ms; multiplier 3; }};
            neighbor {peer} dev "{interface}";
        }}""")
    namespace.spawn("bird", "-f", "-s", f"{name}.ctl", "-c", config)
    eventually(Path(f"{name}.ctl").exists, 60)
    return lambda: " Up " in run("birdc", "-s", f"{name}.ctl", "show bfd sessions").stdout


def drops():
    return sum(Path(f"{name}.log").read_text().count("from Up to Down") for name in ("near", "far"))


def test_bfd_session_outlives_long_work(lab):
    seconds = float(os.environ["SOAK_SECONDS"]) / 5
    peer = lab.host()
    vlan = "port add {0} link p1 vlan 1{0}\n".format
    router = lab.start("".join(map(vlan, range(8))), "--state", "state", ports=twinned(lab, peer))
    sunflower("gen", "routes", "--prefixes4", 900_000, "--prefixes6", 160_000, "--ports", 8,
              "--out", "table")
    sessions = [start_bird(lab.router, "near", peer.router4, peer.address4, "t1"),
                start_bird(peer, "far", peer.address4, peer.router4, "eth0")]
    eventually(lambda: all(is_up() for is_up in sessions))
    time.sleep(2)  # until both ends have moved from one packet a second to twenty

    rounds, began = 0, time.monotonic()
    while time.monotonic() - began < seconds:
        for command in ("route load table replace", "route show", "--json route show",
                        "port del 7", vlan(7), "route flush"):
            subprocess.run([SUNFLOWERCTL, "--socket", router.socket, *command.split()],
                           stdout=subprocess.DEVNULL, check=True)
            assert drops() == 0, command
        rounds += 1
    assert all(is_up() for is_up in sessions)
    print(f"\nBFD at 3 x 50 ms stayed up through {rounds} rounds of loading, saving, listing and "
          "flushing 1,060,000 routes")

    # The session can tell: the same router, stopped for a third of a second, is dropped.
    router.process.send_signal(signal.SIGSTOP)
    time.sleep(0.33)
    router.process.send_signal(signal.SIGCONT)
    eventually(drops)
