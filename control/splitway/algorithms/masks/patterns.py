"""Finds the ternary pattern that takes a wanted amount out of some traffic.

One pass over the rows gives the bytes of every value of ten bits, and from those follow the bytes
of all 3**10 patterns on them. A few such windows give some hundred thousand candidates.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from splitway.algorithms.masks.rules import Addresses, Floats, MaskRule, Traffic

_HALF = 5  # a window is two runs of this many bits
_CHUNK = 1 << 16  # rows at a time, so that a pass stays in the processor's cache

# The share of the rows whose excess over the others is put down to luck.
_LUCKY_ROWS = 0.01
# What each bit that a pattern fixes counts against it, as a share of its bytes.
_BIT_PENALTY = 2e-5

Window = tuple[int, int]
"""The positions of the lowest bit of each run."""


def windows(varying: int, count: int) -> list[Window]:
    """Windows over the bits that vary. The first few already have every such bit."""
    low = (varying & -varying).bit_length() - 1 if varying else 0
    top = max(varying.bit_length(), low + 2 * _HALF)
    low = min(low, 32 - 2 * _HALF)
    top = min(top, 32)
    runs = sorted({*range(top - _HALF, low, -_HALF), *range(low, top - _HALF + 1, _HALF)})
    pairs = [(a, b) for a in runs for b in runs if b - a >= _HALF]
    chosen: list[Window] = []
    uses = dict.fromkeys(runs, 0)
    while pairs and len(chosen) < count:
        pair = min(pairs, key=lambda each: (uses[each[0]] + uses[each[1]], -each[1] - each[0] / 2))
        pairs.remove(pair)
        chosen.append(pair)
        for run in pair:
            uses[run] += 1
    return chosen


@dataclass(frozen=True)
class Sample:
    """Rows of traffic, and the `lucky` ones among them, each with only what it has above the rest.

    A few large flows make most of the difference between two samples. So a split that also holds
    without their luck will hold on other flows.
    """

    traffic: Traffic
    lucky: Traffic

    @classmethod
    def of(cls, traffic: Traffic) -> "Sample":
        """All of some traffic."""
        ordinary = np.quantile(traffic.sizes[:: len(traffic) // _CHUNK + 1], 1 - _LUCKY_ROWS)
        lucky = traffic[np.flatnonzero(traffic.sizes > ordinary)]
        return cls(traffic, Traffic(lucky.addresses, lucky.sizes - ordinary))

    @property
    def amounts(self) -> Floats:
        """Its bytes, and its bytes without the luck."""
        total = self.traffic.sizes.sum()
        return np.array([total, total - self.lucky.sizes.sum()])

    def divided(self, rule: MaskRule) -> tuple["Sample", "Sample"]:
        """What a rule matches, and the rest."""
        parts = [(rows, rows.matching(rule)) for rows in (self.traffic, self.lucky)]
        inside = Sample(*(rows[np.flatnonzero(matches)] for rows, matches in parts))
        return inside, Sample(*(rows[np.flatnonzero(~matches)] for rows, matches in parts))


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
    best = math.inf, 0, 0
    for window in searched:
        values, masks, fixed_bits = _patterns(window)
        octets = _sums(sample.traffic, window)
        steady = octets - _sums(sample.lucky, window)
        costs = weights[0] * (np.abs(octets - wanted[0]) + _BIT_PENALTY * wanted[0] * fixed_bits)
        costs += weights[1] * np.abs(steady - wanted[1])
        costs[masks & ~varying != 0] = math.inf
        index = costs.argmin()
        best = min(best, (float(costs[index]), int(values[index]), int(masks[index])))
        if best[0] < enough:
            break
    return best[1:]


def chunks(traffic: Traffic) -> Iterator[Traffic]:
    """The rows, a few at a time."""
    return (traffic[start : start + _CHUNK] for start in range(0, len(traffic), _CHUNK))


def _sums(traffic: Traffic, window: Window) -> Floats:
    """The bytes of each pattern. A digit of its index is a bit's value, or 2 for either."""
    sums = np.zeros(4**_HALF)
    for chunk in chunks(traffic):
        sums += np.bincount(_cells(chunk.addresses, window), chunk.sizes, len(sums))
    for done in range(2 * _HALF):
        halves = sums.reshape(-1, 2, 3**done)
        sums = np.concatenate([halves, halves.sum(axis=1, keepdims=True)], axis=1).ravel()
    return sums


def _cells(addresses: Addresses, window: Window) -> Addresses:
    ones = (1 << _HALF) - 1
    low = addresses >> window[0] & ones
    high = addresses >> window[1] - _HALF & ones << _HALF
    return np.asarray(low | high, np.uint32)


@functools.cache
def _patterns(window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The value, the mask and the number of fixed bits of each pattern, in the order of `_sums`."""
    values = masks = np.zeros(1, np.int64)
    for position in (start + offset for start in window for offset in range(_HALF)):
        bit = 1 << position
        values = np.concatenate([values, values | bit, values])
        masks = np.concatenate([masks | bit, masks | bit, masks])
    return values, masks, np.bitwise_count(masks)
