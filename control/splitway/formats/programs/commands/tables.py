"""The commands for the entries of tables."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from finsy.proto import p4r

from splitway.formats.files.lines import Lines
from splitway.formats.programs.commands.handles import Handles
from splitway.formats.programs.commands.keys import Key, command_key
from splitway.formats.programs.commands.profiles import ProfileCommands
from splitway.formats.programs.commands.words import ARROW, Write, arguments, whole
from splitway.p4runtime.entries import Count
from splitway.p4runtime.named.messages import Messages
from splitway.p4runtime.named.tables import Table
from splitway.p4runtime.named.values import EntryError


@dataclass
class Entry:
    """An entry of a table.

    `uses` is the member or group that it points to, and `count` the line and value of its counter.
    """

    line: int
    key: Key
    entity: p4r.Entity
    uses: tuple[str, int] | None = None
    count: tuple[int, Count] | None = None


class TableCommands:
    """Follows the `table_` commands. The program gives the `fixed` tables their entries."""

    def __init__(
        self,
        messages: Messages,
        lines: Lines,
        profiles: ProfileCommands,
        fixed: Collection[str],
    ) -> None:
        self._messages = messages
        self._lines = lines
        self._profiles = profiles
        self._fixed = fixed
        self._entries: dict[Table, Handles[Entry]] = {}
        self._by_key: dict[tuple[Table, Key], Entry] = {}
        self._defaults: dict[Table, Write] = {}
        self.commands: dict[str, Callable[..., None]] = {
            "table_add": self._add,
            "table_modify": self._modify,
            "table_delete": self._delete,
            "table_clear": self._clear,
            "table_set_timeout": self._set_timeout,
            "table_set_default": self._set_default,
            "table_reset_default": self._reset_default,
            "table_indirect_add": self._add_with_member,
            "table_indirect_add_with_group": self._add_with_group,
            "table_indirect_delete": self._delete,
            "table_indirect_reset_default": self._reset_default,
        }

    def changeable(self, name: str) -> Table:
        """A table whose entries can be written to."""
        table = self._messages.tables[name]
        if table.name in self._fixed:
            cause = "its entries, and P4Runtime cannot write to those on BMv2"
            raise EntryError(f"the program gives {table.subject} {cause}; add them here instead")
        return table

    def entries(self, table: Table) -> Handles[Entry]:
        """The entries that a table has by now."""
        if table not in self._entries:
            self._entries[table] = Handles(table.subject, "entry", is_versioned=True)
        return self._entries[table]

    def writes(self) -> Iterator[Write]:
        """What is left. Entries keep the order of their slots, which breaks ties of priority."""
        yield from self._defaults.values()
        for entries in self._entries.values():
            for _, entry in entries.in_order():
                yield Write(entry.line, p4r.Update.INSERT, entry.entity)

    def _add(self, table: str, action: str, *key_and_arguments: str) -> None:
        found = self.changeable(table)
        key, words = self._split(found, key_and_arguments)
        parameters = found.actions[action].parameters
        if key.priority and len(words) + 1 == len(parameters.fields):
            cause = f"an argument or the priority is missing: {parameters.owner} has"
            raise EntryError(f"{cause} {parameters.in_words()}, and the priority follows")
        entity = self._messages.table_entry(
            table, key.match, action, arguments(words), priority=key.priority
        )
        self._insert(found, Entry(self._lines.line, key, entity))

    def _add_with_member(self, table: str, *key_and_member: str) -> None:
        self._add_indirect(self.changeable(table), "member", key_and_member)

    def _add_with_group(self, table: str, *key_and_group: str) -> None:
        self._add_indirect(self.changeable(table), "group", key_and_group)

    def _add_indirect(self, table: Table, kind: str, words: Sequence[str]) -> None:
        profile = self._profiles.state(table.name)
        key, handles = self._split(table, words)
        if len(handles) != 1:
            raise EntryError(f"expected the handle of one {kind} after {ARROW}")
        target = profile.id_of(kind, handles[0])
        if kind == "group" and not profile.groups[handles[0]].members:
            raise EntryError(f"the group {handles[0]} has no members yet")
        entity = self._messages.table_entry(
            table.name, key.match, priority=key.priority, **dict[str, Any]({kind: target})
        )
        self._insert(table, Entry(self._lines.line, key, entity, (kind, target)))
        profile.uses[kind, target] += 1

    def _modify(self, table: str, action: str, handle: str, *argument: str) -> None:
        found = self.changeable(table)
        target = found.target(action, arguments(argument), None, None)
        assert target is not None
        self._changed(found, handle).action.CopyFrom(target)

    def _set_timeout(self, table: str, handle: str, milliseconds: str) -> None:
        found = self.changeable(table)
        timeout = found.idle_timeout(whole("the timeout", milliseconds) / 1000)
        self._changed(found, handle).idle_timeout_ns = timeout

    def _delete(self, table: str, handle: str) -> None:
        found = self.changeable(table)
        self._forget(found, self.entries(found).remove(handle))

    def _clear(self, table: str) -> None:
        found = self.changeable(table)
        for entry in self.entries(found).by_slot.values():
            self._forget(found, entry)
        self.entries(found).clear()

    def _set_default(self, table: str, action: str, *argument: str) -> None:
        entity = self._messages.default_entry(table, action, arguments(argument))
        write = Write(self._lines.line, p4r.Update.MODIFY, entity)
        self._defaults[self._messages.tables[table]] = write

    def _reset_default(self, table: str) -> None:
        self._defaults.pop(self._messages.tables[table], None)

    def _changed(self, table: Table, handle: str) -> p4r.TableEntry:
        entry = self.entries(table)[handle]
        entry.line = self._lines.line
        return entry.entity.table_entry

    def _split(self, table: Table, words: Sequence[str]) -> tuple[Key, Sequence[str]]:
        """The key before the arrow, with the priority at the very end, and what lies between."""
        if ARROW not in words:
            raise EntryError(f"expected {ARROW} after the key, with a space on each side")
        arrow = words.index(ARROW)
        rest = words[arrow + 1 :]
        if not table.has_priority:
            return command_key(table, words[:arrow], None), rest
        if not rest:
            raise EntryError(f"an entry of {table.subject} ends with its priority")
        priority = whole("the last word, the priority,", rest[-1])
        return command_key(table, words[:arrow], priority), rest[:-1]

    def _insert(self, table: Table, entry: Entry) -> None:
        first = self._by_key.setdefault((table, entry.key), entry)
        if first is not entry:
            raise EntryError(f"line {first.line} has the same key")
        self.entries(table).add(entry)

    def _forget(self, table: Table, entry: Entry) -> None:
        del self._by_key[table, entry.key]
        if entry.uses:
            self._profiles.state(table.name).uses[entry.uses] -= 1
