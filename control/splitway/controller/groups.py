"""From the shares that a group should have to the group that gives them."""

from collections.abc import Mapping

from splitway.model.forwarding import Group, Hop
from splitway.model.settings import PolicySettings
from splitway.splitting.bins import assign_bins


def make_group(
    shares: Mapping[Hop, float], settings: PolicySettings, current: Group | None = None
) -> Group:
    """The group for the chosen splitter, as close to `current` as the shares allow."""
    splitter = settings.splitter
    used = [hop for hop, share in shares.items() if share > 0]
    equal = max(shares.values()) - min(shares[hop] for hop in used) < 1e-9
    before = current.bins if current else ()
    if splitter.kind == "single" or len(used) == 1:
        return Group((max(used, key=shares.__getitem__),))
    if splitter.kind == "direct" or (splitter.kind == "auto" and equal):
        return Group(assign_bins(dict.fromkeys(used, 1), len(used), before))
    return Group(assign_bins(shares, splitter.bins, before))
