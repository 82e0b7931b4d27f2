"""State that notes its own edits, so that whoever follows it can skip what has not changed."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

ABSENT: Any = object()
"""The earlier value of a key that is new."""

Edits = dict[str, dict[Any, Any]]
"""The fields that were edited. A dict or a set gives each edited key, with what it had before.

A member of a set had True.
"""


class Tracked:
    """The base of a dataclass that notes every edit to its fields.

    A dict, set or list that is assigned to a field is copied into one that notes its edits. What
    these hold, like the value of any other field, must never change in place.
    """

    _journal: "_Journal"

    def __new__(cls, *_values: Any, **_named: Any) -> Self:
        """Start with a journal, which the fields need as soon as they are set."""
        tracked = super().__new__(cls)
        vars(tracked)["_journal"] = _Journal()
        return tracked

    def __setattr__(self, name: str, value: Any) -> None:
        old = vars(self).get(name, ABSENT)
        if value is old:
            return
        journal = self._journal
        if isinstance(value, dict):
            value = _TrackedDict(value)
        elif isinstance(value, set):
            value = _TrackedSet(value)
        elif isinstance(value, list):
            value = _TrackedList(value)
        if isinstance(value, _Container):
            value.journal = journal
            value.field = name
        if isinstance(old, _Container):
            old.journal = _CLOSED
        if journal.is_open and value != old:
            journal.note_replacement(name, old, value)
        vars(self)[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has the same values, and a journal of its own."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return type(self), tuple(getattr(self, field.name) for field in fields)

    def take_edits(self) -> Edits | None:
        """The edits since the last call, for the one follower. The first call gives None.

        Nothing is noted before that, so state that nobody follows takes no more memory.
        """
        journal = self._journal
        edits = journal.edits if journal.is_open else None
        journal.edits = {}
        journal.is_open = True
        return edits


def by_key(container: Mapping[Any, Any] | set[Any]) -> Mapping[Any, Any]:
    """A dict as it is, or a set with the values that `Edits` gives it."""
    return dict.fromkeys(container, True) if isinstance(container, set) else container


class _Journal:
    """The edits to one `Tracked` object."""

    def __init__(self) -> None:
        self.is_open = False
        self.edits: Edits = {}

    def note(self, field: str, key: Any, old: Any) -> None:
        if self.is_open:
            self.edits.setdefault(field, {}).setdefault(key, old)

    def note_replacement(self, field: str, old: Any, new: Any) -> None:
        edits = self.edits.setdefault(field, {})
        if isinstance(new, set):
            for member in old ^ new:
                edits.setdefault(member, member in old or ABSENT)
        elif isinstance(new, dict):
            for key, value in old.items():
                if new.get(key, ABSENT) != value:
                    edits.setdefault(key, value)
            for key in new.keys() - old.keys():
                edits.setdefault(key, ABSENT)


_CLOSED = _Journal()


class _Container:
    """A field's dict, set or list. Each overrides every method that could change it."""

    journal = _CLOSED
    field = ""


class _TrackedDict(dict[Any, Any], _Container):
    def __setitem__(self, key: Any, value: Any) -> None:
        if self.journal.is_open:
            old = self.get(key, ABSENT)
            if old != value:
                self.journal.note(self.field, key, old)
        dict.__setitem__(self, key, value)

    def __delitem__(self, key: Any) -> None:
        self.pop(key)

    def __ior__(self, other: Any) -> Self:  # type: ignore[misc]
        self.update(other)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def update(self, *other: Any, **named: Any) -> None:
        if not self.journal.is_open:
            dict.update(self, *other, **named)
            return
        for key, value in dict(*other, **named).items():
            self[key] = value

    def setdefault(self, key: Any, default: Any = None) -> Any:
        if key not in self:
            self[key] = default
        return self[key]

    def pop(self, key: Any, *default: Any) -> Any:
        old = dict.pop(self, key, ABSENT)
        if old is ABSENT:
            return dict.pop(self, key, *default)
        self.journal.note(self.field, key, old)
        return old

    def popitem(self) -> tuple[Any, Any]:
        key, old = dict.popitem(self)
        self.journal.note(self.field, key, old)
        return key, old

    def clear(self) -> None:
        while self:
            self.popitem()


class _TrackedSet(set[Any], _Container):
    def __repr__(self) -> str:
        return repr(set(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return set, (list(self),)

    def add(self, member: Any) -> None:
        if member not in self:
            self.journal.note(self.field, member, ABSENT)
            set.add(self, member)

    def discard(self, member: Any) -> None:
        if member in self:
            self.remove(member)

    def remove(self, member: Any) -> None:
        set.remove(self, member)
        self.journal.note(self.field, member, True)


class _TrackedList(list[Any], _Container):
    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def _note_calls(container: type[Any], plain: type[Any], methods: Iterable[str]) -> None:
    """Have some methods of a container note their effect, by comparing it with a copy."""

    def noting(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(self: Any, *arguments: Any, **named: Any) -> Any:
            if not self.journal.is_open:
                return method(self, *arguments, **named)
            # Only a set's edits are by key, so a list needs no copy.
            before = set(self) if plain is set else None
            try:
                return method(self, *arguments, **named)
            finally:
                self.journal.note_replacement(self.field, before, self)

        return call

    for name in methods:
        setattr(container, name, noting(getattr(plain, name)))


_SET_UPDATES = ("update", "difference_update", "intersection_update", "symmetric_difference_update")
_SET_OPERATORS = ("__ior__", "__isub__", "__iand__", "__ixor__")
_note_calls(_TrackedSet, set, ("pop", "clear", *_SET_UPDATES, *_SET_OPERATORS))
_LIST_EDITS = ("append", "extend", "insert", "remove", "pop", "clear", "sort", "reverse")
_LIST_OPERATORS = ("__setitem__", "__delitem__", "__iadd__", "__imul__")
_note_calls(_TrackedList, list, (*_LIST_EDITS, *_LIST_OPERATORS))
