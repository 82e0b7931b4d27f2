import json
import subprocess
import sys
import threading

import numpy as np
import pytest
import yaml

import splitway as api
from tests.experiments.sweeps.scenario import SMALL

pytestmark = pytest.mark.usefixtures("own_cache", "own_registries")

CONTENT = yaml.safe_load(SMALL)
# It has no guard, runs an event loop as a notebook does, and its planner uses a global.
SCRIPT = f"""
import asyncio, json, splitway

print("started")
SHARE = 0.25

@splitway.register_planner
def mine(network, demands):
    return {{"d": {{"a": {{"b": SHARE, "c": 1 - SHARE}}}}}}

async def cell():
    return splitway.sweep({CONTENT}, policies=["mine"], workers=1)

print(json.dumps(asyncio.run(cell())))
"""


@pytest.fixture
def runs_made(monkeypatch):
    made = []

    def run_here(function, tasks, _stage, _progress, _cluster, on_result, _workers):
        made.extend(tasks)
        for number, task in enumerate(tasks):
            on_result(number, function(task))

    monkeypatch.setattr("splitway.experiments.sweeps.run.run_all", run_here)
    return made


def test_each_row_is_the_simulation_that_it_names(runs_made):
    scales = np.array([0.5, 1])
    table = api.sweep(CONTENT, policies=["ecmp"], seeds=[3, 5], vary={"demand_scale": scales})
    assert {len(column) for column in table.values()} == {4}
    assert (table["seed"], table["demand_scale"]) == ([3, 5, 3, 5], [0.5, 0.5, 1, 1])
    scenario = api.under_policy(api.load_scenario(CONTENT, changes={"demand_scale": 0.5}), "ecmp")
    assert table["goodput"][1] == api.simulate(scenario, seed=5).goodput
    again = api.sweep(CONTENT, policies=["ecmp"], seeds=[5], changes={"demand_scale": 0.5})
    assert (again["goodput"], len(runs_made)) == ([table["goodput"][1]], 4)


def test_a_planner_that_was_defined_again_is_not_answered_from_the_cache(runs_made):
    found = []
    for hop in "b", "bc":
        splits = {"d": {"a": dict.fromkeys(hop, 1 / len(hop))}}
        api.register_planner(lambda *_, splits=splits: splits, name="mine")
        found += api.sweep(api.load_scenario(CONTENT), policies=["mine"])["offered_mlu"]
    assert found[0] > 1.4 * found[1]


@pytest.mark.slow
def test_a_script_needs_no_guard_and_may_define_its_planner(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    started, printed = subprocess.check_output([sys.executable, script], text=True).splitlines()
    api.register_planner(lambda *_: {"d": {"a": {"b": 0.25, "c": 0.75}}}, name="same")
    expected = api.simulate(api.under_policy(api.load_scenario(CONTENT), "same"))
    assert (started, json.loads(printed)["offered_mlu"]) == ("started", [expected.offered_mlu])


def test_a_planner_that_cannot_be_sent_is_refused_before_any_run():
    lock = threading.Lock()
    api.register_planner(lambda *_: lock, name="locked")
    with pytest.raises(api.InputError, match=r"locked: .* put it in a file"):
        api.sweep(CONTENT, policies=["locked"])


def test_what_was_assumed_is_a_warning(runs_made):
    with pytest.warns(UserWarning, match="a gravity model drew them") as warned:
        api.sweep(CONTENT, changes={"demands": None})
    assert warned[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seeds": 0}, "seeds: expected at least one"),
        ({"vary": {"seed": [1]}}, "the seed is varied with the argument seeds"),
        ({"vary": {"traffic.queue": [8, -1]}}, "with traffic.queue=-1: scenario: traffic.queue"),
        ({"policies": ["optimum"]}, "did you mean optimal"),
        ({"workers": 0}, "workers: expected 1 or more"),
    ],
)
def test_a_wrong_value_is_found_before_any_run(arguments, message, runs_made):
    with pytest.raises(api.InputError, match=message):
        api.sweep(CONTENT, **arguments)
    assert not runs_made


def test_a_scenario_that_is_made_has_no_keys_to_vary():
    with pytest.raises(api.InputError, match="give the file or the dict"):
        api.sweep(api.load_scenario(CONTENT), vary={"demand_scale": [1, 2]})
