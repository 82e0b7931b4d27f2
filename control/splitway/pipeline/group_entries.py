"""The entries of one WCMP group, in the four tables that hold it."""

import functools

from splitway.model.forwarding import (
    Group,
    Hop,
    SwitchConfig,
)
from splitway.p4runtime.entries import (
    Action,
    Entries,
    Key,
)
from splitway.pipeline.compiled import pipeline_codec
from splitway.pipeline.hashing import multiplier
from splitway.pipeline.keys import (
    mask_key,
    microseconds,
    named_action,
    target_action,
)

_FEW_BINS = 64


def billionths(share: float) -> int:
    """A share as the `paths` table stores it."""
    return round(share * 1e9)


def group_entry(config: SwitchConfig, group_id: int, group: Group) -> Entries:
    """A group's own entry, which says how it splits."""
    return {(group_id,): _group_action(group, config.hash_seed)}


def _group_action(group: Group, hash_seed: int) -> Action:
    idle = microseconds(group.idle)
    if group.masks:
        name = "mask_source" if group.masks.field == "src" else "mask_destination"
        return named_action(name, idle=idle)
    if len(group.bins) == 1:
        (hop,) = group.bins
        if not idle and not group.shares:
            return target_action(hop)
        return named_action("single_hop", next_hop=hop.next_hop, label=hop.label, idle=idle)
    if group.modulo:
        return named_action("divide_into_bins", bin_count=len(group.bins), idle=idle)
    name = "rotate_over_bins" if group.rotates else "hash_to_bin"
    return named_action(
        name, bin_count=len(group.bins), multiplier=multiplier(hash_seed), idle=idle
    )


def bin_entries(_config: SwitchConfig, group_id: int, group: Group) -> Entries:
    """The entries of a group's bins. A group with one bin needs none."""
    if len(group.bins) <= 1:
        return {}
    make = _few_numbered_bins if len(group.bins) <= _FEW_BINS else _numbered_bins
    return make(group_id, group.bins)


def _numbered_bins(group_id: int, bins: tuple[Hop, ...]) -> Entries:
    return dict(zip(_bin_keys(group_id, len(bins)), map(target_action, bins), strict=True))


# ECMP groups are alike at many switches, which share these entries. So nobody may change them.
_few_numbered_bins = functools.lru_cache(maxsize=2048)(_numbered_bins)


@functools.lru_cache(maxsize=256)
def _bin_keys(group_id: int, bin_count: int) -> list[Key]:
    table = pipeline_codec().tables["bins"]
    return [table.key(group=group_id, bin=number) for number in range(bin_count)]


def mask_entries(_config: SwitchConfig, group_id: int, group: Group) -> Entries:
    """The entries of a group's masks."""
    entries = group.masks.entries if group.masks else ()
    return {mask_key(group_id, entry): target_action(entry.hop) for entry in entries}


def path_entries(_config: SwitchConfig, group_id: int, group: Group) -> Entries:
    """The entries that record a group's shares, for a controller that reads them back."""
    return _share_entries(group_id, tuple(group.shares.items())) if group.shares else {}


@functools.lru_cache(maxsize=2048)
def _share_entries(group_id: int, shares: tuple[tuple[Hop, float], ...]) -> Entries:
    """Switches with the same group share these entries, so nobody may change them."""
    return {(group_id, *hop): Action("note_share", (billionths(share),)) for hop, share in shares}
