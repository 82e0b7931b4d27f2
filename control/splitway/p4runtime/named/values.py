"""Values as people write them, as the unsigned numbers that a field of some width holds."""

import contextlib
import ipaddress
import operator
import re
from collections.abc import Iterator, Mapping
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network
from typing import Any, SupportsIndex

from splitway.errors import SplitwayError, suggestion

Value = SupportsIndex | str | bytes | IPv4Address | IPv6Address
"""A number, its bytes, an address, or as text a number, an address or a member of an enum."""

Match = Value | tuple[Value, Value] | IPv4Network | IPv6Network | range | None
"""One value; (value, prefix length), (value, mask) or (low, high); or None for anything.

As text, the pairs are `10.0.0.0/8`, `0x10&&&0xf0` and `1..5`.
"""

Constants = Mapping[str, int]
"""The members of a program's enums, by names such as `Colour.RED`."""

_MAC = re.compile(r"[0-9a-fA-F]{1,2}([:-])[0-9a-fA-F]{1,2}(?:\1[0-9a-fA-F]{1,2}){4}")
_LONGEST_SHOWN = 60


class EntryError(SplitwayError, ValueError):
    """A name or a value does not suit the program."""


@contextlib.contextmanager
def about(subject: str) -> Iterator[None]:
    """Start the message of an EntryError with what it is about."""
    try:
        yield
    except EntryError as error:
        raise EntryError(f"{subject}: {error}") from None


def shown(value: object) -> str:
    """A value for a message, however long it is."""
    if isinstance(value, int) and value.bit_length() > 3 * _LONGEST_SHOWN:
        return f"a number of {value.bit_length():,} bits"
    text = str(value)[:_LONGEST_SHOWN]
    return text if text and text.isprintable() else repr(text)


def to_number(value: object, width: int, constants: Constants | None = None) -> int:
    """What a field of `width` bits holds for a value. A negative one is in two's complement."""
    if isinstance(value, str):
        number = _from_text(value.strip(), width, constants or {})
    elif isinstance(value, IPv4Address | IPv6Address):
        number = _from_address(value, width)
    elif isinstance(value, bytes | bytearray):
        number = int.from_bytes(value)
    elif isinstance(value, SupportsIndex):
        number = operator.index(value)
    else:
        raise EntryError(f"expected a whole number or an address, not {shown(value)}")
    if not -(1 << width) <= 2 * number < 2 << width:
        raise EntryError(f"{shown(value)} does not fit in {width} bit{'s' * (width != 1)}")
    return number % (1 << width)


def bounded(what: str, value: Any, lowest: int, highest: int) -> int:
    """A whole number within its bounds, such as an index or an id."""
    if not isinstance(value, SupportsIndex):
        raise EntryError(f"{what} must be a whole number, not {shown(repr(value))}")
    number = operator.index(value)
    if not lowest <= number <= highest:
        raise EntryError(f"{what} must be from {lowest} to {highest:,}, not {shown(number)}")
    return number


def nanoseconds(what: str, seconds: float) -> int:
    """A time as P4Runtime has it."""
    if not isinstance(seconds, int | float) or not 0 <= seconds < 9e9:
        raise EntryError(f"{what} must be 0 or more seconds, not {shown(seconds)}")
    return round(seconds * 1e9)


def _from_text(text: str, width: int, constants: Constants) -> int:
    if text in constants:
        return constants[text]
    mac = _MAC.fullmatch(text)
    if mac:
        _check_width(text, "a MAC", 48, width)
        return int.from_bytes(bytes(int(octet, 16) for octet in text.split(mac[1])))
    try:
        parsed = ipaddress.ip_address(text) if "." in text or ":" in text else int(text, 0)
    except ValueError:
        hint = suggestion(text, constants)
        raise EntryError(f"{shown(text)} is neither a whole number nor an address{hint}") from None
    return parsed if isinstance(parsed, int) else _from_address(parsed, width)


def _from_address(address: IPv4Address | IPv6Address, width: int) -> int:
    _check_width(address, f"an IPv{address.version}", address.max_prefixlen, width)
    return int(address)


def _check_width(address: object, kind: str, bits: int, width: int) -> None:
    """An address in a field of another width is nearly always in the wrong place."""
    if bits != width:
        raise EntryError(f"{address} is {kind} address of {bits} bits, and this has {width}")
