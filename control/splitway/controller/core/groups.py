"""Makes ECMP and WCMP groups: hash bins or address masks that give each next hop its share."""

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
from splitway.pipeline.group_entries import billionths

_WILDCARD_PRIORITY = 1
_HIGHEST_PRIORITY = 2**30
_SAME_SHARE = 1e-9
_ROTATING_SPLITTERS = ("round_robin", "fast_switching", "flowlet")
_FEWEST_BINS = 2
_MOST_BINS = 16384
# A balancer needs many bins to choose from, but reads them all in every round. So it gets about
# this many for each pair of a switch and an egress in all, within these bounds for one group.
_BALANCED_BINS = 65536
_FEWEST_BALANCED_BINS = 64
_MOST_BALANCED_BINS = 1024

_bins_for_accuracy = functools.lru_cache(maxsize=4096)(bins_for_accuracy)
_rounding_error = functools.lru_cache(maxsize=4096)(rounding_error)


@dataclass(frozen=True, slots=True)
class Split:
    """The share of a group's traffic that each next hop should get: ECMP if equal, WCMP if not.

    With `rules`, whose paths are the hops in order, the group splits by masks on the `varying`
    bits of an address. A new group starts from the bins `before`, so that few flows move.
    `made` has the new groups by size, for all the switches that share this split.
    """

    shares: Mapping[Hop, float]
    rules: tuple[MaskRule, ...] = ()
    varying: int = 0
    before: tuple[Hop, ...] = field(default=(), compare=False)
    made: dict[int, Group] = field(default_factory=dict, init=False, compare=False, repr=False)

    @property
    def largest_hop(self) -> Hop:
        """The hop with the largest share, which takes all where there is no room to split."""
        return max(self.shares, key=self.shares.__getitem__)


class GroupMaker:
    """Makes groups for the chosen splitter. A group's size is its number of bins or of masks."""

    def __init__(self, site: Site, settings: PolicySettings) -> None:
        self.masks = MaskMaker(site, settings.splitter)
        self._settings = settings
        self._fewest_bins = _bins_for_balancing(site) if settings.balancer else _FEWEST_BINS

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
        is_equal = max(used) - min(used) < _SAME_SHARE
        held = len(old.bins) if old and not old.rotates else 0
        accuracy = splitter.accuracy / 100
        is_plain_ecmp = splitter.kind == "auto" and is_equal and not self._settings.balancer
        if splitter.kind == "direct" or (is_plain_ecmp and held <= len(used)):
            return len(used) if len(used) > 1 else 0
        if splitter.bins:
            return splitter.bins
        if held >= self._fewest_bins and _rounding_error(shares, held) <= accuracy:
            return held
        return _bins_for_accuracy(shares, accuracy, max(self._fewest_bins, held), _MOST_BINS)

    def make(self, split: Split, size: int, old: Group | None) -> Group:
        """A group of at most `size`, as like the `old` one as it can be."""
        if len(split.shares) == 1:
            return _single_hop_group(*split.shares, idle=self._settings.pin_idle)
        if old:
            return self._over_several_hops(split, size, old)
        if size not in split.made:
            split.made[size] = self._over_several_hops(split, size, None)
        return split.made[size]

    def _over_several_hops(self, split: Split, size: int, old: Group | None) -> Group:
        settings = self._settings
        shares = split.shares
        idle = settings.pin_idle
        if split.rules and size:
            entries = mask_entries(split.rules[-size:], list(shares))
            masks = Masks(settings.splitter.field, split.varying, entries)
            return self._keep_tuning(Group((), idle, shares=shares, masks=masks), old)
        if size < _FEWEST_BINS:
            return Group((split.largest_hop,), idle, shares=shares)
        if settings.splitter.kind in _ROTATING_SPLITTERS:
            return Group(rotation(shares, size), idle, rotates=True, shares=shares)
        weights = shares
        if settings.splitter.kind == "direct":
            weights = {hop: 1 for hop, share in shares.items() if share > 0}
        bins = assign_bins(weights, size, old.bins if old else split.before, in_place=bool(old))
        modulo = settings.splitter.hash == "modulo"
        return self._keep_tuning(Group(bins, idle, shares=shares, modulo=modulo), old)

    def _keep_tuning(self, new: Group, old: Group | None) -> Group:
        """The new group, with any old bins or masks that a balancer tuned to the same shares."""
        if not (old and self._settings.balancer) or old.rotates or not old.hops <= new.hops:
            return new
        for hop, share in new.shares.items():
            if billionths(share) != billionths(old.shares.get(hop, 0)):
                return new
        if new.masks and old.masks and new.masks.field == old.masks.field:
            return replace(new, masks=replace(new.masks, entries=old.masks.entries))
        if new.bins and len(new.bins) == len(old.bins):
            return replace(new, bins=old.bins)
        return new


@functools.lru_cache(maxsize=16384)
def _single_hop_group(hop: Hop, idle: float) -> Group:
    """Most groups have one hop, and those of one label are alike at many switches."""
    return Group((hop,), idle)


def _bins_for_balancing(site: Site) -> int:
    """The fewest bins that a group gets under a balancer. It is a power of two."""
    pairs = len(site.network.nodes) * len(site.wiring.hosts_at)
    even_part = max(_BALANCED_BINS // max(pairs, 1), 1)
    rounded_down = 1 << (even_part.bit_length() - 1)
    return min(max(rounded_down, _FEWEST_BALANCED_BINS), _MOST_BALANCED_BINS)


def coarsest(group: Group) -> Group:
    """The group with the fewest entries that still has all its hops, for the flows pinned there."""
    if group.masks:
        return replace(group, masks=replace(group.masks, entries=group.masks.entries[-1:]))
    return replace(group, bins=tuple(dict.fromkeys(group.bins)))


def mask_entries(
    rules: Sequence[MaskRule], hops: Sequence[Hop], before: Sequence[MaskEntry] = ()
) -> tuple[MaskEntry, ...]:
    """Turn mask rules into ternary entries, with priorities that fall in the rules' order.

    A rule that was there `before` keeps its priority, and so its counter. The others are spread
    evenly between those. If they do not fit in between, all get new priorities.
    """
    old_priorities = {(entry.value, entry.mask): entry.priority for entry in before}
    fixed = {-1: _HIGHEST_PRIORITY}  # by position, where -1 is just above the first rule
    for position, rule in enumerate(rules):
        if (rule.value, rule.mask) in old_priorities:
            fixed[position] = old_priorities[rule.value, rule.mask]
    fixed[len(rules) - 1] = _WILDCARD_PRIORITY
    priorities = []
    for (start, high), (end, low) in itertools.pairwise(fixed.items()):
        if high - low < end - start:
            return mask_entries(rules, hops)
        for position in range(start + 1, end + 1):
            priorities.append(low + (high - low) * (end - position) // (end - start))
    return tuple(
        MaskEntry(rule.value, rule.mask, priority, hops[rule.path])
        for rule, priority in zip(rules, priorities, strict=True)
    )
