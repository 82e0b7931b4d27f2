"""Match-action tables. A key is its fields joined into one integer, the first field highest."""

import bisect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple


class KeyField(NamedTuple):
    """A field's match kind, as BMv2 names it, and its place in the key."""

    kind: str
    width: int
    shift: int


class Match(NamedTuple):
    """What identifies an entry. Each of `ranges` is a field's (shift, mask, low, high)."""

    value: int
    mask: int
    ranges: tuple[tuple[int, int, int, int], ...] = ()
    priority: int = 0


Call = tuple[int, tuple[int, ...]]
"""An action's id in the program, and its arguments. A plain tuple is the quickest to unpack."""


@dataclass(slots=True, eq=False)
class Entry:
    """An action with its direct counter. `note` is for the control plane's own use."""

    call: Call
    packets: int = 0
    octets: int = 0
    note: Any = None


@dataclass(frozen=True)
class TableSpec:
    """What the program says of a table. `actions` maps names to ids."""

    name: str
    fields: tuple[KeyField, ...]
    size: int
    actions: Mapping[str, int]
    default: Call
    const_entries: Mapping[Match, Call] | None


class Table(ABC):
    """Holds the entries. A subclass keeps the index behind `lookup`."""

    lookup: Callable[[int], Entry | None]

    def __init__(self, spec: TableSpec) -> None:
        self.spec = spec
        self.default = Entry(spec.default)
        self.entries: dict[Match, Entry] = {}
        for match, call in (spec.const_entries or {}).items():
            self.insert(match, Entry(call))

    def insert(self, match: Match, entry: Entry) -> None:
        """Add an entry whose match is new."""
        self.entries[match] = entry
        self._index(match, entry)

    def delete(self, match: Match) -> None:
        """Remove an entry that exists."""
        self._unindex(match, self.entries.pop(match))

    @abstractmethod
    def _index(self, match: Match, entry: Entry) -> None: ...

    @abstractmethod
    def _unindex(self, match: Match, entry: Entry) -> None: ...


class ExactTable(Table):
    """One dictionary."""

    def __init__(self, spec: TableSpec) -> None:
        self._by_value: dict[int, Entry] = {}
        self.lookup = self._by_value.get
        super().__init__(spec)

    def _index(self, match: Match, entry: Entry) -> None:
        self._by_value[match.value] = entry

    def _unindex(self, match: Match, entry: Entry) -> None:
        del self._by_value[match.value]


class PrefixTable(Table):
    """One dictionary for each prefix length in use, the longest first."""

    def __init__(self, spec: TableSpec) -> None:
        self._levels: dict[int, dict[int, Entry]] = {}
        self.lookup = self._longest_match
        super().__init__(spec)

    def _longest_match(self, key: int) -> Entry | None:
        for mask, level in self._levels.items():
            if (entry := level.get(key & mask)) is not None:
                return entry
        return None

    def _index(self, match: Match, entry: Entry) -> None:
        if match.mask not in self._levels:
            masks = sorted([match.mask, *self._levels], reverse=True)
            self._levels = {mask: self._levels.get(mask, {}) for mask in masks}
        self._levels[match.mask][match.value] = entry

    def _unindex(self, match: Match, entry: Entry) -> None:
        del self._levels[match.mask][match.value]
        if not self._levels[match.mask]:
            del self._levels[match.mask]


class PriorityTable(Table):
    """A list, scanned from the highest priority. The older entry wins a tie."""

    def __init__(self, spec: TableSpec) -> None:
        self._ordered: list[tuple[Match, Entry]] = []
        self.lookup = self._first_match
        super().__init__(spec)

    def _first_match(self, key: int) -> Entry | None:
        for (value, mask, ranges, _), entry in self._ordered:
            if key & mask == value and (
                not ranges
                or all(low <= key >> shift & ones <= high for shift, ones, low, high in ranges)
            ):
                return entry
        return None

    def _index(self, match: Match, entry: Entry) -> None:
        bisect.insort(self._ordered, (match, entry), key=lambda item: -item[0].priority)

    def _unindex(self, match: Match, entry: Entry) -> None:
        self._ordered.remove((match, entry))


def table_class(spec: TableSpec) -> type[Table]:
    """The simplest kind of table that serves the key."""
    kinds = {field.kind for field in spec.fields}
    if kinds <= {"exact"}:
        return ExactTable
    return PrefixTable if kinds <= {"exact", "lpm"} else PriorityTable


def build_match(fields: tuple[KeyField, ...], pairs: list[tuple[int, int]], priority: int) -> Match:
    """Join each field's (value, mask), or (low, high) for a range."""
    value = mask = 0
    ranges = []
    for field, (first, second) in zip(fields, pairs, strict=True):
        ones = (1 << field.width) - 1
        if field.kind != "range":
            value |= (first & second) << field.shift
            mask |= second << field.shift
        elif (first, second) != (0, ones):
            ranges.append((field.shift, ones, first, second))
    return Match(value, mask, tuple(ranges), priority)


def split_match(fields: tuple[KeyField, ...], match: Match) -> list[tuple[int, int]]:
    """The inverse of `build_match`."""
    ranges = {shift: (low, high) for shift, _, low, high in match.ranges}
    pairs = []
    for field in fields:
        ones = (1 << field.width) - 1
        if field.kind == "range":
            pairs.append(ranges.get(field.shift, (0, ones)))
        else:
            pairs.append((match.value >> field.shift & ones, match.mask >> field.shift & ones))
    return pairs


def prefix_mask(length: int, width: int) -> int:
    """The mask of a field's first `length` bits."""
    return (1 << width) - (1 << width - length)
