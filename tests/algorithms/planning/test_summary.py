from dataclasses import replace

from splitway.algorithms.planning.summary import OFFERED_NOT_CARRIED, plan_findings, plan_title
from splitway.model.plan import HeldOut, Plan, SeriesPeak, WorstFailure
from tests.support import network_of

CABLE = network_of(("a", "b", 10))
PLAN = Plan(CABLE, "optimal", CABLE.weights, {}, (), loads=(5, 0), lower_bound=0.4)


def test_a_plan_that_was_stopped_is_not_called_optimal_and_its_gap_is_a_limit():
    assert plan_title(PLAN) == "optimal plan"
    assert list(plan_findings(PLAN)) == ["No routing can get below 40.0%, so the gap is 25.00%."]
    stopped = replace(PLAN, timed_out=True)
    assert plan_title(stopped) == "best plan found in time"
    assert "the gap is at most 25.00%" in next(plan_findings(stopped))


def test_a_series_and_a_failure_each_have_their_figures():
    plan = replace(
        PLAN,
        series=SeriesPeak(8, 0.7, 3),
        held_out=HeldOut(2, 1.1, 1.2),
        worst_failure=WorstFailure((0, 1), 1.5, 0.9, 1),
    )
    _, series, held_out, failure, stranding, overload = plan_findings(plan)
    assert "mean of the 8 matrices. The peak is 70.0%, in matrix 3." in series
    assert "1.100 times their optimum on average, and 1.200 at worst" in held_out
    assert "of link a - b, it is 150.0% for that mean" in failure
    assert "every failure below 90.0%" in failure
    assert "cuts traffic off: 1." in stranding
    assert overload == OFFERED_NOT_CARRIED
