"""Flows that arrive at random and add up to a demand matrix."""

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Network
from typing import NamedTuple

from splitway.model.forwarding import FiveTuple
from splitway.model.network import Demands
from splitway.model.wiring import Host, Wiring

_FIRST_EPHEMERAL_PORT = 1024


class Pace(NamedTuple):
    """From each of some times on, a rate of payload in Mbit/s.

    The first packet is due once `phase` of its bytes have been made.
    """

    rates: tuple[tuple[float, float], ...]
    phase: float

    def times(self, payload_bytes: int) -> Iterator[float]:
        """When each packet is due."""
        megabits = payload_bytes * 8e-6
        missing, ends = self.phase * megabits, [*(time for time, _ in self.rates[1:]), math.inf]
        for (now, rate), end in zip(self.rates, ends, strict=True):
            while rate and now + missing / rate < end:
                now, missing = now + missing / rate, megabits
                yield now
            missing -= rate * (end - now) if rate else 0


class Flow(NamedTuple):
    """`size` bytes from one host to another. With `exits`, they may arrive at any of those.

    A flow with a `pace` never ends.
    """

    start: float
    sender: Host
    receiver: Host
    identity: FiveTuple
    size: int
    exits: tuple[Host, ...] | None = None
    pace: Pace | None = None


@dataclass(frozen=True)
class Pareto:
    """Sizes with a mean. The lower the shape, the heavier the tail; at infinity all are equal."""

    mean: float
    shape: float = math.inf

    def draw(self, generator: random.Random) -> int:
        """One size."""
        return round(self.mean * (1 - 1 / self.shape) * generator.paretovariate(self.shape)) or 1


SizeMix = Sequence[tuple[float, Pareto]]
"""Kinds of flow, each with the fraction of flows that it makes up."""


def random_flow(sender: Host, receiver: Host, protocol: int, generator: random.Random) -> FiveTuple:
    """A flow between random addresses behind two hosts, on random ports."""

    def address(prefix: IPv4Network) -> int:
        return int(prefix.network_address) + generator.getrandbits(32 - prefix.prefixlen)

    return FiveTuple(
        address(generator.choice(sender.prefixes)),
        address(generator.choice(receiver.prefixes)),
        protocol,
        generator.randrange(_FIRST_EPHEMERAL_PORT, 65536),
        generator.randrange(_FIRST_EPHEMERAL_PORT, 65536),
    )


def poisson_flows(
    wiring: Wiring,
    demands: Demands,
    sizes: SizeMix,
    protocol: int,
    generator: random.Random,
    start: float = 0.0,
) -> Iterator[Flow]:
    """Endless arrivals from `start`, at the rate at which the flows' bytes match the demands."""
    pairs, cumulative = list(demands), list(itertools.accumulate(demands.values()))
    fractions, kinds = zip(*sizes, strict=True)
    mean_size = sum(fraction * kind.mean for fraction, kind in sizes)
    while pairs:
        start += generator.expovariate(cumulative[-1] * 1e6 / 8 / mean_size)
        (pair,) = generator.choices(pairs, cum_weights=cumulative)
        sender, receiver = (generator.choice(wiring.hosts_at[node]) for node in pair)
        identity = random_flow(sender, receiver, protocol, generator)
        size = generator.choices(kinds, fractions)[0].draw(generator)
        yield Flow(start, sender, receiver, identity, size)
