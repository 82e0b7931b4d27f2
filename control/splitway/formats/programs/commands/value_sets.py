"""The commands for the value sets of a parser."""

from collections.abc import Callable, Iterator

from finsy.proto import p4r

from splitway.formats.files.lines import Lines
from splitway.formats.programs.commands.words import Write, values
from splitway.p4runtime.named.messages import Messages
from splitway.p4runtime.named.values import EntryError, about, to_number


class ValueSetCommands:
    """Follows the `pvs_` commands. A value is all of a member's fields in a row, as one number."""

    def __init__(self, messages: Messages, lines: Lines) -> None:
        self._messages = messages
        self._lines = lines
        self._members: dict[str, set[tuple[int, ...]]] = {}
        self._last_lines: dict[str, int] = {}
        self.commands: dict[str, Callable[..., None]] = {
            "pvs_add": self._add,
            "pvs_remove": self._remove,
            "pvs_clear": self._clear,
        }

    def writes(self) -> Iterator[Write]:
        """One write for each set that is not empty."""
        for name, members in self._members.items():
            if members:
                entity = self._messages.value_set(name, map(list, sorted(members)))
                yield Write(self._last_lines[name], p4r.Update.MODIFY, entity)

    def _add(self, value_set: str, value: str) -> None:
        members = self._changed(value_set)
        members.add(self._member(value_set, value))
        info = self._messages.value_sets[value_set]
        if len(members) > info.size:
            raise EntryError(f"the value set {info.preamble.name} has room for only {info.size:,}")

    def _remove(self, value_set: str, value: str) -> None:
        self._changed(value_set).discard(self._member(value_set, value))

    def _clear(self, value_set: str) -> None:
        self._changed(value_set).clear()

    def _changed(self, value_set: str) -> set[tuple[int, ...]]:
        name = self._messages.value_sets.full_name(value_set)
        self._last_lines[name] = self._lines.line
        return self._members.setdefault(name, set())

    def _member(self, value_set: str, word: str) -> tuple[int, ...]:
        info = self._messages.value_sets[value_set]
        widths = [field.bitwidth for field in info.match]
        with about(f"the value set {info.preamble.name}"):
            number = to_number(values([word])[0], sum(widths))
        fields = []
        for width in reversed(widths):
            number, field = divmod(number, 1 << width)
            fields.append(field)
        return tuple(reversed(fields))
