"""The planner's ways for large networks, tried on small ones against the exact LP."""

import itertools
import random

import networkx as nx
import pytest

from splitway.algorithms.planning import column_generation, planner, replanning
from splitway.algorithms.planning.planner import make_plan
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.formats.exports.plans import plan_as_json
from splitway.model.network import Link, Network
from tests.algorithms.planning.audit import audit
from tests.support import network_of


def random_case(seed):
    generator = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(18, 4, 0.2, seed=seed)
    links = []
    for one, other in graph.edges:
        capacity = generator.choice([100, 400])
        links += [Link(str(one), str(other), capacity), Link(str(other), str(one), capacity)]
    network = Network("random", tuple(map(str, graph)), tuple(links))
    pairs = itertools.permutations(network.nodes, 2)
    return network, {pair: generator.expovariate(1) for pair in pairs}


def treat_as_large(monkeypatch, **limits):
    monkeypatch.setattr(planner, "_SMALL_PROGRAM", 0)
    for name, value in {"_LARGE": 0, **limits}.items():
        monkeypatch.setattr(column_generation, name, value)


@pytest.mark.parametrize("dense", [500, 0.5], ids=["few busy links", "many busy links"])
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))]
)
def test_a_large_plan_is_optimal_and_nearly_the_shortest(monkeypatch, seed, dense):
    network, demands = random_case(seed)
    fixed_loads = [seed % 2 * 3.0 * (link % 3) for link in range(len(network.links))]
    exact = make_plan(network, demands, fixed_loads=fixed_loads)
    treat_as_large(monkeypatch, _DENSE=dense, _MAX_WORK=1e12)
    plan = make_plan(network, demands, fixed_loads=fixed_loads)
    assert not plan.timed_out
    assert plan.lower_bound <= exact.mlu * (1 + 1e-9)
    assert plan.mlu == pytest.approx(exact.mlu, rel=5e-5)
    assert sum(plan.loads) <= sum(exact.loads) * 1.015
    assert plan == make_plan(network, demands, fixed_loads=fixed_loads)
    if not any(fixed_loads):
        audit(plan_as_json(plan), demands)


def test_a_plan_that_stops_short_says_so_and_a_time_limit_takes_it_further(monkeypatch):
    network, demands = random_case(0)
    optimum = make_plan(network, demands).mlu
    treat_as_large(monkeypatch, _MAX_WORK=0)
    short = make_plan(network, demands)
    assert short.timed_out
    assert short.lower_bound < optimum < short.mlu
    audit(plan_as_json(short), demands)
    finished = make_plan(network, demands, time_limit=600)
    assert not finished.timed_out
    assert finished.mlu == pytest.approx(optimum)


@pytest.mark.parametrize(("other_rate", "expired"), [(0, 1), (8, 0)])
def test_a_large_replan_counts_only_the_long_paths_that_it_needs(monkeypatch, other_rate, expired):
    # Round a ring, half of two neighbours' traffic goes the long way, unless a spur is fuller.
    ring = [(f"n{number}", f"n{(number + 1) % 66}") for number in range(66)]
    network = network_of(*((*ends, 10, 1) for ends in [*ring, ("n0", "spur")]))
    treat_as_large(monkeypatch)
    monkeypatch.setattr(replanning, "_SMALL", 0)
    workload = Workload({("n0", "n1"): 2, ("n0", "spur"): other_rate}, {})
    response = replanning.Replanner(network).respond(workload)
    assert response.expired() == pytest.approx(expired, abs=0.01)
