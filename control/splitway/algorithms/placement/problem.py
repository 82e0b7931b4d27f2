"""A placement problem with its switches and links by number, and the way that rules lead a flow."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from splitway.algorithms.labels.paths import one_link_each
from splitway.algorithms.planning.routing import Router
from splitway.errors import InputError, suggestion
from splitway.model.network import Network
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.precedence import Precedence
from splitway.model.settings.routing import PlacementLimits

# An action is a link's number, or one of these.
LEAVE = -1
DROP = -2
TO_CONTROLLER = -3

Rules = dict[int, int]
"""One pattern's action at each switch that has a rule for it."""


class Flow(NamedTuple):
    """`values` is by the switch at which the flow ends with the action `ending`."""

    pattern: int
    ingress: int
    ending: int
    values: Mapping[int, float]
    rate: float
    most_links: float


class Walk(NamedTuple):
    """The links and the switches that a flow passes, and the switch and action at its end."""

    links: list[int]
    switches: list[int]
    last: int
    ending: int


class Problem:
    """`default` has each switch's action when no rule matches: a step toward the controller.

    `entries` has, for a pattern that overlaps another, all that its rule needs in a switch.
    """

    def __init__(
        self,
        network: Network,
        flows: Sequence[PolicyFlow],
        limits: PlacementLimits,
        precedence: Precedence,
    ) -> None:
        self.precedence = precedence
        self.network = network
        self.limits = limits
        nodes = network.nodes
        numbers = network.numbers
        named = {
            name for flow in flows for name in (flow.ingress, *flow.values) if name is not None
        }
        for name in (limits.controller, *limits.memory_at, *limits.egress_capacity_at, *named):
            if name not in numbers:
                raise InputError(network.name, f"there is no node {name}" + suggestion(name, nodes))
        self.tails = [numbers[link.src] for link in network.links]
        self.heads = [numbers[link.dst] for link in network.links]
        self.leaving = [network.links_from[node] for node in nodes]
        self.memory = [limits.memory_at.get(node, limits.memory) for node in nodes]
        usual = math.inf if limits.egress_capacity is None else limits.egress_capacity
        self.egress_capacity = [limits.egress_capacity_at.get(node, usual) for node in nodes]
        self.link_capacity = [
            link.capacity if limits.link_capacities else math.inf for link in network.links
        ]
        tree = one_link_each(Router(network, network.weights).shares_toward(limits.controller))
        self.default = [min(tree[node]) if node in tree else TO_CONTROLLER for node in nodes]
        for name in sorted({flow.ingress for flow in flows} - {limits.controller, *tree})[:1]:
            raise InputError(network.name, f"no path leads from {name} to the controller")

        self.patterns: dict[Pattern, int] = {}
        self._hops_to = functools.cache(Router(network, [1] * len(self.tails)).distances_to)
        self.flows = [self._numbered(flow) for flow in flows]
        self.members: list[list[int]] = [[] for _ in self.patterns]
        for number, flow in enumerate(self.flows):
            self.members[flow.pattern].append(number)
        self.entries = {
            number: [pattern, *precedence.covers.get(pattern, ())]
            for pattern, number in self.patterns.items()
            if pattern in precedence.levels
        }
        self.tops = [max(flow.values.values()) for flow in self.flows]
        self.total_value = sum(self.tops)

    def walk(self, switch: int, rules: Rules) -> Walk | None:
        """Follow a pattern's rules from a switch. None is a loop."""
        links: list[int] = []
        switches = [switch]
        default = self.default
        heads = self.heads
        for _ in default:
            if (action := rules.get(switch, default[switch])) < 0:
                return Walk(links, switches, switch, action)
            links.append(action)
            switches.append(switch := heads[action])
        return None

    def value_of(self, rules: Sequence[Rules]) -> float:
        """What a sound placement delivers."""
        walks = (self.walk(flow.ingress, rules[flow.pattern]) for flow in self.flows)
        return sum(worth(flow, walk) or 0 for flow, walk in zip(self.flows, walks, strict=True))

    def _numbered(self, flow: PolicyFlow) -> Flow:
        numbers = self.network.numbers
        most_links = math.inf
        pattern = self.patterns.setdefault(flow.pattern, len(self.patterns))
        ingress = numbers[flow.ingress]
        if None in flow.values:
            route = self.walk(ingress, {})
            assert route
            return Flow(
                pattern,
                ingress,
                DROP,
                dict.fromkeys(route.switches, flow.values[None]),
                flow.rate,
                most_links,
            )
        if self.limits.stretch:
            hops = min(
                self._hops_to(egress).get(flow.ingress, len(numbers)) for egress in flow.values
            )
            most_links = math.floor(self.limits.stretch * (hops + 1) + 1e-9) - 1
        values = {numbers[name]: value for name, value in flow.values.items() if name is not None}
        return Flow(pattern, ingress, LEAVE, values, flow.rate, most_links)


def worth(flow: Flow, walk: Walk | None) -> float | None:
    """The value of a walk: 0 if it ends at the controller, and None if it is forbidden."""
    if walk is None:
        return None
    if walk.ending == TO_CONTROLLER:
        return 0.0
    is_allowed = walk.ending == flow.ending and len(walk.links) <= flow.most_links
    return flow.values.get(walk.last) if is_allowed else None
