"""From a router's link-state database to the links that OSPF uses, and their costs."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx

from splitway.errors import SplitwayError
from splitway.model.addressing import cable_addresses
from splitway.model.site import Site
from splitway.model.wiring import switch_names
from splitway.ospf.vty import show

_MAX_AGE = 3600


class View(NamedTuple):
    """The costs by link, and the nodes, of the part of the network that one router can reach."""

    costs: dict[int, int]
    nodes: set[str]


class Daemons:
    """The ospfd beside each SDN node. Each is in a folder named after its switch, as with `-N`."""

    def __init__(self, site: Site, folder: Path, nodes: tuple[str, ...]) -> None:
        names = switch_names(site.network)
        self.sockets = {node: folder / names[node] / "ospfd.vty" for node in nodes}
        self._site = site
        self._links = links_by_address(site)

    async def view(self, node: str) -> View:
        """Raises if the daemon does not answer."""
        database = await show(self.sockets[node], "ip ospf database router")
        if not any(_objects_with(database, "routerId")):
            raise SplitwayError(f"the daemon at {self.sockets[node]} does not run OSPF")
        return view_of(database, self._site, self._links, node)


def links_by_address(site: Site) -> dict[str, int]:
    """Each link, by the address of the interface that it leaves by."""
    ends = cable_addresses(site).items()
    return {str(address.ip): site.link_at[end] for end, address in ends if end in site.link_at}


def view_of(database: Any, site: Site, links: Mapping[str, int], node: str) -> View:
    """A link counts only if both of its ends advertise it, as in RFC 2328, 16.1."""
    advertised = {}
    for lsa in _objects_with(database, "routerLinks"):
        is_withdrawn = not isinstance(age := lsa.get("lsaAge"), int) or age >= _MAX_AGE
        for link in () if is_withdrawn else _objects_with(lsa, "neighborRouterId"):
            index, cost = links.get(str(link.get("routerInterfaceAddress"))), link.get("tos0Metric")
            if index is not None and isinstance(cost, int) and cost > 0:
                advertised[index] = cost
    costs = {n: cost for n, cost in advertised.items() if site.opposite.get(n) in advertised}
    graph: nx.Graph[str] = nx.Graph(
        (site.network.links[n].src, site.network.links[n].dst) for n in costs
    )
    graph.add_node(node)
    nodes = set(nx.node_connected_component(graph, node))
    return View({n: cost for n, cost in costs.items() if site.network.links[n].src in nodes}, nodes)


def _objects_with(value: Any, key: str) -> Iterator[dict[str, Any]]:
    """FRR's versions agree on these objects, and not on how they nest."""
    if isinstance(value, dict) and key in value:
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _objects_with(each, key)
