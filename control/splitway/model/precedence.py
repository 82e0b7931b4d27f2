"""Which of several overlapping patterns a packet belongs to, and how switches keep to that.

A switch that has a rule for a wide pattern would apply it to the packets of a pattern above it
too. So it also needs an entry for that pattern: its own rule, or a shield, which sends the packet
down the default path as if no rule had matched.
"""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.prefixes import netmask

MOST_OVERLAPS = 2_000_000


class PrecedenceError(ValueError):
    """The patterns' priorities cannot hold. `pattern` is the one at fault."""

    def __init__(self, pattern: Pattern, cause: str) -> None:
        super().__init__(cause)
        self.pattern = pattern


class Precedence:
    """The order among the overlapping patterns of some flows.

    `covers` has the patterns that need an entry wherever a pattern has a rule.
    `levels` has the priority in the switches of each pattern that overlaps another, from 1.
    """

    def __init__(self, flows: Iterable[PolicyFlow] = ()) -> None:
        self._given: dict[Pattern, int] = {}
        for flow in flows:
            first = self._given.setdefault(flow.pattern, flow.priority)
            if first != flow.priority:
                cause = f"{flow.pattern} has the priorities {first} and {flow.priority}"
                raise PrecedenceError(flow.pattern, cause)
        above: dict[Pattern, set[Pattern]] = defaultdict(set)  # those that overlap it and win
        around: dict[Pattern, list[Pattern]] = defaultdict(list)  # those that contain it and lose
        for count, pair in enumerate(overlaps(self._given)):
            lower, upper = sorted(pair, key=self.rank)
            if count == MOST_OVERLAPS:
                raise PrecedenceError(lower, f"over {MOST_OVERLAPS:,} pairs of patterns overlap")
            if upper.contains(lower):
                cause = f"no packet is left for {lower}, since {upper} has a higher priority"
                raise PrecedenceError(lower, cause)
            above[lower].add(upper)
            if lower.contains(upper):
                around[upper].append(lower)
        # The entry of a pattern in between keeps the rule from everything that it contains.
        self.covers: Mapping[Pattern, list[Pattern]] = {
            lower: sorted(upper for upper in uppers if uppers.isdisjoint(around[upper]))
            for lower, uppers in above.items()
        }
        self.levels: dict[Pattern, int] = {}
        for lower in sorted(above, key=self.rank):
            level = self.levels.setdefault(lower, 1)
            for upper in above[lower]:
                self.levels[upper] = max(self.levels.get(upper, 0), level + 1)

    def rank(self, pattern: Pattern) -> tuple[int, int, int]:
        """A sort key that is higher for the pattern that wins."""
        return self._given[pattern], pattern.dst_length, pattern.src_length

    def level(self, pattern: Pattern) -> int:
        """The priority of a pattern's entries."""
        return self.levels.get(pattern, 1)

    def shields(self, rules: Collection[tuple[str, Pattern]]) -> list[tuple[str, Pattern]]:
        """The switches and patterns of the shields that go with some rules."""
        needed = {(at, upper) for at, pattern in rules for upper in self.covers.get(pattern, ())}
        return sorted(needed.difference(rules))


def overlaps(patterns: Iterable[Pattern]) -> Iterator[tuple[Pattern, Pattern]]:
    """Each pair of the distinct patterns that share a packet."""
    by_lengths = defaultdict(list)
    for pattern in patterns:
        by_lengths[pattern.dst_length, pattern.src_length].append(pattern)
    keys = {
        lengths: np.array([pattern.dst << 32 | pattern.src for pattern in group], np.uint64)
        for lengths, group in by_lengths.items()
    }
    smallest_first = sorted(keys, key=lambda lengths: len(keys[lengths]))
    for one, other in itertools.combinations(smallest_first, 2):
        # Two patterns overlap if they agree in the bits that both of them fix.
        dst_length, src_length = map(min, one, other)
        mask = np.uint64(netmask(dst_length) << 32 | netmask(src_length))
        few = keys[one] & mask
        many = keys[other] & mask
        order = few.argsort()
        starts = few[order].searchsorted(many, "left")
        ends = few[order].searchsorted(many, "right")
        for found in np.flatnonzero(starts < ends).tolist():
            for first in order[starts[found] : ends[found]].tolist():
                yield by_lengths[one][first], by_lengths[other][found]
