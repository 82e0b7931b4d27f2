"""Routing for plans that have legacy nodes: plain IP, with a route on every node."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import NamedTuple

from splitway.algorithms.labels.paths import depths, next_nodes
from splitway.algorithms.planning.moves import MAX_MOVE_STEPS, next_step
from splitway.algorithms.planning.replanning import fallback_router
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.algorithms.protection.alternates import loop_free_alternates
from splitway.algorithms.protection.trees import detour_costs
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_ids import (
    egress_group_id,
)
from splitway.controller.core.group_writer import GroupWriter
from splitway.controller.core.groups import Split
from splitway.controller.forwarding.traffic import shares_of
from splitway.controller.routing.detours import LinkHop, alternatives
from splitway.controller.routing.egress_routes import route_to_egresses
from splitway.controller.routing.rules import write_rules
from splitway.errors import InputError
from splitway.model.forwarding import NO_LABEL, Group, Hop, PinnedHop
from splitway.model.plan import Plan, Shares, Splits
from splitway.model.settings.policy import PolicySettings
from splitway.pipeline import schema

_Detours = dict[PinnedHop, tuple[Hop, ...]]


class _Change(NamedTuple):
    """What a node should do toward an egress. It has no `split` if it has no path."""

    node: str
    egress: str
    split: Split | None
    detours: _Detours


class HopByHopRouting(Agent):
    """Gives every node a group of next hops for each egress, and uses no labels.

    Legacy nodes do ECMP over their shortest paths. SDN nodes do WCMP with the policy's splitter.
    With protection, every node also has the loop-free alternates (LFAs) that it can have.
    """

    interval = 1.0

    def __init__(self, fabric: Fabric, settings: PolicySettings, plan: Plan) -> None:
        super().__init__(fabric)
        if any(rule.paths for rule in settings.rules):
            raise InputError(
                "policy.rules", f"a path needs labels, which a {plan.method} plan lacks"
            )
        self._settings = settings
        self._plan = plan
        self._demands = fabric.site.demands
        self._groups = GroupWriter(fabric, settings)
        self._splits: dict[str, dict[int, Split]] = {node: {} for node in fabric.configs}
        self._has_pending_writes = False
        self._costs = detour_costs(fabric.site.network, plan.loads, fabric.site.drained_links)
        self._detours: dict[tuple[str, str], _Detours] = defaultdict(dict)  # by node and egress
        self.unprotected = None

    @property
    def weights(self) -> Sequence[float]:
        """The links' weights, by which legacy nodes find their shortest paths."""
        return self._plan.weights

    def prepare(self) -> None:
        """Give every node a route to every egress, or else leave the adopted ones for a start."""
        route_to_egresses(self.fabric, self.fabric.configs)
        changes: list[_Change] = []
        for egress, wanted in self._wanted().items():
            group_id = self._group_id(egress)
            holders = [
                node for node, held in self.fabric.adopted.items() if group_id in held.groups
            ]
            for node in holders:
                self._adopt(node, egress)
            if not holders:
                changes += (change for _, change in self._changes(egress, wanted))
        self._apply(changes, self.fabric.configs)
        write_rules(self.fabric.configs, self.fabric.site, self._settings, labels={})

    async def run_round(self) -> None:
        """Finish a move that a failed write stopped, and use any room that has come free."""
        if self._has_pending_writes or self._groups.shortages:
            await self.follow_topology()

    async def follow_topology(self) -> None:
        """Move to the shares that are wanted, in steps if a mix of old and new could overload."""
        async with self.fabric.lock:
            for _ in range(MAX_MOVE_STEPS):
                wanted = self._wanted()
                excluded = self.fabric.excluded_links
                down = set(self.fabric.down)
                step = await asyncio.to_thread(self._step_toward, wanted, excluded)
                if excluded != self.fabric.excluded_links or down != self.fabric.down:
                    continue
                is_installed = await self._install(step)
                if not is_installed or step is wanted:
                    return

    def installed_shares(self) -> Splits:
        """What every node is meant to do toward each egress at present."""
        site = self.fabric.site
        found: dict[str, dict[str, Shares]] = {}
        for egress in site.wiring.hosts_at:
            group_id = self._group_id(egress)
            for node, config in self.fabric.configs.items():
                if group_id not in config.groups:
                    continue
                shares = {
                    site.link_at[node, hop.next_hop]: share
                    for hop, share in shares_of(config.groups[group_id]).items()
                    if (node, hop.next_hop) in site.link_at
                }
                if shares:
                    found.setdefault(egress, {})[node] = shares
        return found

    def _adopt(self, node: str, egress: str) -> None:
        """Keep the group and the detours that a switch holds for an egress."""
        group_id = self._group_id(egress)
        held = self.fabric.adopted[node]
        self.fabric.configs[node].groups[group_id] = held.groups[group_id]
        self._route(node, egress)
        detours = {hop: others for hop, others in held.detours.items() if hop.group == group_id}
        self._set_detours(node, egress, detours)

    def _step_toward(self, wanted: Splits, excluded: frozenset[int]) -> Splits:
        """The next shares on the way to those `wanted`. A repair goes there at once."""
        present = self.installed_shares()
        if uses_any(present, excluded & self.fabric.faulty_links):
            return wanted
        whole = {
            egress: shares
            for egress, shares in present.items()
            if shares.keys() == wanted[egress].keys()
        }
        workload = Workload(self._demands, {})
        return next_step(self.fabric.site.network, whole, wanted, workload, has_labels=False)

    async def _install(self, shares: Splits) -> bool:
        """Move each node after all those that it will send to, so that no loop can form."""
        rounds: dict[int, list[_Change]] = {}
        for egress, toward in shares.items():
            for depth, change in self._changes(egress, toward):
                if self._has_pending_writes or not self._is_made(change):
                    rounds.setdefault(depth, []).append(change)
        self._has_pending_writes = True
        down = set(self.fabric.down)
        for _, changes in sorted(rounds.items()):
            nodes = sorted({change.node for change in changes})
            self._apply(changes, nodes)
            if not await self.fabric.commit_step(down):
                return False
        self._has_pending_writes = False
        self._groups.report()
        return True

    def _router(self, dead: frozenset[int]) -> Router:
        return fallback_router(self._plan, dead)

    def _wanted(self) -> Splits:
        router = self._router(self.fabric.excluded_links)
        return {egress: router.shares_toward(egress) for egress in self.fabric.site.wiring.hosts_at}

    def _changes(self, egress: str, shares: Mapping[str, Shares]) -> Iterator[tuple[int, _Change]]:
        """Every node's change toward an egress, with the number of the step in which it is safe."""
        network = self.fabric.site.network
        faulty = self.fabric.faulty_links
        is_protected = self._settings.protection is not None
        lfas = {}
        if is_protected:
            drained = self.fabric.detached.idle
            edges = self.fabric.site.wiring.hosts_at
            lfas = loop_free_alternates(
                network, shares, egress, self._costs, faulty, drained, edges
            )
        with_lfas = dict(shares)
        for node, link in lfas.items():
            with_lfas[node] = {**shares[node], link: 0}
        depth = depths(network, with_lfas)
        splits = self._splits_toward(egress, shares)
        for node in self.fabric.configs:
            detours = {}
            if is_protected:
                detours = self._detours_of(egress, shares.get(node, {}), lfas.get(node), faulty)
            yield depth.get(node, 0), _Change(node, egress, splits.get(node), detours)

    def _detours_of(
        self, egress: str, shares: Shares, lfa: int | None, excluded: Set[int]
    ) -> _Detours:
        """For each of a node's next hops, the others, and then the link to its LFA."""
        site = self.fabric.site
        siblings = [LinkHop(link, NO_LABEL) for link in shares]
        backups = [] if lfa is None else [LinkHop(lfa, NO_LABEL)]
        detours = {}
        for link in shares:
            hops = alternatives(site, link, siblings, backups, self._costs, excluded)
            if hops:
                port, _ = site.wiring.link_ports[link]
                detours[PinnedHop(self._group_id(egress), port, NO_LABEL)] = hops
        return detours

    def _is_made(self, change: _Change) -> bool:
        """Whether the desired state has a change already, and in full."""
        node = change.node
        group_id = self._group_id(change.egress)
        return (
            change.split == self._splits[node].get(group_id)
            and (change.split is not None) == (group_id in self.fabric.configs[node].groups)
            and change.detours == self._detours[node, change.egress]
            and node not in self._groups.shortages
        )

    def _set_detours(self, node: str, egress: str, detours: _Detours) -> None:
        """Replace a node's detours for an egress. If its table lacks room, it gets none."""
        installed = self.fabric.configs[node].detours
        for hop in self._detours[node, egress]:
            installed.pop(hop, None)
        if len(installed) + len(detours) <= self.fabric.table_sizes[schema.DETOURS_TABLE]:
            installed |= detours
        self._detours[node, egress] = detours

    def _group_id(self, egress: str) -> int:
        return egress_group_id(self.fabric.site.network, egress)

    def _splits_toward(self, egress: str, shares: Mapping[str, Shares]) -> dict[str, Split]:
        wiring = self.fabric.site.wiring
        onward = next_nodes(self.fabric.site.network, shares)
        rules, varying = self._groups.maker.masks.rules(
            onward, self._plan.sdn_nodes, wiring.hosts, wiring.hosts_at[egress]
        )
        return {
            node: Split(
                {Hop(wiring.link_ports[link][0]): share for link, share in out.items()},
                rules.get(node, ()),
                varying,
            )
            for node, out in shares.items()
        }

    def _apply(self, changes: Iterable[_Change], nodes: Iterable[str]) -> None:
        """Put changes into the desired state, and write the groups of these nodes anew."""
        for node, egress, split, detours in changes:
            self._set_detours(node, egress, detours)
            group_id = self._group_id(egress)
            groups = self.fabric.configs[node].groups
            if split is None:
                self._splits[node].pop(group_id, None)
                groups.pop(group_id, None)
            else:
                self._splits[node][group_id] = split
                if node not in self._plan.sdn_nodes:  # without shares, no balancer touches it
                    groups[group_id] = Group(tuple(split.shares))
            self._route(node, egress, has_path=split is not None)
        for node in nodes:
            config = self.fabric.configs[node]
            if node in self._plan.sdn_nodes:
                self._groups.write(node, self._splits[node])
            config.pinnable = {
                PinnedHop.allowed(group_id, hop)
                for group_id, group in config.groups.items()
                if group.idle
                for hop in group.hops
            }

    def _route(self, node: str, egress: str, has_path: bool = True) -> None:
        """Point a node's entry for an egress at its group, or withdraw it."""
        egresses = self.fabric.configs[node].egresses
        number = self.fabric.site.network.switch_numbers[egress]
        if has_path:
            egresses[number] = self._group_id(egress)
        else:
            egresses.pop(number, None)


def uses_any(splits: Splits, links: Set[int]) -> bool:
    """Whether any node sends traffic over one of the links."""
    return any(links & shares.keys() for by_node in splits.values() for shares in by_node.values())
