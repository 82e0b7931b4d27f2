"""Puts a label allocator, and the rules that lean on it, into the switches' desired state."""

from collections.abc import Mapping, Set

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.algorithms.labels.paths import Lsp
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_writer import GroupWriter
from splitway.controller.core.groups import Split, coarsest
from splitway.controller.routing.rules import planes_splits, write_rules
from splitway.model.forwarding import LAST_LABEL, Hop, PinnedHop, Verdict
from splitway.model.settings.policy import PolicySettings


class LabelWriter:
    """A label's group has the label as its id. A core node with one way on needs no group.

    A backup label has no groups, since no route leads to it.
    """

    def __init__(self, fabric: Fabric, settings: PolicySettings) -> None:
        self.groups = GroupWriter(fabric, settings)
        self._site = fabric.site
        self._configs = fabric.configs
        self._adopted = fabric.adopted
        self._settings = settings
        self._written: dict[int, Lsp] = {}
        self._splits: dict[int, dict[str, Split]] = {}
        self._in_use: dict[str, dict[int, Split]] = {}

    def write(
        self, allocator: LabelAllocator, predecessors: Mapping[int, int], excluded: Set[int]
    ) -> None:
        """Rewrite only labels that changed. A new one starts from its predecessor's bins.

        No pin holds a flow to a label that has an excluded link.
        """
        for label in self._written.keys() - allocator.installed.keys():
            self._remove(label, self._written[label].nodes)
            del self._splits[label]
        for label, paths in allocator.installed.items():
            if (old := self._written.get(label)) != paths:
                self._remove(label, old.nodes - paths.nodes if old else set())
                self._add(
                    label, paths, predecessors.get(label, label), label in allocator.backup_pool
                )
        self._written = dict(allocator.installed)
        self._write_groups(allocator)
        for egress in self._site.wiring.hosts_at:
            self._steer(egress, allocator)
        write_rules(self._configs, self._site, self._settings, allocator.current)
        if self._settings.pin_idle:
            self._allow_pins(allocator, excluded)

    def make_room(self, allocator: LabelAllocator, excluded: Set[int]) -> None:
        """Evict the retired labels that are broken, and take the precision from the others."""
        steered = {to for config in self._configs.values() for to in config.routes.values()}
        for label in allocator.retired:
            if label not in steered and not excluded.isdisjoint(allocator.installed[label].links):
                allocator.evict(label)
            for node in self.groups.shortages:
                if group := self._configs[node].groups.get(label):
                    self._configs[node].groups[label] = coarsest(group)

    def _add(self, label: int, paths: Lsp, predecessor: int, is_backup: bool) -> None:
        links = self._site.network.links
        wiring = self._site.wiring
        entered = paths.nodes if is_backup else {links[link].dst for link in paths.links}
        onward = {n: [(links[x].dst, s) for x, s in out.items()] for n, out in paths.shares.items()}
        receivers = wiring.hosts_at[paths.egress]
        rules, varying = self.groups.maker.masks.rules(
            onward, () if is_backup else onward, wiring.hosts, receivers
        )
        self._configs[paths.egress].labels[label] = Verdict.POP
        self._splits[label] = {}
        for node, shares in paths.shares.items():
            config = self._configs[node]
            hops = {Hop(wiring.link_ports[link][0], label): s for link, s in shares.items()}
            if len(hops) > 1 or (node in wiring.hosts_at and not is_backup):
                old = config.groups.get(predecessor) if len(hops) > 1 else None
                before = tuple(Hop(hop.next_hop, label) for hop in old.bins) if old else ()
                self._splits[label][node] = Split(hops, rules.get(node, ()), varying, before)
            else:
                config.groups.pop(label, None)
            if node in entered:
                config.labels[label] = label if len(hops) > 1 else next(iter(hops))
            else:
                config.labels.pop(label, None)

    def _remove(self, label: int, nodes: Set[str]) -> None:
        for config in map(self._configs.__getitem__, nodes):
            config.labels.pop(label, None)
            if config.groups.pop(label, None):
                config.flows = {flow: to for flow, to in config.flows.items() if to != label}

    def _write_groups(self, allocator: LabelAllocator) -> None:
        in_use: dict[str, dict[int, Split]] = {node: {} for node in self._configs}
        for node, group_id, split in planes_splits(
            self._site, self._settings, allocator.current, self.groups.maker
        ):
            in_use[node][group_id] = split
        for label in allocator.current.values():
            for node, split in self._splits[label].items():
                in_use[node][label] = split
        if not self._in_use:
            self._keep_adopted(in_use)
        for node, splits in in_use.items():
            for group_id in self._in_use.get(node, {}).keys() - splits.keys():
                if group_id > LAST_LABEL:  # planes, of which a path is broken
                    del self._configs[node].groups[group_id]
            if splits != self._in_use.get(node) or node in self.groups.shortages:
                self.groups.write(node, splits)
        self._in_use = in_use

    def _keep_adopted(self, in_use: Mapping[str, Mapping[int, Split]]) -> None:
        """Start each group from what its switch holds. A retired label's stays like that."""
        for node, held in self._adopted.items():
            groups = self._configs[node].groups
            groups |= {n: held.groups[n] for n in in_use[node].keys() & held.groups.keys()}
            for label, splits in self._splits.items():
                if split := splits.get(node):
                    groups[label] = held.groups.get(label) or self.groups.maker.make(split, 0, None)

    def _steer(self, egress: str, allocator: LabelAllocator) -> None:
        """An edge that has no live path keeps its last one, in case the links only seem dead."""
        hosts_at = self._site.wiring.hosts_at
        prefixes = [prefix for host in hosts_at[egress] for prefix in host.prefixes]
        paths = allocator.lsp_for(egress)
        for node in hosts_at.keys() - {egress}:
            config = self._configs[node]
            if paths and node in paths.shares:
                config.routes.update(dict.fromkeys(prefixes, allocator.current[egress]))
            elif config.routes.get(prefixes[0]) not in config.groups:
                for prefix in prefixes:
                    config.routes.pop(prefix, None)

    def _allow_pins(self, allocator: LabelAllocator, excluded: Set[int]) -> None:
        intact = {n for n, paths in allocator.installed.items() if excluded.isdisjoint(paths.links)}
        for config in self._configs.values():
            groups = ((n, config.groups[n]) for n in intact & config.groups.keys())
            config.pinnable = {
                PinnedHop.allowed(n, hop)
                for n, group in groups
                for hop in group.shares or group.bins
            }
