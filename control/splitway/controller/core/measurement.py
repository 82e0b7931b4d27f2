"""Turns successive readings of the counters into what happened between them."""

from collections.abc import Mapping
from typing import NamedTuple

from splitway.model.site import Site
from splitway.p4runtime.entries import Count
from splitway.pipeline.counters import CounterName, Readings, growth


class Delta(NamedTuple):
    """What a switch's counters `gained` in the `seconds` between two readings."""

    seconds: float
    gained: Readings


class CounterDeltas:
    """Takes the differences of successive readings. A switch's first only sets the start."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[float, Readings]] = {}

    def update(self, readings: Mapping[str, Readings], now: float) -> dict[str, Delta]:
        """For each switch that has been read before, what has changed since."""
        deltas = {}
        for node, current in readings.items():
            if node in self._last:
                then, earlier = self._last[node]
                gained = {
                    name: growth(counts, earlier.get(name, {})) for name, counts in current.items()
                }
                deltas[node] = Delta(now - then, gained)
            self._last[node] = now, current
        return deltas


def megabits(count: Count, seconds: float) -> float:
    """The Mbit/s at which a counter grew."""
    return count.octets * 8e-6 / seconds


def link_loads(site: Site, deltas: Mapping[str, Delta]) -> dict[int, float]:
    """The Mbit/s on each link, measured at its end, because only there is the label counted."""
    loads = {}
    for index, link in enumerate(site.network.links):
        delta = deltas.get(link.dst)
        if delta and delta.seconds > 0:
            _, port = site.wiring.link_ports[index]
            loads[index] = megabits(delta.gained[CounterName.RECEIVED][port], delta.seconds)
    return loads
