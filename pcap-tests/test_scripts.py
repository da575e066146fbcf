"""The project's own checks fail when they should: the linter's on headers, and CI's on skips."""
import os
import shutil
import sys
from pathlib import Path

import pytest

from support.programs import ROOT, run

pytestmark = pytest.mark.unsanitized


def put(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def header(name, guard, body=""):
    return put(name, f"/* About. */\n#ifndef {guard}\n#define {guard}\n{body}\n#endif\n")


def check(*headers, status):
    return run(sys.executable, "-B", ROOT / "scripts/check_headers.py", *headers,
               status=status).stderr


def test_headers_may_declare_use_and_mention_each_others_types():
    assert not check(header("tables/fib.h", "SF_FIB_H", "struct sf_fib { int a; };"),
                     header("a/fib.h", "SF_A_FIB_H", """
                         struct sf_fib; /* struct sf_fib { */
                         #define TEXT "struct sf_fib {"
                         static inline struct sf_fib make(void) { return (struct sf_fib){0}; }
                         enum { ANONYMOUS };"""), status=0)


def test_guard_in_two_headers_is_refused_even_if_both_follow_the_rule():
    assert "include guard SF_A_B_C_H is defined in several headers: a/b_c.h, a_b/c.h" in check(
        header("a/b_c.h", "SF_A_B_C_H"), header("a_b/c.h", "SF_A_B_C_H"), status=1)


@pytest.mark.parametrize("text", ["#ifndef SF_PORT_H\n#define SF_PORT_H\n#endif\n",
                                  "#ifndef SF_A_PORT_H\n#define SF_A_PROT_H\n#endif\n",
                                  "int unguarded;\n"])
def test_guard_must_be_the_headers_path(text):
    assert "a/port.h: must open with the include guard SF_A_PORT_H" in check(put("a/port.h", text),
                                                                             status=1)


@pytest.mark.parametrize("second", ["struct sf_x { int b; };", "union sf_x\n{ int b; };",
                                    "enum sf_x { B };", "struct out { struct sf_x { int b; } x; };",
                                    "struct __attribute__((packed)) sf_x { int b; };"])
def test_two_types_of_one_name_are_refused(second):
    assert "sf_x is defined in several headers: a.h, b.h" in check(
        header("a.h", "SF_A_H", "struct sf_x { int a; };"), header("b.h", "SF_B_H", second),
        status=1)


def test_only_one_folders_versions_for_each_instruction_set_may_share_a_type():
    body = "struct sf_x { int a; };"
    versions = header("a/avx2.h", "SF_A_AVX2_H", body), header("a/scalar.h", "SF_A_SCALAR_H", body)
    assert not check(*versions, status=0)
    assert "sf_x is defined" in check(*versions, header("b/avx2.h", "SF_B_AVX2_H", body), status=1)


def ci(tests, status):
    """Runs .ci/run in a clone whose whole suite is `tests`, and whose linter finds nothing."""
    for name in (".ci/run", "pcap-tests/conftest.py", "scripts/count_results.py"):
        shutil.copy(ROOT / name, put(f"clone/{name}", ""))
    put("clone/pcap-tests/test_it.py", "import pytest\n" + tests)
    put("clone/scripts/lint", "#!/bin/sh\n").chmod(0o755)
    put("clone/scripts/test", f"""#!/bin/sh -e
        {sys.executable} -B -m pytest -q pcap-tests --junitxml results/all.xml
        {sys.executable} -B scripts/count_results.py results""").chmod(0o755)
    result = run("clone/.ci/run", status=status,
                 env={"PATH": os.environ["PATH"], "PYTHONPATH": str(ROOT / "pcap-tests")})
    return result.stdout + result.stderr


NEEDS_DATA = "def test_table(data): assert data.is_dir()\n"


def test_ci_without_the_data_passes_and_says_what_it_skipped():
    output = ci(NEEDS_DATA + "def test_plain(): pass\n", status=0)
    assert "There is no ../shared/data" in output and "1 passed, 0 failed, 1 skipped" in output
    assert "test_it.test_table: SUNFLOWER_DATA is not set" in output


def test_ci_with_the_data_skips_nothing():
    os.makedirs("shared/data")
    assert "1 passed, 0 failed, 0 skipped" in ci(NEEDS_DATA, status=0)


@pytest.mark.parametrize("has_data, reason", [(False, "needs root"), (True, "needs root"),
                                              (True, "SUNFLOWER_DATA is not set")])
def test_ci_fails_on_any_other_skip(has_data, reason):
    if has_data:
        os.makedirs("shared/data")
    assert "CI allows no skip" in ci(f"def test_it(): pytest.skip('{reason}')\n", status=1)


@pytest.mark.parametrize("case, environment", [
    ("<system-out>[  SKIPPED ] a unit test</system-out>", {}),
    ('<skipped message="SUNFLOWER_DATA is not set"/>', {"SUNFLOWER_DATA": "data"})])
def test_totals_fail_on_a_skip_that_pytest_did_not_refuse(case, environment):
    put("results/unit.xml", f'<testsuite><testcase classname="a" name="b">{case}</testcase>'
                            "</testsuite>")
    assert "Skipped a.b" in run(sys.executable, "-B", ROOT / "scripts/count_results.py", "results",
                                status=1, env={"CI": "true", **environment}).stdout
