"""Masks for switches in series.

A switch sees only the addresses that the switches before it sent its way. If it tested the bits
that they did, all of its traffic would take one path. So it tests other bits while there are
enough, and after that fits its rules to the addresses that really reach it.
"""

import functools
from collections.abc import Collection, Mapping, Sequence
from graphlib import TopologicalSorter

import numpy as np

from splitway.algorithms.masks.rules import (
    Floats,
    MaskRule,
    bits_of,
    deviation,
    paths_of,
    uniform_shares,
)
from splitway.algorithms.masks.ternary import patterns_on, sums_by_pattern
from splitway.algorithms.masks.uniform import uniform_rules

_TRACKED_BITS = 12  # so every address is followed, and a share is right to 0.012 points
_WINDOW_BITS = 8
_COST_OF_A_BIT = 1e-9  # of two rules that do as well, the wider one wins

Onward = Mapping[str, Sequence[tuple[str, float]]]
"""For each node of a loop-free graph: where each of its paths leads, and that path's share."""


def rules_in_series(
    onward: Onward,
    sources: Collection[str],
    masking: Collection[str],
    varying: int,
    max_rules: int,
    tolerance: float,
) -> dict[str, tuple[MaskRule, ...]]:
    """The rules of each `masking` node that has several paths. The others hash.

    Addresses enter at the `sources`, uniform in the `varying` bits. A table stays whole, and only
    gets coarser, when it loses its first rules.
    """
    bits = bits_of(varying)[:_TRACKED_BITS]
    addresses = _addresses(tuple(bits))
    uniform = np.ones(len(addresses))
    arrivals: dict[str, list[Floats]] = {node: [uniform] for node in sources}
    tested: dict[str, int] = {}  # the bits that switches upstream of a node have tested
    found = {}
    for node in upstream_first(onward):
        shares = tuple(share for _, share in onward[node])
        used = tested.get(node, 0)
        streams = [stream for stream in arrivals.pop(node, []) if stream.any()] or [uniform]
        parts: Sequence[Floats | float] = shares
        if node in masking and len(shares) > 1:
            _, least = _for_uniform(shares, max_rules, tolerance, sum(bits))
            rules, error = _for_uniform(shares, max_rules, tolerance, sum(bits) & ~used)
            if error > max(least, tolerance):
                untested_first = sorted(bits, key=lambda bit: bool(bit & used))
                window = untested_first[:_WINDOW_BITS]
                rules = _fitted(shares, streams, addresses, window, max_rules, tolerance)
            found[node] = rules
            for rule in rules:
                used |= rule.mask
            paths = paths_of(rules, addresses)
            parts = [(paths == number).astype(float) for number in range(len(shares))]
        total = np.sum(streams, axis=0)
        for (head, _), part in zip(onward[node], parts, strict=True):
            arrivals.setdefault(head, []).append(total * part)
            tested[head] = tested.get(head, 0) | used
    return found


def upstream_first(onward: Onward) -> list[str]:
    """The nodes that have paths, each before those that it leads to."""
    graph = {node: [head for head, _ in paths] for node, paths in onward.items()}
    downstream_first = list(TopologicalSorter(graph).static_order())
    return [node for node in reversed(downstream_first) if node in onward]


@functools.lru_cache(maxsize=4096)
def _for_uniform(
    shares: tuple[float, ...], max_rules: int, tolerance: float, varying: int
) -> tuple[tuple[MaskRule, ...], float]:
    """The rules for uniform addresses, and their deviation."""
    rules = uniform_rules(shares, max_rules, tolerance, varying)
    return tuple(rules), deviation(uniform_shares(rules, len(shares)), shares)


@functools.lru_cache(maxsize=64)
def _addresses(bits: tuple[int, ...]) -> np.ndarray:
    """Every combination of the bits. The n-th bit of a position says whether `bits[n]` is set."""
    addresses = np.zeros(1, np.int64)
    for bit in bits:
        addresses = np.append(addresses, addresses | bit)
    return addresses


def _fitted(
    shares: Sequence[float],
    streams: Sequence[Floats],
    addresses: np.ndarray,
    window: Sequence[int],
    max_rules: int,
    tolerance: float,
) -> tuple[MaskRule, ...]:
    """Greedily put the best of all patterns in front, until none helps.

    Each stream is held to the shares by itself, since nobody knows how they will be mixed.
    """
    cells = _addresses(tuple(window))
    targets = np.array(shares)
    cell_of = np.zeros(len(addresses), np.intp)
    for position, bit in enumerate(window):
        cell_of[addresses & bit != 0] |= 1 << position
    weights = np.array(
        [np.bincount(cell_of, stream, len(cells)) / stream.sum() for stream in streams]
    )
    values, masks, fixed_bits = patterns_on(tuple(window))
    penalty = _COST_OF_A_BIT * fixed_bits
    rules = [MaskRule(0, 0, int(targets.argmax()))]
    while len(rules) < max_rules:
        paths = paths_of(rules, cells)
        is_on_path = paths == np.arange(len(targets))[:, None]
        held = np.where(is_on_path, weights[:, None], 0.0)  # by stream, path and cell
        excess = held.sum(axis=2) - targets
        if np.abs(excess).max() <= tolerance:
            break
        matched = sums_by_pattern(held, len(window))
        taker = int(excess.sum(axis=0).argmin())
        after = excess[:, :, None] - matched
        after[:, taker] += matched.sum(axis=1)
        errors = (after**2).sum(axis=(0, 1)) + penalty
        best = int(errors.argmin())
        if errors[best] >= (excess**2).sum():
            break
        rules.insert(0, MaskRule(int(values[best]), int(masks[best]), taker))
    return tuple(rules)
