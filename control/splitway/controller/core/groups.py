"""From the shares that a group should have to the group that gives them."""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence

from splitway.masks.rules import MaskRule, varying_bits
from splitway.masks.uniform import uniform_rules
from splitway.model.forwarding import Group, Hop, MaskEntry, Masks
from splitway.model.settings.policy import PolicySettings
from splitway.model.wiring import Host
from splitway.splitting.bins import assign_bins, rotation

_WILDCARD_PRIORITY = 1
_HIGHEST_PRIORITY = 2**30

_uniform_rules = functools.lru_cache(maxsize=1024)(uniform_rules)


def make_group(
    shares: Mapping[Hop, float],
    settings: PolicySettings,
    before: Sequence[Hop] = (),
    varying: int = 0,
) -> Group:
    """The group for the chosen splitter, moving as few as possible of the bins it had `before`.

    Masks use the `varying` bits.
    """
    splitter, idle = settings.splitter, settings.pin_idle
    if len(shares) == 1:
        return Group(tuple(shares), idle)
    used = [hop for hop, share in shares.items() if share > 0]
    equal = max(shares.values()) - min(shares[hop] for hop in used) < 1e-9
    if splitter.kind == "masks":
        rules = _uniform_rules(tuple(shares.values()), splitter.rules, 1e-4, varying)
        return mask_group(rules, shares, settings, varying)
    if splitter.kind in ("round_robin", "fast_switching", "flowlet"):
        return Group(rotation(shares, splitter.bins), idle, rotates=True, shares=shares)
    if splitter.kind == "single":
        bins: tuple[Hop, ...] = (max(used, key=shares.__getitem__),)
    elif splitter.kind == "direct" or (splitter.kind == "auto" and equal and not settings.balancer):
        bins = assign_bins(dict.fromkeys(used, 1), len(used), before)
    else:
        bins = assign_bins(shares, splitter.bins, before)
    return Group(bins, idle, shares=shares)


def mask_group(
    rules: Sequence[MaskRule], shares: Mapping[Hop, float], settings: PolicySettings, varying: int
) -> Group:
    """A group that splits by the rules, whose paths are the hops of `shares`."""
    masks = Masks(settings.splitter.field, varying, mask_entries(rules, list(shares)))
    return Group((), settings.pin_idle, shares=shares, masks=masks)


def mask_bits(settings: PolicySettings, senders: Iterable[Host], receivers: Iterable[Host]) -> int:
    """The bits that vary in the address that masks look at, in traffic between these hosts."""
    hosts = senders if settings.splitter.field == "src" else receivers
    return varying_bits(prefix for host in hosts for prefix in host.prefixes)


def mask_entries(
    rules: Sequence[MaskRule], hops: Sequence[Hop], before: Sequence[MaskEntry] = ()
) -> tuple[MaskEntry, ...]:
    """Give the rules priorities. One that was there `before` keeps its own, and so its counter."""
    known = {(entry.value, entry.mask): entry.priority for entry in before}
    kept = {n: known[rule[:2]] for n, rule in enumerate(rules) if rule[:2] in known}
    anchors = {-1: _HIGHEST_PRIORITY} | kept | {len(rules) - 1: _WILDCARD_PRIORITY}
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
