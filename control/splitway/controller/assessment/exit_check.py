"""Checks that every prefix with a choice of exits is delivered, from each edge that reaches one."""

import math

from splitway.algorithms.planning.routing import Router
from splitway.controller.core.fabric import Fabric
from splitway.controller.forwarding.model import ForwardingModel
from splitway.controller.forwarding.switch import Place
from splitway.controller.forwarding.traffic import Traffic
from splitway.controller.routing.egress_routes import exits_at
from splitway.model.exits import Exit
from splitway.model.forwarding import SwitchConfig, Target


class _ToExits(Traffic):
    """All traffic for a set of prefixes. It has arrived at an exit that sends it to no other."""

    def __init__(self, fabric: Fabric, number: int, exits: frozenset[Exit]) -> None:
        self._number = number
        self._ends = {
            node
            for node, port, _ in exits
            if port is None
            or (number in fabric.configs[node].exits and number not in exits_at(fabric, node))
        }

    def ends_at(self, node: str) -> bool:
        return node in self._ends

    def route(self, _node: str, config: SwitchConfig, /) -> Target | None:
        return config.egress_target(self._number)


def undelivered_prefix(fabric: Fabric) -> str | None:
    """Name the first prefix that the desired state loses or loops, although an exit is in reach."""
    site = fabric.site
    dead = fabric.dead_links
    router = Router(site.network, site.network.weights, dead=dead)
    model = ForwardingModel(site, fabric.configs, dead, noticed=frozenset())
    edges = site.wiring.hosts_at.keys() - fabric.down
    for number, exit_set in site.exit_sets.items():
        exits = frozenset(each for tier in exit_set.tiers for each in tier if each.node in edges)
        reaching = {node for each in exits for node in router.distances_to(each.node)}
        places = [Place(edge) for edge in sorted(edges & reaching)]
        lengths = model.walk(_ToExits(fabric, number, exits), places).delivery_lengths()
        for place in places:
            if lengths[place] == math.inf:
                return f"traffic from {place.node} to {exit_set.prefixes[0]} is not delivered"
    return None
