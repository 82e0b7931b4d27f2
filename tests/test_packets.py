"""Runs `ptf_tests/` once on each switch, and reports each PTF test as a test of its own."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

from splitway.lab.switches import SwitchProcess

FOLDER = Path(__file__).parents[1] / "ptf_tests"
PTF_TESTS = [
    f"{path.stem}.{node.name}"
    for path in sorted(FOLDER.glob("*.py"))
    for node in ast.parse(path.read_text()).body
    if isinstance(node, ast.ClassDef)
    and any(getattr(member, "name", None) == "runTest" for member in node.body)
]


@pytest.fixture(scope="module")
def ptf_output(switch_kind, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("ptf")
    socket = f"ipc://{scratch}/packets"
    with SwitchProcess(switch_kind, ["--packet-in", socket]) as switch:
        switch.wait_until_listening()
        command = [
            Path(sys.executable).with_name("ptf"),
            *("--test-dir", FOLDER, "--pypath", FOLDER),
            *("--platform", "nn", "--device-socket", f"0-{{1-7}}@{socket}", "--allow-user"),
            *("--test-params", f"grpc='{switch.address}'"),
        ]
        result = subprocess.run(
            command, cwd=scratch, capture_output=True, text=True, timeout=280, check=False
        )
    return result.stdout + result.stderr


@pytest.mark.parametrize("name", PTF_TESTS)
def test_ptf(ptf_output, name):
    verdict = re.search(rf"^{name} \.\.\. (\w+)", ptf_output, re.MULTILINE)
    details = re.search(rf"^\w+: {name}\n.*?\n\n", ptf_output, re.DOTALL | re.MULTILINE)
    assert verdict, ptf_output
    assert verdict[1] == "ok", details[0] if details else ptf_output
