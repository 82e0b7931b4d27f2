"""Puts LSPs, and the egresses and rules that lead onto them, into the switches' desired state."""

from collections.abc import Mapping, Set

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.algorithms.labels.fec import EgressFec
from splitway.algorithms.labels.paths import Lsp, next_nodes
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_ids import is_label_group, label_group_id
from splitway.controller.core.group_writer import GroupWriter
from splitway.controller.core.groups import Split, coarsest
from splitway.controller.routing.rules import PathLabels, planes_splits, write_rules
from splitway.model.forwarding import Hop, PinnedHop, Verdict
from splitway.model.settings.policy import PolicySettings


class LabelWriter:
    """Turns an allocator's labels into each switch's label entries, groups, egresses and rules.

    A core node with one next hop needs no group. A backup label has no groups, since no route
    leads to it.
    """

    def __init__(self, fabric: Fabric, settings: PolicySettings) -> None:
        self.groups = GroupWriter(fabric, settings)
        self._site = fabric.site
        self._configs = fabric.configs
        self._adopted = fabric.adopted
        self._settings = settings
        self._written: dict[int, Lsp] = {}  # by label
        self._splits: dict[int, dict[str, Split]] = {}  # by label, then node
        self._in_use: dict[str, dict[int, Split]] = {}  # by node, then group
        self._path_labels: PathLabels | None = None  # those that the rules were written for

    def write(
        self, allocator: LabelAllocator, predecessors: Mapping[int, int], excluded: Set[int]
    ) -> None:
        """Rewrite only labels that changed. A new one starts from its predecessor's bins.

        No pin holds a flow to a label that has an excluded link.
        """
        for label in self._written.keys() - allocator.installed.keys():
            self._remove(label, self._written[label].nodes)
            del self._splits[label]
        for label, lsp in allocator.installed.items():
            old = self._written.get(label)
            if old == lsp:
                continue
            if old:
                self._remove(label, old.nodes - lsp.nodes)
            self._add(label, lsp, predecessors.get(label, label), label in allocator.backup_pool)
        self._written = dict(allocator.installed)
        self._write_groups(allocator)
        for egress in self._site.wiring.hosts_at:
            self._steer(egress, allocator)
        if allocator.path_labels != self._path_labels:
            self._path_labels = allocator.path_labels
            write_rules(self._configs, self._site, self._settings, self._path_labels)
        if self._settings.pin_idle:
            self._allow_pins(allocator, excluded)

    def make_room(self, allocator: LabelAllocator, excluded: Set[int]) -> None:
        """Evict the retired labels that are broken, and take the precision from the others."""
        routed = {group for config in self._configs.values() for group in config.egresses.values()}
        for label in allocator.retired:
            group_id = label_group_id(label)
            if group_id not in routed and not excluded.isdisjoint(allocator.installed[label].links):
                allocator.evict(label)
            for node in self.groups.shortages:
                groups = self._configs[node].groups
                if group_id in groups:
                    groups[group_id] = coarsest(groups[group_id])

    def _add(self, label: int, lsp: Lsp, predecessor: int, is_backup: bool) -> None:
        """Write an LSP's label entries, and note the splits for which it needs groups."""
        network = self._site.network
        wiring = self._site.wiring
        group_id = label_group_id(label)
        entered = lsp.nodes if is_backup else {network.links[link].dst for link in lsp.links}
        onward = next_nodes(network, lsp.shares)
        masking = () if is_backup else onward
        rules, varying = self.groups.maker.masks.rules(
            onward, masking, wiring.hosts, wiring.hosts_at[lsp.egress]
        )
        self._configs[lsp.egress].labels[label] = Verdict.POP
        self._splits[label] = {}
        for node, shares in lsp.shares.items():
            config = self._configs[node]
            hops = {Hop(wiring.link_ports[link][0], label): share for link, share in shares.items()}
            branches = len(hops) > 1
            is_ingress = node in wiring.hosts_at and not is_backup
            if branches or is_ingress:
                before = self._inherited_bins(node, predecessor, label) if branches else ()
                self._splits[label][node] = Split(hops, rules.get(node, ()), varying, before)
            else:
                config.groups.pop(group_id, None)
            if node in entered:
                config.labels[label] = group_id if branches else next(iter(hops))
            else:
                config.labels.pop(label, None)

    def _inherited_bins(self, node: str, predecessor: int, label: int) -> tuple[Hop, ...]:
        """The predecessor's bins at a node, with the new label."""
        old = self._configs[node].groups.get(label_group_id(predecessor))
        return tuple(Hop(hop.next_hop, label) for hop in old.bins) if old else ()

    def _remove(self, label: int, nodes: Set[str]) -> None:
        """Take a label from some nodes, with its group and the exact flows that lead to that."""
        group_id = label_group_id(label)
        for node in nodes:
            config = self._configs[node]
            config.labels.pop(label, None)
            if config.groups.pop(group_id, None):
                config.flows = {flow: to for flow, to in config.flows.items() if to != group_id}

    def _write_groups(self, allocator: LabelAllocator) -> None:
        """Write the groups of the rules' planes and of the current labels."""
        in_use: dict[str, dict[int, Split]] = {node: {} for node in self._configs}
        planes = planes_splits(self._site, self._settings, allocator.path_labels, self.groups.maker)
        for node, group_id, split in planes:
            in_use[node][group_id] = split
        for label in allocator.current.values():
            for node, split in self._splits[label].items():
                in_use[node][label_group_id(label)] = split
        if not self._in_use:
            self._keep_adopted(in_use)
        for node, splits in in_use.items():
            for group_id in self._in_use.get(node, {}).keys() - splits.keys():
                if not is_label_group(group_id):  # planes, of which a path is broken
                    del self._configs[node].groups[group_id]
            if splits != self._in_use.get(node) or node in self.groups.shortages:
                self.groups.write(node, splits)
        self._in_use = in_use

    def _keep_adopted(self, in_use: Mapping[str, Mapping[int, Split]]) -> None:
        """Start each group from what its switch holds. A retired label's stays like that."""
        for node, held in self._adopted.items():
            groups = self._configs[node].groups
            for group_id in in_use[node].keys() & held.groups.keys():
                groups[group_id] = held.groups[group_id]
            for label, splits in self._splits.items():
                if split := splits.get(node):
                    group_id = label_group_id(label)
                    adopted = held.groups.get(group_id)
                    groups[group_id] = adopted or self.groups.maker.make(split, size=0, old=None)

    def _steer(self, egress: str, allocator: LabelAllocator) -> None:
        """Point an egress's entry at its LSP, at every other edge.

        An edge that has no live path keeps its last one, in case the links only seem dead.
        """
        wiring = self._site.wiring
        number = self._site.network.switch_numbers[egress]
        fec = EgressFec(egress)
        lsp = allocator.lsp_for(fec)
        for node in wiring.hosts_at.keys() - {egress}:
            config = self._configs[node]
            if lsp and node in lsp.shares:
                config.egresses[number] = label_group_id(allocator.current[fec])
            elif config.egresses.get(number) not in config.groups:
                config.egresses.pop(number, None)

    def _allow_pins(self, allocator: LabelAllocator, excluded: Set[int]) -> None:
        """Let flows stay pinned to the hops of every LSP that has no excluded link."""
        intact = {
            label_group_id(label)
            for label, lsp in allocator.installed.items()
            if excluded.isdisjoint(lsp.links)
        }
        for config in self._configs.values():
            config.pinnable = set()
            for group_id in intact & config.groups.keys():
                group = config.groups[group_id]
                for hop in group.shares or group.bins:
                    config.pinnable.add(PinnedHop.allowed(group_id, hop))
