"""Runs a balancer on every group that splits by bins."""

import asyncio
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from splitway.algorithms.bins.balancer import BinMove, Round
from splitway.algorithms.bins.checking import CheckedBalancer
from splitway.algorithms.bins.thr import idle_times
from splitway.algorithms.plugins.guard import PluginError, guarded
from splitway.algorithms.plugins.registry import BALANCERS
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import CounterDeltas, Delta, megabits
from splitway.controller.core.subjects import Component
from splitway.model.forwarding import Group
from splitway.model.settings.splitting import BinBalancerSettings, ThrSettings
from splitway.p4runtime.entries import Count
from splitway.pipeline.counters import CounterName, Readings

# The columns of an array of counts.
_PACKETS = 0
_BYTES = 1
_PAUSE_AFTER_ERROR = 5.0  # seconds for which a plug-in that has failed is not called


class _GroupKey(NamedTuple):
    node: str
    group_id: int


class Balancing(Agent):
    """Moves bins so that each group's traffic, and not only its bins, has the group's shares.

    THR may read the bins several times a round, to learn how long each has been idle. The agent
    then runs that often, and decides only at one of those times.
    """

    def __init__(self, fabric: Fabric, settings: BinBalancerSettings) -> None:
        super().__init__(fabric)
        reads = settings.reads if isinstance(settings, ThrSettings) else 1
        self.interval = settings.interval / reads
        self._read_numbers = itertools.cycle(range(reads))
        self._settings = settings
        self._balanced: dict[_GroupKey, _BalancedGroup] = {}
        self._plugin = BALANCERS[settings.kind]
        self._paused_until = -math.inf
        self._port_counters = CounterDeltas()

    async def run_round(self) -> None:
        """Read the counters of the switches that split, and move the bins that are called for."""
        fabric = self.fabric
        if fabric.clock() < self._paused_until:
            return
        self._follow_groups()
        nodes = dict.fromkeys(key.node for key in self._balanced)
        if next(self._read_numbers) > 0:
            await self._note_activity(nodes)
            return

        by_port = () if fabric.queue_occupancy else (CounterName.OFFERED,)
        readings = await fabric.read(CounterName.BINS, CounterName.PATHS, *by_port, nodes=nodes)
        now = fabric.clock()
        port_readings = {
            node: {name: reading[name] for name in by_port} for node, reading in readings.items()
        }
        port_deltas = self._port_counters.update(port_readings, now)
        async with fabric.lock:
            self._follow_groups()
            balanced = self._balanced
            groups = {key: fabric.configs[key.node].groups[key.group_id] for key in balanced}

        rounds = {}
        for key, group in groups.items():
            if key.node in readings:
                has_room = self._room_test(key.node, port_deltas.get(key.node))
                measured = balanced[key].measure(group, readings[key.node], now, has_room)
                if measured:
                    rounds[key] = measured

        moves = await self._decide(rounds)
        moved = {key: balanced[key].moved(groups[key], own) for key, own in moves.items()}
        if moved:
            async with fabric.lock:
                await self._commit(groups, moved)

    async def _decide(self, rounds: Mapping[_GroupKey, Round]) -> dict[_GroupKey, list[BinMove]]:
        """Ask each group's balancer for its moves.

        A plug-in runs beside the other agents and without the lock, so it holds up no repair.
        """
        balancers = {key: self._balanced[key].balancer for key in rounds}
        plugin = self._plugin

        def decide() -> dict[_GroupKey, list[BinMove]]:
            answers = {key: balancers[key].moves(measured) for key, measured in rounds.items()}
            return {key: moves for key, moves in answers.items() if moves}

        if BALANCERS.is_own(plugin.name) or not rounds:
            return decide()
        try:
            who = f"the balancer {plugin.name}"
            moves = await asyncio.to_thread(guarded, who, plugin.time_limit, decide)
        except PluginError as error:
            self.fabric.report(Component.BALANCER, f"{error}; the bins stay as they are")
            self._balanced = {}
            self._paused_until = self.fabric.clock() + _PAUSE_AFTER_ERROR
            return {}
        self.fabric.report(Component.BALANCER, None)
        return moves

    async def _note_activity(self, nodes: Iterable[str]) -> None:
        readings = await self.fabric.read(CounterName.BINS, nodes=nodes)
        for key, group in self._balanced.items():
            if key.node in readings:
                group.note_activity(readings[key.node], self.fabric.clock())

    async def _commit(
        self, measured: Mapping[_GroupKey, Group], moved: Mapping[_GroupKey, Group]
    ) -> None:
        """Write the moved groups, but for any that has changed since it was `measured`."""
        configs = self.fabric.configs
        fresh = [
            key for key in moved if configs[key.node].groups.get(key.group_id) is measured[key]
        ]
        for key in fresh:
            configs[key.node].groups[key.group_id] = moved[key]
        outcome = await self.fabric.commit()
        # The next round decides afresh, so moves do not pile up while writes fail.
        for key in fresh:
            if key.node in outcome.problems or not outcome.phases_done:
                configs[key.node].groups[key.group_id] = measured[key]

    def _follow_groups(self) -> None:
        """Balance each group that has bins to move. New shares or a new size start it anew."""
        current = {}
        for node, config in self.fabric.configs.items():
            for group_id, group in config.groups.items():
                if len(group.shares) > 1 and len(group.bins) > 1:
                    key = _GroupKey(node, group_id)
                    balanced = self._balanced.get(key)
                    if balanced is None or balanced.layout != (group.shares, len(group.bins)):
                        balanced = _BalancedGroup(group_id, group, self._settings)
                    current[key] = balanced
        self._balanced = current

    def _room_test(self, node: str, delta: Delta | None) -> Callable[[int], bool]:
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
            if not delta or not delta.seconds:
                return True
            rate = megabits(delta.gained[CounterName.OFFERED][port], delta.seconds)
            return rate < gamma * site.network.links[link].capacity

        return has_room


class _Snapshot(NamedTuple):
    """Some counters at one time."""

    time: float
    counts: np.ndarray


class _BalancedGroup:
    """One group's balancer, and its counters as they last were."""

    def __init__(self, group_id: int, group: Group, settings: BinBalancerSettings) -> None:
        self.layout = group.shares, len(group.bins)
        self._hops = list(group.shares)
        self._path_numbers = {hop: number for number, hop in enumerate(self._hops)}
        self._bin_keys = [(group_id, number) for number in range(len(group.bins))]
        self._path_keys = [(group_id, *hop) for hop in self._hops]
        self._unit = _PACKETS if settings.unit == "packets" else _BYTES
        self._shares = list(group.shares.values())
        self.balancer = CheckedBalancer(BALANCERS[settings.kind], self._shares, settings)
        self._last: _Snapshot | None = None
        self._activity: list[_Snapshot] = []

    def note_activity(self, reading: Readings, now: float) -> None:
        """Keep the bins' packets at a time within the round."""
        counts = reading[CounterName.BINS]
        packets = (counts.get(key, Count()).packets for key in self._bin_keys)
        self._activity.append(_Snapshot(now, np.fromiter(packets, float)))

    def measure(
        self, group: Group, reading: Readings, now: float, has_room: Callable[[int], bool]
    ) -> Round | None:
        """What the group has carried since the last reading, if that is known."""
        try:
            counts = list(map(reading[CounterName.BINS].__getitem__, self._bin_keys))
            counts += map(reading[CounterName.PATHS].__getitem__, self._path_keys)
        except KeyError:  # the switch had not got the group yet
            return None
        totals = np.fromiter(itertools.chain.from_iterable(counts), float).reshape(-1, 2)
        last = self._last
        self._last = _Snapshot(now, totals)
        activity = self._activity
        self._activity = []
        # After a reset, nobody knows how much of the round the counters have seen.
        if last is None or now <= last.time or (totals < last.counts).any():
            return None
        bin_count = len(self._bin_keys)
        bins, paths = np.split(totals - last.counts, [bin_count])
        packets = bins[:, _PACKETS].sum()
        idle = None
        if activity:
            first = _Snapshot(last.time, last.counts[:bin_count, _PACKETS])
            final = _Snapshot(now, totals[:bin_count, _PACKETS])
            idle = idle_times([first, *activity, final])
        return Round(
            seconds=now - last.time,
            shares=np.array(self._shares) / sum(self._shares),
            path_of_bin=np.fromiter(map(self._path_numbers.__getitem__, group.bins), np.intp),
            bin_traffic=bins[:, self._unit],
            path_traffic=paths[:, self._unit],
            packet_size=bins[:, self._unit].sum() / packets if packets else 1,
            has_room=np.array([has_room(hop.next_hop) for hop in self._hops]),
            idle=idle,
        )

    def moved(self, group: Group, moves: Sequence[BinMove]) -> Group:
        """The group with the moves made."""
        hops = list(group.bins)
        for move in moves:
            hops[move.bin] = self._hops[move.path]
        return replace(group, bins=tuple(hops))
