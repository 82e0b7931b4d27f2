"""Ternary rules, and the shares that they give. The first rule that matches an address wins."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Network
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ADDRESS_BITS = 32
ALL_BITS = 0xFFFFFFFF

Addresses = NDArray[np.uint32]
Floats = NDArray[np.float64]


class MaskRule(NamedTuple):
    """A ternary entry, which sends an address down `path` if `address & mask == value`."""

    value: int
    mask: int
    path: int

    def covers(self, other: "MaskRule") -> bool:
        """Whether it matches all that the other does."""
        return self.mask & ~other.mask == 0 and other.value & self.mask == self.value

    def overlaps(self, other: "MaskRule") -> bool:
        """Whether any address matches both."""
        return (self.value ^ other.value) & self.mask & other.mask == 0


@dataclass(frozen=True)
class Traffic:
    """A sample of traffic, as rows of an address and its bytes.

    An address can have many rows, such as one a flow.
    `notes` say what was skipped in the file that they came from.
    """

    addresses: Addresses
    sizes: Floats
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, rows: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "Traffic":
        return Traffic(self.addresses[rows], self.sizes[rows])

    def matching(self, rule: MaskRule) -> NDArray[np.bool_]:
        """Which rows a rule matches."""
        matches: NDArray[np.bool_] = self.addresses & np.uint32(rule.mask) == rule.value
        return matches


def paths_of(rules: Sequence[MaskRule], addresses: NDArray[np.integer]) -> NDArray[np.uint8]:
    """The path that each address takes."""
    paths = np.zeros(len(addresses), np.uint8)
    for rule in reversed(rules):
        np.putmask(paths, addresses & np.uint32(rule.mask) == rule.value, rule.path)
    return paths


def traffic_shares(rules: Sequence[MaskRule], traffic: Traffic, path_count: int) -> list[float]:
    """Each path's share of the bytes."""
    paths = paths_of(rules, traffic.addresses)
    shares = np.bincount(paths, traffic.sizes, path_count) / traffic.sizes.sum()
    return [float(share) for share in shares]


def uniform_shares(rules: Sequence[MaskRule], path_count: int) -> list[float]:
    """Each path's exact share of all addresses."""
    shares = [0.0] * path_count
    unmatched = [MaskRule(0, 0, 0)]
    for rule in rules:
        remaining = []
        for block in unmatched:
            if not rule.overlaps(block):
                remaining.append(block)
                continue
            # Peel off, bit by bit, the parts of the block that the rule does not match.
            value = block.value
            mask = block.mask
            for bit in bits_of(rule.mask & ~block.mask):
                mask |= bit
                remaining.append(MaskRule(value | (~rule.value & bit), mask, 0))
                value |= rule.value & bit
            shares[rule.path] += 0.5 ** mask.bit_count()
        unmatched = remaining
    return shares


def deviation(shares: Iterable[float], targets: Iterable[float]) -> float:
    """The largest distance of a share from its target."""
    return max(abs(share - target) for share, target in zip(shares, targets, strict=True))


def paths_by_share(targets: Sequence[float]) -> list[int]:
    """The paths that should carry anything, the smallest share first."""
    used = (path for path, target in enumerate(targets) if target)
    return sorted(used, key=targets.__getitem__)


def likely_orders(ascending: Sequence[int]) -> list[tuple[int, ...]]:
    """The orders of some paths in which a greedy fit most often does well.

    They are ascending; descending, but with the largest last, for the wildcard; and descending.
    """
    *smaller, largest = ascending
    return [(*smaller, largest), (*reversed(smaller), largest), (largest, *reversed(smaller))]


def bits_of(mask: int) -> list[int]:
    """The set bits of a mask, each as a mask of its own, the lowest first."""
    return [1 << position for position in range(ADDRESS_BITS) if mask >> position & 1]


def varying_bits(prefixes: Iterable[IPv4Network]) -> int:
    """The bits in which addresses inside the prefixes can differ."""
    first, *others = prefixes
    varying = int(first.hostmask)
    for prefix in others:
        varying |= int(prefix.hostmask)
        varying |= int(prefix.network_address) ^ int(first.network_address)
    return varying


def uniform_bits(prefixes: Sequence[IPv4Network]) -> int:
    """The bits that are free inside every one of the prefixes, or else all that vary."""
    return min(int(prefix.hostmask) for prefix in prefixes) or varying_bits(prefixes)
