"""What was written against a release, or by one, still works. Each folder here is a release."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import splitway as api
from tests.releases import surface

RELEASES = {
    path.parent: json.loads(path.read_text())
    for path in sorted(Path(__file__).parent.glob("*/surface.json"))
}

# These start worker processes, or run a whole experiment. tests/cli has quick tests of each.
SLOW_WORDS = ("--compare ecmp", "--seeds", "reproduce")
COMMANDS = [
    pytest.param(command, marks=pytest.mark.slow)
    if not command.startswith("assess") and any(word in command for word in SLOW_WORDS)
    else command
    for command in surface.COMMANDS
]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    return RELEASES[request.param]


def test_its_flags_and_parameters_are_still_taken(release):
    assert set(release["flags"]) <= set(surface.flags())
    now = surface.parameters()
    for name, (by_position, by_name) in release["parameters"].items():
        assert now[name][0][: len(by_position)] == by_position, name
        assert set(by_name) <= set(now[name][1]), name


@pytest.mark.slow
def test_its_documented_code_runs(release, tmp_path):
    code = "\n".join(release["documented_code"])
    assert "splitway.simulate(" in code
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_its_classes_still_have_their_attributes(release):
    now = surface.attributes()
    for name, attributes in release["attributes"].items():
        assert set(attributes) <= set(now[name]), name


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_still_prints_the_keys_of_every_release(command, splitway, own_cache):
    having = [folder for folder, release in RELEASES.items() if command in release["keys"]]
    shutil.copytree(having[0], splitway.folder, dirs_exist_ok=True)
    now = surface.keys(splitway.json(*command.split()))
    for folder in having:
        assert set(RELEASES[folder]["keys"][command]) <= now, folder.name


def test_every_recorded_command_is_run():
    for release in RELEASES.values():
        assert release["keys"].keys() <= set(surface.COMMANDS)


def test_the_controller_still_serves_the_paths_and_metrics_of_every_release(tmp_path):
    now = surface.served(tmp_path)
    for folder, release in RELEASES.items():
        for target, keys in release["served"].items():
            assert set(keys) <= set(now[target]), (folder.name, target)


def test_its_scenarios_and_its_plan_open_whole(release, tmp_path):
    for path in tmp_path.glob("topo/*.[yj][as]*"):
        assert api.load_scenario(path).site.network.links
    path = tmp_path / "plan.json"
    stored = json.loads(path.read_text())
    scenario = api.load_scenario(path)
    assert api.assess(scenario, failures=[]).whole.mlu == pytest.approx(release["plan_mlu"])
    api.save_plan(scenario.plan, scenario.site, path)
    again = json.loads(path.read_text())
    for key in ("method", "sdn_nodes", "splits", "demands"):
        assert again[key] == stored[key]
