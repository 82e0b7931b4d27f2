"""The routes to other switches' hosts, which name only the egress and so never change."""

from collections.abc import Iterable

from splitway.controller.core.fabric import Fabric
from splitway.model.forwarding import Egress


def route_to_egresses(fabric: Fabric, nodes: Iterable[str]) -> None:
    """Give some switches a route to every prefix, beside those to their own hosts.

    Such a route carries nothing until the routing gives its egress a group, in `egresses`.
    """
    site = fabric.site
    numbers = site.network.switch_numbers
    routes = {}
    for egress, prefixes in site.announced.items():
        routes.update(dict.fromkeys(prefixes, Egress(numbers[egress])))
    for node in nodes:
        config = fabric.configs[node]
        own = set(site.announced.get(node, ()))
        remote = {prefix: egress for prefix, egress in routes.items() if prefix not in own}
        config.routes = remote | config.routes


def exits_at(fabric: Fabric, node: str) -> dict[int, str]:
    """The edge that each of a switch's entries in `egresses` leads to now, by its number."""
    numbers = fabric.site.network.switch_numbers
    return {numbers[edge]: edge for edge in fabric.site.wiring.hosts_at if edge != node}
