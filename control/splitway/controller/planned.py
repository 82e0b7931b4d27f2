"""The policy that carries out a plan, with one global label for each egress."""

from collections.abc import Mapping

from splitway.controller.edges import add_label, hop_over, steer_to_label, wired_configs
from splitway.controller.groups import make_group
from splitway.controller.policy import Policy
from splitway.model.forwarding import FIRST_LABEL, Group, SwitchConfig
from splitway.model.plan import Plan, Shares
from splitway.model.settings import PolicySettings
from splitway.model.site import Site
from splitway.planning.routing import Router


class PlannedPolicy(Policy):
    """Splits as the plan says."""

    def __init__(self, site: Site, plan: Plan, settings: PolicySettings | None = None) -> None:
        self._site = site
        self._settings = settings or PolicySettings()
        self._configs = wired_configs(site)
        self.adopt(plan)

    def configs(self) -> Mapping[str, SwitchConfig]:
        """The desired state of every switch."""
        return self._configs

    def adopt(self, plan: Plan) -> None:
        """Change to another plan under the same labels, moving as few bins as possible."""
        router = Router(plan.network, plan.weights, plan.splits)
        configs = wired_configs(self._site)
        for label, egress in enumerate(self._site.wiring.hosts_at, start=FIRST_LABEL):
            groups = {
                node: self._group(label, shares, self._configs[node].groups.get(label))
                for node, shares in router.shares_toward(egress).items()
            }
            add_label(configs, label, egress, groups)
            steer_to_label(self._site, configs, label, egress)
        self._configs = configs

    def _group(self, label: int, shares: Shares, current: Group | None) -> Group:
        hops = {hop_over(self._site, link, label): share for link, share in shares.items()}
        return make_group(hops, self._settings, current)
