"""Routing for plans that have legacy nodes: plain IP, with a route on every node."""

from collections.abc import Iterable, Mapping

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_writer import GroupWriter
from splitway.controller.core.groups import Split
from splitway.controller.routing.rules import write_rules
from splitway.errors import InputError
from splitway.labels.paths import depths
from splitway.model.forwarding import Group, Hop, PinnedHop
from splitway.model.plan import Plan, Shares
from splitway.model.settings.policy import PolicySettings
from splitway.planning.routing import Router

_FIRST_GROUP = 0x300000  # then one for each egress

_Change = tuple[str, str, Split | None]  # a node, an egress, and its split if it has a path


class HopByHopRouting(Agent):
    """Legacy nodes hash equally over their shortest paths. SDN nodes use the policy's splitter."""

    interval = 1.0

    def __init__(self, fabric: Fabric, settings: PolicySettings, plan: Plan) -> None:
        super().__init__(fabric)
        if any(rule.paths for rule in settings.rules):
            raise InputError(
                "policy.rules", f"a path needs labels, which a {plan.method} plan lacks"
            )
        self._settings = settings
        self._plan = plan
        self._groups = GroupWriter(fabric, settings)
        self._splits: dict[str, dict[int, Split]] = {node: {} for node in fabric.configs}
        self._has_pending_writes = False

    def prepare(self) -> None:
        """Give every node a route to every egress, or else leave the adopted ones for a start."""
        changes: list[_Change] = []
        for egress, wanted in self._wanted().items():
            group_id, adopted = self._group_id(egress), self.fabric.adopted
            if holders := [node for node, held in adopted.items() if group_id in held.groups]:
                for node in holders:
                    self.fabric.configs[node].groups[group_id] = adopted[node].groups[group_id]
                    self._route(node, egress)
            else:
                changes += [(n, egress, s) for n, s in self._splits_toward(egress, wanted).items()]
        self._apply(changes, self.fabric.configs)
        write_rules(self.fabric.configs, self.fabric.site, self._settings, labels={})

    async def run_round(self) -> None:
        """Finish a move that a failed write stopped, and use any room that has come free."""
        if self._has_pending_writes or self._groups.shortages:
            await self.follow_topology()

    async def follow_topology(self) -> None:
        """Move each node after all those that it will send to, so that no loop can form."""
        async with self.fabric.lock:
            steps: dict[int, list[_Change]] = {}
            for egress, shares in self._wanted().items():
                depth, group_id = depths(self.fabric.site.network, shares), self._group_id(egress)
                splits = self._splits_toward(egress, shares)
                for node, config in self.fabric.configs.items():
                    is_right = (
                        splits.get(node) == self._splits[node].get(group_id)
                        and (node in splits) == (group_id in config.groups)
                        and node not in self._groups.shortages
                    )
                    if not is_right or self._has_pending_writes:
                        change = node, egress, splits.get(node)
                        steps.setdefault(depth.get(node, 0), []).append(change)
            self._has_pending_writes, down = True, set(self.fabric.down)
            for _, changes in sorted(steps.items()):
                self._apply(changes, nodes := sorted({node for node, _, _ in changes}))
                if not await self.fabric.commit_step(down, nodes):
                    return
            self._has_pending_writes = False
            self._groups.report()

    def _wanted(self) -> dict[str, Mapping[str, Shares]]:
        """By egress. Where the plan has an excluded link, all nodes fall back on shortest paths."""
        network, excluded = self.fabric.site.network, self.fabric.excluded_links
        planned = Router(network, self._plan.weights, self._plan.splits)
        shortest = Router(network, self._plan.weights, dead=excluded)
        wanted: dict[str, Mapping[str, Shares]] = {}
        for egress in self.fabric.site.wiring.hosts_at:
            wanted[egress] = planned.shares_toward(egress)
            if not all(map(excluded.isdisjoint, wanted[egress].values())):
                wanted[egress] = shortest.shares_toward(egress)
        return wanted

    def _group_id(self, egress: str) -> int:
        return _FIRST_GROUP + self.fabric.site.network.numbers[egress]

    def _splits_toward(self, egress: str, shares: Mapping[str, Shares]) -> dict[str, Split]:
        links, wiring = self.fabric.site.network.links, self.fabric.site.wiring
        onward = {n: [(links[x].dst, s) for x, s in out.items()] for n, out in shares.items()}
        rules, varying = self._groups.maker.mask_splits(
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
        for node, egress, split in changes:
            group_id, groups = self._group_id(egress), self.fabric.configs[node].groups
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
        routes, hosts = self.fabric.configs[node].routes, self.fabric.site.wiring.hosts_at[egress]
        for prefix in (prefix for host in hosts for prefix in host.prefixes if node != egress):
            if has_path:
                routes[prefix] = self._group_id(egress)
            else:
                routes.pop(prefix, None)
