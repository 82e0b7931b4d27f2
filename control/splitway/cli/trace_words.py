"""A program's names and values, written as its author would write them."""

import re
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv6Address

from softswitch.description import VALIDITY
from softswitch.steps import FieldMatch, Value
from splitway.model.wiring import mac_text

# P4 has no type for addresses, so only a field's width and name tell of one.
_MAC = re.compile(r"mac|addr|^(dst|src|dest|source|[st]ha)$", re.IGNORECASE)
_IP = re.compile(r"addr|(?<![a-z])ip|ip(v[46])?$|^(dst|src|dest|source|[st]pa)$", re.IGNORECASE)
_HEX = re.compile(r"ether_?type|proto_id|checksum|csum", re.IGNORECASE)
_STANDARD = re.compile(r"^(standard_metadata|hdr)\.")
# What p4c puts before the names of a control's tables and actions.
_CONTROL = re.compile(r"\b(table|action) \w+\.")


def short_name(name: str) -> str:
    """A table's, an action's or an extern's name without that of its control."""
    return name.partition(".")[2] or name


def without_controls(text: str) -> str:
    """A cause with short names."""
    return _CONTROL.sub(r"\1 ", text)


def field_text(name: str) -> str:
    """A field's name, without what all have in common."""
    return _STANDARD.sub("", name).replace(VALIDITY, "isValid()")


def number_text(name: str, width: int, number: int) -> str:
    """A number as an address, a truth, or in the base that is usual for its field."""
    last = name.rpartition(".")[2]
    if last == VALIDITY:
        return "true" if number else "false"
    if number < 0:
        return str(number)
    if width == 48 and _MAC.search(last):
        return mac_text(number)
    if width in (32, 128) and _IP.search(last):
        return str(IPv4Address(number) if width == 32 else IPv6Address(number))
    return f"{number:#06x}" if width > 64 or _HEX.search(last) else str(number)


def values_text(values: Iterable[Value], joint: str = " ") -> str:
    """Some names, each with its value."""
    return ", ".join(f"{field_text(value.name)}{joint}{number_text(*value)}" for value in values)


def match_text(key: Value, match: FieldMatch) -> str:
    """One field of an entry, as `simple_switch_CLI` takes it."""
    first = number_text(key.name, key.width, match.first)
    if match.kind == "range":
        return f"{first}->{number_text(key.name, key.width, match.second)}"
    if match.kind == "lpm":
        return f"{first}/{match.second.bit_count()}"
    if match.second == 2**key.width - 1:
        return first
    return f"{first}&&&{match.second:#x}" if match.second else "_"
