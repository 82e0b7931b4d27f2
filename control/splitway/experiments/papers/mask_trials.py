"""One trial of Tuncer et al.'s Table II: each splitter on the flows that it saw, and on others."""

import functools
import zlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from splitway.algorithms.bins.bins import assign_bins
from splitway.algorithms.masks.rules import Traffic, deviation, paths_of
from splitway.algorithms.masks.solver import solve_masks
from splitway.traffic.backbone import Prefixes, backbone_flows, heavy_hosts, popular_prefixes

FLOOR = "floor"
HASHING = "CRC32"
TUPLES = "one tuple a path"
ONE_RULE = "one rule a path"
EIGHT_RULES = "8 rules"

_BINS_A_PATH = 500

_Splitter = Callable[[Traffic], np.ndarray]


class Trial(NamedTuple):
    """One seed's traffic and splits. With no `heavy_hosts`, a prefix's addresses are as likely."""

    seed: int
    heavy_hosts: int
    flows: int
    fresh_samples: int
    splits: Sequence[tuple[int, ...]]
    table: Prefixes | None


class Outcome(NamedTuple):
    """The shares of the fitted flows, and the deviation on each fresh sample."""

    shares: list[float]
    fresh: list[float]


def run_trial(trial: Trial) -> dict[tuple[tuple[int, ...], str], Outcome]:
    """The outcome of each split and method. All samples have the same prefixes and hosts."""
    generator = np.random.default_rng(trial.seed)
    prefixes = popular_prefixes(generator, trial.table)
    heavy = heavy_hosts(prefixes, trial.heavy_hosts, generator) if trial.heavy_hosts else None

    def sample() -> Traffic:
        return backbone_flows(prefixes, trial.flows, generator, heavy).traffic

    fitted = sample()
    for_floor = np.random.default_rng([trial.seed, 1])
    splitters = {
        (ratios, method): splitter
        for ratios in trial.splits
        for method, splitter in _splitters(ratios, fitted, for_floor).items()
    }
    outcomes = {
        (ratios, method): Outcome(_shares(splitter, fitted, ratios), fresh=[])
        for (ratios, method), splitter in splitters.items()
    }
    for _ in range(trial.fresh_samples):
        fresh = sample()
        for (ratios, method), splitter in splitters.items():
            found = deviation(_shares(splitter, fresh, ratios), np.divide(ratios, sum(ratios)))
            outcomes[ratios, method].fresh.append(float(found))
    return outcomes


def _splitters(
    ratios: Sequence[int], fitted: Traffic, generator: np.random.Generator
) -> dict[str, _Splitter]:
    """Each method, as a function that gives the flows' paths. The floor draws them by chance."""
    bins = np.array(assign_bins(dict(enumerate(ratios)), _BINS_A_PATH * len(ratios)))

    def masks(max_rules: int | None) -> _Splitter:
        rules = solve_masks(ratios, fitted, max_rules=max_rules, tuples=not max_rules).rules
        return lambda traffic: paths_of(rules, traffic.addresses)

    return {
        FLOOR: lambda traffic: bins[generator.integers(len(bins), size=len(traffic))],
        HASHING: lambda traffic: bins[_crcs(traffic.addresses) % len(bins)],
        TUPLES: masks(None),
        ONE_RULE: masks(len(ratios)),
        EIGHT_RULES: masks(8),
    }


def _shares(splitter: _Splitter, traffic: Traffic, ratios: Sequence[int]) -> list[float]:
    octets = np.bincount(splitter(traffic), traffic.sizes, len(ratios))
    return list((octets / octets.sum()).tolist())


def _crcs(addresses: np.ndarray) -> np.ndarray:
    """CRC32 of each destination, as in the paper. CRC is affine, so two tables give them all."""
    high, low = _crc_tables()
    return np.asarray(high[addresses >> 16] ^ low[addresses & 0xFFFF] ^ low[0])


@functools.cache
def _crc_tables() -> list[np.ndarray]:
    halves = ([zlib.crc32((n << shift).to_bytes(4)) for n in range(65536)] for shift in (16, 0))
    return [np.array(half, np.uint32) for half in halves]
