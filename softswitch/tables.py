"""Match-action tables: Python writes their memory, and the program's code searches it.

Every kind of table is a hash table of chains. A search hashes the key under the mask of each level
in turn, and takes the first row of that level in the chain that matches. An LPM table has a level
for each prefix length in use. Any other has one, whose mask covers the exact fields, and its chains
are sorted by priority.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from softswitch.matches import KeyField, Match
from softswitch.native.memory import WORD_BYTES, Array
from softswitch.state import TableMemory

HASH_MULTIPLIER = 0x9E3779B97F4A7C15
# The words of a row. The key's value, mask, and low and high ends follow, and then the arguments.
NEXT, PACKETS, OCTETS, ACTION, VALUE = range(5)

_WORD = 2**64 - 1
_FEWEST_ROWS = 8


class ActionCall(NamedTuple):
    """An action's id in the program, and its arguments."""

    action_id: int
    arguments: tuple[int, ...]


def words_for(width: int) -> int:
    """The words that hold so many bits."""
    return max((width + 63) // 64, 1)


@dataclass(frozen=True)
class TableSpec:
    """What the program says of a table.

    `actions` has each action's id by its name, and `widths` its parameters' widths by its id.
    """

    name: str
    fields: tuple[KeyField, ...]
    size: int
    actions: Mapping[str, int]
    widths: Mapping[int, Sequence[int]]
    default: ActionCall
    const_entries: Mapping[Match, ActionCall] | None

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
    def row_words(self) -> int:
        """The size of a row."""
        argument_words = [sum(map(words_for, widths)) for widths in self.widths.values()]
        return self.first_argument + max(argument_words)


@dataclass(slots=True, eq=False)
class Entry:
    """A table entry. `row` is where it starts in the table's words.

    `control_data` is for the control plane's own use.
    """

    call: ActionCall
    row: int
    hashed: int = 0
    priority: int = 0
    control_data: Any = None


class Table:
    """Keeps one table's memory. The first row holds the default action, so a 0 ends a chain."""

    def __init__(self, spec: TableSpec, memory: TableMemory) -> None:
        self.spec = spec
        self.entries: dict[Match, Entry] = {}
        self._memory = memory
        self._rows = Array(int, spec.row_words)
        self._buckets = Array(int, 0)
        self._levels = Array(int, 0)
        memory.update(rows=self._rows, buckets=self._buckets, levels=self._levels)
        self._free_rows: list[int] = []
        self._by_row: dict[int, Entry] = {}
        self._masks: Counter[int] = Counter()  # the entries of each level
        self._grow(_FEWEST_ROWS)
        self.default = Entry(spec.default, 0)
        self.set_call(self.default, spec.default)
        for match, call in (spec.const_entries or {}).items():
            self.insert(match, call)

    def insert(self, match: Match, call: ActionCall) -> Entry:
        """Add an entry whose match is new."""
        spec = self.spec
        if not self._free_rows:
            self._grow(2 * len(self._rows) // spec.row_words)
        level_mask = match.mask if spec.has_levels else spec.exact_mask
        hashed = hash_of(match.value & level_mask, spec)
        entry = Entry(call, self._free_rows.pop(), hashed, match.priority)
        self.entries[match] = entry
        self._by_row[entry.row] = entry
        self._put(entry.row + VALUE, self._key_parts(match), itertools.repeat(spec.key_words))
        self.set_counts(entry, 0, 0)
        self.set_call(entry, call)
        self._link(entry)
        self._count_mask(match.mask, 1)
        return entry

    def delete(self, match: Match) -> None:
        """Remove an entry that exists."""
        entry = self._by_row.pop(self.entries.pop(match).row)
        holder = self._chains
        place = entry.hashed >> self._shift
        while holder[place] != entry.row:
            place = holder[place] + NEXT
            holder = self._words
        holder[place] = self._words[entry.row + NEXT]
        self._free_rows.append(entry.row)
        self._count_mask(match.mask, -1)

    def set_call(self, entry: Entry, call: ActionCall) -> None:
        """Give an entry another action."""
        entry.call = call
        self._words[entry.row + ACTION] = call.action_id
        sizes = map(words_for, self.spec.widths[call.action_id])
        self._put(entry.row + self.spec.first_argument, call.arguments, sizes)

    def counts(self, entry: Entry) -> tuple[int, int]:
        """The packets and the bytes of an entry's direct counter."""
        return self._signed[entry.row + PACKETS], self._signed[entry.row + OCTETS]

    def set_counts(self, entry: Entry, packets: int, octets: int) -> None:
        """The opposite of `counts`."""
        self._signed[entry.row + PACKETS] = packets
        self._signed[entry.row + OCTETS] = octets

    def _key_parts(self, match: Match) -> Sequence[int]:
        low = 0
        high = 2 ** (64 * self.spec.key_words) - 1
        for shift, ones, least, most in match.ranges:
            low |= least << shift
            high ^= (ones ^ most) << shift
        return (match.value, match.mask, low, high)[: self.spec.key_parts]

    def _put(self, place: int, numbers: Sequence[int], sizes: Iterable[int]) -> None:
        """Write numbers one after the other, each in so many words, its lowest first."""
        for number, size in zip(numbers, sizes, strict=False):
            for word in range(size):
                self._words[place + word] = (number >> (64 * word)) & _WORD
            place += size

    def _link(self, entry: Entry) -> None:
        """Put an entry into its chain, by priority. The older of two entries wins a tie."""
        holder = self._chains
        place = entry.hashed >> self._shift
        while holder[place] and self._by_row[holder[place]].priority >= entry.priority:
            place = holder[place] + NEXT
            holder = self._words
        self._words[entry.row + NEXT] = holder[place]
        holder[place] = entry.row

    def _count_mask(self, mask: int, change: int) -> None:
        """Count an entry into or out of its level, and list the levels again if they changed."""
        if not self.spec.has_levels:
            return
        was_used = self._masks[mask] > 0
        self._masks[mask] += change
        is_used = self._masks[mask] > 0
        if is_used != was_used:
            size = self.spec.key_words * WORD_BYTES
            masks = sorted(+self._masks, reverse=True)
            self._levels.resize(len(masks) * self.spec.key_words)
            self._levels.view[:] = b"".join(level.to_bytes(size, "little") for level in masks)

    def _grow(self, rows: int) -> None:
        """Have so many rows, a power of two, and twice as many chains."""
        size = self.spec.row_words
        self._free_rows += reversed(range(len(self._rows), rows * size, size))
        self._rows.resize(rows * size)
        self._buckets.resize(0)  # which empties every chain
        self._buckets.resize(2 * rows)
        self._words = self._rows.view.cast("Q")
        self._chains = self._buckets.view.cast("Q")
        self._signed = self._rows.view.cast("q")
        self._shift = 64 - rows.bit_length()
        self._memory.shift = self._shift
        for entry in self.entries.values():
            self._link(entry)


def hash_of(masked_key: int, spec: TableSpec) -> int:
    """A word whose high bits choose the chain. The program's code computes the same."""
    hashed = 0
    for word in range(spec.key_words):
        piece = (masked_key >> (64 * word)) & _WORD
        hashed = ((hashed ^ piece) * HASH_MULTIPLIER) & _WORD
    return hashed
