"""Reads the load on the links, and the drops, from the switches' counters."""

import asyncio
from collections import Counter
from collections.abc import Mapping

from splitway.model.site import Site
from splitway.pipeline import schema
from splitway.runtime.entries import Count
from splitway.runtime.switch import Switch


class LinkMeter:
    """Measures each link where it ends, because only there is the pushed label counted."""

    def __init__(self, site: Site) -> None:
        self._ends = [
            (link.dst, port)
            for link, (_, port) in zip(site.network.links, site.wiring.link_ports, strict=True)
        ]
        self._ports: dict[str, list[int]] = {}
        for node, port in self._ends:
            self._ports.setdefault(node, []).append(port)
        self._last = [Count()] * len(self._ends)

    async def read(self, switches: Mapping[str, Switch]) -> list[Count]:
        """What each link has carried since the last call."""
        readings = await asyncio.gather(
            *(schema.read_received(switches[node], ports) for node, ports in self._ports.items())
        )
        by_node = dict(zip(self._ports, readings, strict=True))
        earlier, self._last = self._last, [by_node[node][port] for node, port in self._ends]
        return [now.since(then) for now, then in zip(self._last, earlier, strict=True)]


async def read_all_drops(switches: Mapping[str, Switch]) -> dict[str, int]:
    """The packets that all the switches have dropped, by reason."""
    readings = await asyncio.gather(*map(schema.read_drops, switches.values()))
    return dict(sum(map(Counter, readings), Counter[str]()))
