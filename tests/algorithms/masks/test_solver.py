import itertools
from functools import cache
from ipaddress import IPv4Network

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.algorithms.masks.rules import Traffic, deviation, traffic_shares
from splitway.algorithms.masks.solver import solve_masks
from splitway.errors import InputError
from splitway.traffic.backbone import backbone_flows, popular_prefixes

RATIOS = st.lists(st.integers(0, 100), min_size=1, max_size=16).filter(any)


@cache
def shortest_prefix_tables(paths, depth, default):
    """For each way to divide 2**depth addresses, the fewest rules, given the path from above."""
    if depth == 0:
        return {tuple(int(p == n) for n in range(paths)): int(p != default) for p in range(paths)}
    best = {}
    for path in range(paths):
        halves = shortest_prefix_tables(paths, depth - 1, path).items()
        for (left, a), (right, b) in itertools.combinations_with_replacement(halves, 2):
            counts = tuple(map(sum, zip(left, right, strict=True)))
            best[counts] = min(best.get(counts, 99), a + b + (path != default))
    return best


@pytest.mark.parametrize(
    ("paths", "depth"),
    [
        (2, 6),
        (3, 3),
        (4, 2),
        pytest.param(3, 4, marks=pytest.mark.slow),
        pytest.param(4, 3, marks=pytest.mark.slow),
    ],
)
def test_no_prefix_table_is_shorter_or_comes_closer(paths, depth):
    tables = shortest_prefix_tables(paths, depth, None)
    prefix = IPv4Network((0, 32 - depth))
    for counts, fewest in tables.items():
        split = solve_masks(counts, prefix=prefix)
        assert (split.deviation, len(split.rules) <= fewest) == (0, True)
        for budget in range(1, fewest):
            closest = min(deviation(other, counts) for other, n in tables.items() if n <= budget)
            reached = solve_masks(counts, prefix=prefix, max_rules=budget).deviation
            assert reached <= closest / 2**depth


@settings(max_examples=30)
@given(RATIOS, st.integers(1, 20), st.integers(22, 32), st.booleans())
def test_the_shares_are_those_of_the_rules_on_every_address(ratios, budget, length, tuples):
    prefix = IPv4Network((10 << 24, length))
    split = solve_masks(ratios, max_rules=budget, prefix=prefix, tuples=tuples)
    every = np.arange(prefix.num_addresses, dtype=np.uint32) + (10 << 24)
    counted = traffic_shares(split.rules, Traffic(every, np.ones(len(every))), len(ratios))
    assert list(split.shares) == counted
    assert len(split.rules) <= budget and split.rules[-1][:2] == (0, 0)
    assert all(rule.mask & int(prefix.netmask) == 0 for rule in split.rules)


@pytest.fixture(scope="module")
def samples():
    generator = np.random.default_rng(5)
    prefixes = popular_prefixes(generator)
    return [backbone_flows(prefixes, 60_000, generator).traffic for _ in range(2)]


def test_fitted_rules_meet_the_ratios_and_hold_on_another_sample(samples):
    split = solve_masks([5, 10, 25, 60], samples[0], max_rules=8)
    assert split.deviation < 1e-4
    assert deviation(traffic_shares(split.rules, samples[1], 4), split.targets) < 0.02
    assert split.deviation < split.held_out_deviation < 0.03


def test_a_few_heavy_addresses_defeat_uniform_rules_but_not_fitted_ones(samples):
    addresses = samples[0].addresses.copy()
    addresses[:30_000] = np.resize(addresses[-6:] & ~np.uint32(0xFF) | 1, 30_000)
    traffic = Traffic(addresses, samples[0].sizes)
    ratios = [20, 30, 50]
    assert deviation(traffic_shares(solve_masks(ratios).rules, traffic, 3), [0.2, 0.3, 0.5]) > 0.1
    assert solve_masks(ratios, traffic, max_rules=8).deviation < 5e-4


def test_tuples_are_one_a_path_and_compile_to_the_rules(samples):
    split = solve_masks([5, 10, 25, 60], samples[0], tuples=True)
    assert sorted([path for _, path in split.tuples] + [split.rules[-1].path]) == [0, 1, 2, 3]
    assert split.deviation < 0.005


def test_an_address_that_outweighs_every_share_is_named():
    traffic = Traffic(np.array([1, 2, 3], np.uint32), np.array([80.0, 10, 10]))
    split = solve_masks([1, 1], traffic)
    assert sorted(split.shares) == pytest.approx([0.2, 0.8])
    assert "0.0.0.1 alone has 80.0%" in split.warning


@pytest.mark.parametrize("ratios", [[], [0, 0], [1, -1], [float("nan")], [1] * 17])
def test_wrong_ratios_are_refused(ratios):
    with pytest.raises(InputError, match="ratios"):
        solve_masks(ratios)


def test_more_rules_are_recommended_only_if_they_were_seen_to_help():
    assert "more rules come closer" in solve_masks([1, 1, 1], max_rules=2).warning
    two_addresses = solve_masks([1, 2], max_rules=2, prefix=IPv4Network("10.0.0.0/31"))
    assert "nothing closer was found for the 2 addresses" in two_addresses.warning


def test_the_bytes_outside_the_prefix_are_counted():
    traffic = Traffic(np.array([1, 2, 999], np.uint32), np.array([1.0, 1, 6]))
    assert solve_masks([1, 1], traffic, prefix=IPv4Network("0.0.0.0/24")).outside == 0.75
