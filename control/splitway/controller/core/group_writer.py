"""Puts groups into the switches' desired state, within the room that their tables have."""

from collections.abc import Mapping
from operator import attrgetter

from splitway.algorithms.bins.budget import share_room
from splitway.controller.core.fabric import Fabric, Shortage
from splitway.controller.core.groups import GroupMaker, Split
from splitway.controller.core.subjects import SwitchPart, SwitchSubject
from splitway.model.forwarding import Group
from splitway.model.settings.policy import PolicySettings
from splitway.pipeline import schema


class GroupWriter:
    """Sizes each switch's groups to fit its tables, and puts them into its desired state.

    Where room is short, precision goes, down to a single hop, so a write always fits. Unless
    their size is given, the groups in use get half of a table, and the rest is for moving.
    A switch at which one is smaller than even that allows is among the fabric's `shortages`, and
    writing it again uses any room since freed.
    """

    def __init__(self, fabric: Fabric, settings: PolicySettings) -> None:
        self.maker = GroupMaker(fabric.site, settings)
        self.shortages = fabric.shortages
        self._fabric = fabric
        self._settings = settings
        self._written: dict[str, Mapping[int, Split]] = {}  # by node, then group
        self._sizes_given: dict[str, dict[int, int]] = {}  # likewise, where there are several hops
        self._crowded: set[str] = set()  # where the groups had to share the room

    def write(self, node: str, splits: Mapping[int, Split]) -> list[int]:
        """Make these the groups in use at a switch, and return those that were made anew.

        Any others that it has are left as they are.
        """
        groups = self._fabric.configs[node].groups
        before = self._written.get(node, {})
        self._written[node] = dict(splits)
        changed = {
            group_id: split
            for group_id, split in splits.items()
            if group_id not in groups
            or ((old := before.get(group_id)) is not split and old != split)
        }
        old_sizes = self._sizes_given.setdefault(node, {})
        self.shortages.pop(node, None)
        sizes = self._sizes_with_ample_room(node, changed)
        if sizes is None or node in self._crowded:
            if sizes is None:
                self._crowded.add(node)
            else:
                self._crowded.discard(node)
            sizes = self._shared_sizes(node, splits)
            for group_id, split in splits.items():
                if sizes.get(group_id) != old_sizes.get(group_id):
                    changed[group_id] = split
            old_sizes.clear()
        for group_id in before.keys() - splits.keys():
            old_sizes.pop(group_id, None)
        for group_id, split in changed.items():
            old_sizes.pop(group_id, None)
            size = sizes.get(group_id)
            if size is None and len(split.shares) > 1:
                split = Split({split.largest_hop: 1.0})
            groups[group_id] = self.maker.make(split, size or 0, groups.get(group_id))
        old_sizes.update(sizes)
        return list(changed)

    def report(self) -> None:
        """Say where precision has been given up."""
        for node in self._fabric.configs:
            problem = None
            if node in self.shortages:
                table = self.shortages[node].table
                problem = f"its {table} table is full, so some shares are less exact than asked"
            self._fabric.report(SwitchSubject(node, SwitchPart.TABLES), problem)

    def _sizes_with_ample_room(
        self, node: str, changed: Mapping[int, Split]
    ) -> dict[int, int] | None:
        """The sizes that changed groups want, if no table would then be over half full.

        With so much room, no other group's size depends on them. Masks never have so much.
        """
        groups = self._fabric.configs[node].groups
        branching = {key: split for key, split in changed.items() if len(split.shares) > 1}
        if any(map(attrgetter("rules"), self._written[node].values())):
            return None
        sizes = {
            group_id: self.maker.wanted_size(split, groups.get(group_id))
            for group_id, split in branching.items()
        }
        bins = sum(map(len, map(attrgetter("bins"), groups.values()))) + sum(sizes.values())
        paths = sum(map(len, map(attrgetter("shares"), (*groups.values(), *branching.values()))))
        room = self._fabric.table_sizes
        is_ample = 2 * bins <= room[schema.BINS_TABLE] and 2 * paths <= room[schema.PATHS_TABLE]
        return sizes if is_ample else None

    def _shared_sizes(self, node: str, splits: Mapping[int, Split]) -> dict[int, int]:
        """The size of each group with several hops, but for any that must make do with one."""
        counted = self._with_room_for_paths(node, splits)
        by_bins = {group_id: split for group_id, split in counted.items() if not split.rules}
        by_masks = {group_id: split for group_id, split in counted.items() if split.rules}
        sizes = self._sizes(node, schema.BINS_TABLE, by_bins)
        return sizes | self._sizes(node, schema.MASKS_TABLE, by_masks)

    def _with_room_for_paths(self, node: str, splits: Mapping[int, Split]) -> dict[int, Split]:
        """The splits over several hops whose hops the switch has room to count."""
        groups = self._fabric.configs[node].groups
        used = sum(len(group.shares) for group in groups.values())
        size = self._fabric.table_sizes[schema.PATHS_TABLE]
        missing = 0
        fitting = {}
        for group_id, split in splits.items():
            if len(split.shares) <= 1:
                continue
            held = len(groups[group_id].shares) if group_id in groups else 0
            growth = max(len(split.shares) - held, 0)
            if used + growth <= size:
                used += growth
                fitting[group_id] = split
            else:
                missing += growth
        if missing:
            self.shortages[node] = Shortage(schema.PATHS_TABLE, used + missing)
        return fitting

    def _sizes(self, node: str, table: str, splits: Mapping[int, Split]) -> dict[int, int]:
        """The entries that each group gets of the table of bins or of masks."""
        if not splits:
            return {}
        size = self._fabric.table_sizes[table]
        groups = self._fabric.configs[node].groups
        wanted = {
            group_id: self.maker.wanted_size(split, groups.get(group_id))
            for group_id, split in splits.items()
        }
        if table == schema.MASKS_TABLE or not self._settings.splitter.bins:
            wanted = share_room(wanted, {}, size // 2)
        held = {group_id: entries_of(group, table) for group_id, group in groups.items()}
        sizes = share_room(wanted, held, size - sum(held.values()))
        if sizes != wanted:
            self.shortages[node] = Shortage(table, sum(wanted.values()))
        return sizes


def entries_of(group: Group, table: str) -> int:
    """The entries that a group takes in the table of bins or of masks."""
    if table == schema.MASKS_TABLE:
        return len(group.masks.entries) if group.masks else 0
    return len(group.bins) if len(group.bins) > 1 else 0
