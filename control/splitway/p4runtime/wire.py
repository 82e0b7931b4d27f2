"""Joins updates from pieces that are already in protobuf's wire format.

Building a message for each entry is most of the cost of a large write. But fields are encoded one
after the other, and most values recur. So the library encodes each piece once, and this joins them.
"""

from collections.abc import Callable, Iterable
from typing import TypeVar

from finsy.proto import p4r

EncodedUpdate = bytes
"""A `WriteRequest` that has one update and nothing else. Several in a row are one with them all."""

_Given = TypeVar("_Given")
_Made = TypeVar("_Made")

_LENGTH_DELIMITED = 2


class Memo(dict[_Given, _Made]):
    """What `make` gives for each value that is looked up. It starts anew at `most` results."""

    def __init__(self, make: Callable[[_Given], _Made], most: int = 1 << 16) -> None:
        self._make = make
        self._most = most

    def __missing__(self, given: _Given) -> _Made:
        if len(self) >= self._most:
            self.clear()
        made = self._make(given)
        self[given] = made
        return made


def encode_update(update: p4r.Update) -> EncodedUpdate:
    """An update as a transport takes it."""
    return p4r.WriteRequest(updates=[update]).SerializeToString()


def write_request(updates: Iterable[EncodedUpdate]) -> p4r.WriteRequest:
    """A request with these updates, as yet from nobody and to no device."""
    return p4r.WriteRequest.FromString(b"".join(updates))


def update_header(kind: int, length: int) -> bytes:
    """What comes before a `TableEntry` of some length, to make it an `EncodedUpdate` of a kind."""
    header = _enclosed(p4r.Entity.TABLE_ENTRY_FIELD_NUMBER, b"", length)
    header = _enclosed(p4r.Update.ENTITY_FIELD_NUMBER, header, length)
    header = p4r.Update(type=p4r.Update.Type.ValueType(kind)).SerializeToString() + header
    return _enclosed(p4r.WriteRequest.UPDATES_FIELD_NUMBER, header, length)


def action_header(length: int) -> bytes:
    """What comes before an `Action` of some length, to make it that of a `TableEntry`."""
    header = _enclosed(p4r.TableAction.ACTION_FIELD_NUMBER, b"", length)
    return _enclosed(p4r.TableEntry.ACTION_FIELD_NUMBER, header, length)


def _enclosed(field: int, start: bytes, length_of_rest: int) -> bytes:
    """The start of a message, as the start of another that has it in a field."""
    tag = field << 3 | _LENGTH_DELIMITED
    return _varint(tag) + _varint(len(start) + length_of_rest) + start


def _varint(number: int) -> bytes:
    """Seven bits a byte, lowest first. All bytes but the last have their top bit set."""
    if number < 0x80:
        return bytes([number])
    return bytes([number & 0x7F | 0x80]) + _varint(number >> 7)
