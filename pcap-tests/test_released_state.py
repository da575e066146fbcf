"""Each folder of released/ holds a configuration, the state directory that a release wrote with it
before being killed, and what that release then showed. They are never to be made again."""
import json
import shutil
from pathlib import Path

import pytest

from support.programs import write

RELEASED = Path(__file__).parent / "released"


def includes(new, old):
    """Later releases may add fields."""
    if isinstance(old, dict):
        return all(includes(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(includes, new, old))
    return new == old


def read_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_state_of_the_first_release_opens_whole_and_can_be_rewritten(daemons):
    shutil.copytree(RELEASED / "first/state", "state")
    shown = read_lines(RELEASED / "first/shown.jsonl")
    for _ in range(2):
        router = daemons.start((RELEASED / "first/config").read_text(), "--state", "state")
        for noun, old in zip(("port", "addr", "route"), shown):
            new = router.json(noun, "show")
            assert includes(new, old), (new, old)
        assert {key for key, state in router.neighbors().items() if state == "permanent"} == {
            ("192.0.2.7", "p0"), ("fe80::1", "v"), ("203.0.113.130", "w")}
        router.ctl("route load", write("same", "prohibit 198.51.100.64/28\n"))
        router.kill()
    assert Path("state/journal.format1").read_bytes() == \
        (RELEASED / "first/state/journal").read_bytes()


@pytest.mark.parametrize("release", ["vrfs-and-bonds", "format2"])
def test_state_of_a_later_release_opens_whole(daemons, release):
    shutil.copytree(RELEASED / release / "state", "state")
    for _ in range(2):
        router = daemons.start((RELEASED / release / "config").read_text(), "--state", "state")
        for question, old in read_lines(RELEASED / release / "shown.jsonl"):
            new = router.json(question)
            new.get("vrfs", []).sort(key=lambda vrf: vrf["name"])
            if "lines" in new:  # a VRF's place in it depends on those that were deleted
                new["lines"], old["lines"] = sorted(new["lines"]), sorted(old["lines"])
            assert includes(new, old), (new, old)
        assert "left out" not in router.log
        router.kill()


def test_what_no_longer_fits_in_format_1_is_kept_too(daemons):
    shutil.copytree(RELEASED / "first/state", "state")
    config = (RELEASED / "first/config").read_text()
    without = "".join(line for line in config.splitlines(True) if "p1" not in line)
    router = daemons.start(without, "--state", "state")
    assert "left out, since it no longer fits: `port add w link p1 vlan 8`" in router.log
    router.kill()
    router = daemons.start(config, "--state", "state")
    assert router.json("route get 2001:db8:7::1")["prefix"] == "::/0"
    assert router.neighbors()["203.0.113.130", "w"] == "permanent"
    assert router.json("route get 198.51.100.200")["type"] == "no_route"
