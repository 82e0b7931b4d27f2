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
    """A flow to deliver. `values` is by the switch at which it ends with the action `ending`."""

    pattern: int
    ingress: int
    ending: int
    values: Mapping[int, float]
    rate: float
    max_links: float


class Walk(NamedTuple):
    """The links and the switches that a flow passes, and the switch and action at its end."""

    links: list[int]
    switches: list[int]
    last: int
    ending: int


class Problem:
    """The network, the flows and the limits, as lists by switch, link, flow and pattern.

    `default` has each switch's action when no rule matches: a step toward the controller.
    `members` has the flows of each pattern, which share its rules.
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
        _require_nodes(network, flows, limits)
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
        cut_off = {flow.ingress for flow in flows} - {limits.controller, *tree}
        if cut_off:
            raise InputError(network.name, f"no path leads from {min(cut_off)} to the controller")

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
        self.best_values = [max(flow.values.values()) for flow in self.flows]
        self.total_value = sum(self.best_values)

    def walk(self, switch: int, rules: Rules) -> Walk | None:
        """Follow a pattern's rules from a switch. None is a loop."""
        links: list[int] = []
        switches = [switch]
        default = self.default
        heads = self.heads
        for _ in default:
            action = rules.get(switch, default[switch])
            if action < 0:
                return Walk(links, switches, switch, action)
            switch = heads[action]
            links.append(action)
            switches.append(switch)
        return None

    def default_walk(self, switch: int) -> Walk:
        """The way from a switch to the controller, which traffic takes if no rule matches it."""
        walk = self.walk(switch, {})
        assert walk  # the default links form a tree
        return walk

    def value_of(self, rules: Sequence[Rules]) -> float:
        """What a sound placement delivers."""
        walks = (self.walk(flow.ingress, rules[flow.pattern]) for flow in self.flows)
        return sum(
            value_of_walk(flow, walk) or 0 for flow, walk in zip(self.flows, walks, strict=True)
        )

    def _numbered(self, flow: PolicyFlow) -> Flow:
        numbers = self.network.numbers
        max_links = math.inf
        pattern = self.patterns.setdefault(flow.pattern, len(self.patterns))
        ingress = numbers[flow.ingress]
        if None in flow.values:  # it is to be dropped, anywhere on its default path
            anywhere = dict.fromkeys(self.default_walk(ingress).switches, flow.values[None])
            return Flow(pattern, ingress, DROP, anywhere, flow.rate, max_links)
        if self.limits.stretch:
            hops = min(
                self._hops_to(egress).get(flow.ingress, len(numbers)) for egress in flow.values
            )
            max_links = math.floor(self.limits.stretch * (hops + 1) + 1e-9) - 1
        values = {numbers[name]: value for name, value in flow.values.items() if name is not None}
        return Flow(pattern, ingress, LEAVE, values, flow.rate, max_links)


def _require_nodes(network: Network, flows: Sequence[PolicyFlow], limits: PlacementLimits) -> None:
    in_flows = {name for flow in flows for name in (flow.ingress, *flow.values) if name is not None}
    for name in (limits.controller, *limits.memory_at, *limits.egress_capacity_at, *in_flows):
        if name not in network.numbers:
            cause = f"there is no node {name}" + suggestion(name, network.nodes)
            raise InputError(network.name, cause)


def value_of_walk(flow: Flow, walk: Walk | None) -> float | None:
    """The value of a walk: 0 if it ends at the controller, and None if it is forbidden."""
    if walk is None:
        return None
    if walk.ending == TO_CONTROLLER:
        return 0.0
    is_allowed = walk.ending == flow.ending and len(walk.links) <= flow.max_links
    return flow.values.get(walk.last) if is_allowed else None
