"""From ratios, and perhaps traffic, to rules and an account of how good they are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from ipaddress import IPv4Address, IPv4Network

import numpy as np

from splitway.algorithms.masks.fitted import fitted_rules
from splitway.algorithms.masks.rules import (
    MaskRule,
    Traffic,
    deviation,
    traffic_shares,
    uniform_shares,
)
from splitway.algorithms.masks.tuples import Tuples, compile_tuples, fitted_tuples
from splitway.algorithms.masks.uniform import uniform_rules
from splitway.errors import InputError
from splitway.model.forwarding import ANYWHERE

MAX_PATHS = 16
MAX_RULES = 256
DEFAULT_TOLERANCE = 1e-4
_HELD_OUT = 0.25
_FEWEST_ROWS_TO_HOLD_OUT = 8
_WORTH_A_WARNING = 0.01
_MORE_RULES = 8  # times as many are tried, before a warning says that more would help
_ENUMERATED_BITS = 0xFFFF  # tuples for uniform addresses are fitted to every value of these


@dataclass(frozen=True)
class MaskSplit:
    """A split by masks: its rules, and each path's share under them.

    The rules are in priority order, the last being the wildcard.
    `held_out_deviation` is that of a quarter of the rows, under rules fitted to the others alone.
    `warning` says why the targets were missed, if by more than one point. The shares are of the
    bytes inside the prefix, and `outside` is the fraction of all bytes that is not.
    """

    rules: tuple[MaskRule, ...]
    targets: tuple[float, ...]
    shares: tuple[float, ...]
    held_out_deviation: float | None
    tuples: Tuples | None
    warning: str | None
    outside: float = 0.0

    @property
    def deviation(self) -> float:
        """The largest distance of a share from its target."""
        return deviation(self.shares, self.targets)


def solve_masks(
    ratios: Sequence[float],
    traffic: Traffic | None = None,
    *,
    max_rules: int | None = None,
    prefix: IPv4Network = ANYWHERE,
    tuples: bool = False,
    seed: int = 0,
) -> MaskSplit:
    """Find rules that split the traffic, or else uniform addresses, inside `prefix` by `ratios`.

    Without `max_rules`, it uses as few as come within 0.01 points. `tuples` keeps to the form of
    Tuncer et al. `seed` chooses the rows that are held out.
    """
    targets = _targets(ratios)
    if max_rules is not None and max_rules < 1:
        raise InputError("max_rules", "there must be room for the wildcard, so at least 1")
    search = _Search(
        targets=targets,
        prefix=prefix,
        budget=min(max_rules or MAX_RULES, MAX_RULES),
        tolerance=0 if max_rules else DEFAULT_TOLERANCE,
        as_tuples=tuples,
    )
    held_out = None
    outside = 0.0
    if traffic is not None:
        inside = _inside(prefix, traffic)
        if len(inside) < np.count_nonzero(traffic.sizes):
            outside = 1 - float(inside.sizes.sum()) / float(traffic.sizes.sum())
        traffic = inside
        held_out = _held_out_deviation(search, traffic, seed)
    rules, found = search.solve(traffic)
    shares = search.shares_under(rules, traffic)
    warning = None
    missed = deviation(shares, targets)
    if missed > _WORTH_A_WARNING:
        cause = (
            _heavy_address(targets, traffic, missed)
            or _too_few_rules(search, traffic, len(rules), missed)
            or _nothing_closer(traffic, prefix, tuples)
        )
        warning = f"the ratios are missed by up to {100 * missed:.3g} points: {cause}"
    return MaskSplit(tuple(rules), targets, tuple(shares), held_out, found, warning, outside)


@dataclass(frozen=True)
class _Search:
    """What is looked for. Where there is no traffic, the prefix's addresses are uniform."""

    targets: tuple[float, ...]
    prefix: IPv4Network
    budget: int
    tolerance: float
    as_tuples: bool

    def solve(self, traffic: Traffic | None) -> tuple[list[MaskRule], Tuples | None]:
        varying = int(self.prefix.hostmask)
        if self.as_tuples:
            if not traffic:
                varying &= _ENUMERATED_BITS
                traffic = _every(varying)
            tuples, wildcard = fitted_tuples(self.targets, traffic, self.budget, varying)
            return compile_tuples(tuples, wildcard), tuples
        if traffic:
            return fitted_rules(self.targets, traffic, self.budget, self.tolerance, varying), None
        return uniform_rules(self.targets, self.budget, self.tolerance, varying), None

    def shares_under(self, rules: Sequence[MaskRule], traffic: Traffic | None) -> list[float]:
        if traffic:
            return traffic_shares(rules, traffic, len(self.targets))
        return uniform_shares(rules, len(self.targets))


def _held_out_deviation(search: _Search, traffic: Traffic, seed: int) -> float | None:
    """The deviation of some of the rows, under rules that were fitted to the others."""
    is_held = np.random.default_rng(seed).random(len(traffic), np.float32) < _HELD_OUT
    held = traffic[np.flatnonzero(is_held)]
    kept = traffic[np.flatnonzero(~is_held)]
    if not held or not kept or len(traffic) < _FEWEST_ROWS_TO_HOLD_OUT:
        return None
    rules, _ = search.solve(kept)
    return deviation(search.shares_under(rules, held), search.targets)


def _targets(ratios: Sequence[float]) -> tuple[float, ...]:
    if not 1 <= len(ratios) <= MAX_PATHS:
        raise InputError("ratios", f"expected from 1 to {MAX_PATHS}, not {len(ratios)}")
    if not (all(ratio >= 0 for ratio in ratios) and 0 < sum(ratios) < math.inf):
        raise InputError("ratios", "expected numbers of 0 or more, and not all 0")
    return tuple(ratio / sum(ratios) for ratio in ratios)


def _every(varying: int) -> Traffic:
    """Each value of the low bits that vary, once."""
    return Traffic(np.arange(varying + 1, dtype=np.uint32), np.ones(varying + 1))


def _inside(prefix: IPv4Network, traffic: Traffic) -> Traffic:
    wanted = traffic.matching(MaskRule(int(prefix.network_address), int(prefix.netmask), 0))
    wanted &= traffic.sizes > 0
    if not wanted.any():
        raise InputError("traffic", f"it has no bytes inside {prefix}")
    return traffic if wanted.all() else traffic[wanted]


def _heaviest(traffic: Traffic) -> tuple[float, str]:
    """The largest part of the bytes that one address has, as a number and in words."""
    addresses, rows = np.unique(traffic.addresses, return_inverse=True)
    weights = np.bincount(rows, traffic.sizes) / traffic.sizes.sum()
    address = IPv4Address(int(addresses[weights.argmax()]))
    return float(weights.max()), f"{address} alone has {weights.max():.1%} of the bytes"


def _heavy_address(targets: Sequence[float], traffic: Traffic | None, missed: float) -> str | None:
    """The cause of a miss, if one address accounts for most of it."""
    if not traffic:
        return None
    weight, words = _heaviest(traffic)
    if weight - max(targets) < missed / 2:
        return None
    return f"{words}, more than any share, and masks cannot divide one address"


def _too_few_rules(
    search: _Search, traffic: Traffic | None, rule_count: int, missed: float
) -> str | None:
    """The cause of a miss, if the budget was used up and a larger one comes closer."""
    if rule_count < search.budget or search.budget == MAX_RULES:
        return None
    wider = replace(search, budget=min(_MORE_RULES * search.budget, MAX_RULES))
    rules, _ = wider.solve(traffic)
    closer = deviation(search.shares_under(rules, traffic), search.targets)
    if closer >= missed * (1 - 1e-6):
        return None
    return f"more rules come closer: {len(rules)} miss by {100 * closer:.3g}"


def _nothing_closer(traffic: Traffic | None, prefix: IPv4Network, tuples: bool) -> str:
    """The searches are not exhaustive, so this does not say that nothing closer exists."""
    if tuples:
        return "nothing closer was found with one tuple a path"
    if traffic:
        _, words = _heaviest(traffic)
        return f"nothing closer was found; {words}"
    return f"nothing closer was found for the {prefix.num_addresses:,} addresses of {prefix}"
