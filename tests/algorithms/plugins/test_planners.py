"""Planners that users write."""

import functools
import threading
import time
from dataclasses import replace

import pytest
from hypothesis import strategies as st

import splitway as api
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.plugins.guard import PluginError
from tests.algorithms.planning.examples import given_examples
from tests.controller.rig import rigged
from tests.support import DIAMOND, LOPSIDED, ROOT, site_of, sites, splits_of

pytestmark = pytest.mark.usefixtures("own_registries")

DEMANDS = {("a", "d"): 20}
EXAMPLE = ROOT / "topo/my_planner.py"
SCENARIO = ROOT / "topo/diamond.yaml"
PLAN = api.Plan(DIAMOND, "mine", DIAMOND.weights, {}, (), (), 0)


class Unreadable(dict):
    def keys(self):
        return 1 / 0


def test_the_example_splits_by_capacity():
    api.load_plugin(EXAMPLE)
    plan = api.make_plan(LOPSIDED, DEMANDS, "by_capacity")
    assert (plan.method, plan.mlu, plan.gap) == ("by_capacity", 0.5, pytest.approx(0))


@pytest.mark.slow
def test_its_plan_carries_more_in_the_simulator(splitway):
    both = SCENARIO, "--plugin", EXAMPLE, "--compare", "ecmp", "by_capacity"
    ecmp, own = splitway.json("simulate", *both, "--link-rate=2")["policies"]
    assert own["goodput"] > 1.4 * ecmp["goodput"]


def test_it_works_by_name_in_plan_assess_and_check(splitway):
    plugin = "--plugin", EXAMPLE
    saving = "--method=by_capacity", "--output=plan.json"
    assert splitway.json("plan", SCENARIO, *plugin, *saving)["mlu"] == pytest.approx(0.8)
    both = SCENARIO, *plugin, "--compare", "ecmp", "by_capacity"
    cases = splitway.json("assess", *both, "--failures=links")["policies"][1]["cases"]
    assert max(case["mlu"] for case in cases) == pytest.approx(1.6)
    assert splitway.json("check", SCENARIO, "--plan=plan.json")["switches"] == 4  # with no plug-in


@pytest.mark.parametrize("name", ["mine", "mine.py", "mine:plan", "os.system"])
def test_a_scenario_alone_runs_no_code(splitway, name):
    splitway.write("mine.py", "open('ran', 'w')")
    for policy in (f"routing: {{method: '{name}'}}", f"balancer: '{name}'"):
        splitway.write("s.yaml", f"network: {{links: [[a, b]]}}\npolicy: {{{policy}}}")
        assert "--plugin FILE" in splitway("simulate", "s.yaml", code=2).stderr
    assert not (splitway.folder / "ran").exists()


def test_an_installed_planner_is_found_by_its_entry_point(tmp_path, monkeypatch):
    (tmp_path / "flat_weights.py").write_text("def plan(net, _): return [1] * len(net.links)")
    info = tmp_path / "flat-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: flat\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[splitway.planners]\nflat = flat_weights:plan\n")
    monkeypatch.syspath_prepend(tmp_path)
    scenario = api.under_policy(api.load_scenario(SCENARIO), "flat")
    assert api.assess(scenario, failures=[]).worst.mlu == pytest.approx(0.8)


@pytest.mark.parametrize("method", ["ecmp", "optimal", "weights", "fixed", "sote", "spread"])
def test_each_of_our_methods_is_a_planner_that_passes_the_same_checks(method):
    scenario = api.load_scenario("sndlib/polska")
    planner = functools.partial(api.make_plan, method=method, iterations=20)
    given = scenario.site.network, scenario.site.demands
    assert api.make_plan(*given, planner).loads == pytest.approx(planner(*given).loads)


@given_examples(st.data(), quick=25, slow=60)
def test_any_splits_without_a_loop_are_taken_as_they_are(data):
    site = data.draw(sites())
    network = site.network
    splits = data.draw(splits_of(network))
    loads = Router(network, network.weights, splits).loads(site.demands)
    assert api.make_plan(network, site.demands, lambda *_: splits).loads == pytest.approx(loads)


@pytest.mark.parametrize(
    ("proposal", "cause"),
    [
        ({"d": {"a": {"b": 1}, "b": {"a": 1}}}, "loop"),
        ({"a": {"d": {"b": 1}, "b": {"d": 1}}}, "loop"),  # although no demand would meet it
        ({"d": {"a": {"b": 0.5, "c": 0.6}}}, "at a toward d add up to 1.1"),
        ({"d": {"a": {"b": 1.5, "c": -0.5}}}, "not -0.5"),
        ({"d": {"a": {"b": float("nan")}}}, "not nan"),
        ({"d": {"a": {"d": 1}}}, "neither a neighbour nor a link of a"),
        ({"e": {}}, "no node 'e'"),
        ([1, 2], "expected 8 weights"),
        ([1] * 7 + [0], "above 0"),
        (None, "not NoneType"),
        ({"d": {"a": {"b": 10**400}}}, "at a toward d: .* not an integer of 401 digits"),
        ({"d": {"a": {10**5000: 1}}}, "5,001 digits is neither"),
        ({10**5000: {}}, "no node an integer"),
        ([1] * 7 + [10**5000], "from d to c should be a number above 0"),
        ([1e308] * 8, "from a to b should be between"),
        ([1] * 7 + [1e-9], "from d to c is too small beside another of 1"),
        (replace(PLAN, weights=(10**400,) * 8), "from a to b should be a number"),
        (replace(PLAN, weights=None), "the weights should be a list"),
        (replace(PLAN, sdn_nodes=3), "the SDN nodes should be a list"),
        (replace(PLAN, splits=[]), "the splits should be a dict"),
        (Unreadable(), "raised ZeroDivisionError at .*test_planners.py"),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_place(proposal, cause):
    with pytest.raises(PluginError, match=cause):
        api.make_plan(DIAMOND, DEMANDS, lambda *_: proposal)


def test_one_that_hangs_is_abandoned_and_ends():
    @api.register_planner(time_limit=0.05)
    def endless(network, demands):
        while True:
            time.sleep(0.01)

    with pytest.raises(PluginError, match=r"no answer in 0\.05 s"):
        api.make_plan(DIAMOND, DEMANDS, "endless")
    for thread in threading.enumerate():
        if "endless" in thread.name:
            thread.join(60)
            assert not thread.is_alive()


def test_one_that_fails_after_a_cut_leaves_working_paths():
    @api.register_planner
    def fragile(network, demands):
        assert len(network.links) == 8
        return {"d": {"a": {"b": 0.5, "c": 0.5}}}

    site = site_of(DIAMOND, DEMANDS)
    with rigged(site, supervised=True, routing={"method": "fragile"}) as rig:
        rig.cut(0, 1)
        rig.advance(2)
        assert "AssertionError at " in rig.problems["planner"]
        assert {rig.walk("a", "d", number)[0] for number in range(20)} == {"acd"}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("def f(:", "SyntaxError at .*line 1"),
        ("\n1 / 0", "ZeroDivisionError at .*mine.py, line 2"),
        ("import sys; sys.exit(3)", "SystemExit"),
        ("x = 1", "registers nothing"),
        ("import splitway; splitway.register_planner(abs, name='optimal')", "own names"),
        ("import splitway as s; s.register_balancer(s.register_planner(abs))", "has this name"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, source, cause):
    path = tmp_path / "mine.py"
    path.write_text(source)
    with pytest.raises(api.InputError, match=cause):
        api.load_plugin(path)
