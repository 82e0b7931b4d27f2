"""Data-centre traffic patterns: which hosts send to which. A rack is the hosts of one switch."""

import random
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from splitway.model.matrices import DemandMatrix
from splitway.model.settings.traffic import PatternSettings
from splitway.model.wiring import Host, Wiring

_Numbers = NDArray[np.int64]


def fixed_pairs(
    hosts: Sequence[Host], pattern: PatternSettings, seed: int
) -> list[tuple[Host, Host]]:
    """Draw the senders of a permutation or an incast, each with its receiver."""
    generator = random.Random(f"pattern {seed}")
    if pattern.kind == "incast":
        senders = pattern.senders or len(hosts) - 1
        receiver, *others = generator.sample(hosts, 1 + senders)
        return [(sender, receiver) for sender in others]
    receivers = list(hosts)
    while any(sender is receiver for sender, receiver in zip(hosts, receivers, strict=True)):
        generator.shuffle(receivers)
    return list(zip(hosts, receivers, strict=True))


class AllToAll:
    """Every host sends to all the others, or to all outside its rack.

    Hosts send and receive in proportion to their capacities. Their pairs are too many to list, so
    they lie side by side on a line, each as wide as its capacity, and a random point picks one.
    """

    def __init__(self, wiring: Wiring, is_cross_rack: bool) -> None:
        self._nodes = list(wiring.hosts_at)
        rack_of = {node: rack for rack, node in enumerate(self._nodes)}
        racks = np.array([rack_of[host.node] for host in wiring.hosts])
        self._hosts = np.argsort(racks, kind="stable")
        self._racks = racks[self._hosts]
        self._widths = np.array([host.capacity for host in wiring.hosts], float)[self._hosts]
        self._ends = self._widths.cumsum()
        # The stretch of the line to which each host does not send.
        groups = self._racks if is_cross_rack else np.arange(len(racks))
        group_widths = np.bincount(groups, self._widths)
        self._gap_widths = group_widths[groups]
        self._gap_starts = group_widths.cumsum()[groups] - self._gap_widths

    @property
    def capacity(self) -> float:
        """The sum of the hosts' capacities."""
        return float(self._ends[-1])

    def demands(self, load: float) -> DemandMatrix:
        """The mean rates between switches, when every host sends this share of its capacity."""
        rates_per_width = load * self._widths / (self.capacity - self._gap_widths)
        rack_widths = np.bincount(self._racks, self._widths).astype(float)
        rack_rates = np.bincount(self._racks, rates_per_width).astype(float)
        rates = np.outer(rack_rates, rack_widths)
        np.fill_diagonal(rates, 0)
        return DemandMatrix(self._nodes, self._nodes, rates)

    def draw(self, count: int, generator: np.random.Generator) -> _Numbers:
        """A row for each of `count` flows, with its sender's and its receiver's indices."""
        senders = self._ends.searchsorted(generator.random(count) * self.capacity)
        gaps = self._gap_widths[senders]
        points = generator.random(count) * (self.capacity - gaps)
        points += np.where(points >= self._gap_starts[senders], gaps, 0)
        receivers = self._ends[:-1].searchsorted(points, "right")
        return self._hosts[np.column_stack((senders, receivers))]
