"""Runs `ptf_tests/` on each switch and profile, and reports each PTF test as a test of its own."""

import ast
import re
import shutil
import subprocess
import sys

import pytest

from splitway.pipeline.build import DEFAULT_PROFILE, PROFILES
from tests.ptf_runner import FOLDER, NO_NAMESPACE, run_over_nanomsg

PTF_TESTS = [
    f"{path.stem}.{node.name}"
    for path in sorted(FOLDER.glob("*.py"))
    for node in ast.parse(path.read_text()).body
    if isinstance(node, ast.ClassDef)
    and any(getattr(member, "name", None) == "runTest" for member in node.body)
]
# These have the frames that Linux treats in its own way: short ones, and those with a VLAN tag.
VETH_MODULES = ("drops", "vlans")


@pytest.fixture(
    scope="module",
    params=[
        pytest.param(name, marks=() if name == DEFAULT_PROFILE else pytest.mark.slow)
        for name in PROFILES[: PROFILES.index(DEFAULT_PROFILE) + 1]  # the rest differ only in size
    ],
)
def profile(request):
    return request.param


@pytest.fixture(scope="module")
def nanomsg_output(switch_kind, profile):
    return run_over_nanomsg(switch_kind, profile).stdout


@pytest.fixture(scope="module")
def veth_output(switch_kind):
    if not shutil.which("ip"):
        pytest.skip("veth pairs need iproute2")
    command = [sys.executable, "-m", "tests.ptf_runner", switch_kind, *VETH_MODULES]
    result = subprocess.run(command, cwd=FOLDER.parent, capture_output=True, text=True, check=False)
    if result.returncode == NO_NAMESPACE:
        pytest.skip(result.stderr.strip())
    return result.stdout + result.stderr


def assert_passed(name, output):
    verdict = re.search(rf"^{name} \.\.\. (\w+)", output, re.MULTILINE)
    details = re.search(rf"^\w+: {name}\n.*?\n\n", output, re.DOTALL | re.MULTILINE)
    assert verdict, output
    assert verdict[1] == "ok", details[0] if details else output


@pytest.mark.parametrize("name", PTF_TESTS)
def test_ptf(nanomsg_output, profile, name):
    skipped = re.search(rf"^{name} \.\.\. skipped '(.*)'", nanomsg_output, re.MULTILINE)
    if skipped and profile != DEFAULT_PROFILE:
        pytest.skip(skipped[1])
    assert_passed(name, nanomsg_output)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PTF_TESTS if name.startswith(VETH_MODULES)])
def test_ptf_on_veth(veth_output, name):
    assert_passed(name, veth_output)
