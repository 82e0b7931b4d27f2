"""Match-action tables: Python writes their memory, and the program's code searches it.

Every kind of table is a hash table of chains. A search hashes the key under the mask of each level
in turn, and takes the first row of that level in the chain that matches. An LPM table has a level
for each prefix length in use. Any other has one, whose mask covers the exact fields, and its chains
are sorted by priority.
"""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from softswitch.matches import KeyField, Match
from softswitch.native.memory import WORD_BYTES, Array
from softswitch.state import TableMemory

HASH_MULTIPLIER = 0x9E3779B97F4A7C15
# The words of a row. The key's value, mask, and low and high ends follow, and then the arguments.
NEXT, PACKETS, OCTETS, ACTION, VALUE = range(5)

Call = tuple[int, tuple[int, ...]]
"""An action's id in the program, and its arguments."""

_WORD = 2**64 - 1
_FEWEST_ROWS = 8


def words_for(width: int) -> int:
    """The words that hold so many bits."""
    return max((width + 63) // 64, 1)


@dataclass(frozen=True)
class TableSpec:
    """What the program says of a table. `actions` maps names to ids, and `widths` ids to theirs."""

    name: str
    fields: tuple[KeyField, ...]
    size: int
    actions: Mapping[str, int]
    widths: Mapping[int, Sequence[int]]
    default: Call
    const_entries: Mapping[Match, Call] | None

    @cached_property
    def key_words(self) -> int:
        """The size of a key."""
        return words_for(sum(field.width for field in self.fields))

    @cached_property
    def has_levels(self) -> bool:
        """Whether the longest prefix wins."""
        return {field.kind for field in self.fields} - {"exact"} == {"lpm"}

    @cached_property
    def exact_mask(self) -> int:
        """The mask of the one level that other tables have."""
        return sum(2**f.width - 1 << f.shift for f in self.fields if f.kind == "exact")

    @cached_property
    def key_parts(self) -> int:
        """How many of value, mask, low and high a row holds."""
        kinds = {field.kind for field in self.fields}
        return 4 if "range" in kinds else 2 if kinds - {"exact"} else 1

    @cached_property
    def first_argument(self) -> int:
        """Where the arguments start in a row. Each has whole words."""
        return VALUE + self.key_parts * self.key_words

    @cached_property
    def row_words(self) -> int:
        """The size of a row."""
        return self.first_argument + max(sum(map(words_for, w)) for w in self.widths.values())


@dataclass(slots=True, eq=False)
class Entry:
    """`row` is where it starts in the table's words. `note` is for the control plane's own use."""

    call: Call
    row: int
    hashed: int = 0
    priority: int = 0
    note: Any = None


class Table:
    """The first row holds the default action, so a 0 also ends a chain."""

    def __init__(self, spec: TableSpec, memory: TableMemory) -> None:
        self.spec = spec
        self.entries: dict[Match, Entry] = {}
        self._memory = memory
        self._rows, self._buckets, self._levels = (Array(int, n) for n in (spec.row_words, 0, 0))
        memory.update(rows=self._rows, buckets=self._buckets, levels=self._levels)
        self._free_rows: list[int] = []
        self._by_row: dict[int, Entry] = {}
        self._masks = Counter[int]()
        self._grow(_FEWEST_ROWS)
        self.default = Entry(spec.default, 0)
        self.set_call(self.default, spec.default)
        for match, call in (spec.const_entries or {}).items():
            self.insert(match, call)

    def insert(self, match: Match, call: Call) -> Entry:
        """Add an entry whose match is new."""
        spec = self.spec
        if not self._free_rows:
            self._grow(2 * len(self._rows) // spec.row_words)
        hashed = hash_of(match.value & (match.mask if spec.has_levels else spec.exact_mask), spec)
        entry = Entry(call, self._free_rows.pop(), hashed, match.priority)
        self.entries[match] = self._by_row[entry.row] = entry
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
            holder, place = self._words, holder[place] + NEXT
        holder[place] = self._words[entry.row + NEXT]
        self._free_rows.append(entry.row)
        self._count_mask(match.mask, -1)

    def set_call(self, entry: Entry, call: Call) -> None:
        """Give an entry another action."""
        entry.call = call
        self._words[entry.row + ACTION] = call[0]
        sizes = map(words_for, self.spec.widths[call[0]])
        self._put(entry.row + self.spec.first_argument, call[1], sizes)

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
            low = low | least << shift
            high = high ^ (ones ^ most) << shift
        return (match.value, match.mask, low, high)[: self.spec.key_parts]

    def _put(self, place: int, numbers: Sequence[int], sizes: Any) -> None:
        for number, size in zip(numbers, sizes, strict=False):
            for word in range(size):
                self._words[place + word] = number >> 64 * word & _WORD
            place += size

    def _link(self, entry: Entry) -> None:
        """The older of two entries wins a tie."""
        holder = self._chains
        place = entry.hashed >> self._shift
        while holder[place] and self._by_row[holder[place]].priority >= entry.priority:
            holder, place = self._words, holder[place] + NEXT
        self._words[entry.row + NEXT] = holder[place]
        holder[place] = entry.row

    def _count_mask(self, mask: int, change: int) -> None:
        if not self.spec.has_levels:
            return
        self._masks[mask] += change
        if self._masks[mask] == (change > 0):
            size = self.spec.key_words * WORD_BYTES
            masks = sorted(+self._masks, reverse=True)
            self._levels.resize(len(masks) * self.spec.key_words)
            self._levels.view[:] = b"".join(each.to_bytes(size, "little") for each in masks)

    def _grow(self, rows: int) -> None:
        """Have so many rows, a power of two, and twice as many chains."""
        size = self.spec.row_words
        self._free_rows += reversed(range(len(self._rows), rows * size, size))
        self._rows.resize(rows * size)
        self._buckets.resize(0)
        self._buckets.resize(2 * rows)
        self._words, self._chains = self._rows.view.cast("Q"), self._buckets.view.cast("Q")
        self._signed = self._rows.view.cast("q")
        self._shift = self._memory.shift = 64 - rows.bit_length()
        for entry in self.entries.values():
            self._link(entry)


def hash_of(masked_key: int, spec: TableSpec) -> int:
    """A word whose high bits choose the chain. The program's code computes the same."""
    hashed = 0
    for word in range(spec.key_words):
        hashed = (hashed ^ masked_key >> 64 * word & _WORD) * HASH_MULTIPLIER & _WORD
    return hashed
