"""What the controller knows of the neighbours on connected subnets, for all agents to read."""

from ipaddress import IPv4Address
from typing import NamedTuple

from splitway.controller.core.arp_cache import ArpCache
from splitway.controller.core.packets import PacketIn


class NeighborKey(NamedTuple):
    """An address on the subnet of a switch's port."""

    node: str
    port: int
    address: IPv4Address


class NeighborTable:
    """The ARP caches by switch and port, and the next hops of routes that are `dead`.

    Only the agent that resolves neighbours changes it. A next hop is alive until it has missed.
    """

    def __init__(self) -> None:
        self.caches: dict[tuple[str, int], ArpCache[PacketIn]] = {}
        self.dead: frozenset[NeighborKey] = frozenset()

    @property
    def held(self) -> list[PacketIn]:
        """The packets that wait for a MAC address."""
        queues = (queue for cache in self.caches.values() for queue in cache.held.values())
        return [packet for queue in queues for packet in queue]
