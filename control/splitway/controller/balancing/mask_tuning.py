"""Retunes the groups that split by masks."""

from dataclasses import replace

from splitway.algorithms.masks.retune import Retuner
from splitway.algorithms.masks.rules import MaskRule
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_writer import entries_of
from splitway.controller.core.groups import mask_entries
from splitway.controller.core.measurement import CounterDeltas
from splitway.model.forwarding import Group
from splitway.model.settings.splitting import MaskTuningSettings
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName, Counts

_TUNING_MAY_FILL = 0.75


class MaskTuning(Agent):
    """Watches each rule's counter. The wildcard's key never changes, so every packet matches."""

    def __init__(self, fabric: Fabric, settings: MaskTuningSettings) -> None:
        super().__init__(fabric)
        self.interval = settings.interval
        self._settings = settings
        self._growth = CounterDeltas()
        self._retuners: dict[tuple[str, int], tuple[object, Retuner]] = {}

    async def run_round(self) -> None:
        """Read the counters of the switches with masks, and write the tables that changed."""
        configs = self.fabric.configs
        nodes = [node for node in configs if any(g.masks for g in configs[node].groups.values())]
        readings = await self.fabric.read(CounterName.MASKS, nodes=nodes)
        changes = self._growth.update(readings, self.fabric.clock())
        async with self.fabric.lock:
            self._retuners = {
                k: v for k, v in self._retuners.items() if k[1] in configs[k[0]].groups
            }
            for node, (_, gained) in changes.items():
                groups = configs[node].groups
                before = dict(configs[node].groups)
                for group_id, group in before.items():
                    groups[group_id] = self._retuned(
                        node, group_id, group, gained[CounterName.MASKS]
                    )
                if (
                    groups != before
                    and (await self.fabric.commit([node], schema.SPLIT_TABLES)).problems
                ):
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
        keys = [schema.mask_key(group_id, entry) for entry in entries]
        if not gained.keys() >= set(keys):
            return group
        shares, retuner = self._retuners.get((node, group_id), (None, None))
        if retuner is None or shares != group.shares:
            limits = self._settings.max_rules, self._settings.tolerance / 100
            retuner = Retuner(list(group.shares.values()), group.masks.varying, *limits)
            self._retuners[node, group_id] = group.shares, retuner
        rules = retuner.retuned(
            [MaskRule(entry.value, entry.mask, hops.index(entry.hop)) for entry in entries],
            [gained[key].octets for key in keys],
            sum(gained[key].packets for key in keys),
        )
        if len(rules) - len(entries) > self._room(node):
            return group
        return replace(
            group, masks=replace(group.masks, entries=mask_entries(rules, hops, entries))
        )
