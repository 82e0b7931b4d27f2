"""General ternary rules, fitted to the bytes of a sample of traffic."""

import itertools
from collections.abc import Sequence

import numpy as np

from splitway.algorithms.masks.patterns import Sample, Window, best_pattern, windows
from splitway.algorithms.masks.rules import Floats, MaskRule, Traffic, likely_orders, paths_by_share

# Fewer windows are searched in more rows, which give each pattern a finer choice anyway.
_WINDOWS_FOR_FEW_ROWS = 40
_WINDOWS_FOR_MANY = 24
_MANY_ROWS = 100_000
# The search for one rule stops at this error, as a share of all bytes, and so does the fitting.
_CLOSE_ENOUGH = 2e-5
# A table with a worse error is fitted again, with the paths in another order.
_WORTH_ANOTHER_TRY = 3e-4
_MOST_ORDERS = 8
_MOST_PERMUTATIONS = 24
# What a miss with the largest rows clipped counts, where a miss in bytes counts 1.
_CLIPPED_WEIGHT = 0.3


def fitted_rules(
    targets: Sequence[float], traffic: Traffic, max_rules: int, tolerance: float, varying: int
) -> list[MaskRule]:
    """Rules on the `varying` bits that split a sample in the ratio of `targets`.

    They are at most `max_rules`, and no more than it takes to come within `tolerance`.
    The rules for a smaller budget are the start of those for a larger one.
    """
    varying &= int(np.bitwise_or.reduce(traffic.addresses ^ traffic.addresses[0]))
    window_count = _WINDOWS_FOR_MANY if len(traffic) > _MANY_ROWS else _WINDOWS_FOR_FEW_ROWS
    searched = windows(varying, window_count)
    *smaller, largest = paths_by_share(targets)
    served = smaller[max(0, len(smaller) + 1 - max_rules) :]
    sample = Sample.of(traffic)
    best = None
    for order in _orders((*served, largest), targets):
        fit = _Fit(targets, sample, order[-1], varying, searched)
        fit.give_each_a_rule(order[:-1])
        if best is None or fit.error < best.error:
            best = fit
        if best.error < _WORTH_ANOTHER_TRY:
            break
    assert best
    while len(best.rules) < max_rules and best.deviation > max(tolerance, _CLOSE_ENOUGH):
        if not best.correct():
            break
    return best.rules


def _orders(ascending: tuple[int, ...], targets: Sequence[float]) -> list[tuple[int, ...]]:
    """The orders in which to give the paths their rules. The last path gets the wildcard.

    Orders that only swap equal shares count as one.
    """
    likely = likely_orders(ascending)
    others = itertools.islice(itertools.permutations(ascending[::-1]), _MOST_PERMUTATIONS)
    distinct = {tuple(targets[path] for path in order): order for order in (*likely, *others)}
    return list(distinct.values())[:_MOST_ORDERS]


class _Fit:
    """A table, and the rows that each of its rules gets.

    Every step is the same: put a narrower copy of a rule just before it, for another path. That
    takes from this one rule alone. A path's excess has the two amounts that a `Sample` has.
    """

    def __init__(
        self,
        targets: Sequence[float],
        sample: Sample,
        wildcard: int,
        varying: int,
        searched: Sequence[Window],
    ) -> None:
        self.rules = [MaskRule(0, 0, wildcard)]
        self._samples = [sample]
        self._weights = np.array([1, _CLIPPED_WEIGHT]) / sample.amounts
        self._excess = -np.outer(targets, sample.amounts)
        self._excess[wildcard] += sample.amounts
        self._varying = varying
        self._searched = searched

    @property
    def deviation(self) -> float:
        """The worst path's distance from its share of the bytes."""
        return float(np.abs(self._excess[:, 0]).max() * self._weights[0])

    @property
    def error(self) -> float:
        """The weighted sum of the worst path's distance from its share, in each amount."""
        return float(np.abs(self._excess).max(axis=0) @ self._weights)

    def give_each_a_rule(self, paths: Sequence[int]) -> None:
        """Carve the paths' shares out of the wildcard, which ends up with all of their errors."""
        for done, path in enumerate(paths):
            to_make_up = self._excess[list(paths[:done])].sum(axis=0) / (len(paths) + 1 - done)
            self._carve(len(self.rules) - 1, -self._excess[path] - to_make_up, path)

    def correct(self) -> bool:
        """Pass bytes from a path above its share to one below. Return whether any step helped."""
        order = np.argsort(self._excess[:, 0])
        transfers = [(order[-1], order[0]), (order[-2], order[0]), (order[-1], order[1])]
        for giver, taker in dict.fromkeys(transfers):
            surplus = self._excess[giver]
            lack = -self._excess[taker]
            wanted = np.array([min(surplus[0], lack[0]), max((surplus[1] + lack[1]) / 2, 0)])
            if wanted[0] <= 0:
                continue
            own = [n for n, rule in enumerate(self.rules) if rule.path == giver]
            most_rows_first = sorted(own, key=lambda n: -len(self._samples[n].traffic))
            for number in most_rows_first[:2]:
                if self._carve(number, wanted, int(taker)):
                    return True
        return False

    def _carve(self, number: int, wanted: Floats, path: int) -> bool:
        """Take about the `wanted` amounts from a rule for a path. Return whether that helps."""
        parent = self.rules[number]
        sample = self._samples[number]
        free_bits = self._varying & ~parent.mask
        value, mask = best_pattern(
            sample, wanted, self._weights, free_bits, self._searched, _CLOSE_ENOUGH
        )
        rule = MaskRule(parent.value | value, parent.mask | mask, path)
        taken, left = sample.divided(rule)
        if not 0 < taken.amounts[0] < self._excess[parent.path, 0] - self._excess[path, 0]:
            return False  # it would not lower the squared error
        self.rules.insert(number, rule)
        self._samples[number : number + 1] = taken, left
        self._excess[parent.path] -= taken.amounts
        self._excess[path] += taken.amounts
        return True
