"""Holds a mask table to its shares when the traffic drifts, knowing only each rule's counter.

It moves only what it has measured. Where no rule has the right amount, it first divides one into a
half, a quarter and so on, all still on the same path. A round later it knows what those carry.
"""

import math
from collections.abc import Sequence

from splitway.algorithms.masks.rules import MaskRule, bits_of

_SIGNIFICANCE = 3.0  # standard deviations of a share that is counted in packets
_LARGEST_VARIANCE = 0.25  # of whether one packet takes a path: p(1 - p) at one half
_MOST_PARTS = 6
_NEGLIGIBLE = 1 / 8  # of the limit: a rule with less traffic is not worth moving or keeping


class Retuner:
    """Retunes one table of at most `max_rules`, on the `varying` bits.

    A rule's load and a path's excess over its target are fractions of the table's bytes. The limit
    is the largest excess that is put up with.
    """

    def __init__(
        self, targets: Sequence[float], varying: int, max_rules: int, tolerance: float
    ) -> None:
        self._targets = targets
        self._bits = bits_of(varying)
        self._max_rules = max_rules
        self._tolerance = tolerance

    def retuned(
        self, rules: Sequence[MaskRule], octets: Sequence[float], packets: int
    ) -> list[MaskRule]:
        """The next table, given each rule's bytes. Its last rule is still the wildcard."""
        table = list(rules)
        if not packets:
            return table
        total = sum(octets)
        loads = [count / total for count in octets]
        excess = [-target for target in self._targets]
        for rule, load in zip(table, loads, strict=True):
            excess[rule.path] += load
        limit = max(self._tolerance, _SIGNIFICANCE * math.sqrt(_LARGEST_VARIANCE / packets))
        if max(map(abs, excess)) <= limit:
            _drop_needless(table, loads, up_to=1)
            return table
        _reassign(table, loads, excess, limit)
        if max(map(abs, excess)) > limit:
            self._divide(table, loads, excess, limit)
        return table

    def _divide(
        self, table: list[MaskRule], loads: list[float], excess: list[float], limit: float
    ) -> None:
        """Divide a rule of the most overloaded path into parts, for the next round to measure."""
        giver = excess.index(max(excess))
        amount = min(excess[giver], -min(excess))
        # Parts that have been measured are kept while there is room, to be divided further.
        is_full = len(table) >= self._max_rules
        _drop_needless(table, loads, up_to=1 if is_full else limit * _NEGLIGIBLE)
        own = [n for n, rule in enumerate(table) if rule.path == giver]
        large_enough = [n for n in own if loads[n] >= amount]
        if large_enough:
            number = min(large_enough, key=loads.__getitem__)
        else:
            number = max(own, key=loads.__getitem__)
        parent = table[number]
        parts = []
        for bit in self._bits:
            part = MaskRule(parent.value | bit, parent.mask | bit, giver)
            if not parent.mask & bit and not any(rule.covers(part) for rule in table[:number]):
                parts.append(part)
        halvings = math.ceil(math.log2(max(loads[number] / limit, 1)))
        wanted = min(_MOST_PARTS, max(1, halvings))
        if len(table) >= self._max_rules and len(table) > 1:
            # Make room with the rule whose loss moves least. The next round sees what that did.
            del table[min(range(len(table) - 1), key=loads.__getitem__)]
        else:
            parts = parts[: min(wanted, self._max_rules - len(table))]
            table[number:number] = parts
            # Other bits come first next time, because these may not vary in this traffic.
            tried = {part.mask & ~parent.mask for part in parts}
            self._bits.sort(key=lambda bit: bit in tried)


def _reassign(table: list[MaskRule], loads: list[float], excess: list[float], limit: float) -> None:
    """Move rules from paths above their share to the one furthest below, without overshooting."""

    def fits(number: int, taker: int) -> bool:
        surplus = excess[table[number].path]
        lack = -excess[taker]
        load = loads[number]
        most = min(surplus, lack) + limit / 2
        return limit * _NEGLIGIBLE < load <= most and load < surplus + lack

    unmoved = set(range(len(table)))
    while True:
        taker = excess.index(min(excess))
        fitting = [number for number in unmoved if fits(number, taker)]
        if not fitting:
            return
        number = max(fitting, key=loads.__getitem__)
        unmoved.remove(number)
        excess[table[number].path] -= loads[number]
        excess[taker] += loads[number]
        table[number] = table[number]._replace(path=taker)


def _drop_needless(table: list[MaskRule], loads: list[float], up_to: float) -> None:
    """Remove the rules with `up_to` that load whose addresses go the same way without them."""
    for number in reversed([n for n, load in enumerate(loads[:-1]) if load <= up_to]):
        rule = table[number]
        for later in range(number + 1, len(table)):
            if table[later].overlaps(rule) and table[later].path != rule.path:
                break
            if table[later].covers(rule):
                loads[later] += loads[number]
                del table[number]
                del loads[number]
                break
