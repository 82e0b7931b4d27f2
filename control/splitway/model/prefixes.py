"""Longest-prefix matching."""

from collections.abc import Mapping
from ipaddress import IPv4Network
from typing import Generic, TypeVar

Value = TypeVar("Value")


def netmask(length: int) -> int:
    """The mask of an IPv4 prefix of this length."""
    return (1 << 32) - (1 << (32 - length))


class PrefixMap(Generic[Value]):
    """A table of values by prefix, in which an address finds its longest match."""

    def __init__(self, values: Mapping[IPv4Network, Value]) -> None:
        self._items = {
            (int(prefix.network_address), int(prefix.netmask)): (prefix, value)
            for prefix, value in values.items()
        }
        self._masks = sorted({mask for _, mask in self._items}, reverse=True)

    def lookup(self, address: int) -> tuple[IPv4Network, Value] | None:
        """The longest prefix that holds an address, and its value."""
        for mask in self._masks:
            if item := self._items.get((address & mask, mask)):
                return item
        return None
