import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import splitway
from splitway.algorithms.planning.adapting import adapted_splits
from splitway.algorithms.planning.planner import make_plan
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.algorithms.planning.series import planner
from splitway.formats.exports.plans import plan_as_json
from splitway.model.choices import Method
from splitway.model.matrices import DemandSeries
from splitway.model.network import Link, Network
from splitway.model.plan import max_utilisation
from splitway.model.settings.routing import AdaptiveSettings
from tests.algorithms.planning.audit import audit
from tests.support import DIAMOND, shared_data, sites

# Each source has a link of its own to d, and they share a third way.
FORK = Network("", tuple("abcd"), tuple(Link(*ends, 10) for ends in ("ad", "bd", "ac", "bc", "cd")))
TURNS = [{("a", "d"): 10, ("b", "d"): 0.1}, {("a", "d"): 0.1, ("b", "d"): 10}]


@pytest.fixture
def quickly(monkeypatch):
    monkeypatch.setattr(planner, "_MAX_ATTEMPTS", 2)
    monkeypatch.setattr(planner, "_MAX_STEPS", 150)


def mlu(network, splits, demands, weights=None):
    return max_utilisation(
        network, Router(network, weights or network.weights, splits).loads(demands)
    )


@pytest.mark.usefixtures("quickly")
@pytest.mark.parametrize("method", Method)
def test_any_method_gives_one_sound_plan_whose_loads_are_the_means(method):
    @settings(max_examples=10)
    @given(sites(), st.integers(2, 6), st.integers(0, 9))
    def check(site, count, seed):
        factors = np.random.default_rng(seed).choice([0, 0.5, 1, 3], (count, len(site.demands)))
        factors[-1, 0] = 1
        series = DemandSeries(list(site.demands), factors * list(site.demands.values()))
        plan = make_plan(site.network, list(series), method, iterations=60, seed=seed)
        audit(plan_as_json(plan), series.mean)

    check()


@pytest.mark.usefixtures("quickly")
def test_sources_that_take_turns_get_a_plan_for_both_which_their_mean_would_not_give():
    for_both = make_plan(FORK, TURNS * 4)
    for_mean = make_plan(FORK, DemandSeries.of(TURNS).mean)
    for demands in TURNS:
        assert mlu(FORK, for_both.splits, demands) < 0.53
        assert mlu(FORK, for_mean.splits, demands) > 0.66


@pytest.mark.usefixtures("quickly")
def test_the_held_out_figure_has_not_seen_the_last_quarter_but_the_plan_has():
    usual = {("a", "d"): 10}
    surprise = {("a", "d"): 10, ("b", "d"): 10}
    assert make_plan(DIAMOND, [usual] * 8).held_out.worst == pytest.approx(1, abs=0.02)
    held_out = make_plan(DIAMOND, [usual] * 6 + [surprise] * 2).held_out
    assert (held_out.matrices, held_out.mean) == (2, pytest.approx(1.5, abs=0.03))


@pytest.mark.usefixtures("quickly")
def test_an_array_of_matrices_is_a_series_and_the_seed_decides_the_plan():
    matrices = np.random.default_rng(0).random((5, 4, 4))
    first, again = (make_plan(DIAMOND, matrices, seed=1) for _ in range(2))
    assert first == again and first.held_out.matrices == 1
    matrices[3, 0, 1] = -1
    with pytest.raises(splitway.InputError, match="row 0, column 1"):
        make_plan(DIAMOND, matrices)
    with pytest.raises(splitway.InputError, match="at least one matrix"):
        make_plan(DIAMOND, [])


def test_adaptive_routing_serves_the_present_matrix_and_allows_for_the_earlier_ones():
    now = Workload({("a", "d"): 10, ("b", "d"): 0.01}, {})
    other = TURNS[1]
    hedged, plain = (
        adapted_splits(FORK, AdaptiveSettings(history=count), now, TURNS * 4, present_mlu=1)
        for count in (24, 1)
    )
    assert mlu(FORK, hedged, now.demands) <= 1.025 * mlu(FORK, plain, now.demands)
    assert mlu(FORK, hedged, other) < 0.8 * mlu(FORK, plain, other)
    assert adapted_splits(FORK, AdaptiveSettings(), now, [], present_mlu=0.52) is None


@pytest.mark.slow
def test_on_abilene_a_weeks_plan_does_better_the_next_week_than_the_plan_for_its_mean():
    folder = shared_data("abilene-series")
    first, second = (
        splitway.load_scenario(folder / "network.yaml", demands=folder / f"week{n}.csv.gz").site
        for n in (1, 2)
    )
    network = first.network
    ours, means = (make_plan(network, each).splits for each in (first.series, first.demands))
    ratios = [mlu(network, ours, each) / mlu(network, means, each) for each in second.series]
    assert np.mean(ratios) < 0.995
