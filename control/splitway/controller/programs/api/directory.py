"""The switches, hosts or ports that a controller looks up."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from splitway.errors import suggestion

Key = TypeVar("Key", str, int)
Item = TypeVar("Item")

_MOST_LISTED = 8


class UnknownNameError(KeyError):
    """A KeyError whose message is a sentence, which `KeyError` itself would put in quotes."""

    def __str__(self) -> str:
        return str(self.args[0])


class Directory(Mapping[Key, Item]):
    """A mapping that cannot be changed, and that says what it has when a key is wrong."""

    def __init__(self, kind: str, items: Mapping[Key, Item], owner: str = "the network") -> None:
        self._kind = kind
        self._items: Mapping[Key, Item] = items
        self._owner = owner

    def __getitem__(self, key: Key) -> Item:
        if key in self._items:
            return self._items[key]
        names = list(map(str, self._items))
        listed = ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
        hint = suggestion(key, names) if isinstance(key, str) else ""
        hint = hint or f"; it has {listed or 'none'}"
        raise UnknownNameError(f"{self._owner} has no {self._kind} {key!r}{hint}")

    def __contains__(self, key: object) -> bool:
        return key in self._items

    def __iter__(self) -> Iterator[Key]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)
