"""What was written against a release, or by one, still works. Each folder here is a release."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import splitway as api
from tests.releases import surface


@pytest.fixture(
    params=sorted(Path(__file__).parent.glob("*/surface.json")), ids=lambda p: p.parent.name
)
def release(request, tmp_path):
    shutil.copytree(request.param.parent, tmp_path, dirs_exist_ok=True)
    return json.loads(request.param.read_text())


def test_its_flags_and_parameters_are_still_taken(release):
    assert set(release["flags"]) <= set(surface.flags())
    now = surface.parameters()
    for name, (by_position, by_name) in release["parameters"].items():
        assert now[name][0][: len(by_position)] == by_position, name
        assert set(by_name) <= set(now[name][1]), name


def test_its_documented_code_runs(release, tmp_path):
    code = "\n".join(release["documented_code"])
    assert "splitway.simulate(" in code
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_its_commands_still_print_their_keys(release, splitway):
    for command, keys in release["keys"].items():
        assert set(keys) <= surface.keys(splitway.json(*command.split())), command


def test_its_controllers_paths_and_metrics_are_still_served(release, tmp_path):
    now = surface.served(tmp_path)
    for target, keys in release["served"].items():
        assert set(keys) <= set(now[target]), target


def test_its_scenarios_and_its_plan_open_whole(release, tmp_path):
    for path in tmp_path.glob("topo/*.[yj][as]*"):
        assert api.load_scenario(path).site.network.links
    stored = json.loads((path := tmp_path / "plan.json").read_text())
    scenario = api.load_scenario(path)
    assert api.assess(scenario, failures=[]).whole.mlu == pytest.approx(release["plan_mlu"])
    api.save_plan(scenario.plan, scenario.site, path)
    again = json.loads(path.read_text())
    for key in ("method", "sdn_nodes", "splits", "demands"):
        assert again[key] == stored[key]
