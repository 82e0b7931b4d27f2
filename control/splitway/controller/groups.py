"""From the shares that a group should have to the group that gives them."""

from collections.abc import Mapping, Sequence

from splitway.model.forwarding import Group, Hop
from splitway.model.settings import PolicySettings
from splitway.splitting.bins import assign_bins, rotation


def make_group(
    shares: Mapping[Hop, float], settings: PolicySettings, before: Sequence[Hop] = ()
) -> Group:
    """The group for the chosen splitter, moving as few as possible of the bins it had `before`."""
    splitter, idle = settings.splitter, settings.pin_idle
    if len(shares) == 1:
        return Group(tuple(shares), idle)
    used = [hop for hop, share in shares.items() if share > 0]
    equal = max(shares.values()) - min(shares[hop] for hop in used) < 1e-9
    if splitter.kind in ("round_robin", "fast_switching", "flowlet"):
        return Group(rotation(shares, splitter.bins), idle, rotates=True, shares=shares)
    if splitter.kind == "single":
        bins: tuple[Hop, ...] = (max(used, key=shares.__getitem__),)
    elif splitter.kind == "direct" or (splitter.kind == "auto" and equal and not settings.balancer):
        bins = assign_bins(dict.fromkeys(used, 1), len(used), before)
    else:
        bins = assign_bins(shares, splitter.bins, before)
    return Group(bins, idle, shares=shares)
