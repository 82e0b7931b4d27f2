"""Flows that arrive at random and add up to a demand matrix or a load, and those of a trace."""

import itertools
import math
import random
from collections.abc import Iterator, Mapping, Sequence
from ipaddress import IPv4Network

import numpy as np
from numpy.typing import NDArray

from splitway.model.flows import FlowBatch, FlowTrace
from splitway.model.forwarding import FiveTuple
from splitway.model.martians import UnusableAddresses
from splitway.model.network import Demands
from splitway.model.wiring import Host, Wiring
from splitway.traffic.patterns import AllToAll
from splitway.traffic.sizes import SizeMix, draw_sizes

EPHEMERAL_PORTS = range(1024, 65536)

_PREFIX_LENGTH_BITS = 6
_BATCH_SIZE = 4096
_MOST_REDRAWS = 100  # a prefix may have no usable address, and its flows are then dropped

_Numbers = NDArray[np.int64]


class FlowDrawer:
    """Draws flows between hosts: on random ports, and random addresses behind them.

    `pairs` name nodes, of whose hosts any may be drawn, or else the hosts if they are `by_host`.
    """

    def __init__(
        self, wiring: Wiring, pairs: Sequence[tuple[str, str]], protocol: int, by_host: bool = False
    ) -> None:
        numbers = {host.name: number for number, host in enumerate(wiring.hosts)}
        groups = hosts_by_name(wiring, by_host)
        rows = {name: row for row, name in enumerate(groups)}
        self._ends = np.array([(rows[src], rows[dst]) for src, dst in pairs], np.int64)
        self._protocol = protocol
        self._unusable = UnusableAddresses(wiring.hosts)
        self._hosts = _Choices(
            [[numbers[host.name] for host in hosts] for hosts in groups.values()]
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
        return self.between(
            starts, self._hosts.draw(self._ends[pairs], generator), sizes, generator
        )

    def between(
        self,
        starts: NDArray[np.float64],
        hosts: _Numbers,
        sizes: _Numbers,
        generator: np.random.Generator,
    ) -> FlowBatch:
        """A flow for each row of `hosts`, which has its sender's and its receiver's indices."""
        prefixes = self._prefixes.draw(hosts, generator)
        tuples = np.full((len(hosts), 5), self._protocol, np.int64)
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


def hosts_by_name(wiring: Wiring, by_host: bool) -> Mapping[str, Sequence[Host]]:
    """The hosts that each end of a demand stands for: a node's, or `by_host` the one so named."""
    return {host.name: (host,) for host in wiring.hosts} if by_host else wiring.hosts_at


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
    by_host: bool = False,
) -> Iterator[FlowBatch]:
    """Poisson arrivals during a period, at the rate at which the flows' bytes match the demands."""
    cumulative = np.cumsum(list(demands.values()))
    if not demands or not cumulative[-1]:
        return
    drawer = FlowDrawer(wiring, list(demands), protocol, by_host)
    for starts in _poisson_starts(cumulative[-1], sizes, generator, period):
        pairs = cumulative.searchsorted(generator.random(_BATCH_SIZE) * cumulative[-1])
        batch = drawer.draw(starts, pairs, draw_sizes(sizes, _BATCH_SIZE, generator), generator)
        yield batch[: starts.searchsorted(period[1])]


def all_to_all_flows(
    wiring: Wiring,
    pattern: AllToAll,
    rate: float,
    sizes: SizeMix,
    protocol: int,
    generator: np.random.Generator,
    period: tuple[float, float],
) -> Iterator[FlowBatch]:
    """Poisson arrivals during a period, whose bytes come to `rate` for all hosts together."""
    drawer = FlowDrawer(wiring, (), protocol)
    for starts in _poisson_starts(rate, sizes, generator, period):
        hosts = pattern.draw(_BATCH_SIZE, generator)
        batch = drawer.between(starts, hosts, draw_sizes(sizes, _BATCH_SIZE, generator), generator)
        yield batch[: starts.searchsorted(period[1])]


def burst_flows(
    wiring: Wiring,
    demands: Demands,
    sizes: SizeMix,
    protocol: int,
    generator: np.random.Generator,
    period: tuple[float, float],
) -> Iterator[FlowBatch]:
    """Bursts with a flow for each of some equal demands by host, as often as their rates ask."""
    start, end = period
    drawer = FlowDrawer(wiring, list(demands), protocol, by_host=True)
    gap = len(demands) * _mean_megabits(sizes) / sum(demands.values())
    for first in itertools.count(step=_BATCH_SIZE):
        bursts, pairs = np.divmod(np.arange(first, first + _BATCH_SIZE), len(demands))
        starts = start + gap * bursts
        batch = drawer.draw(starts, pairs, draw_sizes(sizes, _BATCH_SIZE, generator), generator)
        yield batch[: starts.searchsorted(end)]
        if starts[-1] >= end:
            return


def trace_flows(
    wiring: Wiring, trace: FlowTrace, protocol: int, generator: np.random.Generator
) -> Iterator[FlowBatch]:
    """The flows of a trace, which has no ports."""
    drawer = FlowDrawer(wiring, (), protocol)
    for first in range(0, len(trace), _BATCH_SIZE):
        rows = slice(first, first + _BATCH_SIZE)
        hosts = np.column_stack((trace.senders[rows], trace.receivers[rows]))
        yield drawer.between(trace.starts[rows], hosts, trace.sizes[rows], generator)


def _poisson_starts(
    rate: float, sizes: SizeMix, generator: np.random.Generator, period: tuple[float, float]
) -> Iterator[NDArray[np.float64]]:
    """The starts of one batch after another. The last batch runs past the period's end."""
    now, end = period
    mean_gap = _mean_megabits(sizes) / rate
    while now < end:
        starts = now + generator.exponential(mean_gap, _BATCH_SIZE).cumsum()
        yield starts
        now = starts[-1]


def _mean_megabits(sizes: SizeMix) -> float:
    return sum(fraction * kind.mean for fraction, kind in sizes) * 8e-6
