"""From the shares that a group should have to the group that gives them."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from splitway.algorithms.bins.bins import assign_bins, bins_for_accuracy, rotation, rounding_error
from splitway.algorithms.masks.rules import MaskRule
from splitway.controller.core.mask_rules import MaskMaker
from splitway.model.forwarding import Group, Hop, MaskEntry, Masks
from splitway.model.settings.policy import PolicySettings
from splitway.model.site import Site
from splitway.pipeline.schema import billionths

_WILDCARD_PRIORITY = 1
_HIGHEST_PRIORITY = 2**30
_ROTATING = ("round_robin", "fast_switching", "flowlet")
_MOST_BINS = 16384
# A balancer needs many bins to choose from, but reads them all in every round. So it gets about
# this many for each pair of a switch and an egress in all, within these bounds for one group.
_BALANCED_BINS = 65536
_FEWEST_BALANCED_BINS = 64
_MOST_BALANCED_BINS = 1024

_bins_for_accuracy = functools.lru_cache(maxsize=4096)(bins_for_accuracy)
_rounding_error = functools.lru_cache(maxsize=4096)(rounding_error)


@dataclass(frozen=True)
class Split:
    """What a group should do. With `rules`, whose paths are the hops, it splits by masks.

    A new group starts from the bins `before`, so that few flows move.
    """

    shares: Mapping[Hop, float]
    rules: tuple[MaskRule, ...] = ()
    varying: int = 0
    before: tuple[Hop, ...] = field(default=(), compare=False)


class GroupMaker:
    """Makes groups for the chosen splitter. A group's size is its number of bins or of masks."""

    def __init__(self, site: Site, settings: PolicySettings) -> None:
        self.masks = MaskMaker(site, settings.splitter)
        self._settings = settings
        pairs = len(site.network.nodes) * len(site.wiring.hosts_at)
        fair = 1 << max(_BALANCED_BINS // max(pairs, 1), 1).bit_length() - 1
        balanced = min(max(fair, _FEWEST_BALANCED_BINS), _MOST_BALANCED_BINS)
        self._fewest_bins = balanced if settings.balancer else 2

    def wanted_size(self, split: Split, old: Group | None = None) -> int:
        """The size that the splitter asks for, which is 0 for a group with one hop in use.

        The `old` group's bins stay as many, or become more. Their number and their entries cannot
        change at once, and under a smaller number the first few alone would set the shares.
        """
        splitter = self._settings.splitter
        shares = tuple(split.shares.values())
        used = [share for share in shares if share > 0]
        if split.rules:
            return len(split.rules)
        if len(shares) == 1 or splitter.kind == "single":
            return 0
        is_equal = max(used) - min(used) < 1e-9
        held = len(old.bins) if old and not old.rotates else 0
        accuracy = splitter.accuracy / 100
        is_direct = splitter.kind == "auto" and is_equal and not self._settings.balancer
        if splitter.kind == "direct" or (is_direct and held <= len(used)):
            return len(used) if len(used) > 1 else 0
        if splitter.bins:
            return splitter.bins
        if held >= self._fewest_bins and _rounding_error(shares, held) <= accuracy:
            return held
        return _bins_for_accuracy(shares, accuracy, max(self._fewest_bins, held), _MOST_BINS)

    def make(self, split: Split, size: int, old: Group | None) -> Group:
        """A group of at most `size`, as like the `old` one as it can be."""
        settings = self._settings
        shares = split.shares
        idle = self._settings.pin_idle
        if len(shares) == 1:
            return Group(tuple(shares), idle)
        if split.rules and size:
            entries = mask_entries(split.rules[-size:], list(shares))
            masks = Masks(settings.splitter.field, split.varying, entries)
            return self._with_balancers_work(Group((), idle, shares=shares, masks=masks), old)
        if size < 2:
            return Group((max(shares, key=shares.__getitem__),), idle, shares=shares)
        if settings.splitter.kind in _ROTATING:
            return Group(rotation(shares, size), idle, rotates=True, shares=shares)
        weights = shares
        if settings.splitter.kind == "direct":
            weights = {hop: 1 for hop, share in shares.items() if share > 0}
        bins = assign_bins(weights, size, old.bins if old else split.before, in_place=bool(old))
        modulo = settings.splitter.hash == "modulo"
        return self._with_balancers_work(Group(bins, idle, shares=shares, modulo=modulo), old)

    def _with_balancers_work(self, new: Group, old: Group | None) -> Group:
        """Bins or masks that a balancer has tuned to the same shares are better than new ones."""
        if not (old and self._settings.balancer) or old.rotates or not old.hops <= new.hops:
            return new
        if any(billionths(s) != billionths(old.shares.get(h, 0)) for h, s in new.shares.items()):
            return new
        if new.masks and old.masks and new.masks.field == old.masks.field:
            return replace(new, masks=replace(new.masks, entries=old.masks.entries))
        return replace(new, bins=old.bins) if new.bins and len(new.bins) == len(old.bins) else new


def coarsest(group: Group) -> Group:
    """The group with the fewest entries that still has all its hops, for the flows pinned there."""
    if group.masks:
        return replace(group, masks=replace(group.masks, entries=group.masks.entries[-1:]))
    return replace(group, bins=tuple(dict.fromkeys(group.bins)))


def mask_entries(
    rules: Sequence[MaskRule], hops: Sequence[Hop], before: Sequence[MaskEntry] = ()
) -> tuple[MaskEntry, ...]:
    """Give the rules priorities. One that was there `before` keeps its own, and so its counter."""
    known = {(entry.value, entry.mask): entry.priority for entry in before}
    unchanged = {n: known[rule[:2]] for n, rule in enumerate(rules) if rule[:2] in known}
    anchors = {-1: _HIGHEST_PRIORITY} | unchanged | {len(rules) - 1: _WILDCARD_PRIORITY}
    priorities = []
    for (start, high), (end, low) in itertools.pairwise(anchors.items()):
        if high - low < end - start:
            return mask_entries(rules, hops)
        priorities += [
            low + (high - low) * (end - n) // (end - start) for n in range(start + 1, end + 1)
        ]
    return tuple(
        MaskEntry(rule.value, rule.mask, priority, hops[rule.path])
        for rule, priority in zip(rules, priorities, strict=True)
    )
