from dataclasses import replace

import pytest
from hypothesis import given, settings

import splitway
from splitway.algorithms.planning import survival
from splitway.algorithms.planning.methods import plan_on_arrays
from splitway.algorithms.planning.planner import make_plan
from splitway.algorithms.planning.series import planner as series_planner
from splitway.formats.exports.plans import plan_as_json
from splitway.model.choices import Method
from tests.algorithms.planning.audit import audit
from tests.support import DIAMOND, sites


def worst_case(site, plan):
    found = splitway.assess(splitway.Scenario(site, plan=plan), failures="links").cases
    return max(case.mlu for case in found), max(case.optimum for case in found)


@pytest.mark.parametrize("method", Method)
@settings(max_examples=12)
@given(site=sites(max_nodes=6))
def test_the_plan_is_sound_and_its_worst_failure_is_the_one_that_assess_finds(method, site):
    plan = make_plan(site.network, site.demands, method, survive="links", iterations=48)
    audit(plan_as_json(plan), site.demands)
    claimed = plan.worst_failure.mlu, plan.worst_failure.optimum
    assert claimed == pytest.approx(worst_case(site, plan), rel=1e-3, abs=1e-9)


def test_on_geant_the_worst_failure_is_near_its_optimum_and_the_whole_network_too():
    site = splitway.load_scenario("sndlib/geant").site
    plan = make_plan(site.network, site.demands, "sote", survive="links", iterations=2000)
    assert plan.worst_failure.mlu < 1.05 * plan.worst_failure.optimum and plan.gap < 0.02


def test_weights_for_failures_do_far_better_in_them_than_weights_for_the_whole_network():
    site = splitway.load_scenario("sndlib/geant").site
    plain, sturdy = (
        make_plan(site.network, site.demands, "weights", survive=survive, iterations=4000)
        for survive in (None, "links")
    )
    assert sturdy.worst_failure.mlu < 0.9 * worst_case(site, plain)[0]


def test_with_no_time_to_try_every_failure_it_claims_nothing():
    site = splitway.load_scenario("sndlib/geant").site
    plan = make_plan(site.network, site.demands, "sote", survive="links", time_limit=0)
    assert plan.timed_out and plan.worst_failure is None


def test_a_plan_that_was_stopped_is_not_called_optimal_because_every_failure_was_tried(monkeypatch):
    def stopped(network, demands, request):
        return plan_on_arrays(network, demands, replace(request, effort=request.effort.part(0)))

    monkeypatch.setattr(survival, "plan_on_arrays", stopped)
    site = splitway.load_scenario("sndlib/abilene").site
    plan = make_plan(site.network, site.demands, "optimal", survive="links", time_limit=999)
    assert plan.worst_failure and plan.timed_out and plan.worst_failure.stranding == 1


def test_the_plan_that_is_judged_on_the_last_quarter_has_not_seen_it(monkeypatch):
    seen = []

    def watched(network, demands, request):
        seen.append(demands["a", "d"])
        return survival.plan_to_survive(network, demands, request)

    monkeypatch.setattr(series_planner, "plan_to_survive", watched)
    series = [{("a", "d"): rate} for rate in (1, 1, 1, 5)]
    assert make_plan(DIAMOND, series, "weights", survive="links", iterations=24).held_out
    assert seen == [2, 1]
