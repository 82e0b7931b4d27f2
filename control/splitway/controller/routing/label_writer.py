"""Puts LSPs, and the egresses and rules that lead onto them, into the switches' desired state."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Set

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.algorithms.labels.fec import EgressFec
from splitway.algorithms.labels.paths import Lsp, changed_nodes, next_nodes
from splitway.algorithms.masks.rules import MaskRule
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_ids import is_label_group, label_group_id
from splitway.controller.core.group_writer import GroupWriter
from splitway.controller.core.groups import Split, coarsest
from splitway.controller.routing.rules import PathLabels, planes_splits, write_rules
from splitway.model.forwarding import ANY_GROUP, Hop, PinnedHop, SwitchConfig, Target, Verdict
from splitway.model.settings.policy import PolicySettings

_Places = defaultdict[int, set[str]]
"""Some nodes for each of some labels."""


class LabelWriter:
    """Turns an allocator's labels into each switch's label entries, groups, egresses and rules.

    A core node with one next hop needs no group. A backup label has no groups, since no route
    leads to it. A write costs only the pairs of a label and a node that have changed.
    """

    def __init__(self, fabric: Fabric, settings: PolicySettings) -> None:
        self.groups = GroupWriter(fabric, settings)
        self._site = fabric.site
        self._configs = fabric.configs
        self._adopted = fabric.adopted
        self._settings = settings
        self._written: dict[int, Lsp] = {}  # by label
        self._current: set[int] = set()  # the labels that new flows take
        self._intact: set[int] = set()  # the labels that pins may keep
        self._splits: dict[int, dict[str, Split]] = {}  # by label, then node; no backups
        self._in_use: dict[str, dict[int, Split]] = {node: {} for node in self._configs}  # by group
        self._pins: dict[int, dict[str, tuple[PinnedHop, ...]]] = {}  # by label, then node
        self._path_labels: PathLabels | None = None  # those that the rules were written for

    def write(
        self, allocator: LabelAllocator, predecessors: Mapping[int, int], excluded: Set[int]
    ) -> None:
        """Rewrite only labels that changed. A new one starts from its predecessor's bins.

        No pin holds a flow to a label that has an excluded link.
        """
        is_first = self._path_labels is None
        lsps = self._written | allocator.installed
        changed = self._write_labels(allocator, predecessors)
        nodes = self._use_current(allocator, changed)
        if allocator.path_labels != self._path_labels:
            self._path_labels = allocator.path_labels
            nodes |= self._use_planes(self._path_labels)
            write_rules(self._configs, self._site, self._settings, self._path_labels)
        if is_first:
            self._keep_adopted()
        nodes |= self.groups.shortages.keys()
        for node in filter(nodes.__contains__, self._configs):
            for group_id in filter(is_label_group, self.groups.write(node, self._in_use[node])):
                changed[group_id].add(node)  # which has its label's id
        for label, own in changed.items():
            self._steer(lsps[label].egress, own, allocator, excluded)
        if self._settings.pin_idle:
            self._allow_pins(changed, excluded)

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

    def _write_labels(self, allocator: LabelAllocator, predecessors: Mapping[int, int]) -> _Places:
        """Write the label entries, and return where a label's split may have changed."""
        changed: _Places = defaultdict(set)
        for label in self._written.keys() - allocator.installed.keys():
            self._remove(label, self._written[label].nodes)
            changed[label].update(self._splits.pop(label, ()))
        for label, lsp in allocator.installed.items():
            old = self._written.get(label)
            if old is lsp or old == lsp:
                continue
            if old:
                self._remove(label, old.nodes - lsp.nodes)
            self._configs[lsp.egress].labels[label] = Verdict.POP
            if label in allocator.backup_pool:
                self._add_backup(label, lsp)
            else:
                changed[label] = self._add(label, old, lsp, predecessors.get(label, label))
        self._written = dict(allocator.installed)
        return changed

    def _add_backup(self, label: int, lsp: Lsp) -> None:
        """Write a tree, which a detour may enter at any node."""
        ports = self._site.wiring.link_ports
        hops = functools.cache(functools.partial(Hop, label=label))
        for node, shares in lsp.shares.items():
            self._configs[node].labels[label] = hops(ports[min(shares)][0])

    def _add(self, label: int, old: Lsp | None, lsp: Lsp, predecessor: int) -> set[str]:
        """Write an LSP's label entries and note its splits. Return the nodes that changed."""
        network = self._site.network
        wiring = self._site.wiring
        group_id = label_group_id(label)
        nodes = changed_nodes(old, lsp) if old else set(lsp.shares)
        rules: Mapping[str, tuple[MaskRule, ...]] = {}
        varying = 0
        if self._settings.splitter.kind == "masks":  # which depend on the nodes upstream
            onward = next_nodes(network, lsp.shares)
            receivers = wiring.hosts_at[lsp.egress]
            rules, varying = self.groups.maker.masks.rules(onward, onward, wiring.hosts, receivers)
            nodes |= lsp.shares.keys()
        if old:
            nodes.update(network.links[link].dst for link in old.links ^ lsp.links)
        entered = {network.links[link].dst for link in lsp.links}
        splits = self._splits.setdefault(label, {})
        split_over = functools.cache(functools.partial(_split_over, label, varying))
        for node in nodes:
            splits.pop(node, None)
            shares = lsp.shares.get(node)
            if not shares:
                continue
            config = self._configs[node]
            target: Target = group_id
            if len(shares) > 1:
                ports = tuple([wiring.link_ports[link][0] for link in shares])
                before = self._inherited_bins(node, predecessor, label)
                own_rules = rules.get(node, ())
                splits[node] = split_over(ports, tuple(shares.values()), own_rules, before)
            else:
                target, split = _only_hop(wiring.link_ports[min(shares)][0], label)
                if node in wiring.hosts_at:
                    splits[node] = split
                else:
                    config.groups.pop(group_id, None)
            if node in entered:
                config.labels[label] = target
            else:
                config.labels.pop(label, None)
        return nodes

    def _inherited_bins(self, node: str, predecessor: int, label: int) -> tuple[Hop, ...]:
        """The predecessor's bins at a node, with the new label."""
        old = self._configs[node].groups.get(label_group_id(predecessor))
        if not old:
            return ()
        relabelled = {hop: Hop(hop.next_hop, label) for hop in set(old.bins)}
        return tuple(map(relabelled.__getitem__, old.bins))

    def _remove(self, label: int, nodes: Set[str]) -> None:
        """Take a label from some nodes, with its group and the exact flows that lead to that."""
        group_id = label_group_id(label)
        for node in nodes:
            config = self._configs[node]
            config.labels.pop(label, None)
            if config.groups.pop(group_id, None) and config.flows:
                _forget_flows(config, group_id)

    def _use_current(self, allocator: LabelAllocator, changed: _Places) -> set[str]:
        """Have only the current labels' splits in use, and return the nodes that this changes.

        A label that has become current, or has retired, joins the `changed`.
        """
        current = set(allocator.current.values())
        for label in (current ^ self._current) & self._splits.keys():
            changed[label].update(self._splits[label])
        self._current = current
        for label, nodes in changed.items():
            group_id = label_group_id(label)
            splits = self._splits[label] if label in current and nodes else {}
            for node in nodes:
                if node in splits:
                    self._in_use[node][group_id] = splits[node]
                else:
                    self._in_use[node].pop(group_id, None)
        return set().union(*changed.values())

    def _use_planes(self, labels: PathLabels) -> set[str]:
        """Have the splits of the rules' planes in use, and return the nodes that have any."""
        planes: defaultdict[str, dict[int, Split]] = defaultdict(dict)
        maker = self.groups.maker
        for node, group_id, split in planes_splits(self._site, self._settings, labels, maker):
            planes[node][group_id] = split
        nodes = {rule.paths[0][0] for rule in self._settings.rules if rule.planes}
        for node in nodes:
            in_use = self._in_use[node]
            for group_id in in_use.keys() - planes[node].keys():
                if not is_label_group(group_id):  # one of its paths is broken
                    del in_use[group_id]
                    del self._configs[node].groups[group_id]
            # Where room is short, the first groups get it.
            self._in_use[node] = planes[node] | in_use | planes[node]
        return nodes

    def _keep_adopted(self) -> None:
        """Start each group from what its switch holds. A retired label's stays like that."""
        for node, held in self._adopted.items():
            groups = self._configs[node].groups
            for group_id in self._in_use[node].keys() & held.groups.keys():
                groups[group_id] = held.groups[group_id]
            for label, splits in self._splits.items():
                if split := splits.get(node):
                    group_id = label_group_id(label)
                    adopted = held.groups.get(group_id)
                    groups[group_id] = adopted or self.groups.maker.make(split, size=0, old=None)

    def _steer(
        self, egress: str, nodes: Set[str], allocator: LabelAllocator, excluded: Set[int]
    ) -> None:
        """Point an egress's entry at its LSP, at the edges among some nodes.

        An edge that has no live path keeps its last one, in case the links only seem dead.
        """
        number = self._site.network.switch_numbers[egress]
        label = allocator.current.get(EgressFec(egress))
        served = allocator.installed[label].shares if label else {}
        group_id = label_group_id(label or 0)
        for node in nodes & self._site.wiring.hosts_at.keys():
            config = self._configs[node]
            if node in served:
                old = config.egresses.get(number)
                config.egresses[number] = group_id
                if config.flows and old != group_id:
                    self._forget_stranded_flows(config, old, excluded)
            elif config.egresses.get(number) not in config.groups:
                config.egresses.pop(number, None)

    def _forget_stranded_flows(
        self, config: SwitchConfig, old_group: int | None, excluded: Set[int]
    ) -> None:
        """Have exact flows decided anew, if their egress had no group, or a broken one."""
        if old_group is None:
            _forget_flows(config, Verdict.DROP)
        elif old_group in self._written and excluded & self._written[old_group].links:
            _forget_flows(config, old_group)

    def _allow_pins(self, changed: _Places, excluded: Set[int]) -> None:
        """Let flows stay pinned to the hops of every LSP that has no excluded link."""
        intact = {
            label
            for label in self._splits
            if not excluded or excluded.isdisjoint(self._written[label].links)
        }
        for label in (intact ^ self._intact) & self._splits.keys():
            changed[label].update(self._splits[label])
        self._intact = intact
        for label, nodes in changed.items():
            self._pin(label, nodes)
            if label not in self._splits:
                del self._pins[label]

    def _pin(self, label: int, nodes: Iterable[str]) -> None:
        """Allow the pins to a label's hops at some nodes, or else none."""
        pins = self._pins.setdefault(label, {})
        group_id = label_group_id(label)
        is_intact = label in self._intact
        for node in nodes:
            config = self._configs[node]
            group = config.groups.get(group_id) if is_intact else None
            old = pins.pop(node, ())
            new = _pins_to(tuple(group.shares or group.bins)) if group else ()
            if new:
                pins[node] = new
            if new != old:
                for pin in old:
                    config.pinnable.discard(pin)
                for pin in new:
                    config.pinnable.add(pin)


def _forget_flows(config: SwitchConfig, target: Target) -> None:
    config.flows = {flow: to for flow, to in config.flows.items() if to != target}


def _split_over(
    label: int,
    varying: int,
    ports: tuple[int, ...],
    shares: tuple[float, ...],
    rules: tuple[MaskRule, ...],
    before: tuple[Hop, ...],
) -> Split:
    """A label's split at a switch. In a regular network, most switches have the same one."""
    hops = [_only_hop(port, label)[0] for port in ports]
    return Split(dict(zip(hops, shares, strict=True)), rules, varying, before)


@functools.lru_cache(maxsize=4096)
def _only_hop(port: int, label: int) -> tuple[Hop, Split]:
    """A hop, and the split that has no other. Every switch that uses this port shares them."""
    hop = Hop(port, label)
    return hop, Split({hop: 1.0})


@functools.lru_cache(maxsize=4096)
def _pins_to(hops: tuple[Hop, ...]) -> tuple[PinnedHop, ...]:
    return tuple(PinnedHop(ANY_GROUP, *hop) for hop in hops)
