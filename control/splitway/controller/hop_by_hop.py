"""Routing for plans that have legacy nodes: plain IP, with a route on every node."""

from splitway.controller.agent import Agent
from splitway.controller.fabric import Fabric
from splitway.controller.groups import make_group, mask_bits
from splitway.controller.rules import write_rules
from splitway.errors import InputError
from splitway.model.forwarding import Group, Hop
from splitway.model.plan import Plan, Shares
from splitway.model.settings import PolicySettings
from splitway.planning.routing import Router

_FIRST_GROUP = 0x300000  # then one for each egress


class HopByHopRouting(Agent):
    """Legacy nodes hash equally over their shortest paths. SDN nodes use the policy's splitter."""

    def __init__(self, fabric: Fabric, settings: PolicySettings, plan: Plan) -> None:
        super().__init__(fabric)
        if any(rule.paths for rule in settings.rules):
            raise InputError(
                "policy.rules", f"a path needs labels, which a {plan.method} plan lacks"
            )
        self._settings = settings
        self._plan = plan

    def prepare(self) -> None:
        """Give every node a route to every egress that it can reach."""
        site = self.fabric.site
        router = Router(site.network, self._plan.weights, self._plan.splits)
        for egress in site.wiring.hosts_at:
            for node, shares in router.shares_toward(egress).items():
                self._route(node, egress, shares)
        write_rules(self.fabric.configs, site, self._settings, labels={})

    def _route(self, node: str, egress: str, shares: Shares) -> None:
        site, config = self.fabric.site, self.fabric.configs[node]
        hosts, group_id = site.wiring.hosts_at[egress], _FIRST_GROUP + site.network.numbers[egress]
        hops = {Hop(site.wiring.link_ports[link][0]): share for link, share in shares.items()}
        if node in self._plan.sdn_nodes:
            varying = mask_bits(self._settings, site.wiring.hosts, hosts)
            config.groups[group_id] = make_group(hops, self._settings, varying=varying)
            config.pinnable.update(hops if self._settings.pin_idle else ())
        else:
            # Without shares, the group is left alone by the balancers.
            config.groups[group_id] = Group(tuple(hops))
        config.routes.update({prefix: group_id for host in hosts for prefix in host.prefixes})
