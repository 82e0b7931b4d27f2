"""The manual's steps in the lab."""

import json
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from tests.live.commands import PATIENT, execs
from tests.pages import commands, lines_of, write_files
from tests.support import ROOT

TUTORIAL = ROOT / "docs/tutorial.md"
PLUGINS = ROOT / "docs/plugins.md"


def unmeasured(text):
    """Without the times, the measured shares and a new label, which differ from run to run."""
    return [
        re.sub(r"[\d.]+(%| ms)$|\d+ (?=100)", "", line) for line in lines_of(text) if line != "..."
    ]


@pytest.mark.slow
def test_the_tutorials_last_step_prints_what_it_shows(isolated, monkeypatch):
    if not shutil.which("traceroute"):
        pytest.skip("traceroute is not installed")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    (scenario,) = write_files(TUTORIAL, isolated.folder)
    policy = json.dumps(PATIENT | {"probes": {"misses": 20, "loss": 1}})
    scenario.write_text(f"{scenario.read_text()}policy: {policy}")
    typed = []
    shown = []
    for command, output in commands(TUTORIAL, "mininet", "mininet> "):
        if "splitway status" in command:  # a slow machine gets the time that a reader would take
            awaited = "only.path" if "only path" in output else "25.0%.*%"
            typed.append(
                f"sh timeout 99 sh -c 'until splitway status | grep -q {awaited}; do :; done'"
            )
        typed.append(command)
        shown += unmeasured(output)
    printed = iter(unmeasured(isolated("lab", scenario.name, *execs(*typed)).stdout))
    assert [line for line in shown if line not in printed] == []


@pytest.mark.slow
def test_the_planner_of_the_manual_routes_the_lab(isolated):
    list(write_files(PLUGINS, isolated.folder))
    (line,) = (line for line, _ in commands(PLUGINS) if " lab " in line)
    asking = execs(f"sh {sys.executable} -m splitway trace a d --json > trace.json")
    assert "0% dropped (6/6" in isolated(*shlex.split(line)[2:], *asking).stdout
    steps = json.loads((isolated.folder / "trace.json").read_text())["steps"]
    assert [step["node"] for step in steps] == list("abd")
