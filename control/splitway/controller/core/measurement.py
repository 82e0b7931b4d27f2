"""Turns successive readings of the counters into what happened between them."""

from collections.abc import Mapping

from splitway.model.network import Demands
from splitway.model.site import Site
from splitway.model.wiring import LABEL_BYTES
from splitway.pipeline.counters import Readings, Tally, growth


class Growth:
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


def link_loads(site: Site, changes: Mapping[str, tuple[float, Readings]]) -> dict[int, float]:
    """The Mbit/s on each link, measured at its end, because only there is the label counted."""
    loads = {}
    for index, link in enumerate(site.network.links):
        seconds, gained = changes.get(link.dst, (0, {}))
        if seconds > 0:
            port = site.wiring.link_ports[index][1]
            loads[index] = gained[Tally.RECEIVED][port].octets * 8e-6 / seconds
    return loads


class DemandMeter:
    """A route to another edge counts only the traffic that enters here: the rest has labels."""

    def __init__(self, site: Site) -> None:
        self._growth = Growth()
        self._egresses = {
            (
                (int(prefix.network_address), prefix.prefixlen) if prefix.prefixlen else None,
            ): host.node
            for host in site.wiring.hosts
            for prefix in host.prefixes
        }

    def update(self, readings: Mapping[str, Readings], now: float) -> Demands:
        """The Mbit/s between the edges since the last readings of the routes."""
        demands: dict[tuple[str, str], float] = {}
        for node, (seconds, gained) in self._growth.update(readings, now).items():
            for key, count in gained[Tally.ROUTES].items():
                if count.packets and seconds and (egress := self._egresses.get(key, node)) != node:
                    octets = count.octets + LABEL_BYTES * count.packets
                    demands[node, egress] = demands.get((node, egress), 0) + octets * 8e-6 / seconds
        return demands
