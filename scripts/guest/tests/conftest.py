import pytest

pytest.register_assert_rewrite("guest", "qemu")

from guest import NICS, Guest  # noqa: E402


def pytest_configure(config):
    config.addinivalue_line("markers", "both_machines: also run on a guest without an IOMMU")


def pytest_generate_tests(metafunc):
    machines = ["with_iommu"]
    if metafunc.definition.get_closest_marker("both_machines"):
        machines.append("without_iommu")
    metafunc.parametrize("machine", machines, indirect=True, scope="session")


@pytest.fixture(scope="session")
def machine(request):
    """A boot takes a while, so scenarios share one, and put back what they change."""
    with Guest(iommu=request.param == "with_iommu") as booted:
        try:
            booted.wait_for_boot()
        finally:
            print(booted.console())
        yield booted


@pytest.fixture
def guest(machine):
    """The machine with its NICs given to DPDK, and no router. One that starts must stop cleanly."""
    for nic in NICS:
        machine.monitor.ask("set_link", name=nic.name, up=True)
    machine.bind(*NICS)
    yield machine
    print(machine.log())
    assert machine.stop() == "success"
