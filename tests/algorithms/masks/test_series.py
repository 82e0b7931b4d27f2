from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.masks.series import rules_in_series


def arrivals(onward, rules, source):
    """How many of 256 addresses take each path of each node."""
    taken = Counter()
    for address in range(256):
        node = source
        while node in onward:
            path = next(r.path for r in rules[node] if address & r.mask == r.value)
            taken[node, path] += 1
            node = onward[node][path][0]
    return taken


def tree(fractions):
    """Node n splits between nodes 2n and 2n + 1."""
    return {
        str(n): [(str(2 * n), left), (str(2 * n + 1), 1 - left)]
        for n, left in enumerate(fractions, start=1)
    }


def test_equal_splits_in_series_are_exact_with_two_rules_each():
    onward = tree([0.5] * 15)
    rules = rules_in_series(onward, ["1"], onward, 0xFF, 16, 1e-4)
    taken = arrivals(onward, rules, "1")
    assert {taken[str(n), path] for n in range(8, 16) for path in (0, 1)} == {16}
    assert {len(own) for own in rules.values()} == {2}


@given(st.lists(st.floats(0.15, 0.85), min_size=7, max_size=7))
def test_every_stage_is_within_two_addresses_of_its_shares(fractions):
    onward = tree(fractions)
    taken = arrivals(onward, rules_in_series(onward, ["1"], onward, 0xFF, 16, 1e-4), "1")
    for node, ((_, left), _) in onward.items():
        assert taken[node, 0] == pytest.approx(left * (taken[node, 0] + taken[node, 1]), abs=2)


def test_a_node_that_is_also_a_source_is_right_for_either_traffic_alone():
    onward = {"a": [("b", 0.37), ("z", 0.63)], "b": [("y", 0.29), ("z", 0.71)]}
    rules = rules_in_series(onward, ["a", "b"], onward, 0xFF, 16, 1e-4)
    for source in "ab":
        taken = arrivals(onward, rules, source)
        assert taken["b", 0] / (taken["b", 0] + taken["b", 1]) == pytest.approx(0.29, abs=0.015)
