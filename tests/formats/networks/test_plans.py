import json

import pytest
from hypothesis import given

from splitway.algorithms.planning.planner import make_plan
from splitway.errors import InputError
from splitway.formats.exports.plans import save_plan
from splitway.formats.networks.plans import load_plan
from splitway.formats.scenarios.reading import load_scenario
from tests.fuzzing import damaged, survives
from tests.support import DIAMOND, site_of

# As version 1 writes it. This text stays, so that stored plans keep opening.
VERSION_1 = """{"format": "splitway-plan", "version": 1, "network": "n", "method": "sote",
"mlu": 0.25, "lower_bound": 0.25, "gap": 0, "sdn_nodes": ["a"], "nodes": ["a", "b", "c"],
"links": [{"src": "a", "dst": "b", "capacity": 1, "weight": 1, "delay": 0, "load": 0.25},
{"src": "a", "dst": "c", "capacity": 3, "weight": 2, "delay": 0, "load": 0.75},
{"src": "c", "dst": "b", "capacity": 3, "weight": 1, "delay": 0, "load": 0.75},
{"src": "c", "dst": "a", "capacity": 3, "weight": 1, "delay": 0.5, "load": 0}],
"splits": [{"node": "a", "destination": "b", "shares": {"0": 0.25, "1": 0.75}}],
"positions": {"a": [1, 2]}, "edges": ["a", "b"], "demands": [["a", "b", 1]]}"""


def test_a_stored_plan_of_version_1_opens_whole(tmp_path):
    (tmp_path / "old.json").write_text(VERSION_1)
    scenario = load_scenario(tmp_path / "old.json")
    save_plan(scenario.plan, scenario.site, tmp_path / "new.json")
    saved = json.loads((tmp_path / "new.json").read_text())
    assert saved | {"network": "n"} == json.loads(VERSION_1) | {"timed_out": False}


def test_a_plan_runs_on_its_own_network_with_other_demands_but_on_no_other_network(tmp_path):
    site = site_of(DIAMOND, {("a", "d"): 4})
    plan = make_plan(DIAMOND, site.demands)
    path = tmp_path / "p.json"
    save_plan(plan, site, path)
    assert load_plan(path, site) == plan
    halved = load_plan(path, site_of(DIAMOND, {("a", "d"): 2}))
    assert (halved.mlu, halved.lower_bound) == (plan.mlu / 2, 0)
    with pytest.raises(InputError, match="not the links of sndlib/abilene"):
        load_plan(path, load_scenario("sndlib/abilene").site)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "reads version 1, not 2"),
        ('"1": 0.75', '"2": 0.75', "links that leave this SDN node"),
        ('"b", "capacity": 3, "weight": 1', '"b", "capacity": 3, "weight": 9', "loop"),
    ],
)
def test_a_wrong_plan_is_refused(tmp_path, old, new, message):
    (tmp_path / "p.json").write_text(VERSION_1.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "p.json")


@given(text=damaged(VERSION_1))
def test_a_damaged_plan_gives_no_traceback(tmp_path_factory, text):
    survives(load_scenario, tmp_path_factory.getbasetemp() / "plan.json", text)
