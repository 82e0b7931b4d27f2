"""The pipeline's counters."""

from collections.abc import Collection, Iterable
from enum import StrEnum
from typing import Any

from splitway.p4runtime.entries import Count
from splitway.p4runtime.switch import Switch


class CounterName(StrEnum):
    """A set of counters. The comment beside each says what its keys are."""

    RECEIVED = "received"  # port
    SENT = "sent"  # port; the bytes are counted before any push or pop
    CROWDED = "crowded"  # port
    EXCESS = "excess"  # port; what came faster than the link's rate allows
    ALARMS = "alarms"  # port; the times that the switch has given its link up
    DETOURED = "detoured"  # port; what was meant for it, and went another way
    DROPS = "drops"  # reason, such as "no_route"
    PIN_EVENTS = "pin_events"  # "learnt", "learnt_again", "no_room" or "released"
    LABELS = "labels"  # (label,)
    ROUTES = "routes"  # ((address, prefix length),), or (None,) for the default route
    RULES = "policy"  # as `schema.rule_key` gives them
    FLOWS = "flows"  # 5-tuple
    BINS = "bins"  # (group, bin)
    MASKS = "masks"  # as `schema.mask_key` gives them
    PATHS = "paths"  # (group, next hop, label)
    HELD = "pinnable_hops"  # PinnedHop; packets that a pin kept there against the split's choice
    SLICES = "pin_slices"  # PinnedHop and slice


Counts = dict[Any, Count]
Readings = dict[CounterName, Counts]

_BY_PORT = (
    CounterName.RECEIVED,
    CounterName.SENT,
    CounterName.CROWDED,
    CounterName.EXCESS,
    CounterName.ALARMS,
    CounterName.DETOURED,
)
_BY_NAME = {CounterName.DROPS: "DropReason", CounterName.PIN_EVENTS: "PinEvent"}


async def read(
    switch: Switch, tallies: Collection[CounterName], ports: Collection[int] = ()
) -> Readings:
    """Read several sets of counters in one request. Those by port are read for `ports`."""
    names = {each: switch.codec.enum(_BY_NAME[each]) for each in tallies if each in _BY_NAME}
    cells: dict[str, Iterable[int]] = {each: ports for each in tallies if each in _BY_PORT}
    cells |= {tally: members.values() for tally, members in names.items()}
    counts = await switch.read_counts(cells, [each for each in tallies if each not in cells])
    for tally, members in names.items():
        counts[tally] = {name.lower(): counts[tally][index] for name, index in members.items()}
    return {tally: counts[tally] for tally in tallies}


def growth(now: Counts, earlier: Counts) -> Counts:
    """What each counter has gained. One that is new or was reset has gained all that it shows."""
    return {key: count.since(earlier.get(key, Count())) for key, count in now.items()}
