"""The package, as built from a clone and unpacked away from any checkout."""
import json
import os
import re
import shutil

import pytest

from support.packets import frame, udp, write_pcap
from support.programs import ROOT, UNTIMED, run, write

pytestmark = pytest.mark.unsanitized


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    """Commits a copy of this tree, so that uncommitted work is what gets tested."""
    place = tmp_path_factory.mktemp("package")
    origin, clone = place / "origin", place / "clone"
    shutil.copytree(ROOT, origin, ignore=shutil.ignore_patterns("build", "build-*", ".git"))
    for command in "init -q", "add -A", "-c user.name=t -c user.email=t@example.org commit -qm t":
        run("git", *command.split(), cwd=origin)
    run("git", "clone", "-q", origin.as_uri(), clone)
    unoptimised = {**os.environ, "CFLAGS": "-O0"}  # which halves the wait
    built = run(clone / "scripts/package", timeout=900, env=unoptimised).stdout.strip()
    assert_replays(clone / "build-package/sunflower", place)
    kept = shutil.move(built, place)
    shutil.rmtree(clone)
    shutil.rmtree(origin)
    return kept


@pytest.fixture(scope="module")
def usr(package, tmp_path_factory):
    place = tmp_path_factory.mktemp("installed")
    run("dpkg-deb", "--extract", package, place)
    return place / "usr"


def assert_replays(program, place):
    trace = write_pcap(place / "t.pcap", [frame(udp("192.0.2.1", "198.51.100.1"))] * 3)
    report = run(program, "replay", "--json", *UNTIMED, "--routes", "-", trace,
                 stdin="198.51.100.0/24 7")
    assert json.loads(report.stdout)["sent"] == {"7": 3}


def test_installed_program_replays(usr, tmp_path):
    assert_replays(usr / "bin/sunflower", tmp_path)
    assert "librte" not in run("ldd", usr / "bin/sunflowerctl").stdout


def test_dependencies_cover_every_linked_library_and_the_buffer_driver(package, usr):
    depends = {entry.split()[0]
               for entry in run("dpkg-deb", "-f", package, "Depends").stdout.split(",")}
    headers = run("objdump", "-p", *(usr / "bin").iterdir()).stdout
    libraries = set(re.findall(r"NEEDED +(\S+)", headers))
    assert len(libraries) > 8
    listing = run("dpkg-query", "--listfiles", *depends).stdout
    assert libraries <= {os.path.basename(path) for path in listing.splitlines()}
    assert any(name.startswith("librte-mempool-ring") for name in depends)
    assert run("dpkg-deb", "-I", package, "conffiles").stdout == "/etc/sunflower/sunflower.conf\n"


def building_against(usr):
    """The library's folder, the environment that finds it, and the compiler's flags."""
    library = next(usr.glob("lib/*/libsunflower.so")).parent
    pc = (library / "pkgconfig/sunflower.pc").read_text()
    write("sunflower.pc", pc.replace("prefix=/usr", f"prefix={usr}"))
    env = {**os.environ, "PKG_CONFIG_PATH": ".", "LD_LIBRARY_PATH": str(library)}
    flags = run("pkg-config", "--cflags", "--libs", "sunflower", env=env).stdout.split()
    return library, env, flags


def test_cxx_program_links_every_function_and_sees_the_version(usr):
    library, env, flags = building_against(usr)
    exported = run("nm", "-Dj", "--defined-only", library / "libsunflower.so").stdout
    functions = ", ".join("(void *)" + name for name in re.findall(r"^sf_\w+", exported, re.M))
    write("program.cc", f"""
        #include <cstdio>
        #include <sunflower/fib.h>
        #if SF_VERSION_NUMBER < SF_MAKE_VERSION(0, 1, 0)
        #error the version must work in the preprocessor
        #endif
        void *functions[] = {{{functions}}};
        int main() {{
            sf_fib *fib = sf_fib_create(sf_reclaimer_create(nullptr), 1);
            sf_prefix prefix = {{{{{{192, 0, 2}}, SF_IPV4}}, 24}};
            uint32_t address = 0xc0000201;
            uint16_t hop;
            sf_fib_set(fib, &prefix, 7);
            sf_fib_lookup4(fib, &address, &hop, 1);
            std::printf("%d %d.%d.%d\\n", hop,
                        SF_VERSION_MAJOR, SF_VERSION_MINOR, SF_VERSION_PATCH);
        }}""")
    run("g++", "-Wall", "-Wextra", "-Werror", "program.cc", *flags, "-o", "program")
    version = run("pkg-config", "--modversion", "sunflower", env=env).stdout
    assert run("./program", env=env).stdout == f"7 {version}"


def test_example_compiles_against_the_installed_library(usr):
    library, env, flags = building_against(usr)
    run("cc", "-Wall", "-Werror", usr / "share/doc/sunflower/examples/example.c", *flags, "-o", "e")
    result = run("./e", "--no-huge", "-m64", "--no-pci", "--no-shconf", "--no-telemetry", env=env)
    assert "every lookup saw the route before or after" in result.stdout

    headers = "".join(path.read_text() for path in (usr / "include/sunflower").iterdir())
    exported = run("nm", "-Dj", "--defined-only", library / "libsunflower.so").stdout
    declared = re.findall(r"^(?!static)\w[^(\n]*\b(sf_\w+)\(", headers, re.M)
    assert set(re.findall(r"^sf_\w+", exported, re.M)) == set(declared)


def test_example_configuration_works_once_uncommented(usr):
    example = (usr.parent / "etc/sunflower/sunflower.conf").read_text()
    for text, port in (example, "-"), (re.sub(r"^#(?=\w)", "", example, flags=re.M), "wan"):
        result = run(usr / "bin/sunflower", "lookup", "--config", write("c", text), "203.0.113.1")
        assert result.stdout == f"203.0.113.1\t{port}\n"


def test_dashboard_and_alert_rules_are_installed(usr):
    run("promtool", "check", "rules", usr / "share/sunflower/sunflower-alerts.yml")
    assert json.loads((usr / "share/sunflower/sunflower-dashboard.json").read_text())["panels"]


def test_man_pages_name_every_option_and_command(usr):
    def page(name):
        return run("zcat", usr / f"share/man/man1/{name}.1.gz").stdout.replace("\\-", "-")

    for command in "replay", "lookup", "run":
        options = re.findall(r"--[a-z-]+", run(usr / "bin/sunflower", command, "--help").stdout)
        assert options and [name for name in options if name not in page("sunflower")] == []
    listing = run(usr / "bin/sunflowerctl", "help").stdout
    commands = [line[:16].strip() for line in listing.splitlines()]
    assert len(commands) > 20 and [c for c in commands if c not in page("sunflowerctl")] == []


@pytest.mark.parametrize("line, offered", [
    ("sunflower r", "replay run"),
    ("sunflower replay --ch", "--churn"),
    ("sunflower gen t", "trace"),
    ("sunflower replay --routes ", ""),
    ("sunflowerctl r", "replay restart route"),
    ("sunflowerctl --socket s --json port ", "add del set show"),
    ("sunflowerctl --socket ", ""),
    ("sunflowerctl route load ", ""),
])
def test_completion(usr, line, offered):
    words = line.split(" ")
    script = ('source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1));'
              '"_$1" "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"')
    result = run("bash", "-c", script, "-", usr / "share/bash-completion/completions" / words[0],
                 *words, env={"PATH": f"{usr}/bin:{os.environ['PATH']}"})
    assert result.stdout.strip() == offered


def test_unit_is_valid_and_its_capabilities_are_enough(usr, lab):
    unit = (usr / "lib/systemd/system/sunflower.service").read_text()
    path = write("sunflower.service", unit.replace("=/usr/bin", f"={usr}/bin"))
    assert "keepalived.service" in unit.split("\nBefore=")[1].split("\n")[0].split()
    assert "sunflower" not in run("systemd-analyze", "verify", "--man=no", path).stderr

    names = re.search(r"^CapabilityBoundingSet=(.*)", unit, re.M)[1].lower().split()
    kept = ",".join(name.replace("cap_", "+") for name in names)
    a, b = lab.host(), lab.host()
    lab.daemons.start(a.config("tap t1") + b.config(), "--state", "state", "--follow-kernel", 100,
                      program=usr / "bin/sunflower",
                      prefix=[*lab.router.prefix, "setpriv", f"--bounding-set=-all,{kept}"])
    a.ping(b.address4)
    lab.router.ping(a.address4)
