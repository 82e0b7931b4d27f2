"""Reads the links that OSPF uses, and their costs, from a router's link-state database."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx

from splitway.controller.ospf.vty import show
from splitway.errors import SplitwayError
from splitway.model.addressing import cable_addresses
from splitway.model.site import Site
from splitway.model.wiring import switch_names

_MAX_AGE = 3600  # RFC 2328's MaxAge, in seconds


class View(NamedTuple):
    """The costs by link, and the nodes, of the part of the network that one router can reach.

    `stub_networks` are the subnets that lead to no router, each as `address/netmask`.
    """

    costs: dict[int, int]
    nodes: set[str]
    stub_networks: set[str]


class _Advertisement(NamedTuple):
    """What a router says of one of its links.

    A broadcast network goes by its designated router's address. A point-to-point link has none.
    """

    cost: int
    transit_network: str | None


class OspfDaemons:
    """The ospfd beside each SDN node. Each is in a folder named after its switch, as with `-N`."""

    def __init__(self, site: Site, folder: Path, nodes: tuple[str, ...]) -> None:
        names = switch_names(site.network)
        self.sockets = {node: folder / names[node] / "ospfd.vty" for node in nodes}
        self._site = site
        self._links = links_by_address(site)

    async def view(self, node: str) -> View:
        """What the daemon of a node can reach. Raises if it does not answer."""
        database = [await show(self.sockets[node], "ip ospf database router")]
        if not any(_objects_with(database, "routerId")):
            raise SplitwayError(f"the daemon at {self.sockets[node]} does not run OSPF")
        if any(_objects_with(database, "designatedRouterAddress")):
            database.append(await show(self.sockets[node], "ip ospf database network"))
        return view_of(database, self._site, self._links, node)


def links_by_address(site: Site) -> dict[str, int]:
    """Each link, by the address of the interface that it leaves by."""
    ends = cable_addresses(site).items()
    return {str(address.ip): site.link_at[end] for end, address in ends if end in site.link_at}


def view_of(database: Any, site: Site, links: Mapping[str, int], node: str) -> View:
    """What `node` can reach, by the router LSAs and network LSAs in `database`.

    As in RFC 2328, 16.1, a link counts only if both of its ends advertise it: either both as
    point-to-point, or both as the same broadcast network.
    """
    advertised = _advertisements(database, links)
    costs = {}
    for index, forth in advertised.items():
        back = advertised.get(site.opposite[index]) if index in site.opposite else None
        if back and back.transit_network == forth.transit_network:
            costs[index] = forth.cost
    used = {index: site.network.links[index] for index in costs}
    graph: nx.Graph[str] = nx.Graph((link.src, link.dst) for link in used.values())
    graph.add_node(node)
    nodes = set(nx.node_connected_component(graph, node))
    reachable = {index: cost for index, cost in costs.items() if used[index].src in nodes}
    return View(reachable, nodes, _stub_networks(database))


def _advertisements(database: Any, links: Mapping[str, int]) -> dict[int, _Advertisement]:
    """What the router LSAs say, by link.

    A link to a broadcast network is left out unless that network's LSA lists the router.
    """
    attached = _attached_routers(database)
    advertised = {}
    for lsa in _current_lsas(database, "routerLinks"):
        for link in _objects_with(lsa, "routerInterfaceAddress"):
            index = links.get(str(link["routerInterfaceAddress"]))
            cost = link.get("tos0Metric")
            if index is None or not isinstance(cost, int) or cost <= 0:
                continue
            network = str(link.get("designatedRouterAddress"))
            if "neighborRouterId" in link:
                advertised[index] = _Advertisement(cost, None)
            elif (network, str(lsa.get("advertisingRouter"))) in attached:
                advertised[index] = _Advertisement(cost, network)
    return advertised


def _attached_routers(database: Any) -> set[tuple[str, str]]:
    """Each broadcast network, paired with the id of each router that its network LSA lists."""
    return {
        (str(lsa["linkStateId"]), str(router["attachedRouterId"]))
        for lsa in _current_lsas(database, "linkStateId")
        for router in _objects_with(lsa, "attachedRouterId")
    }


def _stub_networks(database: Any) -> set[str]:
    return {
        f"{link['networkAddress']}/{link.get('networkMask')}"
        for lsa in _current_lsas(database, "routerLinks")
        for link in _objects_with(lsa, "networkAddress")
    }


def _current_lsas(database: Any, key: str) -> Iterator[dict[str, Any]]:
    """The LSAs that have this key. One that has reached MaxAge has been withdrawn."""
    for lsa in _objects_with(database, key):
        age = lsa.get("lsaAge")
        if isinstance(age, int) and age < _MAX_AGE:
            yield lsa


def _objects_with(value: Any, key: str) -> Iterator[dict[str, Any]]:
    """The outermost JSON objects that have a key, at any depth.

    FRR's versions agree on these objects, and not on how they nest.
    """
    if isinstance(value, dict) and key in value:
        yield value
    elif isinstance(value, dict):
        yield from _objects_with(list(value.values()), key)
    elif isinstance(value, list):
        for child in value:
            yield from _objects_with(child, key)
