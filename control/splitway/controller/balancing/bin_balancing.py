"""Runs a balancer on every group that splits by bins."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import Growth, megabits
from splitway.model.forwarding import Group
from splitway.model.settings.splitting import BalancedSettings, ThrSettings
from splitway.pipeline import schema
from splitway.pipeline.counters import Readings, Tally
from splitway.splitting.balanced import Balanced
from splitway.splitting.balancer import Balancer, Round
from splitway.splitting.thr import Thr, idle_times

_PACKETS, _BYTES = range(2)


class Balancing(Agent):
    """Moves bins so that each group's traffic, and not only its bins, has the group's shares."""

    def __init__(self, fabric: Fabric, settings: ThrSettings | BalancedSettings) -> None:
        super().__init__(fabric)
        self._reads = settings.reads if isinstance(settings, ThrSettings) else 1
        self._turns = itertools.cycle(range(self._reads))
        self.interval = settings.interval / self._reads
        self._settings = settings
        self._watches: dict[tuple[str, int], _Watch] = {}
        self._ports = Growth()

    def prepare(self) -> None:
        """Have switches with queues of their own count the packets that find them too full."""
        if self.fabric.queue_limit:
            for config in self.fabric.configs.values():
                config.crowded_depth = max(1, round(self._settings.gamma * self.fabric.queue_limit))

    async def run_round(self) -> None:
        """Read the counters of the switches that split, and move the bins that are called for."""
        self._follow_groups()
        nodes = dict.fromkeys(node for node, _ in self._watches)
        if next(self._turns):
            await self._note_activity(nodes)
            return
        by_port = (Tally.SENT, Tally.CROWDED) if self.fabric.queue_limit else (Tally.SENT,)
        readings = await self.fabric.read(Tally.BINS, Tally.PATHS, *by_port, nodes=nodes)
        now = self.fabric.clock()
        ports = self._ports.update(
            {n: {t: r[t] for t in by_port} for n, r in readings.items()}, now
        )
        async with self.fabric.lock:
            self._follow_groups()
            for node, reading in readings.items():
                await self._balance(node, reading, now, self._room(node, *ports.get(node, (0, {}))))

    async def _note_activity(self, nodes: Iterable[str]) -> None:
        readings = await self.fabric.read(Tally.BINS, nodes=nodes)
        for (node, _), watch in self._watches.items():
            if node in readings:
                watch.note_activity(readings[node], self.fabric.clock())

    async def _balance(
        self, node: str, reading: Readings, now: float, has_room: Callable[[int], bool]
    ) -> None:
        groups, before = self.fabric.configs[node].groups, {}
        for group_id, group in groups.items():
            watch = self._watches.get((node, group_id))
            if watch and (moved := watch.rebalanced(group, reading, now, has_room)):
                before[group_id], groups[group_id] = group, moved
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
        def has_room(port: int) -> bool:
            if not seconds:
                return True
            sent = gained[Tally.SENT][port]
            if self.fabric.queue_limit:
                return 2 * gained[Tally.CROWDED][port].packets <= sent.packets
            site = self.fabric.site
            capacity = site.network.links[site.link_at[node, port]].capacity
            return megabits(sent, seconds) < self._settings.gamma * capacity

        return has_room


class _Watch:
    """One group's balancer, and its counters as they last were."""

    def __init__(
        self, group_id: int, group: Group, settings: ThrSettings | BalancedSettings
    ) -> None:
        self.layout = group.shares, len(group.bins)
        self._hops = list(group.shares)
        self._numbers = {hop: number for number, hop in enumerate(self._hops)}
        self._bin_keys = [(group_id, number) for number in range(len(group.bins))]
        self._path_keys = [(group_id, *hop) for hop in self._hops]
        self._unit = _PACKETS if settings.unit == "packets" else _BYTES
        self._balancer = _make_balancer(list(group.shares.values()), settings)
        self._last: tuple[float, np.ndarray] | None = None
        self._activity: list[tuple[float, np.ndarray]] = []

    def note_activity(self, reading: Readings, now: float) -> None:
        """Keep the bins' packets at a time within the round."""
        packets = (reading[Tally.BINS].get(key, (0,))[_PACKETS] for key in self._bin_keys)
        self._activity.append((now, np.fromiter(packets, float)))

    def rebalanced(
        self, group: Group, reading: Readings, now: float, has_room: Callable[[int], bool]
    ) -> Group | None:
        """The group with this round's moves made, or None if there are none."""
        try:
            counts = [reading[Tally.BINS][key] for key in self._bin_keys]
            counts += [reading[Tally.PATHS][key] for key in self._path_keys]
        except KeyError:  # the switch had not got the group yet
            return None
        totals = np.fromiter(itertools.chain.from_iterable(counts), float).reshape(-1, 2)
        last, self._last = self._last, (now, totals)
        activity, self._activity = self._activity, []
        # After a reset, nobody knows how much of the round the counters have seen.
        if last is None or now <= last[0] or (totals < last[1]).any():
            return None
        bins, paths = np.split(totals - last[1], [len(self._bin_keys)])
        packets = bins[:, _PACKETS].sum()
        first, final = ((t, each[: len(bins), _PACKETS]) for t, each in (last, (now, totals)))
        measured = Round(
            seconds=now - last[0],
            path_of_bin=np.fromiter(map(self._numbers.__getitem__, group.bins), np.intp),
            bin_traffic=bins[:, self._unit],
            path_traffic=paths[:, self._unit],
            packet_size=bins[:, self._unit].sum() / packets if packets else 1,
            has_room=np.array([has_room(hop.next_hop) for hop in self._hops]),
            idle=idle_times([first, *activity, final]) if activity else None,
        )
        if not (moves := self._balancer.moves(measured)):
            return None
        hops = list(group.bins)
        for move in moves:
            hops[move.bin] = self._hops[move.path]
        return replace(group, bins=tuple(hops))


def _make_balancer(shares: Sequence[float], settings: ThrSettings | BalancedSettings) -> Balancer:
    return (
        Thr(shares, settings) if isinstance(settings, ThrSettings) else Balanced(shares, settings)
    )
