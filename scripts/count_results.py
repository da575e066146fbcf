"""count_results.py DIR: totals the JUnit files in DIR. In CI, fails if a test was skipped."""
import os
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    output = "".join(case.itertext())
    return "skipped" if case.find("skipped") is not None or "[  SKIPPED ]" in output else "passed"


def main() -> int:
    counts = Counter(outcome(case) for path in Path(sys.argv[1]).glob("*.xml")
                     for case in ElementTree.parse(path).iter("testcase"))
    print(f"{counts['passed']} passed, {counts['failed']} failed, {counts['skipped']} skipped")
    return 1 if counts["skipped"] and os.environ.get("CI") else 0


if __name__ == "__main__":
    sys.exit(main())
