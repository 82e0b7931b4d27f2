"""Match-action tables, as Python sees them. `softswitch.rows` describes their memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from softswitch import rows
from softswitch.handles import Handles
from softswitch.matches import KeyField, Match, prefix_mask
from softswitch.native.memory import WORD_BYTES, Array
from softswitch.rows import ACTION, COMPILED, OCTETS, PACKETS, PRIORITY, VALUE
from softswitch.state import RowLayout, TableMemory

DEFAULT_ROW = 0
NO_ACTION = -1
"""In place of an action's id, in the rows of a table that has an action profile."""

_SPARE_ROWS = 2  # the default entry and the draft


class ActionCall(NamedTuple):
    """An action's id in the program, and its arguments."""

    action_id: int
    arguments: tuple[int, ...]


class Extra(IntEnum):
    """The words that end a row if its table has a profile, a direct meter or idle timeouts."""

    REFERENCE = 0  # to a member or a group: see `softswitch.profiles`
    METER = 1  # its index in the table's meter array
    LAST_HIT_US = 2
    TIMEOUT_NS = 3
    WAS_REPORTED = 4  # as idle, by the last sweep


def words_for(width: int) -> int:
    """The words that hold so many bits."""
    return max((width + 63) // 64, 1)


@dataclass(frozen=True)
class TableSpec:
    """What the program says of a table.

    `actions` has each action's id by its name, and `widths` its parameters' widths by its id.
    One that `is_fixed` has no key and a constant action, so no packet looks at its memory. p4c
    wraps every plain statement in such a table. `profile` and `meter` name its action profile and
    its direct meter.
    """

    name: str
    fields: tuple[KeyField, ...]
    size: int
    actions: Mapping[str, int]
    widths: Mapping[int, Sequence[int]]
    default: ActionCall
    const_entries: Mapping[Match, ActionCall] | None
    is_fixed: bool
    profile: str | None = None
    meter: str | None = None
    has_timeout: bool = False

    @cached_property
    def has_extras(self) -> bool:
        """Whether its rows have the `Extra` words."""
        return bool(self.profile or self.meter or self.has_timeout)

    @cached_property
    def key_words(self) -> int:
        """The size of a key."""
        return words_for(sum(field.width for field in self.fields))

    @cached_property
    def has_levels(self) -> bool:
        """Whether it is an LPM table, which has a level for each prefix length."""
        return {field.kind for field in self.fields} - {"exact"} == {"lpm"}

    @cached_property
    def exact_mask(self) -> int:
        """The mask of the one level that other tables have."""
        exact = [field for field in self.fields if field.kind == "exact"]
        return sum((2**field.width - 1) << field.shift for field in exact)

    @cached_property
    def ignored_bits(self) -> int:
        """The bits of a key that the program masks out."""
        return sum(field.ignored << field.shift for field in self.fields)

    @cached_property
    def key_parts(self) -> int:
        """How many of value, mask, low and high a row holds."""
        kinds = {field.kind for field in self.fields}
        if "range" in kinds:
            return 4
        return 1 if kinds <= {"exact"} else 2

    @cached_property
    def first_argument(self) -> int:
        """Where the arguments start in a row. Each has whole words."""
        return VALUE + self.key_parts * self.key_words

    @cached_property
    def first_extra(self) -> int:
        """Where the longest arguments end in a row."""
        argument_words = [sum(map(words_for, widths)) for widths in self.widths.values()]
        return self.first_argument + max(argument_words)

    @cached_property
    def row_words(self) -> int:
        """The size of a row."""
        return self.first_extra + (len(Extra) if self.has_extras else 0)

    @cached_property
    def level_masks(self) -> list[int]:
        """The mask for each length of an LPM table's prefixes."""
        if not self.has_levels:
            return []
        (field,) = (field for field in self.fields if field.kind == "lpm")
        prefixes = (prefix_mask(length, field.width) for length in range(field.width + 1))
        return [self.exact_mask | prefix << field.shift for prefix in prefixes]

    @cached_property
    def layout(self) -> RowLayout:
        """What machine code needs of this."""
        return RowLayout(
            key_words=self.key_words,
            first_argument=self.first_argument,
            row_words=self.row_words,
            has_masks=self.key_parts > 1,
            has_levels=self.has_levels,
            exact_mask=_array_of([self.exact_mask], self.key_words),
            level_masks=_array_of(self.level_masks, self.key_words),
        )


class Table:
    """One table's entries, each known by its row. That holds until the next delete."""

    def __init__(self, spec: TableSpec, memory: TableMemory) -> None:
        self.spec = spec
        self.memory = memory
        self.first_row = spec.row_words
        self._find_draft = COMPILED[rows.find_draft]
        self._meters = Handles()
        self._rows = Array(int, _SPARE_ROWS * spec.row_words)
        memory.update(layout=spec.layout, rows=self._rows, buckets=Array(int, 2), shift=63)
        if spec.has_levels:
            memory.levels = Array(int, len(spec.layout.level_masks))
            memory.level_sizes = Array(int, len(spec.level_masks))
        self.set_call(DEFAULT_ROW, spec.default)
        for match, call in (spec.const_entries or {}).items():
            self.insert(match, call)

    def __len__(self) -> int:
        return self.memory.count

    def rows(self) -> range:
        """The rows of all entries."""
        return range(self.first_row, self.first_row * (len(self) + 1), self.spec.row_words)

    def find(self, match: Match) -> int:
        """The row of the entry with this very match, or 0."""
        self._draft(match)
        return self._find_draft(self.memory)

    def insert(self, match: Match, call: ActionCall) -> int:
        """Add an entry whose match is new, and return its row."""
        self.reserve(1)
        row = self._draft(match)
        self.set_counts(row, 0, 0)
        self.set_call(row, call)
        if self.spec.has_extras:
            _put(self._rows, row + self.spec.first_extra, _words(0, len(Extra)))
        if self.spec.meter:
            self.set_extra(row, Extra.METER, self._meters.take())
        COMPILED[rows.add_draft](self.memory)
        return row

    def delete(self, row: int) -> None:
        """Remove an entry. As in BMv2, the entry that next gets its meter finds that as it was."""
        if self.spec.meter:
            self._meters.release(self.extra(row, Extra.METER))
        COMPILED[rows.remove](self.memory, row)

    def set_call(self, row: int, call: ActionCall) -> None:
        """Give an entry another action."""
        put_call(self.spec, self._rows, row, call)

    def extra(self, row: int, word: Extra) -> int:
        """One of an entry's extra words."""
        return self._rows[row + self.spec.first_extra + word]

    def extras(self, word: Extra) -> list[int]:
        """`extra` for each of the `rows`."""
        entries = self.rows()
        start = entries.start + self.spec.first_extra + word
        return self._rows.view.cast("q")[start : entries.stop : entries.step].tolist()

    def set_extra(self, row: int, word: Extra, value: int) -> None:
        """The opposite of `extra`."""
        self._rows[row + self.spec.first_extra + word] = value

    def counts(self, row: int) -> tuple[int, int]:
        """The packets and the bytes of an entry's direct counter."""
        return self._rows[row + PACKETS], self._rows[row + OCTETS]

    def set_counts(self, row: int, packets: int, octets: int) -> None:
        """The opposite of `counts`."""
        self._rows[row + PACKETS] = packets
        self._rows[row + OCTETS] = octets

    def reserve(self, more: int) -> None:
        """Make room for so many more entries, with at least twice as many chains as entries."""
        room = len(self._rows) // self.spec.row_words - _SPARE_ROWS
        if len(self) + more <= room:
            return
        room = max(len(self) + more, room * 3 // 2)
        self._rows.resize((room + _SPARE_ROWS) * self.spec.row_words)
        bits = (2 * room - 1).bit_length()
        old_buckets = self.memory.buckets
        self.memory.update(buckets=Array(int, 1 << bits), shift=64 - bits)
        COMPILED[rows.rehash](self.memory, old_buckets)

    def _draft(self, match: Match) -> int:
        """Write a key into the row after the last entry, and return that row."""
        spec = self.spec
        low = 0
        high = 2 ** (64 * spec.key_words) - 1
        for shift, ones, least, most in match.ranges:
            low |= least << shift
            high ^= (ones ^ most) << shift
        parts = (match.value, match.mask, low, high)[: spec.key_parts]
        row = (len(self) + 1) * spec.row_words
        self._rows[row + PRIORITY] = match.priority
        _put(self._rows, row + VALUE, b"".join(_words(part, spec.key_words) for part in parts))
        return row


def put_call(spec: TableSpec, array: Array[int], row: int, call: ActionCall) -> None:
    """Write an action and its arguments into a row of a table's shape."""
    array[row + ACTION] = call.action_id
    sizes = map(words_for, spec.widths[call.action_id])
    _put(array, row + spec.first_argument, b"".join(map(_words, call.arguments, sizes)))


def _put(array: Array[int], place: int, words: bytes) -> None:
    start = place * WORD_BYTES
    array.view[start : start + len(words)] = words


def _words(number: int, count: int) -> bytes:
    """A number in so many words, its lowest first."""
    return number.to_bytes(count * WORD_BYTES, "little")


def _array_of(numbers: Sequence[int], words_each: int) -> Array[int]:
    array = Array(int, len(numbers) * words_each)
    array.view[:] = b"".join(_words(number, words_each) for number in numbers)
    return array
