"""released/ holds a configuration, the state directory that release 0.1.0 wrote with it before
being killed, and what that release then showed. They are never to be made again."""
import json
import shutil
from pathlib import Path

from support.programs import write

RELEASED = Path(__file__).parent / "released"


def includes(new, old):
    """Later releases may add fields."""
    if isinstance(old, dict):
        return all(includes(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(includes, new, old))
    return new == old


def test_state_of_the_first_release_opens_whole_and_can_be_rewritten(daemons):
    shutil.copytree(RELEASED / "state", "state")
    shown = [json.loads(line) for line in (RELEASED / "shown.jsonl").read_text().splitlines()]
    for _ in range(2):
        router = daemons.start((RELEASED / "config").read_text(), "--state", "state")
        for noun, old in zip(("port", "addr", "route"), shown):
            new = router.json(noun, "show")
            assert includes(new, old), (new, old)
        assert {key for key, state in router.neighbors().items() if state == "permanent"} == {
            ("192.0.2.7", "p0"), ("fe80::1", "v"), ("203.0.113.130", "w")}
        router.ctl("route load", write("same", "prohibit 198.51.100.64/28\n"))
        router.kill()
