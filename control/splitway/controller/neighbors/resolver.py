"""The agent that runs each interface's ARP cache, and keeps the switches' tables in step."""

import asyncio
import math
from collections import defaultdict
from ipaddress import IPv4Address

from splitway.controller.core.agent import Agent
from splitway.controller.core.arp_cache import SWEEP_INTERVAL, ArpCache, State
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.neighbor_table import NeighborKey
from splitway.controller.core.packets import Discard, PacketIn
from splitway.controller.core.subjects import NeighborSubject, PortSubject
from splitway.controller.neighbors.floods import FloodShares
from splitway.controller.neighbors.unreachable import UnreachableErrors
from splitway.errors import InputError
from splitway.model.forwarding import ArpRates
from splitway.model.settings.arp import ArpSettings
from splitway.pipeline.counters import CounterName, Counts
from splitway.pipeline.schema import NEIGHBORS_TABLE
from splitway.pipeline.unresolved import unresolved_key
from splitway.traffic.arp import arp_request, arp_sender

_MAC_BYTES = 12
_LEAST_SHARE = 5  # entries of the table: four hosts and a failure


class NeighborResolver(Agent):
    """Resolves the hosts and the next hops of every interface.

    It takes ARP and waiting packets as they arrive, and writes in a job of its own. So a long
    update of the routes delays no packet, and makes no next hop look dead.
    """

    interval = 0.05

    def __init__(self, fabric: Fabric, settings: ArpSettings) -> None:
        """Adopt what the switches hold now, so that the routing starts from the dead next hops."""
        super().__init__(fabric)
        self._settings = settings
        self._table = fabric.neighbors
        self._errors = UnreachableErrors(fabric)
        self._floods = FloodShares(settings.rate)
        self._unwritten: set[NeighborKey] = set()
        self._writing: asyncio.Task[None] | None = None
        self._sweeps: dict[str, asyncio.Task[None]] = {}
        self._next_sweep = -math.inf
        self._counts: dict[str, Counts] = {}
        self._turned_away: dict[tuple[str, int], tuple[int, float]] = {}  # how often, and when
        self._fill_caches()

    def prepare(self) -> None:
        """Give each port its limits, and the neighbours that were adopted."""
        self._set_rates()
        self._update_configs()

    async def run_round(self) -> None:
        """Run the timers. Those of a switch that cannot be reached stand still."""
        fabric = self.fabric
        # Not before the first round, since a commit needs every agent to have prepared.
        fabric.packets.on_arp = self._take_arp
        fabric.packets.on_unresolved = self._take_unresolved
        now = fabric.clock()
        for (node, port), cache in self._table.caches.items():
            if node not in fabric.down and not fabric.packets.is_probe_waiting(node, port):
                cache.tick(now)
                self._carry_out(cache)
        if now >= self._next_sweep:
            self._next_sweep = round(now + SWEEP_INTERVAL, 9)
            if self._floods.review(SWEEP_INTERVAL):
                fabric.spawn(self._write_rates())
            for node in dict.fromkeys(node for node, _ in self._table.caches):
                if node not in self._sweeps or self._sweeps[node].done():
                    self._sweeps[node] = fabric.spawn(self._sweep(node))

    def _fill_caches(self) -> None:
        fabric = self.fabric
        wiring = fabric.site.wiring
        caches = self._table.caches
        now = fabric.clock()
        interfaces = [own for own in wiring.interfaces if own.node not in fabric.legacy]
        limits = {node: self._limit_at(node) for node in {own.node for own in interfaces}}
        for interface in interfaces:
            cache: ArpCache[PacketIn] = ArpCache(interface, self._settings, limits[interface.node])
            caches[interface.node, interface.port] = cache
        for node in limits:
            for (port, address), mac in fabric.configs[node].arp_entries.items():
                if mac is not None:
                    caches[node, port].add_permanent(address, mac, now)
        for next_hop in wiring.next_hops:
            if next_hop.node in limits:
                caches[next_hop.node, next_hop.port].watch(next_hop.address, now)
        for node, held in fabric.adopted.items():
            for (port, address), mac in held.arp_entries.items():
                if (node, port) in caches:
                    caches[node, port].adopt(address, mac, now)
        for cache in caches.values():
            self._note_changes(cache, cache.take_effects().changed)

    def _limit_at(self, node: str) -> int:
        """The hosts that each port of a switch may have, so that all fit the table together."""
        config = self.fabric.configs[node]
        next_hops = self.fabric.site.wiring.next_hops
        fixed = len(config.arp_entries) + sum(hop.node == node for hop in next_hops)
        size = self.fabric.table_sizes[NEIGHBORS_TABLE]
        share = (size - fixed) // len(config.subnet_ports)
        if share < _LEAST_SHARE:
            cause = (
                f"{NEIGHBORS_TABLE} holds {size:,} entries, and {fixed:,} hosts with a MAC address"
                " and next hops leave its interfaces too few"
            )
            raise InputError(self.fabric.site.network.name, cause, place=f"switch {node}")
        return min(self._settings.limit, share * 4 // 5)

    def _take_arp(self, packet: PacketIn) -> None:
        cache = self._table.caches.get((packet.node, packet.port))
        sender = arp_sender(packet.frame)
        if cache and sender:
            if sender.address not in cache.entries:
                self._floods.count((packet.node, packet.port))
            cache.hear(sender, self.fabric.clock())
            self._carry_out(cache)

    def _take_unresolved(self, packet: PacketIn, node: str) -> None:
        port, address = unresolved_key(packet.frame)
        cache = self._table.caches.get((node, port))
        channel = self.fabric.packets
        self._floods.count((node, port))
        if not cache:
            channel.discard(packet, Discard.NO_ROUTE)
        elif address not in cache.entries and channel.is_backlogged(node, port):
            channel.discard(packet, Discard.QUEUE_FULL)
        else:
            cache.send(address, packet, self.fabric.clock())
            self._carry_out(cache)

    async def _sweep(self, node: str) -> None:
        """Tell a switch's caches which entries its traffic has used since the last time."""
        fabric = self.fabric
        used = defaultdict(list)
        if fabric.configs[node].arp_entries:
            readings = await fabric.read_for_supervision(CounterName.NEIGHBORS, nodes=[node])
            if node not in readings:
                return
            counts = readings[node][CounterName.NEIGHBORS]
            earlier = self._counts.get(node, {})
            self._counts[node] = counts
            for (port, address), count in counts.items():
                if count.packets and count != earlier.get((port, address)):
                    used[port].append(IPv4Address(address))
        for port in fabric.configs[node].subnet_ports:
            cache = self._table.caches[node, port]
            cache.sweep(used[port], fabric.clock())
            self._carry_out(cache)
            self._report_if_full(cache)

    def _report_if_full(self, cache: ArpCache[PacketIn]) -> None:
        place = cache.interface.node, cache.interface.port
        now = self.fabric.clock()
        count, when = self._turned_away.get(place, (0, -math.inf))
        if cache.turned_away > count:
            when = now
            self._turned_away[place] = cache.turned_away, when
        problem = (
            f"all of its {cache.limit:,} neighbours are in use, so the traffic for any other"
            " goes through the controller; see policy.arp.limit"
        )
        is_full = now - when < self._settings.refresh
        self.fabric.report(PortSubject(*place), problem if is_full else None)

    def _carry_out(self, cache: ArpCache[PacketIn]) -> None:
        """Send what a cache wants sent, and start to write what it has changed."""
        effects = cache.take_effects()
        channel = self.fabric.packets
        interface = cache.interface
        for address, to_mac in effects.requests:
            own = interface.address_toward(address)
            assert own, "a cache has only the addresses of its subnets"
            request = arp_request(interface.mac, own.ip, address, to_mac)
            channel.probe(interface.node, interface.port, request)
        for packet, mac in effects.released:
            frame = mac.to_bytes(6) + interface.mac.to_bytes(6) + packet.frame[_MAC_BYTES:]
            channel.forward(packet, interface.node, interface.port, frame)
        for packet in effects.unreachable:
            self._errors.refuse(packet)
        for packet in effects.overflow:
            channel.discard(packet, Discard.QUEUE_FULL)
        self._note_changes(cache, effects.changed)
        if self._unwritten and (not self._writing or self._writing.done()):
            self._writing = self.fabric.spawn(self._write())
            channel.on_arrival()  # so that a virtual clock stops for the job

    def _note_changes(self, cache: ArpCache[PacketIn], addresses: set[IPv4Address]) -> None:
        for address in sorted(addresses):
            key = NeighborKey(cache.interface.node, cache.interface.port, address)
            self._unwritten.add(key)
            entry = cache.entries.get(address)
            if entry and entry.is_watched:
                is_dead = entry.state is State.FAILED
                dead = self._table.dead
                self._table.dead = dead | {key} if is_dead else dead - {key}
                problem = "it does not answer ARP" if is_dead else None
                self.fabric.report(NeighborSubject(*key), problem)

    def _set_rates(self) -> None:
        for (node, port), cache in self._table.caches.items():
            rate = self._floods.rate_of((node, port))
            self.fabric.configs[node].arp_rates[port] = ArpRates(rate, rate, cache.neighbor_rate)

    async def _write_rates(self) -> None:
        async with self.fabric.lock:
            self._set_rates()
            await self.fabric.commit()

    async def _write(self) -> None:
        while self._unwritten:
            async with self.fabric.lock:
                self._update_configs()
                await self.fabric.commit()

    def _update_configs(self) -> None:
        for node, port, address in sorted(self._unwritten):
            entry = self._table.caches[node, port].entries.get(address)
            installed = self.fabric.configs[node].arp_entries
            if entry is None or entry.state is State.INCOMPLETE:
                installed.pop((port, address), None)
            else:
                installed[port, address] = entry.mac
        self._unwritten.clear()
