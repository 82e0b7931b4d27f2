"""A hybrid plan whose legacy nodes are real routers, which the controller never touches."""

import math
from dataclasses import replace

from splitway.algorithms.planning.replanning import Replanner
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component
from splitway.controller.routing.hop_by_hop import HopByHopRouting
from splitway.controller.routing.hybrid import HybridRouting
from splitway.errors import InputError
from splitway.model.addressing import TWIN_PORT_OFFSET
from splitway.model.forwarding import LEARNT_MAC
from splitway.model.plan import Plan
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import ResplitSettings
from splitway.model.wiring import LAST_PORT


class RoutingBesideOspf(HybridRouting):
    """Programs the SDN nodes of a network whose other nodes are routers that run OSPF.

    The routers' state is only a model, of what OSPF makes of its links and costs. The SDN nodes'
    splits are always free of loops under that model. Routers have no counters that the controller
    could read, so new splits are for the scenario's demands.
    """

    def __init__(self, fabric: Fabric, settings: PolicySettings, plan: Plan) -> None:
        settings = settings.model_copy(update={"protection": None})
        super().__init__(fabric, settings, plan, ResplitSettings())
        self.unprotected = "routers do not answer echoes, and OSPF repairs the routes"
        self._resplits = settings.routing.kind != "plan" or settings.routing.resplit is not None
        self._given = plan

    def prepare(self) -> None:
        """Give each daemon its ports, and learn the neighbours' addresses from their hellos."""
        for node, port in self.fabric.site.link_at:
            if node in self._plan.sdn_nodes:
                if port + TWIN_PORT_OFFSET > LAST_PORT:
                    most = LAST_PORT - TWIN_PORT_OFFSET
                    raise InputError(f"switch {node}", f"beside OSPF, its ports end at {most}")
                config = self.fabric.configs[node]
                config.daemon_ports[port] = port + TWIN_PORT_OFFSET
                config.neighbors[port] = config.neighbors[port]._replace(dst_mac=LEARNT_MAC)
        self._follow_costs()
        super().prepare()

    async def run_round(self) -> None:
        """Finish what is unfinished, and measure nothing."""
        await HopByHopRouting.run_round(self)

    async def follow_topology(self) -> None:
        """Take OSPF's routes wherever the splits are not known to be safe, and then improve."""
        if self._planning and self._costs_in_use() != self._plan.weights:
            self._planning.cancel()
            self._planning = None
        self._follow_costs()
        if self._resplits:
            await super().follow_topology()
        else:
            await HopByHopRouting.follow_topology(self)

    def _costs_in_use(self) -> tuple[float, ...]:
        """OSPF's costs, or the plan's own weights if the costs are a multiple of those."""
        costs = self.fabric.ospf_costs
        weights = self._given.weights
        ratios = [cost / weights[index] for index, cost in costs.items()]
        if all(math.isclose(ratio, ratios[0], rel_tol=1e-9) for ratio in ratios):
            return weights
        return tuple(costs.get(index, weight) for index, weight in enumerate(weights))

    def _follow_costs(self) -> None:
        """Plan with OSPF's costs as the weights, if those have changed."""
        weights = self._costs_in_use()
        if weights == self._plan.weights:
            return
        is_as_planned = weights == self._given.weights
        if is_as_planned:
            self._plan = self._given
            self._splits_without = {frozenset(): self._plan.splits}
        else:
            self._plan = replace(self._given, weights=weights, splits={})
            self._splits_without = {}
        self._replanner = Replanner(self.fabric.site.network, self._plan)
        problem = "its costs are not the plan's, so the SDN nodes follow the costs that it has"
        self.fabric.report(Component.OSPF, None if is_as_planned else problem)
