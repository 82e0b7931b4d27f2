"""Longest-prefix matching."""

from collections.abc import Collection, Container, Mapping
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


class PrefixRanges:
    """A set of prefixes that quickly tells whether another lies within one of them."""

    def __init__(self, prefixes: Collection[IPv4Network]) -> None:
        by_length: dict[int, set[int]] = {}
        for prefix in prefixes:
            by_length.setdefault(prefix.prefixlen, set()).add(int(prefix.network_address))
        self._ranges = [(length, netmask(length), starts) for length, starts in by_length.items()]

    def hold(self, address: int, length: int) -> bool:
        """Whether a prefix is one of them, or inside one."""
        for shortest, mask, starts in self._ranges:
            if address & mask in starts and length >= shortest:
                return True
        return False


def longest_match(
    prefixes: Container[IPv4Network], address: int, length: int = 32
) -> IPv4Network | None:
    """The longest prefix, up to `length`, that holds an address, however many there are."""
    holders = (IPv4Network((address & netmask(bits), bits)) for bits in range(length, -1, -1))
    return next((prefix for prefix in holders if prefix in prefixes), None)
