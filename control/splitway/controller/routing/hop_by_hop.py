"""Routing for plans that have legacy nodes: plain IP, with a route on every node."""

from collections.abc import Mapping

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.groups import make_group, mask_bits
from splitway.controller.routing.adoption import kept
from splitway.controller.routing.rules import write_rules
from splitway.errors import InputError
from splitway.labels.paths import depths
from splitway.model.forwarding import Group, Hop
from splitway.model.plan import Plan, Shares
from splitway.model.settings.policy import PolicySettings
from splitway.planning.routing import Router

_FIRST_GROUP = 0x300000  # then one for each egress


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
        self._has_pending_writes = False

    def prepare(self) -> None:
        """Give every node a route to every egress, or else leave the adopted ones for a start."""
        for egress, wanted in self._wanted().items():
            group_id = self._group_id(egress)
            found = {
                n: c.groups[group_id]
                for n, c in self.fabric.adopted.items()
                if group_id in c.groups
            }
            groups = found or {node: self._group(node, egress, wanted[node]) for node in wanted}
            for node, group in groups.items():
                self._set(node, egress, group)
        write_rules(self.fabric.configs, self.fabric.site, self._settings, labels={})

    async def run_round(self) -> None:
        """Finish a move that a failed write stopped."""
        if self._has_pending_writes:
            await self.follow_topology()

    async def follow_topology(self) -> None:
        """Move each node after all those that it will send to, so that no loop can form."""
        async with self.fabric.lock:
            network, wanted = self.fabric.site.network, self._wanted()
            steps: dict[int, list[tuple[str, str, Group | None]]] = {}
            for egress, shares in wanted.items():
                depth = depths(network, shares)
                for node in network.nodes:
                    old = self.fabric.configs[node].groups.get(self._group_id(egress))
                    new = self._group(node, egress, shares[node]) if node in shares else None
                    new = kept(new, old, bool(self._settings.balancer)) if new and old else new
                    if new != old or self._has_pending_writes:
                        steps.setdefault(depth.get(node, 0), []).append((node, egress, new))
            had_pending_writes, self._has_pending_writes = self._has_pending_writes, True
            for _, changes in sorted(steps.items()):
                for change in changes:
                    self._set(*change)
                nodes = sorted({node for node, _, _ in changes})
                outcome = await self.fabric.commit(nodes)
                if (
                    self._settings.pin_idle
                    and (outcome.written or had_pending_writes)
                    and not outcome.problems
                ):
                    for node in nodes:  # without labels, an old pin could lead back
                        self.fabric.configs[node].flush_pins()
                    outcome = await self.fabric.commit(nodes)
                if outcome.problems:
                    return
            self._has_pending_writes = False

    def _wanted(self) -> dict[str, Mapping[str, Shares]]:
        """By egress. Where the plan has a dead link, all nodes fall back on shortest paths."""
        network, dead = self.fabric.site.network, self.fabric.dead_links
        planned = Router(network, self._plan.weights, self._plan.splits)
        shortest = Router(network, self._plan.weights, dead=dead)
        wanted: dict[str, Mapping[str, Shares]] = {}
        for egress in self.fabric.site.wiring.hosts_at:
            wanted[egress] = planned.shares_toward(egress)
            if not all(map(dead.isdisjoint, wanted[egress].values())):
                wanted[egress] = shortest.shares_toward(egress)
        return wanted

    def _group_id(self, egress: str) -> int:
        return _FIRST_GROUP + self.fabric.site.network.numbers[egress]

    def _group(self, node: str, egress: str, shares: Shares) -> Group:
        wiring = self.fabric.site.wiring
        hops = {Hop(wiring.link_ports[link][0]): share for link, share in shares.items()}
        if node not in self._plan.sdn_nodes:
            return Group(tuple(hops))  # without shares, the balancers leave it alone
        varying = mask_bits(self._settings, wiring.hosts, wiring.hosts_at[egress])
        return make_group(hops, self._settings, varying=varying)

    def _set(self, node: str, egress: str, group: Group | None) -> None:
        config, group_id = self.fabric.configs[node], self._group_id(egress)
        prefixes = [p for host in self.fabric.site.wiring.hosts_at[egress] for p in host.prefixes]
        if group:
            config.groups[group_id] = group
            config.routes.update(dict.fromkeys(prefixes, group_id))
            config.pinnable.update(group.hops if group.idle else ())
        elif config.groups.pop(group_id, None):
            for prefix in prefixes:
                del config.routes[prefix]
