from dataclasses import replace

import pytest

import splitway
from benchmarks.assessing import errors
from tests.rings import ring
from tests.simulator.scenarios import ECMP, scenario_of

SQUARE = {
    "network": {
        "capacity": 10,
        "links": [["a", "b"], ["b", "d"], ["a", "c"], ["c", "d"], ["d", "e"]],
    },
    "demands": [["a", "d", 8], ["b", "e", 1]],
}
SERIES = {"series.csv": "time,a>d,b>d\n0,8,0\n1,8,8\n2,0,0\n3,8,8\n"}


def by_name(scenario, **options):
    return {case.name: case for case in splitway.assess(scenario, **options).cases}


def test_every_link_switch_and_group_is_a_case_and_the_worst_come_first():
    groups = {"duct": [["a", "b"], ["c", "a"]], "site": ["c", ["e", "d"]]}
    cases = by_name(scenario_of(SQUARE, failure_groups=groups))
    assert len(cases) == 5 + 5 + 2
    mlus = [round(case.mlu, 3) for case in cases.values()]
    assert mlus == sorted(mlus, reverse=True)
    expected = {
        "link a - c": (0.9, 0),
        "link a - b": (0.8, 0),
        "link d - e": (0.4, 1),
        "switch b": (0.8, 1),
        "switch d": (0, 9),
        "group duct": (0.1, 8),
        "group site": (0.8, 1),
    }
    for name, (mlu, stranded) in expected.items():
        case = cases[name]
        assert (case.mlu, case.optimum, case.stranded) == pytest.approx((mlu, mlu, stranded)), name


def test_without_protection_the_traffic_of_a_dead_link_is_lost_until_the_controller_acts():
    on = by_name(scenario_of(SQUARE, policy={"protection": "on"}))["link a - c"]
    off = by_name(scenario_of(SQUARE, policy={"protection": "off"}))["link a - c"]
    assert (on.detour_mlu, on.detour_lost) == pytest.approx((0.9, 0))
    assert (off.detour_mlu, off.detour_lost) == pytest.approx((0.45, 4.5))


def test_traffic_on_a_rules_path_takes_its_detour_and_then_the_routes():
    rule = {"path": ["a", "b", "d"], "fraction": "100%"}
    found = splitway.assess(scenario_of(SQUARE, policy={"rules": [rule]}), failures="links")
    case = next(case for case in found.cases if case.name == "link a - b")
    assert found.whole.loads[0] == pytest.approx(8) and case.detour_lost == 0
    assert case.detour_loads[4] >= 8 - 1e-9 and case.loads[4] == pytest.approx(8)


def test_a_plan_is_kept_through_a_series_and_adaptive_routing_follows_it():
    kept = scenario_of(SQUARE, files=SERIES, demands="series.csv")
    kept = replace(kept, plan=splitway.make_plan(kept.site.network, kept.site.series[0]))
    adaptive = scenario_of(
        SQUARE, files=SERIES, demands="series.csv", policy={"routing": "adaptive"}
    )

    def mlus(scenario):
        cases = splitway.assess(scenario).cases
        return [mlu for case in cases for mlu in (case.detour_mlu, case.mlu)]

    assert mlus(kept) == pytest.approx([0.4, 0.4, 1.2, 1.2, 0, 0, 1.2, 1.2])
    assert mlus(adaptive) == pytest.approx([0.4, 0.4, 1.2, 0.8, 0, 0, 0.8, 0.8])
    assert len(splitway.assess(kept, failures="links").cases) == 4 + 5


@pytest.mark.parametrize("policy", [{"routing": "congestion"}, {"splitter": "single"}])
def test_what_only_a_simulation_can_tell_is_refused(policy):
    with pytest.raises(splitway.InputError, match="use `splitway simulate`"):
        splitway.assess(scenario_of(SQUARE, policy=policy))


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"g": [["a", "d"]]}, "no link joins a and d"),
        ({"g": ["q"]}, "there is no node q"),
        ({"g": []}, "failure_groups.g"),
    ],
)
def test_a_wrong_group_is_named(groups, message):
    with pytest.raises(splitway.InputError, match=message):
        scenario_of(SQUARE, failure_groups=groups)


@pytest.mark.parametrize(
    "method",
    [
        "ecmp",
        pytest.param("optimal", marks=pytest.mark.slow),
        pytest.param("sote", marks=pytest.mark.slow),
    ],
)
def test_the_simulator_measures_what_was_assessed(method):
    scenario = scenario_of(network="sndlib/polska", policy={"routing": {"method": method}})
    worst = splitway.assess(scenario, failures="links").cases[0]
    assert max(errors(scenario, worst, packets=25_000, seed=0)) < 0.03


@pytest.mark.parametrize(
    ("switches", "far_end", "link", "on_detour", "after"),
    [
        (63, 1, 0, 0, 0),
        (64, 1, 0, 2, 2),
        (50, 20, 19, 2, 0),
        (50, 20, 16, 0, 0),
        (50, 20, 17, 2, 0),
    ],
)
def test_traffic_whose_ttl_runs_out_does_not_arrive(switches, far_end, link, on_detour, after):
    cases = by_name(ring(switches, far_end, policy=ECMP), failures="links")
    case = cases[f"link n{link} - n{link + 1}"]
    figures = case.detour_expired, case.detour_lost, case.expired, case.stranded
    assert figures == pytest.approx((on_detour, on_detour, after, 0))


def test_the_worst_case_is_the_highest_even_where_two_print_alike():
    links = [["a", "b", 10], ["a", "b", 10.005], ["c", "d", 100], ["c", "d", 100], ["b", "c", 1]]
    found = splitway.assess(scenario_of(network={"links": links}, demands=[["a", "b", 8]]))
    assert found.worst.mlu == pytest.approx(0.8, rel=1e-6)
