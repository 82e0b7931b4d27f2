"""The changes between what a table holds and what it should, and patches that add up."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat

from splitway.p4runtime.entries import DEFAULT_KEY, Change, Entries, Operation, Patch

Wanted = Mapping[str, Entries | Patch]
"""Some tables of one switch, each whole or in part."""


def differences(table: str, installed: Entries, desired: Entries | Patch) -> list[Change]:
    """The fewest changes that turn one table's `installed` entries into the `desired` ones."""
    if not installed and not isinstance(desired, Patch):
        return _inserts(table, desired)
    if isinstance(desired, Patch):
        installed = {key: installed[key] for key in desired if key in installed}
        desired = {key: action for key, action in desired.items() if action}
    if installed == desired:
        return []
    changes = [
        Change(Operation.MODIFY if key in installed else Operation.INSERT, table, key, action)
        for key, action in desired.items()
        if installed.get(key) != action
    ]
    if len(installed) + _insert_count(changes) == len(desired):
        return changes  # so nothing is left to delete
    return changes + [
        Change(Operation.DELETE, table, key, action)
        for key, action in installed.items()
        if key not in desired and key != DEFAULT_KEY
    ]


def _inserts(table: str, entries: Entries) -> list[Change]:
    """The changes that fill an empty table. They can be many, so no Python runs for each."""
    fields = zip(repeat(Operation.INSERT), repeat(table), entries, entries.values(), strict=False)
    return list(map(tuple.__new__, repeat(Change), fields))


def patch_of(changes: Iterable[Change]) -> Patch:
    """The entries that some changes make or delete."""
    delete = Operation.DELETE
    return Patch(
        {key: None if operation is delete else action for operation, _, key, action in changes}
    )


def deletes_from(changes: Mapping[str, list[Change]], tables: Iterable[str]) -> dict[str, Patch]:
    """What the changes delete from some tables."""
    delete = Operation.DELETE
    return {
        table: Patch({key: None for operation, _, key, _ in changes[table] if operation is delete})
        for table in tables
        if table in changes
    }


def overridden(earlier: Mapping[str, Patch], later: Mapping[str, Patch]) -> dict[str, Patch]:
    """Two sets of patches as one. Where they differ, the later counts."""
    return {
        table: Patch({**earlier.get(table, {}), **later.get(table, {})})
        for table in {**earlier, **later}
    }


def merged(earlier: Mapping[str, Patch], later: Wanted) -> Wanted:
    """Two wishes as one. Where they differ, the later counts."""
    both = {**earlier, **later}
    for table, patch in earlier.items():
        if isinstance(later.get(table), Patch):
            both[table] = Patch({**patch, **later[table]})
    return both


def _insert_count(changes: Sequence[Change]) -> int:
    return sum(change.operation is Operation.INSERT for change in changes)
