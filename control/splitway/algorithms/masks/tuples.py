"""Tables in the paper's own form: one tuple for each path but the last, which has the wildcard."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from splitway.algorithms.masks.rules import Floats, MaskRule, Traffic
from splitway.model.mask_tuple import MaskTuple, bit_range
from splitway.model.settings.rules import RuleSettings

_WINDOW = 16
_SHIFTS = (16, 8, 0)
_MOST_ZERO_BITS = 9

Tuples = list[tuple[MaskTuple, int]]
"""Tuples in priority order, each with its path."""


def compile_tuples(tuples: Tuples, wildcard: int) -> list[MaskRule]:
    """Ternary rules that send every address where the tuples do."""
    rules = [MaskRule(*entry, path) for each, path in tuples for entry in each.ternary()]
    return [*rules, MaskRule(0, 0, wildcard)]


def tuple_rules(rule: RuleSettings) -> list[MaskRule]:
    """The masks of a rule whose planes have tuples, or else none."""
    tuples = [(p.tuple.as_tuple(), number) for number, p in enumerate(rule.planes) if p.tuple]
    return compile_tuples(tuples, len(tuples)) if tuples else []


def fitted_tuples(
    targets: Sequence[float], traffic: Traffic, max_rules: int, varying: int
) -> tuple[Tuples, int]:
    """The tuples, which compile to at most `max_rules`, and the wildcard's path."""
    ascending = sorted(
        (path for path, target in enumerate(targets) if target), key=targets.__getitem__
    )
    orders = dict.fromkeys(
        [(*ascending,), (*ascending[-2::-1], ascending[-1]), (*ascending[::-1],)]
    )
    fits = [(*_fit(targets, order, traffic, max_rules, varying), order[-1]) for order in orders]
    _, tuples, wildcard = min(fits, key=lambda fit: fit[0])
    return tuples, wildcard


def _fit(
    targets: Sequence[float], order: Sequence[int], traffic: Traffic, max_rules: int, varying: int
) -> tuple[float, Tuples]:
    total = traffic.sizes.sum()
    entries_left = max_rules - 1
    tuples: Tuples = []
    errors: list[float] = []
    for done, path in enumerate(order[:-1]):
        wanted = (targets[path] - sum(errors) / (len(order) - done)) * total
        most_bits = min(entries_left, max(1, entries_left - (len(order) - 2 - done)))
        before = traffic.sizes.sum()
        if found := _best_tuple(traffic, wanted, most_bits, varying):
            tuples.append((found, path))
            entries_left -= found.testing.bit_count()
            addresses = traffic.addresses
            traffic = traffic[(addresses & found.pattern != 0) | (addresses & found.testing == 0)]
        errors.append((before - traffic.sizes.sum()) / total - targets[path])
    return max(map(abs, [*errors, sum(errors)])), tuples


def _best_tuple(traffic: Traffic, wanted: float, most_bits: int, varying: int) -> MaskTuple | None:
    best_error = wanted
    best = None
    for shift in _SHIFTS:
        shapes, patterns, testings = _candidates(shift)
        all_zero = _bytes_with_zeros(traffic, shift)
        errors = np.abs(all_zero[patterns] - all_zero[patterns | testings] - wanted)
        unusable = (patterns | testings) << shift & ~varying != 0
        errors[unusable | (np.bitwise_count(testings) > most_bits)] = np.inf
        if errors[index := errors.argmin()] < best_error:
            low, vl, vh = map(int, shapes[index])
            best_error = errors[index]
            best = MaskTuple(low, vl, vh, int(testings[index]) << shift)
    return best


def _bytes_with_zeros(traffic: Traffic, shift: int) -> Floats:
    """For each mask on a window of the address, the bytes whose address is 0 in all its bits."""
    cells = traffic.addresses >> shift & (1 << _WINDOW) - 1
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
    for vh in range(32, 32 - _MOST_ZERO_BITS, -1) if top == 32 else [32]:
        for low, vl in itertools.combinations_with_replacement(
            range(shift + 1, min(vh, top) + 1), 2
        ):
            pattern = bit_range(low, vl - 1) | bit_range(vh + 1, 32)
            if pattern.bit_count() > _MOST_ZERO_BITS:
                continue
            bits = [1 << position - 1 for position in range(vl, min(vh, top) + 1)]
            runs = (bits[a:b] for a, b in itertools.combinations(range(len(bits) + 1), 2))
            for testing in map(sum, itertools.chain(runs, itertools.combinations(bits, 2))):
                found[pattern >> shift, testing >> shift] = low, vl, vh
    masks = sorted(found, key=lambda pair: (pair[1].bit_count(), pair[0].bit_count()))
    patterns, testings = np.array(masks).T
    return np.array([found[pair] for pair in masks]), patterns, testings
