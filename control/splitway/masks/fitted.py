"""General ternary rules, fitted to the bytes of a sample of traffic."""

from collections.abc import Sequence

import numpy as np

from splitway.masks.patterns import Window, best_pattern, windows
from splitway.masks.rules import MaskRule, Traffic

# Fewer windows are searched in more rows, which give each pattern a finer choice anyway.
_WINDOWS_FOR_FEW_ROWS, _WINDOWS_FOR_MANY = 40, 16
_MANY_ROWS = 100_000
# The search for one rule stops at this error, as a share of all bytes, and so does the fitting.
_CLOSE_ENOUGH = 2e-5
# A table with a worse deviation is fitted again, with the paths in another order.
_WORTH_ANOTHER_TRY = 5e-4


def fitted_rules(
    targets: Sequence[float], traffic: Traffic, max_rules: int, tolerance: float, varying: int
) -> list[MaskRule]:
    """At most `max_rules`, and no more than it takes to come within `tolerance`."""
    varying &= int(np.bitwise_or.reduce(traffic.addresses ^ traffic.addresses[0]))
    searched = windows(
        varying, _WINDOWS_FOR_MANY if len(traffic) > _MANY_ROWS else _WINDOWS_FOR_FEW_ROWS
    )
    *smaller, largest = sorted((p for p, t in enumerate(targets) if t), key=targets.__getitem__)
    served = smaller[max(0, len(smaller) + 1 - max_rules) :]
    orders = [(*served, largest), (*served[::-1], largest), (largest, *served[::-1])]
    fits = []
    for order in dict.fromkeys(orders):
        fit = _Fit(targets, traffic, order[-1], varying, searched)
        fit.give_each_a_rule(order[:-1])
        while len(fit.rules) < max_rules and fit.deviation > max(tolerance, _CLOSE_ENOUGH):
            if not fit.correct():
                break
        fits.append(fit)
        if fit.deviation < _WORTH_ANOTHER_TRY:
            break
    return min(fits, key=lambda fit: fit.deviation).rules


class _Fit:
    """A table, and the rows that each of its rules gets.

    Every step is the same: put a narrower copy of a rule just before it, for another path. That
    takes from this one rule alone.
    """

    def __init__(
        self,
        targets: Sequence[float],
        traffic: Traffic,
        wildcard: int,
        varying: int,
        searched: Sequence[Window],
    ) -> None:
        self.rules = [MaskRule(0, 0, wildcard)]
        self._rows = [traffic]
        self._total = traffic.sizes.sum()
        self._excess = -np.array(targets) * self._total
        self._excess[wildcard] += self._total
        self._varying = varying
        self._searched = searched

    @property
    def deviation(self) -> float:
        return float(np.abs(self._excess).max() / self._total)

    def give_each_a_rule(self, paths: Sequence[int]) -> None:
        """Carve the paths' shares out of the wildcard, which ends up with all of their errors."""
        for done, path in enumerate(paths):
            to_make_up = self._excess[list(paths[:done])].sum() / (len(paths) + 1 - done)
            self._carve(len(self.rules) - 1, -self._excess[path] - to_make_up, path)

    def correct(self) -> bool:
        """Pass bytes from a path above its share to one below. Return whether any step helped."""
        order = np.argsort(self._excess)
        for giver, taker in dict.fromkeys(
            [(order[-1], order[0]), (order[-2], order[0]), (order[-1], order[1])]
        ):
            amount = min(self._excess[giver], -self._excess[taker])
            if amount <= 0:
                continue
            own = [n for n, rule in enumerate(self.rules) if rule.path == giver]
            for number in sorted(own, key=lambda n: -len(self._rows[n]))[:2]:
                if self._carve(number, amount, int(taker)):
                    return True
        return False

    def _carve(self, number: int, amount: float, path: int) -> bool:
        parent, rows = self.rules[number], self._rows[number]
        free_bits, enough = self._varying & ~parent.mask, _CLOSE_ENOUGH * self._total
        value, mask = best_pattern(rows, amount, free_bits, self._searched, enough)
        rule = MaskRule(parent.value | value, parent.mask | mask, path)
        matches = rows.matching(rule)
        taken = rows[np.flatnonzero(matches)]
        moved = taken.sizes.sum()
        if not 0 < moved < self._excess[parent.path] - self._excess[path]:
            return False  # it would not lower the squared error
        self.rules.insert(number, rule)
        self._rows[number : number + 1] = taken, rows[np.flatnonzero(~matches)]
        self._excess[parent.path] -= moved
        self._excess[path] += moved
        return True
