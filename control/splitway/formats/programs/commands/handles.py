"""The handles that BMv2 would print, by which later commands name what earlier ones made."""

import heapq
from collections import Counter
from typing import Generic, TypeVar

from splitway.formats.programs.commands.words import whole
from splitway.notes import some
from splitway.p4runtime.named.values import EntryError

Thing = TypeVar("Thing")

_SLOT_BITS = 24
_VERSIONS = 256


class Handles(Generic[Thing]):
    """Things in slots. A new one takes the lowest that is free, from 0.

    A handle is its slot. If `is_versioned`, as for a table's entries, its top byte also counts
    how often the slot has been freed.
    """

    def __init__(self, owner: str, kind: str, *, is_versioned: bool = False) -> None:
        self.by_slot: dict[int, Thing] = {}
        self._owner = owner
        self._kind = kind
        self._is_versioned = is_versioned
        self._free: list[int] = []
        self._versions: Counter[int] = Counter()

    def __getitem__(self, handle: str) -> Thing:
        return self.by_slot[self.slot(handle)]

    def add(self, thing: Thing) -> None:
        """Give a thing the next handle."""
        slot = heapq.heappop(self._free) if self._free else len(self.by_slot)
        self.by_slot[slot] = thing

    def remove(self, handle: str) -> Thing:
        """Free a handle, and return what had it."""
        slot = self.slot(handle)
        heapq.heappush(self._free, slot)
        self._versions[slot] += self._is_versioned
        return self.by_slot.pop(slot)

    def clear(self) -> None:
        """Start anew, versions and all."""
        self.by_slot.clear()
        self._free.clear()
        self._versions.clear()

    def slot(self, handle: str) -> int:
        """The slot of a handle that is in use."""
        number = whole("a handle", handle)
        slot = number % (1 << _SLOT_BITS)
        if slot not in self.by_slot or self._handle(slot) != number:
            known = some(str(self._handle(used)) for used in sorted(self.by_slot)) or "none"
            cause = f"has no {self._kind} with the handle {number} at this line; it has {known}"
            raise EntryError(f"{self._owner} {cause}")
        return slot

    def in_order(self) -> list[tuple[int, Thing]]:
        """Each slot that is in use, with its thing."""
        return [(slot, self.by_slot[slot]) for slot in sorted(self.by_slot)]

    def _handle(self, slot: int) -> int:
        return (self._versions[slot] % _VERSIONS) << _SLOT_BITS | slot
