"""Follows a switch's desired state, and builds only the table entries that its edits affect."""

from collections.abc import Callable, Mapping
from typing import Any, cast

from splitway.model.forwarding import SwitchConfig
from splitway.model.tracking import ABSENT, by_key
from splitway.p4runtime.entries import Action, Entries, Patch, Tables

Builder = Callable[[SwitchConfig], Entries]
"""What makes all the entries of one table."""


class ByEntry:
    """The builder of a table that can be large, so that an edit must not rebuild it.

    Each item of the config's `field` gives the entries `entries_of(config, key, value)`, whose
    keys no other item gives. They override the few entries that `beneath` builds.
    """

    def __init__(
        self,
        field: str,
        entries_of: Callable[[SwitchConfig, Any, Any], Entries],
        beneath: Builder = lambda _config: {},
    ) -> None:
        self.field = field
        self.entries_of = entries_of
        self.beneath = beneath

    def __call__(self, config: SwitchConfig) -> Entries:
        """All the entries."""
        return self.whole(config, getattr(config, self.field))

    def whole(self, config: SwitchConfig, items: Any) -> Entries:
        """All the entries, if the field has these `items`."""
        entries = self.beneath(config)
        for key, value in by_key(items).items():
            entries.update(self.entries_of(config, key, value))
        return entries

    def patch(self, config: SwitchConfig, items: Any, earlier: Mapping[Any, Any]) -> Patch:
        """What has changed since some of the `items` had their `earlier` values."""
        old: Entries = {}
        new: Entries = {}
        is_set = isinstance(items, set)
        for key, before in earlier.items():
            value = (key in items or ABSENT) if is_set else items.get(key, ABSENT)
            if value == before:
                continue
            if before is not ABSENT:
                old.update(self.entries_of(config, key, before))
            if value is not ABSENT:
                new.update(self.entries_of(config, key, value))
        patch = Patch({key: action for key, action in new.items() if old.get(key) != action})
        if gone := [key for key in old if key not in new]:
            beneath = self.beneath(config)
            patch.update((key, beneath.get(key)) for key in gone)
        return patch


class SameKeys(ByEntry):
    """The builder of a table with one entry for each item of a field, under the item's own key."""

    def __init__(self, field: str, action_of: Callable[[Any], Action]) -> None:
        super().__init__(field, lambda _config, key, value: {key: action_of(value)})
        self._action_of = action_of

    def whole(self, _config: SwitchConfig, items: Any) -> Entries:
        """All the entries, with no Python run for each."""
        return dict(zip(items, map(self._action_of, items.values()), strict=True))


class DesiredEntries:
    """The entries that one switch should hold, as a source for the reconciler.

    It sees which fields each builder reads, so no list of them can be out of date.
    """

    def __init__(self, config: SwitchConfig, builders: Mapping[str, Builder]) -> None:
        self.config = config
        self._builders = builders
        self._fields_read: dict[str, set[str]] = {}  # by table

    def whole(self) -> Tables:
        """Every table."""
        self.config.take_edits()
        return {table: self._build(table) for table in self._builders}

    def changes(self) -> Mapping[str, Entries | Patch]:
        """The tables that may have changed since the last call of either method."""
        edits = self.config.take_edits()
        if edits is None or not self._fields_read:
            return self.whole()
        changes: dict[str, Entries | Patch] = {}
        if not edits:
            return changes
        for table, builder in self._builders.items():
            if not self._fields_read[table].isdisjoint(edits):
                changes[table] = self._build(table)
            elif isinstance(builder, ByEntry) and builder.field in edits:
                items = getattr(self.config, builder.field)
                changes[table] = builder.patch(self._watched(table), items, edits[builder.field])
        return changes

    def _build(self, table: str) -> Entries:
        builder = self._builders[table]
        self._fields_read[table] = set()
        if isinstance(builder, ByEntry):
            return builder.whole(self._watched(table), getattr(self.config, builder.field))
        return builder(self._watched(table))

    def _watched(self, table: str) -> SwitchConfig:
        return cast(SwitchConfig, _Watched(self.config, self._fields_read[table]))


class _Watched:
    """Stands in for a config, and notes the fields that are read, also by its own methods."""

    def __init__(self, config: SwitchConfig, fields_read: set[str]) -> None:
        self._config = config
        self._fields_read = fields_read

    def __getattr__(self, name: str) -> Any:
        fields = vars(self._config)
        if name not in fields:
            return getattr(SwitchConfig, name).__get__(self)
        self._fields_read.add(name)
        setattr(self, name, fields[name])  # so that the next read does not come here
        return fields[name]
