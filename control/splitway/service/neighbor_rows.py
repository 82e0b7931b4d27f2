"""A snapshot's rows for the interfaces and their neighbours."""

import math
from collections import Counter
from typing import Any

from splitway.controller.core.arp_cache import State
from splitway.controller.core.fabric import Fabric
from splitway.model.wiring import mac_text

_Row = dict[str, Any]


def interface_rows(fabric: Fabric) -> list[_Row]:
    """Each interface, with its neighbours counted by state, and the packets that wait there."""
    rows = []
    for (node, port), cache in fabric.neighbors.caches.items():
        states = Counter(entry.state for entry in cache.entries.values())
        rows.append(
            {
                "node": node,
                "port": port,
                "addresses": [str(address) for address in cache.interface.addresses],
                "mac": mac_text(cache.interface.mac),
                "neighbors": {state.value: states[state] for state in State},
                "limit": cache.limit,
                "held_packets": sum(map(len, cache.held.values())),
                "arp_requests": cache.requests_sent,
            }
        )
    return rows


def neighbor_rows(fabric: Fabric) -> list[_Row]:
    """Each neighbour. It has been `silent_for` some seconds, unless it has never been heard."""
    now = fabric.clock()
    return [
        {
            "node": node,
            "port": port,
            "address": str(address),
            "mac": None if entry.mac is None else mac_text(entry.mac),
            "state": entry.state.value,
            "is_next_hop": entry.is_watched,
            "silent_for": round(now - entry.heard, 3) if math.isfinite(entry.heard) else None,
        }
        for (node, port), cache in fabric.neighbors.caches.items()
        for address, entry in sorted(cache.entries.items())
    ]
