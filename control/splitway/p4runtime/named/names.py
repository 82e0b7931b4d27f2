"""Finds the things of a program by the names that people give them."""

from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from splitway.errors import suggestion
from splitway.notes import some
from splitway.p4runtime.named.values import EntryError, shown

Thing = TypeVar("Thing")

_NAMES_SHOWN = 8


class Names(Generic[Thing]):
    """Things of one kind, by full name or by any end of it that no other has.

    P4Info's aliases are such ends. Iterating gives the full names.
    """

    def __init__(self, owner: str, kind: str, things: Iterable[tuple[str, Thing]]) -> None:
        self._owner = owner
        self._kind = kind
        self._things = dict(things)
        self._by_suffix: dict[str, list[str]] = {}
        for name in self._things:
            parts = name.split(".")
            for start in range(1, len(parts)):
                self._by_suffix.setdefault(".".join(parts[start:]), []).append(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._things)

    def __contains__(self, name: str) -> bool:
        return name in self._things or name in self._by_suffix

    def __getitem__(self, name: str) -> Thing:
        return self._things[self.full_name(name)]

    def full_name(self, name: str) -> str:
        """The name that `name` stands for. Raises EntryError unless there is exactly one."""
        if not isinstance(name, str):
            raise EntryError(f"expected the {self._kind}'s name, not {shown(name)}")
        if name in self._things:
            return name
        candidates = self._by_suffix.get(name, [])
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise EntryError(f"the {self._kind} {name} could be any of {some(candidates)}")
        raise EntryError(f"{self._owner} has no {self._kind} {shown(name)}{self._hint(name)}")

    def _hint(self, name: str) -> str:
        # Names share their first parts, so only the last one tells whether two are close.
        last = name.rpartition(".")[2]
        same = self._by_suffix.get(last, [])
        if same:
            return f"; did you mean {same[0]}?"
        close = suggestion(last, (known.rpartition(".")[2] for known in self._things))
        return close or f"; it has {some(self._things, _NAMES_SHOWN) or 'none'}"
