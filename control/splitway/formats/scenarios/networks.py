"""The keys of a scenario that give its network and place its hosts."""

from pathlib import Path
from typing import Annotated

from pydantic import Discriminator, Field, InstanceOf, Tag

from splitway.errors import suggestion
from splitway.formats.draft import Draft, DraftLink
from splitway.formats.files.document import Document
from splitway.formats.networks.fabrics import FabricSection, FatTree, LeafSpine, read_fabric
from splitway.formats.networks.host_sections import HostsSection, ListedHost, listed_hosts
from splitway.formats.networks.interfaces import InterfacesSection
from splitway.formats.networks.listed_hosts import wire_hosts
from splitway.formats.networks.objects import read_network_object
from splitway.formats.networks.reading import read_network
from splitway.formats.networks.routes import RouteSection
from splitway.formats.numbering import PortNumber
from splitway.formats.scenarios.programs import SwitchKeys
from splitway.formats.scenarios.sections import (
    Named,
    as_list,
    require_nodes,
)
from splitway.model.network import Network
from splitway.model.settings.base import (
    Capacity,
    Coordinate,
    Name,
    Positive,
    Settings,
    Time,
)


class _Link(Settings):
    src: Name = Field(alias="from")
    dst: Name = Field(alias="to")
    capacity: Capacity | None = None
    delay: Time | None = None
    weight: Positive = 1
    one_way: bool = False
    from_port: PortNumber | None = None
    to_port: PortNumber | None = None


class _Network(Settings):
    nodes: list[Name] = Field(default_factory=list)
    links: list[Annotated[_Link, as_list("from", "to", "capacity", "delay")]] = Field(
        default_factory=list
    )
    capacity: Capacity | None = None
    delay: Time = 0
    positions: dict[Name, tuple[Coordinate, Coordinate]] = Field(default_factory=dict)


class _ListWithPorts(Settings):
    """An edge list, and the titles of its columns of ports. Unless named so, they are ignored."""

    file: Name
    from_port: Name
    to_port: Name


def _form_of_network(section: object) -> str | None:
    """Which of `_NetworkSection`'s forms a section has, or None if its `kind` is unknown."""
    if isinstance(section, str):
        return "named"
    if isinstance(section, Network):
        return "object"
    if isinstance(section, dict) and "file" in section:
        return "listed"
    if not isinstance(section, dict) or "kind" not in section:
        return "written"
    return section["kind"] if section["kind"] in ("fat_tree", "leaf_spine") else None


_NetworkSection = Annotated[
    Named
    | Annotated[_Network, Tag("written")]
    | Annotated[_ListWithPorts, Tag("listed")]
    | Annotated[InstanceOf[Network], Tag("object")]
    | Annotated[FatTree, Tag("fat_tree")]
    | Annotated[LeafSpine, Tag("leaf_spine")],
    Discriminator(
        _form_of_network,
        custom_error_type="network_kind",
        custom_error_message="the kind should be fat_tree or leaf_spine",
    ),
]


class NetworkKeys(SwitchKeys):
    """The part of a scenario's file that is about its network."""

    network: _NetworkSection
    hosts: HostsSection = Field(default_factory=dict)
    interfaces: InterfacesSection = Field(default_factory=list)
    routes: list[RouteSection] = Field(default_factory=list)
    edges: list[Name] | None = Field(None, min_length=2)


def read_network_keys(document: Document, given: NetworkKeys, folder: Path) -> Draft:
    """The network with its hosts. Its file, if it has one, counts from `folder`."""
    hosts: list[ListedHost] = []
    if isinstance(given.network, str):
        draft = read_network(given.network, folder)
    elif isinstance(given.network, _ListWithPorts):
        titles = given.network.from_port, given.network.to_port
        with document.errors_at(("network", "file")):
            draft = read_network(given.network.file, folder, titles)
    elif isinstance(given.network, Network):
        draft = read_network_object(given.network)
    elif isinstance(given.network, FabricSection):
        draft, hosts = read_fabric(document, given.network)
    else:
        draft = _written_network(document, given.network)
    for node, switch in given.switches.items():
        if switch.number:
            require_nodes(document, draft, [node], ("switches", node))
            with document.errors_at(("switches", node, "number")):
                draft.numbering.name_number(node, switch.number)
    hosts += listed_hosts(given.hosts)
    if hosts or given.interfaces:
        if draft.wiring:
            key = "hosts" if hosts else "interfaces"
            raise document.error([key], "this network's file already places its hosts")
        if given.edges is not None:
            raise document.error(
                ["edges"], "the switches that have hosts or interfaces are the edges"
            )
        wire_hosts(document, draft, hosts, given.interfaces, given.routes)
    if given.edges is not None:
        if draft.wiring:
            raise document.error(["edges"], "this network's file already places its hosts")
        for number, name in enumerate(given.edges):
            require_nodes(document, draft, [name], ("edges", number))
        draft.edges = set(given.edges)
    return draft


def _written_network(document: Document, network: _Network) -> Draft:
    draft = Draft(document.source)
    linked = dict.fromkeys(end for link in network.links for end in (link.src, link.dst))
    for number, name in enumerate(network.nodes):
        if name not in linked and (linked or len(network.nodes) > 1):
            cause = f"no link leads to or from {name}" + suggestion(name, linked)
            raise document.error(("network", "nodes", number), cause)
    for name in dict.fromkeys((*network.nodes, *linked)):
        draft.add_node(name, network.positions.get(name))
    for name in network.positions:
        require_nodes(document, draft, [name], ("network", "positions", name))
    for number, link in enumerate(network.links):
        capacity = link.capacity or network.capacity
        ports = link.from_port, link.to_port
        delay = network.delay if link.delay is None else link.delay
        add = draft.add_link if link.one_way else draft.add_cable
        with document.errors_at(("network", "links", number)):
            add(DraftLink(link.src, link.dst, capacity, link.weight, delay, ports=ports))
    return draft
