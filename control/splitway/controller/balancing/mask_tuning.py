"""Retunes the groups that split by masks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from splitway.algorithms.masks.retune import Retuner
from splitway.algorithms.masks.rules import MaskRule
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_writer import entries_of
from splitway.controller.core.groups import mask_entries
from splitway.controller.core.measurement import CounterDeltas
from splitway.model.forwarding import Group, Hop, Masks
from splitway.model.settings.splitting import MaskTuningSettings
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName, Counts
from splitway.pipeline.keys import mask_key

_TUNING_MAY_FILL = 0.75  # of the table of masks


class _Tuned(NamedTuple):
    """A group's retuner, and the shares that it was made for."""

    shares: Mapping[Hop, float]
    retuner: Retuner


class MaskTuning(Agent):
    """Changes a group's masks when their counters show that its traffic has left its shares.

    The wildcard's key never changes, so every packet matches while a table is being written.
    """

    def __init__(self, fabric: Fabric, settings: MaskTuningSettings) -> None:
        super().__init__(fabric)
        self.interval = settings.interval
        self._settings = settings
        self._counters = CounterDeltas()
        self._tuned: dict[tuple[str, int], _Tuned] = {}

    async def run_round(self) -> None:
        """Read the counters of the switches with masks, and write the tables that changed."""
        configs = self.fabric.configs
        nodes = [
            node
            for node, config in configs.items()
            if any(group.masks for group in config.groups.values())
        ]
        readings = await self.fabric.read(CounterName.MASKS, nodes=nodes)
        deltas = self._counters.update(readings, self.fabric.clock())
        async with self.fabric.lock:
            for node, group_id in list(self._tuned):
                if group_id not in configs[node].groups:
                    del self._tuned[node, group_id]
            for node, delta in deltas.items():
                await self._retune_switch(node, delta.gained[CounterName.MASKS])

    async def _retune_switch(self, node: str, gained: Counts) -> None:
        """Retune the masks of one switch's groups. If the write fails, they are put back."""
        groups = self.fabric.configs[node].groups
        before = dict(groups)
        for group_id, group in before.items():
            groups[group_id] = self._retuned(node, group_id, group, gained)
        if groups != before:
            outcome = await self.fabric.commit()
            if outcome.problems:
                groups.update(before)

    def _room(self, node: str) -> int:
        """The masks that tuning may still add. The rest of the table is for repairs."""
        groups = self.fabric.configs[node].groups.values()
        used = sum(entries_of(group, schema.MASKS_TABLE) for group in groups)
        return max(int(_TUNING_MAY_FILL * self.fabric.table_sizes[schema.MASKS_TABLE]) - used, 0)

    def _retuned(self, node: str, group_id: int, group: Group, gained: Counts) -> Group:
        if group.masks is None:
            return group
        entries = group.masks.entries
        hops = list(group.shares)
        keys = [mask_key(group_id, entry) for entry in entries]
        if not gained.keys() >= set(keys):
            return group
        retuner = self._retuner(node, group_id, group.shares, group.masks)
        rules = retuner.retuned(
            [MaskRule(entry.value, entry.mask, hops.index(entry.hop)) for entry in entries],
            [gained[key].octets for key in keys],
            sum(gained[key].packets for key in keys),
        )
        if len(rules) - len(entries) > self._room(node):
            return group
        masks = replace(group.masks, entries=mask_entries(rules, hops, entries))
        return replace(group, masks=masks)

    def _retuner(
        self, node: str, group_id: int, shares: Mapping[Hop, float], masks: Masks
    ) -> Retuner:
        """A group keeps its retuner until its shares change."""
        tuned = self._tuned.get((node, group_id))
        if tuned is None or tuned.shares != shares:
            tolerance = self._settings.tolerance / 100
            targets = list(shares.values())
            retuner = Retuner(targets, masks.varying, self._settings.max_rules, tolerance)
            tuned = _Tuned(shares, retuner)
            self._tuned[node, group_id] = tuned
        return tuned.retuner
