"""Longest-prefix matching."""

from collections.abc import Mapping
from ipaddress import IPv4Network
from typing import Generic, TypeVar

Value = TypeVar("Value")


class PrefixMap(Generic[Value]):
    """Values by prefix."""

    def __init__(self, values: Mapping[IPv4Network, Value]) -> None:
        self._items = {(int(p.network_address), int(p.netmask)): (p, v) for p, v in values.items()}
        self._masks = sorted({mask for _, mask in self._items}, reverse=True)

    def lookup(self, address: int) -> tuple[IPv4Network, Value] | None:
        """The longest prefix that holds an address, and its value."""
        for mask in self._masks:
            if item := self._items.get((address & mask, mask)):
                return item
        return None
