"""Flows that arrive at random and add up to a demand matrix."""

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from ipaddress import IPv4Network

import numpy as np
from numpy.typing import NDArray

from splitway.model.flows import FlowBatch
from splitway.model.forwarding import FiveTuple
from splitway.model.martians import UnusableAddresses
from splitway.model.network import Demands
from splitway.model.wiring import Host, Wiring
from splitway.traffic.sizes import SizeMix, draw_sizes

EPHEMERAL_PORTS = range(1024, 65536)

_PREFIX_LENGTH_BITS = 6
_BATCH_SIZE = 4096
_MOST_REDRAWS = 100  # a prefix may have no usable address, and its flows are then dropped

_Numbers = NDArray[np.int64]


class FlowDrawer:
    """Draws flows between the hosts of nodes: on random ports, and random addresses behind them."""

    def __init__(self, wiring: Wiring, pairs: Sequence[tuple[str, str]], protocol: int) -> None:
        numbers = {host.name: number for number, host in enumerate(wiring.hosts)}
        rows = {node: row for row, node in enumerate(wiring.hosts_at)}
        self._ends = np.array([(rows[src], rows[dst]) for src, dst in pairs], np.int64)
        self._protocol = protocol
        self._unusable = UnusableAddresses(wiring.hosts)
        self._hosts = _Choices(
            [[numbers[host.name] for host in hosts] for hosts in wiring.hosts_at.values()]
        )
        self._prefixes = _Choices([list(map(_packed, host.prefixes)) for host in wiring.hosts])

    def draw(
        self,
        starts: NDArray[np.float64],
        pairs: _Numbers,
        sizes: _Numbers,
        generator: np.random.Generator,
    ) -> FlowBatch:
        """A flow for each of the `pairs`, which go by their indices."""
        hosts = self._hosts.draw(self._ends[pairs], generator)
        prefixes = self._prefixes.draw(hosts, generator)
        tuples = np.full((len(pairs), 5), self._protocol, np.int64)
        tuples[:, :2] = _addresses_in(prefixes, generator)
        tuples[:, 3:] = generator.integers(EPHEMERAL_PORTS.start, EPHEMERAL_PORTS.stop, hosts.shape)
        self._redraw_unusable(tuples, prefixes)
        return FlowBatch(starts, hosts[:, 0], hosts[:, 1], tuples, sizes)

    def _redraw_unusable(self, tuples: _Numbers, prefixes: _Numbers) -> None:
        """Replace martians and the like, with a generator that changes no other flow."""
        generator = np.random.default_rng(tuples.sum())
        rows, columns = self._unusable.among(tuples[:, :2]).nonzero()
        for _ in range(_MOST_REDRAWS):
            if not len(rows):
                return
            tuples[rows, columns] = _addresses_in(prefixes[rows, columns], generator)
            is_unusable = self._unusable.among(tuples[rows, columns])
            rows = rows[is_unusable]
            columns = columns[is_unusable]


def _packed(prefix: IPv4Network) -> int:
    """A prefix as one number: its first address, and then its length in the low bits."""
    return int(prefix.network_address) << _PREFIX_LENGTH_BITS | prefix.prefixlen


def _addresses_in(prefixes: _Numbers, generator: np.random.Generator) -> _Numbers:
    """A random address in each of some `_packed` prefixes."""
    lengths = prefixes & ((1 << _PREFIX_LENGTH_BITS) - 1)
    host_parts = generator.integers(2**32, size=prefixes.shape) >> lengths
    return prefixes >> _PREFIX_LENGTH_BITS | host_parts


class _Choices:
    """Lists of numbers, to draw from."""

    def __init__(self, lists: Sequence[Sequence[int]]) -> None:
        self._lengths = np.array(list(map(len, lists)))
        self._firsts = self._lengths.cumsum() - self._lengths
        self._all = np.array(list(itertools.chain(*lists)), np.int64)

    def draw(self, lists: _Numbers, generator: np.random.Generator) -> _Numbers:
        """A random item from each of the `lists`, which go by their indices."""
        if len(self._all) == len(self._lengths):  # there is no choice
            return self._all[lists]
        places: _Numbers = self._firsts[lists] + generator.integers(self._lengths[lists])
        return self._all[places]


def random_flow(
    sender: Host,
    receiver: Host,
    protocol: int,
    generator: random.Random,
    unusable: UnusableAddresses | None = None,
) -> FiveTuple:
    """A five-tuple between random addresses behind two hosts, on random ports.

    `unusable` is needed where their prefixes may hold the subnets of other hosts.
    """
    unusable = unusable or UnusableAddresses([sender, receiver])
    src_prefix = generator.choice(sender.prefixes)
    src = _address_in(src_prefix, generator)
    dst_prefix = generator.choice(receiver.prefixes)
    dst = _address_in(dst_prefix, generator)
    src_port = generator.randrange(EPHEMERAL_PORTS.start, EPHEMERAL_PORTS.stop)
    dst_port = generator.randrange(EPHEMERAL_PORTS.start, EPHEMERAL_PORTS.stop)
    if src in unusable or dst in unusable:
        redraws = random.Random(src_port << 16 | dst_port)  # so that they change no other flow
        src = _usable_address(src, src_prefix, unusable, redraws)
        dst = _usable_address(dst, dst_prefix, unusable, redraws)
    return FiveTuple(src, dst, protocol, src_port, dst_port)


def _address_in(prefix: IPv4Network, generator: random.Random) -> int:
    return int(prefix.network_address) + generator.getrandbits(32 - prefix.prefixlen)


def _usable_address(
    address: int, prefix: IPv4Network, unusable: UnusableAddresses, generator: random.Random
) -> int:
    for _ in range(_MOST_REDRAWS):
        if address not in unusable:
            break
        address = _address_in(prefix, generator)
    return address


def poisson_flows(
    wiring: Wiring,
    demands: Demands,
    sizes: SizeMix,
    protocol: int,
    generator: np.random.Generator,
    period: tuple[float, float] = (0.0, math.inf),
) -> Iterator[FlowBatch]:
    """Poisson arrivals during a period, at the rate at which the flows' bytes match the demands."""
    now, end = period
    cumulative = np.cumsum(list(demands.values()))
    if not demands or not cumulative[-1]:
        return
    drawer = FlowDrawer(wiring, list(demands), protocol)
    mean_bytes = sum(fraction * kind.mean for fraction, kind in sizes)
    mean_gap = mean_bytes * 8e-6 / cumulative[-1]
    while now < end:
        starts = now + generator.exponential(mean_gap, _BATCH_SIZE).cumsum()
        pairs = cumulative.searchsorted(generator.random(_BATCH_SIZE) * cumulative[-1])
        batch = drawer.draw(starts, pairs, draw_sizes(sizes, _BATCH_SIZE, generator), generator)
        yield batch[: starts.searchsorted(end)]
        now = starts[-1]
