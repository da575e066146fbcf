import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")

from support.daemon import Daemon, Daemons  # noqa: E402
from support.lab import Lab, can_make_namespaces  # noqa: E402

# The one reason to skip that CI accepts. scripts/count_results.py knows these words too.
NO_DATA = "SUNFLOWER_DATA is not set"


@pytest.fixture(autouse=True)
def own_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def workers_nap_when_idle(request, monkeypatch):
    monkeypatch.setattr(Daemon, "naps", not request.node.get_closest_marker("alone"))


@pytest.fixture(scope="session")
def data():
    """The directory of public captures and tables."""
    if not os.environ.get("SUNFLOWER_DATA"):
        pytest.skip(NO_DATA)
    return Path(os.environ["SUNFLOWER_DATA"])


@pytest.fixture
def daemons():
    """Starts daemons that have only virtual ports, and checks that each stops cleanly."""
    with Daemons() as made:
        yield made


@pytest.fixture
def lab():
    """A router and Linux hosts, each in a network namespace of its own."""
    if not can_make_namespaces():
        pytest.skip("network namespaces need root")
    with Lab() as made:
        yield made


def pytest_itemcollected(item):
    if "lab" in item.fixturenames:
        item.add_marker("network")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    lacks_data = not os.environ.get("SUNFLOWER_DATA") and NO_DATA in str(report.longrepr)
    if report.skipped and os.environ.get("CI") and not lacks_data:
        report.outcome = "failed"
        report.longrepr = f"CI allows no skip: {report.longrepr}"
