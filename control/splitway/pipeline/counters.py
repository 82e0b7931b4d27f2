"""The pipeline's counters: their names, their keys, and how to read them."""

from collections.abc import Collection, Iterable
from enum import StrEnum
from typing import Any

from splitway.p4runtime.entries import Count
from splitway.p4runtime.switch import Switch


class CounterName(StrEnum):
    """A counter array, or a table with direct counters. Each comment says what the keys are."""

    RECEIVED = "received"  # port
    OFFERED = "offered"  # port; what was routed to it, before its queue dropped any
    SENT = "sent"  # port; the bytes are counted before any push or pop
    EXCESS = "excess"  # port; what came faster than the link's rate allows
    ECN_MARKED = "ecn_marked"  # port; the packets that got their congestion mark there
    ALARMS = "alarms"  # port; the times that the switch has declared its link down
    PAUSES = "pauses"  # port; the times that its link fell silent, but too briefly for an alarm
    DETOURED = "detoured"  # port; what was meant for it, and went another way
    DROPS = "drops"  # reason, such as "no_route"
    PIN_EVENTS = "pin_events"  # "learnt", "learnt_again", "no_room" or "released"
    LABELS = "labels"  # (label,)
    ROUTES = "routes"  # ((address, prefix length),), or (None,) for the default route
    EGRESSES = "egresses"  # (switch number,)
    RULES = "policy"  # as `rule_key` gives them
    NEIGHBORS = "neighbors"  # (port, address)
    FLOWS = "flows"  # 5-tuple
    BINS = "bins"  # (group, bin)
    MASKS = "masks"  # as `mask_key` gives them
    PATHS = "paths"  # (group, next hop, label)
    HELD = "pinnable_hops"  # PinnedHop; packets that a pin kept there against the split's choice
    SLICES = "pin_slices"  # PinnedHop and slice


Counts = dict[Any, Count]
"""The packets and bytes of one counter, by key."""
Readings = dict[CounterName, Counts]
"""What one switch answered."""

_INDEXED_BY_PORT = (
    CounterName.RECEIVED,
    CounterName.OFFERED,
    CounterName.SENT,
    CounterName.EXCESS,
    CounterName.ECN_MARKED,
    CounterName.ALARMS,
    CounterName.PAUSES,
    CounterName.DETOURED,
)
_INDEXED_BY_ENUM = {CounterName.DROPS: "DropReason", CounterName.PIN_EVENTS: "PinEvent"}


async def read(
    switch: Switch, names: Collection[CounterName], ports: Collection[int] = ()
) -> Readings:
    """Read several counters in one request. Those that are by port are read for `ports`.

    A counter that the switch's profile lacks has counted nothing.
    """
    codec = switch.codec
    present = [name for name in names if name in codec.counter_ids or name in codec.tables]
    counts = await _read_present(switch, present, ports) if present else {}
    for name in set(names).difference(present):
        counts[name] = dict.fromkeys(ports, Count()) if name in _INDEXED_BY_PORT else {}
    return counts


async def _read_present(
    switch: Switch, names: Collection[CounterName], ports: Collection[int]
) -> Readings:
    enums = {}
    indices: dict[str, Iterable[int]] = {name: ports for name in names if name in _INDEXED_BY_PORT}
    for name in names:
        if name in _INDEXED_BY_ENUM:
            enums[name] = switch.codec.enum(_INDEXED_BY_ENUM[name])
            indices[name] = enums[name].values()
    tables = [name for name in names if name not in indices]
    counts = await switch.read_counts(indices, tables)
    for name, members in enums.items():
        counts[name] = {member.lower(): counts[name][index] for member, index in members.items()}
    return {name: counts[name] for name in names}


def growth(now: Counts, earlier: Counts) -> Counts:
    """What each counter has gained. One that is new or was reset has gained all that it shows."""
    nothing = Count()
    return {
        key: nothing if count == earlier.get(key) else count.since(earlier.get(key, nothing))
        for key, count in now.items()
    }
