"""The routes to other switches' hosts, which name only the egress and so never change."""

from collections.abc import Iterable
from ipaddress import IPv4Network

from splitway.controller.core.fabric import Fabric
from splitway.model.forwarding import Egress
from splitway.model.site import Site


def route_to_egresses(fabric: Fabric, nodes: Iterable[str]) -> None:
    """Give some switches a route to every prefix, beside those to their own hosts and subnets.

    Such a route carries nothing until its egress has a group, in `egresses`, or its set an exit.
    """
    site = fabric.site
    numbers = site.network.switch_numbers
    routes = _routes_to_all(site)
    for node in nodes:
        config = fabric.configs[node]
        own = Egress(numbers[node])
        remote = dict(routes)
        for prefix in site.announced.get(node, ()):
            if routes[prefix] == own:
                del remote[prefix]
        config.routes = remote | config.routes


def _routes_to_all(site: Site) -> dict[IPv4Network, Egress]:
    """Every prefix's route, to its set of exits if it has one, and else to its edge."""
    numbers = site.network.switch_numbers
    routes = {}
    for egress, prefixes in site.announced.items():
        routes.update(dict.fromkeys(prefixes, Egress(numbers[egress])))
    for number, exit_set in site.exit_sets.items():
        routes.update(dict.fromkeys(exit_set.prefixes, Egress(number)))
    return routes


def exits_at(fabric: Fabric, node: str) -> dict[int, str]:
    """The other edge that each of a switch's entries in `egresses` leads to now, by its number."""
    numbers = fabric.site.network.switch_numbers
    edges = {numbers[edge]: edge for edge in fabric.site.wiring.hosts_at if edge != node}
    by_set = {number: _exit_of(fabric, node, number) for number in fabric.configs[node].exits}
    return edges | {number: edges[edge] for number, edge in by_set.items() if edge in edges}


def _exit_of(fabric: Fabric, node: str, number: int) -> int | None:
    """The number of the edge that a switch sends a set to, by the first hop of any ECMP group."""
    site = fabric.site
    for _ in site.network.nodes:
        choice = fabric.configs[node].exits.get(number)
        if isinstance(choice, Egress) or choice is None:
            return choice.number if choice else None
        link = site.link_at.get((node, min(fabric.configs[node].groups[choice].hops).next_hop))
        if link is None:
            return site.network.switch_numbers[node]
        node = site.network.links[link].dst
    return None
