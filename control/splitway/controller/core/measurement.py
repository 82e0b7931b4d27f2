"""Turns successive readings of the counters into what happened between them."""

from collections.abc import Mapping

from splitway.model.site import Site
from splitway.p4runtime.entries import Count
from splitway.pipeline.counters import CounterName, Readings, growth


class CounterDeltas:
    """Remembers each switch's last readings. Its first only sets the starting point."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[float, Readings]] = {}

    def update(
        self, readings: Mapping[str, Readings], now: float
    ) -> dict[str, tuple[float, Readings]]:
        """For each switch, the seconds since it was last read, and what its counters gained."""
        changes = {}
        for node, current in readings.items():
            if node in self._last:
                then, earlier = self._last[node]
                gained = {t: growth(counts, earlier.get(t, {})) for t, counts in current.items()}
                changes[node] = now - then, gained
            self._last[node] = now, current
        return changes


def megabits(count: Count, seconds: float) -> float:
    """The Mbit/s at which a counter grew."""
    return count.octets * 8e-6 / seconds


def link_loads(site: Site, changes: Mapping[str, tuple[float, Readings]]) -> dict[int, float]:
    """The Mbit/s on each link, measured at its end, because only there is the label counted."""
    loads = {}
    for index, link in enumerate(site.network.links):
        seconds, gained = changes.get(link.dst, (0, {}))
        if seconds > 0:
            port = site.wiring.link_ports[index][1]
            loads[index] = megabits(gained[CounterName.RECEIVED][port], seconds)
    return loads
