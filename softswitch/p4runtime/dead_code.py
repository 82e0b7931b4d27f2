"""P4Info without what only dead code uses.

p4c writes P4Info before it optimises, so that may describe tables and externs which the program
no longer has. BMv2 loads such a pair.
"""

from collections.abc import Container, MutableSequence
from typing import Any

from finsy.proto import p4i

from softswitch.description import Description


def without_dead_code(info: p4i.P4Info, description: Description) -> p4i.P4Info:
    """Raises LookupError if the two each have tables that the other lacks: they are no pair."""
    own = {spec.name for spec in description.tables}
    described = {table.preamble.name for table in info.tables}
    if described - own and description.named_tables - described:
        raise LookupError(f"it has no table {min(described - own)}")
    live = p4i.P4Info()
    live.CopyFrom(info)
    _keep_named(live.tables, own)
    _keep_named(live.action_profiles, description.selectors)
    _keep_named(live.counters, description.counters)
    _keep_named(live.meters, description.meters)
    _keep_named(live.digests, {spec.name for spec in description.digests.values()})
    table_ids = {table.preamble.id for table in live.tables}
    for profile in live.action_profiles:
        profile.table_ids[:] = [number for number in profile.table_ids if number in table_ids]
    return live


def _keep_named(objects: MutableSequence[Any], names: Container[str]) -> None:
    for position in reversed(range(len(objects))):
        if objects[position].preamble.name not in names:
            del objects[position]
