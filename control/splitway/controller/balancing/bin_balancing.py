"""Runs a balancer on every group that splits by bins."""

import asyncio
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from splitway.algorithms.bins.balancer import BinMove, Round
from splitway.algorithms.bins.checking import CheckedBalancer
from splitway.algorithms.bins.thr import idle_times
from splitway.algorithms.plugins.guard import PluginError, guarded
from splitway.algorithms.plugins.registry import BALANCERS
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import CounterDeltas, megabits
from splitway.model.forwarding import Group
from splitway.model.settings.splitting import BinBalancerSettings, ThrSettings
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName, Readings

_PACKETS, _BYTES = range(2)
_REST_AFTER_A_FAULT = 5.0

_Place = tuple[str, int]  # a node, and its group


class Balancing(Agent):
    """Moves bins so that each group's traffic, and not only its bins, has the group's shares."""

    def __init__(self, fabric: Fabric, settings: BinBalancerSettings) -> None:
        super().__init__(fabric)
        self._reads = settings.reads if isinstance(settings, ThrSettings) else 1
        self._turns = itertools.cycle(range(self._reads))
        self.interval = settings.interval / self._reads
        self._settings = settings
        self._watches: dict[_Place, _Watch] = {}
        self._plugin = BALANCERS[settings.kind]
        self._resting_until = -math.inf
        self._ports = CounterDeltas()

    async def run_round(self) -> None:
        """Read the counters of the switches that split, and move the bins that are called for."""
        if self.fabric.clock() < self._resting_until:
            return
        self._follow_groups()
        nodes = dict.fromkeys(node for node, _ in self._watches)
        if next(self._turns):
            await self._note_activity(nodes)
            return
        by_port = () if self.fabric.queue_occupancy else (CounterName.SENT,)
        readings = await self.fabric.read(
            CounterName.BINS, CounterName.PATHS, *by_port, nodes=nodes
        )
        now = self.fabric.clock()
        ports = self._ports.update(
            {n: {t: r[t] for t in by_port} for n, r in readings.items()}, now
        )
        async with self.fabric.lock:
            self._follow_groups()
            groups = {
                place: self.fabric.configs[place[0]].groups[place[1]] for place in self._watches
            }
        rounds = {}
        for (node, group_id), watch in (watches := self._watches).items():
            if node in readings:
                has_room = self._room(node, *ports.get(node, (0, {})))
                if measured := watch.measure(groups[node, group_id], readings[node], now, has_room):
                    rounds[node, group_id] = measured
        moves = await self._decide(rounds)
        async with self.fabric.lock:
            for node in dict.fromkeys(node for node, _ in moves):
                own = {p: watches[p].moved(groups[p], m) for p, m in moves.items() if p[0] == node}
                await self._commit(node, groups, own)

    async def _decide(self, rounds: Mapping[_Place, Round]) -> dict[_Place, list[BinMove]]:
        """A plug-in runs beside the other agents and without the lock, so it holds up no repair."""
        balancers = {place: self._watches[place].balancer for place in rounds}
        plugin = self._plugin

        def decide() -> dict[_Place, list[BinMove]]:
            moves = {place: balancers[place].moves(each) for place, each in rounds.items()}
            return {place: each for place, each in moves.items() if each}

        if BALANCERS.is_own(plugin.name) or not rounds:
            return decide()
        try:
            who = f"the balancer {plugin.name}"
            moves = await asyncio.to_thread(guarded, who, plugin.time_limit, decide)
        except PluginError as error:
            self.fabric.report("balancer", f"{error}; the bins stay as they are")
            self._watches, self._resting_until = {}, self.fabric.clock() + _REST_AFTER_A_FAULT
            return {}
        self.fabric.report("balancer", None)
        return moves

    async def _note_activity(self, nodes: Iterable[str]) -> None:
        readings = await self.fabric.read(CounterName.BINS, nodes=nodes)
        for (node, _), watch in self._watches.items():
            if node in readings:
                watch.note_activity(readings[node], self.fabric.clock())

    async def _commit(
        self, node: str, measured: Mapping[_Place, Group], moved: Mapping[_Place, Group]
    ) -> None:
        """A group that has changed since it was `measured` is left as it is."""
        groups = self.fabric.configs[node].groups
        before = {}
        for (_, group_id), group in moved.items():
            if groups.get(group_id) is measured[node, group_id]:
                before[group_id] = groups[group_id]
                groups[group_id] = group
        if before and (await self.fabric.commit([node], schema.SPLIT_TABLES)).problems:
            # The next round decides afresh, so moves do not pile up while writes fail.
            groups.update(before)

    def _follow_groups(self) -> None:
        """Watch each group that has bins to move. One whose shares or size changed starts anew."""
        watches = {}
        for node, config in self.fabric.configs.items():
            for group_id, group in config.groups.items():
                if len(group.shares) > 1 and len(group.bins) > 1:
                    watch = self._watches.get((node, group_id))
                    if watch is None or watch.layout != (group.shares, len(group.bins)):
                        watch = _Watch(group_id, group, self._settings)
                    watches[node, group_id] = watch
        self._watches = watches

    def _room(self, node: str, seconds: float, gained: Readings) -> Callable[[int], bool]:
        """The test of whether a port may be given another bin: it must be less than `gamma` full.

        That is its queue at this moment, as in THR. Where the queues cannot be read, it is its
        link's utilisation over the round.
        """
        site = self.fabric.site
        queue_occupancy = self.fabric.queue_occupancy
        gamma = self._settings.gamma

        def has_room(port: int) -> bool:
            link = site.link_at[node, port]
            if queue_occupancy:
                return queue_occupancy(link) < gamma
            if not seconds:
                return True
            rate = megabits(gained[CounterName.SENT][port], seconds)
            return rate < gamma * site.network.links[link].capacity

        return has_room


class _Watch:
    """One group's balancer, and its counters as they last were."""

    def __init__(self, group_id: int, group: Group, settings: BinBalancerSettings) -> None:
        self.layout = group.shares, len(group.bins)
        self._hops = list(group.shares)
        self._numbers = {hop: number for number, hop in enumerate(self._hops)}
        self._bin_keys = [(group_id, number) for number in range(len(group.bins))]
        self._path_keys = [(group_id, *hop) for hop in self._hops]
        self._unit = _PACKETS if settings.unit == "packets" else _BYTES
        self._shares = list(group.shares.values())
        self.balancer = CheckedBalancer(BALANCERS[settings.kind], self._shares, settings)
        self._last: tuple[float, np.ndarray] | None = None
        self._activity: list[tuple[float, np.ndarray]] = []

    def note_activity(self, reading: Readings, now: float) -> None:
        """Keep the bins' packets at a time within the round."""
        packets = (reading[CounterName.BINS].get(key, (0,))[_PACKETS] for key in self._bin_keys)
        self._activity.append((now, np.fromiter(packets, float)))

    def measure(
        self, group: Group, reading: Readings, now: float, has_room: Callable[[int], bool]
    ) -> Round | None:
        """What the group has carried since the last reading, if that is known."""
        try:
            counts = [reading[CounterName.BINS][key] for key in self._bin_keys]
            counts += [reading[CounterName.PATHS][key] for key in self._path_keys]
        except KeyError:  # the switch had not got the group yet
            return None
        totals = np.fromiter(itertools.chain.from_iterable(counts), float).reshape(-1, 2)
        last = self._last
        self._last = (now, totals)
        activity = self._activity
        self._activity = []
        # After a reset, nobody knows how much of the round the counters have seen.
        if last is None or now <= last[0] or (totals < last[1]).any():
            return None
        bins, paths = np.split(totals - last[1], [len(self._bin_keys)])
        packets = bins[:, _PACKETS].sum()
        first, final = ((t, each[: len(bins), _PACKETS]) for t, each in (last, (now, totals)))
        return Round(
            seconds=now - last[0],
            shares=np.array(self._shares) / sum(self._shares),
            path_of_bin=np.fromiter(map(self._numbers.__getitem__, group.bins), np.intp),
            bin_traffic=bins[:, self._unit],
            path_traffic=paths[:, self._unit],
            packet_size=bins[:, self._unit].sum() / packets if packets else 1,
            has_room=np.array([has_room(hop.next_hop) for hop in self._hops]),
            idle=idle_times([first, *activity, final]) if activity else None,
        )

    def moved(self, group: Group, moves: Sequence[BinMove]) -> Group:
        """The group with the moves made."""
        hops = list(group.bins)
        for move in moves:
            hops[move.bin] = self._hops[move.path]
        return replace(group, bins=tuple(hops))
