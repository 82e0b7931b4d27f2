"""The fields of a key, an action or a header, filled from values by name or in order."""

from collections.abc import Iterable, Mapping, Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Network
from typing import Any, Generic, TypeVar

from finsy.proto import p4i, p4r

from splitway.p4runtime.entries import MatchValue
from splitway.p4runtime.matches import canonical, decode_field, encode_field
from splitway.p4runtime.named.names import Names
from splitway.p4runtime.named.values import (
    Constants,
    EntryError,
    Match,
    Value,
    about,
    bounded,
    shown,
    to_number,
)

Matches = Mapping[str, Match] | Sequence[Match]
"""A table's key: by field, where any but an exact one may be left out, or all in their order."""

Arguments = Mapping[str, Value] | Sequence[Value]
"""An action's arguments: by name, or in their order."""

Field = TypeVar("Field", p4i.MatchField, p4i.Action.Param, p4i.ControllerPacketMetadata.Metadata)

_Kind = p4i.MatchField
_SEPARATORS = {_Kind.LPM: ("/",), _Kind.TERNARY: ("&&&",), _Kind.RANGE: ("..", "->")}


class Fields(Generic[Field]):
    """The fields of one `owner`, such as `the action drop`, which calls each a `kind`."""

    def __init__(
        self, owner: str, kind: str, fields: Iterable[Field], constants: Constants
    ) -> None:
        self.owner = owner
        self.fields: tuple[Field, ...] = tuple(fields)
        self.names_by_id = {field.id: field.name for field in self.fields}
        self._kind = kind
        self._names: Names[Field] = Names(owner, kind, ((one.name, one) for one in self.fields))
        self._constants = constants

    def paired(self, given: Mapping[str, Any] | Sequence[Any]) -> list[tuple[Field, Any]]:
        """Each field with its value, which is None if it has not been given."""
        if isinstance(given, Mapping):
            by_id: dict[int, Any] = {}
            for name, value in given.items():
                field = self._names[name]
                if field.id in by_id:
                    raise EntryError(f"{self.subject(field)} is given twice")
                by_id[field.id] = value
            return [(field, by_id.get(field.id)) for field in self.fields]
        if not isinstance(given, list | tuple):
            cause = f"takes its {self._kind}s as a list or by name, not as {shown(repr(given))}"
            raise EntryError(f"{self.owner} {cause}")
        if given and len(given) != len(self.fields):
            raise EntryError(f"{self.owner} has {self.in_words()}, and got {len(given)}")
        return list(zip(self.fields, given or [None] * len(self.fields), strict=True))

    def numbers(self, given: Arguments, absent: int | None = None) -> list[tuple[int, int]]:
        """Each field's id and number. One that is not given is `absent`, or else an error."""
        numbers = []
        for field, value in self.paired(given):
            if value is None and absent is None:
                raise EntryError(f"{self.subject(field)} is missing")
            with about(self.subject(field)):
                numbers.append((field.id, self.number(field, absent if value is None else value)))
        return numbers

    def number(self, field: Field, value: object) -> int:
        """What a field holds for a value."""
        return to_number(value, field.bitwidth, self._constants)

    def subject(self, field: Field) -> str:
        """A field for a message."""
        return f"the {self._kind} {field.name} of {self.owner}"

    def in_words(self) -> str:
        """How many there are, and which."""
        count = len(self.fields)
        listed = f" ({', '.join(self._names)})" if count else ""
        return f"{count or 'no'} {self._kind}{'s' * (count != 1)}{listed}"


class KeyFields(Fields[p4i.MatchField]):
    """The key of a table, or of a value set."""

    def __init__(self, owner: str, fields: Iterable[p4i.MatchField], constants: Constants) -> None:
        super().__init__(owner, "key field", fields, constants)

    def encode(self, given: Matches) -> list[p4r.FieldMatch]:
        """The messages for a key. P4Runtime wants a field that matches anything left out."""
        matches = zip(self.fields, self.matches(given), strict=True)
        return [encode_field(field, match) for field, match in matches if match is not None]

    def decode(self, messages: Iterable[p4r.FieldMatch]) -> dict[str, int | tuple[int, int]]:
        """The key in some messages, as `encode` takes it."""
        return {self.names_by_id[one.field_id]: decode_field(one) for one in messages}

    def matches(self, given: Matches, *, mask: bool = False) -> tuple[MatchValue, ...]:
        """A key in numbers, in its one spelling.

        Bits outside a prefix or a mask are an error, as in P4Runtime, unless `mask` clears them.
        """
        matches = []
        for field, value in self.paired(given):
            if value is None and field.match_type == _Kind.EXACT:
                raise EntryError(f"{self.subject(field)} is missing")
            with about(self.subject(field)):
                matches.append(canonical(field, self._match(field, value, mask)))
        return tuple(matches)

    def _match(self, field: p4i.MatchField, value: object, mask: bool) -> MatchValue:
        if value is None:
            return None
        pair = _as_pair(field, value)
        if pair is None:
            return self.number(field, value)
        first = self.number(field, pair[0])
        if field.match_type == _Kind.RANGE:
            last = self.number(field, pair[1])
            if first > last:
                raise EntryError(f"the range from {first} to {last} is empty")
            return first, last
        if field.match_type == _Kind.LPM:
            second = _prefix_length(pair[1], field.bitwidth)
            kept = first >> (field.bitwidth - second) << (field.bitwidth - second)
        else:
            second = self.number(field, pair[1])
            kept = first & second
        if kept != first and not mask:
            limit = "prefix" if field.match_type == _Kind.LPM else "mask"
            meant = IPv4Address(kept) if "." in str(pair[0]) and kept < 1 << 32 else hex(kept)
            cause = f"has bits outside its {limit}, which P4Runtime forbids; did you mean {meant}?"
            raise EntryError(f"{shown(pair[0])} {cause}")
        return kept, second


def _as_pair(field: p4i.MatchField, value: object) -> Sequence[object] | None:
    """The two parts of a prefix, a ternary match or a range, or None for a single value."""
    kind = field.match_type
    if isinstance(value, list | tuple) and len(value) == 2 and kind in _SEPARATORS:
        return value
    if isinstance(value, range) and value.step == 1 and value and kind == _Kind.RANGE:
        return value[0], value[-1]
    if isinstance(value, IPv4Network | IPv6Network) and kind in _SEPARATORS:
        seconds = {_Kind.LPM: value.prefixlen, _Kind.TERNARY: value.netmask}
        return value.network_address, seconds.get(kind, value.broadcast_address)
    if isinstance(value, str):
        for separator in _SEPARATORS.get(kind, ()):
            if separator in value:
                return value.split(separator, 1)
        if kind == _Kind.TERNARY and "/" in value:
            prefix, length = value.split("/", 1)
            ignored = field.bitwidth - _prefix_length(length, field.bitwidth)
            return prefix, (1 << field.bitwidth) - (1 << ignored)
    is_written_as_pair = isinstance(value, str) and any(
        separator in value for separators in _SEPARATORS.values() for separator in separators
    )
    if is_written_as_pair or isinstance(value, list | tuple | range | IPv4Network | IPv6Network):
        name = _Kind.MatchType.Name(kind).lower()
        raise EntryError(f"its match kind is {name}, which {shown(value)} does not suit")
    return None


def _prefix_length(given: object, width: int) -> int:
    is_digits = isinstance(given, str) and given.isdecimal() and len(given) < 10
    return bounded("the prefix length", int(str(given)) if is_digits else given, 0, width)
