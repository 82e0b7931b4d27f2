import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.algorithms.masks.retune import Retuner
from splitway.algorithms.masks.rules import deviation
from splitway.algorithms.masks.uniform import uniform_rules

ADDRESSES = np.arange(4096)


def first_matches(rules):
    return np.argmax([ADDRESSES & rule.mask == rule.value for rule in rules], axis=0)


@pytest.mark.parametrize(
    ("ratios", "seed"), [([1, 1], 0), ([3, 1], 1), ([1, 2, 4], 2), ([9, 5, 3, 1, 1], 3)]
)
def test_a_drift_is_corrected_by_moving_little_more_than_the_error(ratios, seed):
    generator = np.random.default_rng(seed)
    targets = np.array(ratios) / sum(ratios)
    sizes = generator.exponential(size=4096) * generator.exponential(size=8)[ADDRESSES % 8]
    sizes /= sizes.sum()
    rules = uniform_rules(list(targets), 12, varying=4095)
    retuner = Retuner(list(targets), 4095, 48, 0.005)
    history = []
    for _ in range(15):
        matched = first_matches(rules)
        history.append(np.array([rule.path for rule in rules])[matched])
        rules = retuner.retuned(rules, np.bincount(matched, sizes, len(rules)), 10**7)
        assert len(rules) <= 48 and rules[-1][:2] == (0, 0)
    before, after = (np.bincount(history[n], sizes, len(ratios)) for n in (0, -1))
    assert deviation(after, targets) <= 0.005
    assert sizes[history[0] != history[-1]].sum() <= np.abs(before - targets).sum() / 2 + 0.02


@pytest.mark.slow
@settings(max_examples=25)
@given(st.lists(st.integers(1, 9), min_size=2, max_size=5), st.integers(0, 1000))
def test_a_drift_from_any_ratios_is_corrected(ratios, seed):
    test_a_drift_is_corrected_by_moving_little_more_than_the_error(ratios, seed)


def test_an_error_that_chance_explains_moves_nothing():
    rules = uniform_rules([0.5, 0.5], 2)
    assert Retuner([0.5, 0.5], 255, 48, 0.005).retuned(rules, [55, 45], packets=100) == rules
