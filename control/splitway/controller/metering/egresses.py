"""The demands from the counters of `egresses`, which adaptive routing goes by too."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from splitway.controller.core.fabric import Fabric
from splitway.controller.forwarding.traffic import shares_of
from splitway.controller.metering.attribution import Attribution, Gains, UnsoundStepError
from splitway.controller.metering.flows import FlowGains
from splitway.controller.metering.totals import Totals
from splitway.controller.routing.egress_routes import exits_at
from splitway.model.forwarding import Group, Hop, Verdict
from splitway.model.settings.policy import PolicySettings
from splitway.p4runtime.entries import Count, Key
from splitway.pipeline.counters import CounterName, Readings
from splitway.pipeline.keys import rule_key

_PACKET_OUT_BYTES = 2  # the controller's header, which `sent` counts though no link carries it


class _Routed(NamedTuple):
    """Bytes that a switch has given to a group. `key` is their entry in `egresses`, if any."""

    egress: str
    group: int
    octets: int
    key: int | None = None


class _ByEgress(Attribution):
    """An unlabelled packet meets its egress's entry, unless a rule takes it first."""

    def __init__(self, fabric: Fabric, settings: PolicySettings, flows: FlowGains | None) -> None:
        super().__init__(fabric)
        self._rules = settings.rules
        self._flows = flows
        self._edge_counters = [CounterName.EGRESSES]
        if settings.rules:
            self._edge_counters.append(CounterName.RULES)
        if flows:
            self._edge_counters.append(CounterName.FLOWS)

    def end_step(self) -> None:
        """Forget the flows' entries that have gone."""
        if self._flows:
            self._flows.end_step()

    def close(self) -> None:
        """Stop listening to the installer of flows."""
        if self._flows:
            self._flows.close()

    def _exits(self, node: str) -> dict[int, str]:
        """The edge of each entry that a switch has in `egresses`."""
        config = self._fabric.configs[node]
        exits = exits_at(self._fabric, node)
        return {key: edge for key, edge in exits.items() if config.egress_target(key)}

    def _routed(self, node: str, gained: Readings) -> Iterator[_Routed]:
        """All that a switch has sent toward other edges, but for labelled transit."""
        config = self._fabric.configs[node]
        exits = self._exits(node)
        for (key,), count in gained[CounterName.EGRESSES].items():
            group = config.egress_target(key)
            if count.packets and group and key in exits:
                yield _Routed(exits[key], group, count.octets, key)
        if node not in self._edges:
            return
        for rule in config.rules:
            if isinstance(rule.target, int):
                count = gained[CounterName.RULES].get(rule_key(rule), Count())
                path, *_ = self._rules[len(self._rules) - rule.priority].paths
                yield _Routed(path[-1], rule.target, count.octets)
        for gain in self._flows.at(node, gained) if self._flows else ():
            if gain.egress != node:
                yield _Routed(gain.egress, gain.group, gain.octets)


class OnLabels(_ByEgress):
    """Transit has labels, so all that an edge routes is its own."""

    def counters(self, node: str) -> Collection[CounterName]:
        """Only the edges' counters."""
        return self._edge_counters if node in self._edges else ()

    def meaning(self) -> object:
        """Where the entries lead. A new label for the same egress changes nothing."""
        configs = self._fabric.configs
        return [
            (self._exits(node), [rule_key(rule) for rule in configs[node].rules])
            for node in self._edges
        ]

    def add(self, gains: Gains, totals: Totals) -> None:
        """Add what each edge has routed."""
        for node, gained in gains.items():
            for routed in self._routed(node, gained):
                totals.toward[node, routed.egress] += routed.octets


class HopByHop(_ByEgress):
    """Without labels, an edge's entries count transit too, so its neighbours say how much."""

    def counters(self, node: str) -> Collection[CounterName]:
        """What each switch routes, by which ports, and how much of that may be lost."""
        names = [*self._edge_counters] if node in self._edges else [CounterName.EGRESSES]
        names += [CounterName.PATHS, CounterName.DETOURED, CounterName.OFFERED, CounterName.SENT]
        if any(map(_is_counted_by_bin, self._fabric.configs[node].groups.values())):
            names.append(CounterName.BINS)
        return names

    def meaning(self) -> object:
        """Where the entries lead, and by which hops. New shares or bins change nothing."""
        meaning = {}
        for node, config in self._fabric.configs.items():
            for key, egress in self._exits(node).items():
                group = config.groups.get(config.egress_target(key) or 0)
                meaning[node, key] = egress, group and _counted_hops(group)
        return meaning

    def add(self, gains: Gains, totals: Totals) -> None:
        """Add what each edge has routed, and what it was sent."""
        for node, gained in gains.items():
            if any(count.packets for count in gained[CounterName.DETOURED].values()):
                raise UnsoundStepError(f"switch {node} took a detour")
        exits = {edge: self._exits(edge) for edge in self._edges}
        for node, gained in gains.items():
            by_group = defaultdict(list)
            for routed in self._routed(node, gained):
                by_group[routed.group].append(routed)
                if node in self._edges:
                    totals.toward[node, routed.egress] += routed.octets
            # A group may count a packet one step before or after the entry that gave it.
            for key, egress in self._exits(node).items():
                group = self._fabric.configs[node].egress_target(key) or 0
                by_group.setdefault(group, [_Routed(egress, group, 0, key)])
            for group, given in by_group.items():
                by_port = self._by_port(node, group, sum(each.octets for each in given), gained)
                self._add_transit(node, given, by_port, exits, totals)
        self._add_links(gains, totals)
        for edge in gains.keys() & self._edges.keys():
            self._doubt_drops(edge, gains[edge], totals)

    def _add_transit(
        self,
        node: str,
        given: Sequence[_Routed],
        by_port: Mapping[int, float],
        exits: Mapping[str, Mapping[int, str]],
        totals: Totals,
    ) -> None:
        """Add what one group has sent to other edges, divided among the entries that gave it."""
        whole = sum(routed.octets for routed in given)
        for port, octets in by_port.items():
            far_end = self._far_end(node, port)
            if not octets or not far_end or far_end[0] not in exits:
                continue
            edge, into = far_end
            for routed in given:
                # Of several exits, the neighbour takes its own nearest.
                egress = routed.egress if routed.key is None else exits[edge].get(routed.key, edge)
                if egress != edge:
                    part = routed.octets / whole if whole else 1 / len(given)
                    totals.transit[edge, into, egress] += octets * part

    def _by_port(self, node: str, group_id: int, given: int, gained: Readings) -> dict[int, float]:
        """The bytes that a group has sent by each port. Hashes and pins make them uneven.

        They are the group's own counts wherever it has any. Its counts' ratio, applied to what it
        was `given`, would err in every step, since the two are read at different moments.
        """
        group = self._fabric.configs[node].groups.get(group_id)
        if group is None:
            return {}
        counted: dict[Key, Hop]
        if _is_counted_by_bin(group):
            counted = {(group_id, number): hop for number, hop in enumerate(group.bins)}
            counts = gained.get(CounterName.BINS, {})
        else:
            counted = {(group_id, *hop): hop for hop in group.shares}
            counts = gained[CounterName.PATHS]
        if not counted or not counted.keys() <= counts.keys():
            return {hop.next_hop: given * share for hop, share in shares_of(group).items()}
        octets: defaultdict[int, float] = defaultdict(float)
        for key, hop in counted.items():
            octets[hop.next_hop] += counts[key].octets
        return octets

    def _add_links(self, gains: Gains, totals: Totals) -> None:
        site = self._fabric.site
        for link, (out, into) in zip(site.network.links, site.wiring.link_ports, strict=True):
            if link.dst not in self._edges or link.dst not in gains:
                continue
            arrived = gains[link.dst][CounterName.RECEIVED][into].octets
            if link.src not in gains:
                totals.obscured[link.dst,] += arrived
                continue
            offered = gains[link.src][CounterName.OFFERED][out]
            sent = gains[link.src][CounterName.SENT][out]
            probes = sent.packets - offered.packets
            totals.offered[link.dst, into] += offered.octets
            totals.sent[link.dst, into] += sent.octets - probes * _PACKET_OUT_BYTES
            totals.arrived[link.dst, into] += arrived

    def _doubt_drops(self, edge: str, gained: Readings, totals: Totals) -> None:
        """A rule that only some edges have may drop transit, which is then taken off in vain."""
        doubt = f"is dropped by a rule at {edge}, whose demands are too low if that is transit"
        for rule in self._fabric.configs[edge].rules:
            written = self._rules[len(self._rules) - rule.priority]
            count = gained[CounterName.RULES].get(rule_key(rule))
            if (
                count
                and rule.target is Verdict.DROP
                and not all(map(written.applies_at, self._edges))
            ):
                totals.doubts[doubt,] += count.octets


def _is_counted_by_bin(group: Group) -> bool:
    """Whether a group is a legacy node's ECMP, which has no shares, and so no `paths`."""
    return not group.shares and len(group.bins) > 1


def _counted_hops(group: Group) -> object:
    return frozenset(group.shares) or group.bins
