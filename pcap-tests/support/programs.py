"""Running the built programs."""
import json
import os
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SUNFLOWER_BUILD", ROOT / "build")).resolve()
SUNFLOWER = BUILD / "sunflower"
SUNFLOWERCTL = BUILD / "sunflowerctl"
FAULTY = BUILD / "control/cli/tests/sunflower-faulty"  # see faults.c beside its source

# For replays that test something other than time: no host stall can miss this budget.
UNTIMED = ("--passes", "1", "--budget", "10s")


def run(*command, status=0, stdin=None, timeout=120, **options):
    """Runs a command to its end. `status` None accepts any; output is text."""
    if isinstance(stdin, str):
        stdin = stdin.encode()
    result = subprocess.run([str(word) for word in command], input=stdin or b"",
                            capture_output=True, timeout=timeout, **options)
    result.stdout = result.stdout.decode(errors="replace")
    result.stderr = result.stderr.decode(errors="replace")
    assert status is None or result.returncode == status, result
    return result


def sunflower(*arguments, **options):
    return run(SUNFLOWER, *arguments, **options)


def measured(*arguments, **options):
    """Like `sunflower`; the result also has `peak_kib`, its greatest resident memory."""
    result = run("/usr/bin/time", "-qf%M", SUNFLOWER, *arguments, **options)
    result.peak_kib = int(result.stderr.split()[-1])
    return result


def replay(*arguments, **options):
    """The report of one untimed pass."""
    return json.loads(sunflower("replay", "--json", *UNTIMED, *arguments, **options).stdout)


def verdicts(*arguments, **options):
    """The (destination, verdict, port) of each packet."""
    result = sunflower("replay", "--verdicts", "-", *UNTIMED, *arguments, **options)
    rows = [line.split("\t") for line in result.stdout.splitlines()]
    assert [int(row[0]) for row in rows] == list(range(1, len(rows) + 1))
    return [tuple(row[1:]) for row in rows]


def write(name, content):
    path = Path(name).resolve()
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def eventually(condition, seconds=20):
    """Waits for `condition()` to be true, and returns its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.02)
    return value
