import math

import pytest

from splitway.controller.forwarding.switch import Place
from splitway.controller.forwarding.walk import Step, Visit, Walk

A, B, C, GOAL = map(Place, ["a", "b", "c", "goal"])


def walk_from_a(onward, leaking=()):
    """`onward` has each place's steps. A place with none loses its traffic, unless it is GOAL."""

    def visit(place):
        steps = [Step(*step) for step in onward.get(place, ())]
        if place == GOAL:
            return Visit(steps, has_arrived=True, loses_some=False)
        return Visit(steps, has_arrived=False, loses_some=not steps or place in leaking)

    walk = Walk(visit)
    walk.explore(A)
    return walk


UNEVEN = {A: [(0.25, 0, B), (0.75, 1, C)], B: [(1, 2, C)], C: [(1, 3, GOAL)]}


def test_traffic_that_splits_and_joins_again_loads_each_link_once():
    walk = walk_from_a(UNEVEN)
    loads = [0.0] * 4
    rates = walk.spread({A: 8, C: 1}, loads)
    assert loads == [2, 6, 2, 9]
    assert rates[GOAL] == 9
    assert walk.arriving()[A] == 1


def test_lengths_and_depths_are_those_of_the_longest_branch():
    walk = walk_from_a(UNEVEN)
    assert walk.delivery_lengths() == {A: 3, B: 2, C: 1, GOAL: 0}
    assert walk.depths() == {A: 0, B: 1, C: 2, GOAL: 3}


@pytest.mark.parametrize(
    ("onward", "leaking"),
    [
        ({A: [(0.25, 0, B), (0.75, 1, GOAL)]}, ()),
        ({A: [(0.75, 1, GOAL)]}, [A]),
        ({A: [(0.25, 0, B), (0.75, 1, GOAL)], B: [(1, 2, A)]}, ()),
    ],
    ids=["dead end", "dead link", "loop"],
)
def test_one_bad_branch_loses_its_share_and_fails_the_delivery(onward, leaking):
    walk = walk_from_a(onward, leaking)
    assert walk.arriving()[A] == 0.75
    assert walk.delivery_lengths()[A] == math.inf


def test_a_path_round_a_loop_ends_at_its_limit():
    walk = walk_from_a({A: [(1, 0, B)], B: [(1, 1, A)]})
    assert [step.link for step in walk.path(A, most_links=5)] == [0, 1, 0, 1, 0]
