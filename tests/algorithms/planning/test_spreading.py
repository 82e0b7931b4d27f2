import pytest

from splitway import Link, Network, make_plan

TRIANGLE = tuple(Link(src, dst, 30) for src, dst in ("ab", "ac", "cb"))


@pytest.mark.parametrize(("demand", "direct"), [(9, 9), (15, 10), (28, 18), (45, 25)])
def test_a_longer_way_is_taken_once_the_direct_one_costs_more(demand, direct):
    plan = make_plan(Network("", tuple("abc"), TRIANGLE), {("a", "b"): demand}, "spread")
    assert plan.loads == pytest.approx((direct, demand - direct, demand - direct))
    assert plan.lower_bound == pytest.approx(demand / 60)


def test_an_overload_in_one_place_is_no_excuse_for_another():
    network = Network("", tuple("abcd"), (*TRIANGLE, Link("d", "a", 10)))
    demands = {("d", "a"): 20, ("a", "b"): 45}
    assert make_plan(network, demands).loads[0] == pytest.approx(45)
    assert make_plan(network, demands, "spread").loads[0] == pytest.approx(25)
