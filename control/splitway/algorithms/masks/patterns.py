"""Finds the ternary pattern that takes a wanted amount out of some traffic.

One pass over the rows gives the bytes of every value of ten bits, and from those follow the bytes
of all 3**10 patterns on them. A few such windows give some hundred thousand candidates.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from splitway.algorithms.masks.rules import ADDRESS_BITS, Addresses, Floats, MaskRule, Traffic
from splitway.algorithms.masks.ternary import patterns_on, sums_by_pattern

_HALF = 5  # a window is two runs of this many bits
_CHUNK = 1 << 16  # rows at a time, so that a pass stays in the processor's cache

# The share of the rows whose excess over the others is put down to chance.
_OUTLYING_ROWS = 0.01
# What each bit that a pattern fixes counts against it, as a share of its bytes.
_BIT_PENALTY = 2e-5


class Window(NamedTuple):
    """Two runs of an address's bits, each known by the position of its lowest."""

    low: int
    high: int

    @property
    def bits(self) -> tuple[int, ...]:
        """Each of its bits as a mask, the lowest first."""
        return tuple(1 << (start + offset) for start in self for offset in range(_HALF))

    def cells(self, addresses: Addresses) -> Addresses:
        """The value of its bits in each address, as one number."""
        ones = (1 << _HALF) - 1
        low = (addresses >> self.low) & ones
        high = (addresses >> (self.high - _HALF)) & (ones << _HALF)
        return np.asarray(low | high, np.uint32)


def windows(varying: int, count: int) -> list[Window]:
    """Up to `count` windows over the bits that vary. The first few already have every such bit."""
    lowest_bit = varying & -varying
    low = lowest_bit.bit_length() - 1 if varying else 0
    top = max(varying.bit_length(), low + 2 * _HALF)
    low = min(low, ADDRESS_BITS - 2 * _HALF)
    top = min(top, ADDRESS_BITS)
    runs = sorted({*range(top - _HALF, low, -_HALF), *range(low, top - _HALF + 1, _HALF)})
    unused = [Window(first, second) for first in runs for second in runs if second - first >= _HALF]
    uses = dict.fromkeys(runs, 0)

    def rank(window: Window) -> tuple[int, float]:
        """The least used runs come first, and of those the highest."""
        return uses[window.low] + uses[window.high], -window.high - window.low / 2

    chosen: list[Window] = []
    while unused and len(chosen) < count:
        window = min(unused, key=rank)
        unused.remove(window)
        chosen.append(window)
        for run in window:
            uses[run] += 1
    return chosen


@dataclass(frozen=True)
class Sample:
    """Rows of traffic, and the `outliers` among them, each with only what it has above the rest.

    A few large flows make most of the difference between two samples. So a split that also holds
    with those clipped will hold on other flows.
    """

    traffic: Traffic
    outliers: Traffic

    @classmethod
    def of(cls, traffic: Traffic) -> "Sample":
        """All of some traffic."""
        stride = len(traffic) // _CHUNK + 1
        ordinary = np.quantile(traffic.sizes[::stride], 1 - _OUTLYING_ROWS)
        outliers = traffic[np.flatnonzero(traffic.sizes > ordinary)]
        return cls(traffic, Traffic(outliers.addresses, outliers.sizes - ordinary))

    @property
    def amounts(self) -> Floats:
        """Its bytes, and its bytes with the outliers clipped."""
        total = self.traffic.sizes.sum()
        return np.array([total, total - self.outliers.sizes.sum()])

    def divided(self, rule: MaskRule) -> tuple["Sample", "Sample"]:
        """What a rule matches, and the rest."""
        traffic_in, traffic_out = _divided(self.traffic, rule)
        outliers_in, outliers_out = _divided(self.outliers, rule)
        return Sample(traffic_in, outliers_in), Sample(traffic_out, outliers_out)


def _divided(rows: Traffic, rule: MaskRule) -> tuple[Traffic, Traffic]:
    matches = rows.matching(rule)
    return rows[np.flatnonzero(matches)], rows[np.flatnonzero(~matches)]


class _Candidate(NamedTuple):
    cost: float
    value: int
    mask: int


def best_pattern(
    sample: Sample,
    wanted: Floats,
    weights: Floats,
    varying: int,
    searched: Sequence[Window],
    enough: float,
) -> tuple[int, int]:
    """The (value, mask) on `varying` bits whose two amounts are closest to those `wanted`.

    A miss of each counts by its weight, and few bits are preferred. The search ends early at a
    pattern that costs less than `enough`.
    """
    best = _Candidate(math.inf, 0, 0)
    for window in searched:
        values, masks, fixed_bits = patterns_on(window.bits)
        octets = _sums(sample.traffic, window)
        clipped = octets - _sums(sample.outliers, window)
        costs = weights[0] * (np.abs(octets - wanted[0]) + _BIT_PENALTY * wanted[0] * fixed_bits)
        costs += weights[1] * np.abs(clipped - wanted[1])
        costs[masks & ~varying != 0] = math.inf
        index = costs.argmin()
        best = min(best, _Candidate(float(costs[index]), int(values[index]), int(masks[index])))
        if best.cost < enough:
            break
    return best.value, best.mask


def _sums(traffic: Traffic, window: Window) -> Floats:
    """The bytes that each pattern on a window matches."""
    width = 2 * _HALF
    sums = np.zeros(2**width)
    for start in range(0, len(traffic), _CHUNK):
        chunk = traffic[start : start + _CHUNK]
        sums += np.bincount(window.cells(chunk.addresses), chunk.sizes, len(sums))
    return sums_by_pattern(sums, width)
