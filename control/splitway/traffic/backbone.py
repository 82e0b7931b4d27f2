"""The flow generator of Tuncer et al., section V-A: flows to Zipf-popular prefixes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from splitway.algorithms.masks.rules import Addresses, Floats, Traffic

PREFIX_COUNT = 100_000
_ARRIVALS_PER_SECOND = 100
_PARETO_SHAPE = 1.3
_SMALLEST_BYTES = 8e6
_LARGEST_BYTES = 8e9
_RATES = {0.5: 0.3, 1.0: 0.6, 10.0: 0.1}  # Mbit/s, and the fraction of flows

# The paper's prefix generator is not available. It says that most prefixes are /24, and that bits
# 31 and 30 are set in about 80% and 25% of them. The other figures are plain guesses.
_LENGTHS = {
    12: 0.005,
    16: 0.045,
    18: 0.03,
    19: 0.05,
    20: 0.07,
    21: 0.07,
    22: 0.1,
    23: 0.09,
    24: 0.54,
}
_CHANCE_OF_ONE = {31: 0.8, 30: 0.25}


@dataclass(frozen=True)
class Prefixes:
    """Network addresses, and their lengths."""

    addresses: Addresses
    lengths: NDArray[np.uint8]


@dataclass(frozen=True)
class BackboneFlows:
    """Each flow's destination and bytes, its start in seconds, and its rate in Mbit/s."""

    traffic: Traffic
    starts: Floats
    rates: Floats


def popular_prefixes(generator: np.random.Generator, table: Prefixes | None = None) -> Prefixes:
    """Prefixes in a random order of popularity: drawn from a routing table, or synthetic."""
    if table is not None:
        chosen = generator.permutation(len(table.lengths))[:PREFIX_COUNT]
        return Prefixes(table.addresses[chosen], table.lengths[chosen])
    lengths = generator.choice(list(_LENGTHS), PREFIX_COUNT, p=list(_LENGTHS.values()))
    addresses = np.zeros(PREFIX_COUNT, np.int64)
    for bit in range(1, 33):
        is_set = generator.random(PREFIX_COUNT) < _CHANCE_OF_ONE.get(bit, 0.5)
        addresses |= is_set << (bit - 1)
    netmasks = -1 << (32 - lengths)
    return Prefixes((addresses & netmasks).astype(np.uint32), lengths.astype(np.uint8))


def heavy_hosts(prefixes: Prefixes, count: int, generator: np.random.Generator) -> Addresses:
    """Draw `count` heavy hitters for each prefix: a row of addresses, whose low bits are used."""
    return generator.integers(0, 2**32, (len(prefixes.lengths), count), np.uint32)


def backbone_flows(
    prefixes: Prefixes, count: int, generator: np.random.Generator, heavy: Addresses | None = None
) -> BackboneFlows:
    """Poisson arrivals with truncated Pareto sizes. Prefix n is 1/n as likely as the first.

    A flow goes to any address of its prefix, or to one of the prefix's `heavy` hosts.
    """
    popularity = np.cumsum(1 / np.arange(1, len(prefixes.lengths) + 1))
    ranks = np.searchsorted(popularity, generator.random(count) * popularity[-1])
    host_bits = 32 - prefixes.lengths.astype(np.int64)
    host_masks = ((1 << host_bits) - 1).astype(np.uint32)
    hosts = generator.integers(0, 2**32, count, np.uint32) & host_masks[ranks]
    if heavy is not None:
        hosts = heavy[ranks, generator.integers(heavy.shape[1], size=count)] & host_masks[ranks]
    below_largest = 1 - (_SMALLEST_BYTES / _LARGEST_BYTES) ** _PARETO_SHAPE
    sizes = _SMALLEST_BYTES * (1 - generator.random(count) * below_largest) ** (-1 / _PARETO_SHAPE)
    return BackboneFlows(
        traffic=Traffic(prefixes.addresses[ranks] | hosts, np.round(sizes)),
        starts=np.cumsum(generator.exponential(1 / _ARRIVALS_PER_SECOND, count)),
        rates=generator.choice(list(_RATES), count, p=list(_RATES.values())),
    )
