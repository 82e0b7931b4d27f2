"""What every switch should do with a set of prefixes, given the links and exits that are left."""

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

from splitway.algorithms.planning.exits import nearest_exits
from splitway.algorithms.planning.routing import Router
from splitway.controller.core.fabric import Fabric
from splitway.model.exits import Exit, Tiers
from splitway.model.forwarding import Egress, Group, Hop, SwitchConfig

Choice = Egress | Group | None
"""The routing's own paths to an edge, some next hops, or else no entry."""


class Way(NamedTuple):
    """A switch's choice, and the switches that look the packets up next."""

    choice: Choice = None
    onward: frozenset[str] = frozenset()


class ExitChooser:
    """Sends each switch's traffic to its nearest live exit, under one state of the network.

    With labels only edges choose, and the LSP takes a packet all the way. Without them every node
    chooses, and a plan's detours toward different exits could form a loop. So there, traffic
    follows the plan only while all take the same edge, and otherwise the shortest paths.
    """

    def __init__(
        self,
        fabric: Fabric,
        router: Router,
        hops: Mapping[Exit, Hop],
        dead: Set[Exit],
        has_labels: bool,
    ) -> None:
        self._fabric = fabric
        self._router = router
        self._hops = hops
        self._dead = dead
        self._has_labels = has_labels
        self._numbers = fabric.site.network.switch_numbers
        self._nearest: dict[tuple[tuple[str, ...], ...], dict[str, str]] = {}

    def ways(self, tiers: Tiers, nodes: Sequence[str]) -> dict[str, Way]:
        """The way of each of the `nodes`, which are all that may be changed or sent to."""
        usable = set(nodes)
        live = [[exit_ for exit_ in tier - self._dead if exit_.node in usable] for tier in tiers]
        edges = tuple(self._in_order({exit_.node for exit_ in tier}) for tier in live)
        if edges not in self._nearest:
            self._nearest[edges] = nearest_exits(self._router, edges)
        nearest = self._nearest[edges]
        follows_routing = self._has_labels or len(set(nearest.values())) == 1
        ways = {}
        for node in nodes:
            edge = nearest.get(node)
            if edge is None:
                ways[node] = Way()
            elif edge == node:
                ways[node] = Way(self._own_group(node, live))
            elif follows_routing:
                ways[node] = Way(Egress(self._numbers[edge]), self._onward(node, edge))
            else:
                ways[node] = self._shortest_way(node, edge)
        return ways

    def _in_order(self, edges: Set[str]) -> tuple[str, ...]:
        return tuple(sorted(edges, key=self._numbers.__getitem__))

    def _own_group(self, node: str, live: Sequence[Sequence[Exit]]) -> Group | None:
        """ECMP over an edge's own next hops in their first tier. A subnet has a route instead."""
        own_by_tier = ([exit_ for exit_ in tier if exit_.node == node] for tier in live)
        own = next(filter(None, own_by_tier))
        hops = sorted(self._hops[exit_] for exit_ in own if exit_.port is not None)
        return Group(tuple(hops)) if hops else None

    def _onward(self, node: str, edge: str) -> frozenset[str]:
        """Where the routing's own paths to an edge next bring a packet to the routes."""
        if self._has_labels:
            return frozenset([edge])
        site = self._fabric.site
        config = self._fabric.configs[node]
        group = config.groups.get(config.egresses.get(self._numbers[edge], 0))
        ports = {(node, hop.next_hop) for hop in group.hops} if group else set()
        links = (site.link_at[port] for port in ports & site.link_at.keys())
        return frozenset(site.network.links[link].dst for link in links)

    def _shortest_way(self, node: str, edge: str) -> Way:
        site = self._fabric.site
        links = self._router.shares_toward(edge)[node]
        hops = sorted(Hop(site.wiring.link_ports[link][0]) for link in links)
        return Way(Group(tuple(hops)), frozenset(site.network.links[link].dst for link in links))


def choice_in(config: SwitchConfig, number: int) -> Choice:
    """What a switch does with the set of this number."""
    target = config.exits.get(number)
    return target if isinstance(target, Egress) or target is None else config.groups.get(target)


def set_choice(config: SwitchConfig, number: int, choice: Choice) -> None:
    """Have a switch treat a set as chosen. A group of the set's own has its number as the id."""
    if isinstance(choice, Group):
        config.groups[number] = choice
        config.exits[number] = number
        return
    config.groups.pop(number, None)
    if choice is None:
        config.exits.pop(number, None)
    else:
        config.exits[number] = choice
