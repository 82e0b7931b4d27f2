"""What holds of every simulation, on scenarios that are drawn at random."""

import itertools
import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest

import splitway
from splitway.algorithms.planning.planner import configured_plan
from splitway.simulator.document import as_json
from splitway.simulator.workload import scenario_flows
from tests.simulator import random_scenarios as drawn
from tests.simulator.scenarios import scenario_of, slow_cases

# Between them, these have every kind of event, routing, splitting and traffic of the first 24.
EVENTFUL_SEEDS = [0, 1, 2, 3, 6, 7, 16, 18, 22]
MORE_EVENTFUL_SEEDS = [seed for seed in range(24) if seed not in EVENTFUL_SEEDS]
STEADY_SEEDS = range(6)
FRAME_MEGABITS = 1506 * 8e-6


def eventful(seed):
    draw = random.Random(seed)
    site = drawn.random_site(draw, capacities=[1, 2])
    return site | {
        "policy": drawn.random_policy(draw, site),
        "traffic": drawn.random_traffic(draw),
        "events": drawn.random_events(draw, site),
    }


def flows_started(scenario, seed):
    traffic = scenario.traffic
    if traffic.long_flows:
        return 0
    batches = filter(len, scenario_flows(scenario, seed))
    during = itertools.takewhile(lambda batch: batch.starts[0] < traffic.duration, batches)
    starts = [start for batch in during for start in batch.starts.tolist()]
    return sum(traffic.warmup <= start < traffic.duration for start in starts)


def test_the_scenarios_have_every_kind_of_event_and_of_routing():
    scenarios = [eventful(seed) for seed in EVENTFUL_SEEDS]
    keys = {key for scenario in scenarios for event in scenario["events"] for key in event}
    assert keys >= {"state", "loss", "mtu", "capacity", "switch", "controller", "demands"}
    routings = [scenario["policy"]["routing"] for scenario in scenarios]
    assert [routing for routing in drawn.ROUTINGS if routing not in routings] == []


@pytest.mark.parametrize("seed", [*EVENTFUL_SEEDS, *slow_cases(*MORE_EVENTFUL_SEEDS)])
def test_packets_and_flows_are_conserved_and_no_link_is_over_full(seed):
    assert_conserved(scenario_of(eventful(seed)), seed)


@pytest.mark.parametrize("seed", [3, *slow_cases(*range(4, 16))])
def test_they_are_conserved_where_hosts_have_links_too(seed):
    content = eventful(seed)
    draw = random.Random(seed)
    nodes = sorted({node for link in content["network"]["links"] for node in link[:2]})
    links = [{"capacity": 0.5}, {"capacity": 3, "delay": 0.004}, {"delay": 0.001}, {}]
    hosts = {f"at_{node}": {"at": node} | draw.choice(links) for node in nodes}
    assert_conserved(scenario_of(content, hosts=hosts), seed)


def assert_conserved(scenario, seed):
    result = splitway.simulate(scenario, seed=seed)
    printed = json.loads(json.dumps(as_json(result), allow_nan=False))

    packets = printed["packets"]
    dropped = sum(packets["dropped"].values())
    assert packets["sent"] == packets["received"] + dropped + packets["in_flight"]
    assert "stray" not in packets["dropped"]
    assert sum(event.lost_packets for event in result.events) <= dropped
    assert 0 <= printed["dropped_percent"] <= 100
    flows = result.completions["all"]
    assert flows.finished + flows.unfinished == flows_started(scenario, seed)

    assert printed["measured_mlu"] <= 1
    assert max(sample.utilisation for sample in result.samples) <= 1
    assert printed["measured_mlu"] <= printed["peak_mlu"] + 1e-6
    if not scenario.traffic.warmup:  # so that no queue began with anything in it
        assert printed["drops"] == packets["dropped"]
        assert all(link["load"] <= link["offered_load"] + 1e-6 for link in printed["links"])


def steady(seed):
    """A planned routing whose links have room for all the demands, whatever fails."""
    draw = random.Random(seed)
    site = drawn.random_site(draw, capacities=[50, 100], parallel_links=False)
    method = draw.choice(["ecmp", "optimal", "optimal"])
    policy = {"routing": {"method": method}, "protection": draw.choice(["on", "on", "off"])}
    if method == "optimal" and draw.random() < 0.5:
        policy["rules"] = [drawn.random_rule(draw, site)]
    links = site["network"]["links"]
    failure = draw.choice([{"link": draw.choice(links)[:2]}, {"switch": draw.choice(links)[1]}])
    events = [failure | {"at": 0.2, "state": "down"}]
    if draw.random() < 0.4:
        events.insert(0, {"at": 0.1, "controller": "down"})
    scale = 20 / sum(rate for *_, rate in site["demands"])
    traffic = {"warmup": 1.5, "duration": 3.5}
    return site | {"demand_scale": scale, "policy": policy, "traffic": traffic, "events": events}


def assert_measured(result, loads, lost):
    """Traffic that is lost may load the links on its way to the break, which `loads` leave out."""

    def allowed(rate):
        """Five standard deviations of a Poisson count, and 1% for labels and the bins' sizes."""
        return 5 * math.sqrt(max(rate, 0) * FRAME_MEGABITS / result.seconds) + 0.01 * rate + 1e-6

    for measured, load in zip(result.loads, loads, strict=True):
        assert load - allowed(load) <= measured <= load + lost + allowed(load + lost)
    dropped = result.dropped_fraction * result.scenario.site.total_rate
    assert dropped == pytest.approx(lost, abs=allowed(lost))


@pytest.mark.parametrize("seed", [*STEADY_SEEDS, *slow_cases(*range(6, 12))])
def test_simulate_measures_what_plan_and_assess_work_out(seed):
    content = steady(seed)
    scenario = scenario_of(content)
    whole = replace(scenario, events=())
    plan = configured_plan(whole)
    assessment = splitway.assess(whole, failures=["links", "nodes"])
    assert assessment.whole.mlu == pytest.approx(plan.mlu)
    np.testing.assert_allclose(assessment.whole.loads, plan.loads, atol=1e-6)
    assert_measured(splitway.simulate(whole, seed=seed), plan.loads, lost=0)

    failure = scenario.events[-1]
    if "link" in content["events"][-1]:
        cases = (case for case in assessment.failures if case.kind == "link")
        (case,) = (case for case in cases if case.dead_links == set(failure.links))
    else:
        cases = (case for case in assessment.failures if case.kind == "node")
        (case,) = (case for case in cases if case.name.split()[-1] == failure.node)
    result = splitway.simulate(scenario, seed=seed)
    if "controller" in content["events"][0]:
        assert_measured(result, case.detour_loads, case.detour_lost)
    else:
        assert_measured(result, case.loads, case.stranded)
