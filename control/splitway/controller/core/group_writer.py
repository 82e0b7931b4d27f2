"""Puts groups into the switches' desired state, within the room that their tables have."""

from collections.abc import Mapping

from splitway.algorithms.bins.budget import share_room
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.groups import GroupMaker, Split
from splitway.model.forwarding import Group
from splitway.model.settings.policy import PolicySettings
from splitway.pipeline import schema


class GroupWriter:
    """Where room is short, precision goes, down to a single hop. So a write always fits.

    Unless their size is given, the groups in use get half of a table, and the rest is for moving.
    A switch at which one is smaller than even that allows is among the fabric's `shortages`, and
    writing it again uses any room since freed.
    """

    def __init__(self, fabric: Fabric, settings: PolicySettings) -> None:
        self.maker = GroupMaker(fabric.site, settings)
        self.shortages = fabric.shortages
        self._fabric = fabric
        self._settings = settings
        self._written: dict[str, dict[int, tuple[Split, int | None]]] = {}

    def write(self, node: str, splits: Mapping[int, Split]) -> None:
        """Make these the groups in use at a switch. Any others that it has are left as they are."""
        groups = self._fabric.configs[node].groups
        before = self._written.get(node, {})
        self.shortages.pop(node, None)
        sizes: dict[int, int | None] = dict.fromkeys(splits)
        counted = self._with_room_for_paths(node, splits)
        for table in (schema.BINS_TABLE, schema.MASKS_TABLE):
            is_masks = table == schema.MASKS_TABLE
            own = {n: each for n, each in counted.items() if bool(each.rules) == is_masks}
            sizes |= self._sizes(node, table, own)
        self._written[node] = {n: (split, sizes[n]) for n, split in splits.items()}
        for group_id, (split, size) in self._written[node].items():
            if group_id in groups and before.get(group_id) == (split, size):
                continue
            if size is None and len(split.shares) > 1:
                split = Split({max(split.shares, key=split.shares.__getitem__): 1.0})
            groups[group_id] = self.maker.make(split, size or 0, groups.get(group_id))

    def report(self) -> None:
        """Say where precision has been given up."""
        for node in self._fabric.configs:
            table = self.shortages.get(node, ("",))[0]
            problem = f"its {table} table is full, so some shares are less exact than asked"
            self._fabric.report(f"tables of {node}", problem if table else None)

    def _with_room_for_paths(self, node: str, splits: Mapping[int, Split]) -> dict[int, Split]:
        """The splits over several hops whose hops the switch has room to count."""
        groups = self._fabric.configs[node].groups
        used = sum(len(group.shares) for group in groups.values())
        size = self._fabric.table_sizes[schema.PATHS_TABLE]
        missing = 0
        fitting = {}
        for group_id, split in splits.items():
            if len(split.shares) > 1:
                held = len(groups[group_id].shares) if group_id in groups else 0
                if used + (growth := max(len(split.shares) - held, 0)) <= size:
                    used = used + growth
                    fitting[group_id] = split
                else:
                    missing += growth
        if missing:
            self.shortages[node] = schema.PATHS_TABLE, used + missing
        return fitting

    def _sizes(self, node: str, table: str, splits: Mapping[int, Split]) -> dict[int, int]:
        if not splits:
            return {}
        size = self._fabric.table_sizes[table]
        groups = self._fabric.configs[node].groups
        wanted = {n: self.maker.wanted_size(split, groups.get(n)) for n, split in splits.items()}
        if table == schema.MASKS_TABLE or not self._settings.splitter.bins:
            wanted = share_room(wanted, {}, size // 2)
        held = {group_id: entries_of(group, table) for group_id, group in groups.items()}
        sizes = share_room(wanted, held, size - sum(held.values()))
        if sizes != wanted:
            self.shortages[node] = table, sum(wanted.values())
        return sizes


def entries_of(group: Group, table: str) -> int:
    """The entries that a group takes in the table of bins or of masks."""
    if table == schema.MASKS_TABLE:
        return len(group.masks.entries) if group.masks else 0
    return len(group.bins) if len(group.bins) > 1 else 0
