from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.bins.release import Resource, slices_to_release


@given(st.lists(st.floats(0.01, 0.6), min_size=1, max_size=30), st.floats(0, 1.2))
def test_a_release_never_makes_the_fuller_link_fuller_and_stops_when_it_is_enough(rates, other):
    load = sum(rates)
    resources = {"old": Resource(load, 0.9, 0.25), "new": Resource(other, 0.9, 0.25)}
    effects = {number: {"old": -rate, "new": rate} for number, rate in enumerate(rates)}
    moved = [rates[number] for number in slices_to_release(resources, {"old"}, effects)]
    assert max(load - sum(moved), other + sum(moved)) <= max(load, other)
    assert not moved or sum(moved[:-1]) < min(load - 0.9, 0.25)
    assert moved or load <= 0.9 or other + min(rates) > load - 0.005
