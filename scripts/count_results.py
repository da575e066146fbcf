"""count_results.py DIR: totals the JUnit files in DIR, and lists the tests that were skipped.

In CI a skip is an error, unless the test needs the public data and there is none."""
import os
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

NO_DATA = "SUNFLOWER_DATA is not set"  # as in pcap-tests/conftest.py


def outcome(case: ElementTree.Element) -> str:
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    output = "".join(case.itertext())
    return "skipped" if case.find("skipped") is not None or "[  SKIPPED ]" in output else "passed"


def skip_reason(case: ElementTree.Element) -> str:
    skipped = case.find("skipped")
    return (skipped is not None and skipped.get("message")) or "no reason given"


def main() -> int:
    cases = [case for path in Path(sys.argv[1]).glob("*.xml")
             for case in ElementTree.parse(path).iter("testcase")]
    skips = {(f"{case.get('classname')}.{case.get('name')}", skip_reason(case))
             for case in cases if outcome(case) == "skipped"}
    for name, reason in sorted(skips):
        print(f"Skipped {name}: {reason}")
    counts = Counter(map(outcome, cases))
    print(f"{counts['passed']} passed, {counts['failed']} failed, {counts['skipped']} skipped")

    allowed = set() if os.environ.get("SUNFLOWER_DATA") else {NO_DATA}
    return 1 if os.environ.get("CI") and {reason for _, reason in skips} - allowed else 0


if __name__ == "__main__":
    sys.exit(main())
