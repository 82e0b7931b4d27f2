"""Tables in the form of Tuncer et al.: a tuple for each path but the last, which has the wildcard.

A tuple takes the addresses that are 0 in all of its pattern bits, and 1 in any of its testing bits.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from splitway.algorithms.masks.rules import (
    ADDRESS_BITS,
    Floats,
    MaskRule,
    Traffic,
    likely_orders,
    paths_by_share,
)
from splitway.model.mask_tuple import MaskTuple, bit_range
from splitway.model.settings.rules import RuleSettings

# The search looks at this many bits of an address at a time, from each of these positions up.
_WINDOW = 16
_SHIFTS = (16, 8, 0)
_MOST_ZERO_BITS = 9

Tuples = list[tuple[MaskTuple, int]]
"""Tuples in priority order, each with its path."""


def compile_tuples(tuples: Tuples, wildcard: int) -> list[MaskRule]:
    """Ternary rules that send every address where the tuples do."""
    rules = [
        MaskRule(*entry, path) for mask_tuple, path in tuples for entry in mask_tuple.ternary()
    ]
    return [*rules, MaskRule(0, 0, wildcard)]


def tuple_rules(rule: RuleSettings) -> list[MaskRule]:
    """The masks of a rule whose planes have tuples, or else none."""
    tuples = [
        (plane.tuple.as_tuple(), path) for path, plane in enumerate(rule.planes) if plane.tuple
    ]
    return compile_tuples(tuples, len(tuples)) if tuples else []


def fitted_tuples(
    targets: Sequence[float], traffic: Traffic, max_rules: int, varying: int
) -> tuple[Tuples, int]:
    """The tuples, which compile to at most `max_rules`, and the wildcard's path."""
    orders = dict.fromkeys(likely_orders(paths_by_share(targets)))
    fits = [_fit(targets, order, traffic, max_rules, varying) for order in orders]
    best = min(fits, key=lambda fit: fit.deviation)
    return best.tuples, best.wildcard


class _Fit(NamedTuple):
    deviation: float
    tuples: Tuples
    wildcard: int


def _fit(
    targets: Sequence[float], order: Sequence[int], traffic: Traffic, max_rules: int, varying: int
) -> _Fit:
    """Give each path in turn its best tuple. The later ones share the errors of the earlier."""
    total = traffic.sizes.sum()
    entries_left = max_rules - 1
    tuples: Tuples = []
    errors: list[float] = []
    for done, path in enumerate(order[:-1]):
        wanted = (targets[path] - sum(errors) / (len(order) - done)) * total
        # A testing bit takes an entry, and one is kept for each tuple that is still to come.
        tuples_to_come = len(order) - 2 - done
        most_bits = min(entries_left, max(1, entries_left - tuples_to_come))
        before = traffic.sizes.sum()
        found = _best_tuple(traffic, wanted, most_bits, varying)
        if found:
            tuples.append((found, path))
            entries_left -= found.testing.bit_count()
            addresses = traffic.addresses
            traffic = traffic[(addresses & found.pattern != 0) | (addresses & found.testing == 0)]
        errors.append((before - traffic.sizes.sum()) / total - targets[path])
    return _Fit(max(map(abs, [*errors, sum(errors)])), tuples, order[-1])


def _best_tuple(traffic: Traffic, wanted: float, most_bits: int, varying: int) -> MaskTuple | None:
    """The tuple that takes closest to `wanted` bytes, unless taking none is as close."""
    best_error = wanted
    best = None
    for shift in _SHIFTS:
        shapes, patterns, testings = _candidates(shift)
        all_zero = _bytes_with_zeros(traffic, shift)
        errors = np.abs(all_zero[patterns] - all_zero[patterns | testings] - wanted)
        unusable = ((patterns | testings) << shift) & ~varying != 0
        errors[unusable | (np.bitwise_count(testings) > most_bits)] = np.inf
        index = errors.argmin()
        if errors[index] < best_error:
            low, vl, vh = map(int, shapes[index])
            best_error = errors[index]
            best = MaskTuple(low, vl, vh, int(testings[index]) << shift)
    return best


def _bytes_with_zeros(traffic: Traffic, shift: int) -> Floats:
    """For each mask on a window of the address, the bytes whose address is 0 in all its bits."""
    cells = (traffic.addresses >> shift) & ((1 << _WINDOW) - 1)
    sums = np.bincount(cells, traffic.sizes, 1 << _WINDOW).astype(float)
    for position in range(_WINDOW):
        halves = sums.reshape(-1, 2, 1 << position)
        halves[:, 1] += halves[:, 0]
    return sums[::-1]


@functools.cache
def _candidates(shift: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each tuple's (L, VL, VH), and its two masks within the window, the simplest first."""
    top = shift + _WINDOW
    found = {}
    # The pattern's bits above VH must be in the window too, so only the highest window has any.
    lowest_vh = ADDRESS_BITS - _MOST_ZERO_BITS + 1 if top == ADDRESS_BITS else ADDRESS_BITS
    for vh in range(ADDRESS_BITS, lowest_vh - 1, -1):
        highest = min(vh, top)
        positions = range(shift + 1, highest + 1)
        for low, vl in itertools.combinations_with_replacement(positions, 2):
            pattern = bit_range(low, vl - 1) | bit_range(vh + 1, ADDRESS_BITS)
            if pattern.bit_count() <= _MOST_ZERO_BITS:
                for testing in _testing_masks(vl, highest):
                    found[pattern >> shift, testing >> shift] = low, vl, vh
    masks = sorted(found, key=lambda pair: (pair[1].bit_count(), pair[0].bit_count()))
    patterns, testings = np.array(masks).T
    return np.array([found[pair] for pair in masks]), patterns, testings


def _testing_masks(lowest: int, highest: int) -> Iterator[int]:
    """Every run and every pair of the bits between two positions, which count from 1."""
    bits = [1 << (position - 1) for position in range(lowest, highest + 1)]
    for start, end in itertools.combinations(range(len(bits) + 1), 2):
        yield sum(bits[start:end])
    for first, second in itertools.combinations(bits, 2):
        yield first | second
