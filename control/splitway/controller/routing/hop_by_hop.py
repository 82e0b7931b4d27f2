"""Routing for plans that have legacy nodes: plain IP, with a route on every node."""

import asyncio
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from splitway.algorithms.labels.paths import depths
from splitway.algorithms.planning.moves import MAX_MOVE_STEPS, next_step
from splitway.algorithms.planning.replanning import fallback_router
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.algorithms.protection.alternates import loop_free_alternates
from splitway.algorithms.protection.trees import detour_costs
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_writer import GroupWriter
from splitway.controller.core.groups import Split
from splitway.controller.forwarding.traffic import shares_of
from splitway.controller.routing.detours import alternatives
from splitway.controller.routing.rules import write_rules
from splitway.errors import InputError
from splitway.model.forwarding import NO_LABEL, Group, Hop, PinnedHop
from splitway.model.plan import Plan, Shares, Splits
from splitway.model.settings.policy import PolicySettings
from splitway.pipeline import schema

_FIRST_GROUP = 0x300000  # then one for each egress

_Detours = dict[PinnedHop, tuple[Hop, ...]]


class _Change(NamedTuple):
    """What a node should do toward an egress. It has no `split` if it has no path."""

    node: str
    egress: str
    split: Split | None
    detours: _Detours


class HopByHopRouting(Agent):
    """Legacy nodes hash equally over their shortest paths. SDN nodes use the policy's splitter.

    With protection, every node also has the loop-free alternates that it can have.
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
        self._costs = detour_costs(fabric.site.network, plan.loads)
        self._detours = defaultdict[tuple[str, str], _Detours](dict)
        self.unprotected = None

    def prepare(self) -> None:
        """Give every node a route to every egress, or else leave the adopted ones for a start."""
        changes: list[_Change] = []
        for egress, wanted in self._wanted().items():
            group_id = self._group_id(egress)
            adopted = self.fabric.adopted
            if holders := [node for node, held in adopted.items() if group_id in held.groups]:
                for node in holders:
                    self.fabric.configs[node].groups[group_id] = adopted[node].groups[group_id]
                    self._route(node, egress)
                    held = adopted[node].detours.items()
                    self._set_detours(node, egress, {k: v for k, v in held if k.group == group_id})
            else:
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
                down = {*self.fabric.down}
                step = await asyncio.to_thread(self._step_toward, wanted, excluded)
                if (excluded, down) != (self.fabric.excluded_links, self.fabric.down):
                    continue
                if not await self._install(step) or step is wanted:
                    return

    def installed_shares(self) -> Splits:
        """What every node is meant to do toward each egress at present."""
        site = self.fabric.site
        found = dict[str, dict[str, Shares]]()
        for egress, (node, config) in itertools.product(
            site.wiring.hosts_at, self.fabric.configs.items()
        ):
            group = config.groups.get(self._group_id(egress))
            hops = shares_of(group).items() if group else ()
            links = ((site.link_at.get((node, hop.next_hop)), share) for hop, share in hops)
            if shares := {link: share for link, share in links if link is not None}:
                found.setdefault(egress, {})[node] = shares
        return found

    def _step_toward(self, wanted: Splits, excluded: frozenset[int]) -> Splits:
        """A repair is never slowed by steps."""
        present = self.installed_shares()
        if any(excluded & out.keys() for at in present.values() for out in at.values()):
            return wanted
        whole = {e: at for e, at in present.items() if at.keys() == wanted[e].keys()}
        workload = Workload(self._demands, {})
        return next_step(self.fabric.site.network, whole, wanted, workload, has_labels=False)

    async def _install(self, shares: Splits) -> bool:
        """Move each node after all those that it will send to, so that no loop can form."""
        rounds: dict[int, list[_Change]] = {}
        for egress, toward in shares.items():
            for depth, change in self._changes(egress, toward):
                if self._has_pending_writes or not self._is_made(change):
                    rounds.setdefault(depth, []).append(change)
        self._has_pending_writes, down = True, set(self.fabric.down)
        for _, changes in sorted(rounds.items()):
            self._apply(changes, nodes := sorted({each.node for each in changes}))
            if not await self.fabric.commit_step(down, nodes):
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
        """One for every node, with the step in which it is safe."""
        site = self.fabric.site
        excluded = self.fabric.excluded_links
        group_id = self._group_id(egress)
        is_protected = self._settings.protection is not None
        spare = {}
        if is_protected:
            spare = loop_free_alternates(site.network, shares, egress, self._costs, excluded)
        usable = {n: {**out, **({spare[n]: 0} if n in spare else {})} for n, out in shares.items()}
        depth = depths(site.network, usable)
        splits = self._splits_toward(egress, shares)
        for node in self.fabric.configs:
            own = shares.get(node, {})
            detours = {}
            siblings = [(n, NO_LABEL) for n in own]
            last = [(spare[node], NO_LABEL)] if node in spare else []
            for link in own if is_protected else ():
                if hops := alternatives(site, link, siblings, last, self._costs, excluded):
                    detours[PinnedHop(group_id, site.wiring.link_ports[link][0], NO_LABEL)] = hops
            yield depth.get(node, 0), _Change(node, egress, splits.get(node), detours)

    def _is_made(self, change: _Change) -> bool:
        node = change.node
        group_id = self._group_id(change.egress)
        return (
            change.split == self._splits[node].get(group_id)
            and (change.split is not None) == (group_id in self.fabric.configs[node].groups)
            and change.detours == self._detours[node, change.egress]
            and node not in self._groups.shortages
        )

    def _set_detours(self, node: str, egress: str, detours: _Detours) -> None:
        installed = self.fabric.configs[node].detours
        for hop in self._detours[node, egress]:
            installed.pop(hop, None)
        if len(installed) + len(detours) <= self.fabric.table_sizes[schema.DETOURS_TABLE]:
            installed |= detours
        self._detours[node, egress] = detours

    def _group_id(self, egress: str) -> int:
        return _FIRST_GROUP + self.fabric.site.network.switch_numbers[egress] - 1

    def _splits_toward(self, egress: str, shares: Mapping[str, Shares]) -> dict[str, Split]:
        links = self.fabric.site.network.links
        wiring = self.fabric.site.wiring
        onward = {n: [(links[x].dst, s) for x, s in out.items()] for n, out in shares.items()}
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
            pinning = ((n, group) for n, group in config.groups.items() if group.idle)
            config.pinnable = {PinnedHop.allowed(n, h) for n, group in pinning for h in group.hops}

    def _route(self, node: str, egress: str, has_path: bool = True) -> None:
        routes = self.fabric.configs[node].routes
        hosts = self.fabric.site.wiring.hosts_at[egress]
        for prefix in (prefix for host in hosts for prefix in host.prefixes if node != egress):
            if has_path:
                routes[prefix] = self._group_id(egress)
            else:
                routes.pop(prefix, None)
