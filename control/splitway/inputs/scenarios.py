"""Scenario files. Anything that names a network is also a scenario, with the defaults."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from ipaddress import IPv4Network
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from splitway.inputs.document import Document, Place, read_yaml, suggestion
from splitway.inputs.draft import Draft, DraftLink
from splitway.inputs.networks import read_network
from splitway.model.scenario import Scenario
from splitway.model.settings import (
    Capacity,
    Coordinate,
    Endpoint,
    Name,
    PolicySettings,
    Positive,
    Rate,
    Settings,
    Time,
    TrafficSettings,
    of_kind,
)
from splitway.model.site import Site

FORMAT_VERSION = 1


def _known_version(version: int) -> int:
    if version != FORMAT_VERSION:
        raise ValueError(f"this Splitway reads version {FORMAT_VERSION}, not {version}")
    return version


def _as_list(*keys: str) -> BeforeValidator:
    """Lets a section be written as a list of the values of `keys`."""

    def name_items(section: Any) -> Any:
        if not isinstance(section, list):
            return section
        if len(section) > len(keys):
            raise ValueError(f"expected at most [{', '.join(keys)}]")
        return dict(zip(keys, section, strict=False))

    return BeforeValidator(name_items)


class _Link(Settings):
    src: Name = Field(alias="from")
    dst: Name = Field(alias="to")
    capacity: Capacity | None = None
    delay: Time | None = None
    weight: Positive = 1
    one_way: bool = False


class _Network(Settings):
    links: list[Annotated[_Link, _as_list("from", "to", "capacity", "delay")]]
    capacity: Capacity | None = None
    delay: Time = 0
    positions: dict[Name, tuple[Coordinate, Coordinate]] = Field(default_factory=dict)


class _Demand(Settings):
    src: Name = Field(alias="from")
    dst: Name = Field(alias="to")
    rate: Rate


class _ScenarioFile(Settings):
    version: Annotated[int, AfterValidator(_known_version)] = FORMAT_VERSION
    network: Annotated[
        Annotated[Name, Tag("named")] | Annotated[_Network, Tag("written")],
        Discriminator(lambda value: "named" if isinstance(value, str) else "written"),
    ]
    edges: list[Name] | None = Field(None, min_length=2)
    demands: list[Annotated[_Demand, _as_list("from", "to", "rate")]] | None = None
    prefixes: dict[Name, list[IPv4Network]] = Field(default_factory=dict)
    policy: PolicySettings = PolicySettings()
    traffic: Annotated[TrafficSettings, of_kind("udp")] = TrafficSettings()
    switches: dict[Name, Endpoint] = Field(default_factory=dict)


def load_scenario(source: str | Path, *, seed: int = 0) -> Scenario:
    """Load a scenario file, a network file or a topohub name. `seed` draws missing demands."""
    path = Path(source)
    if path.suffix.lower() not in (".yaml", ".yml"):
        return Scenario(read_network(str(source)).finish(seed))
    document = read_yaml(path)
    given = document.check(_ScenarioFile)
    if isinstance(given.network, str):
        draft = read_network(given.network, path.parent)
    else:
        draft = _written_network(document, given.network)

    if given.edges is not None:
        if draft.wiring:
            raise document.error(["edges"], "this network's file already places its hosts")
        _require_nodes(
            document, draft, ((name, ("edges", n)) for n, name in enumerate(given.edges))
        )
        draft.edges = given.edges
    if given.demands is not None:
        _replace_demands(document, draft, given.demands)
    _require_nodes(document, draft, ((name, ("switches", name)) for name in given.switches))
    _check_rules(document, draft, given.policy)
    _require_edges(document, draft, given.prefixes, ["prefixes"])
    site = _with_prefixes(document, draft.finish(seed), given.prefixes)
    return Scenario(site, given.policy, given.traffic, given.switches)


def _written_network(document: Document, network: _Network) -> Draft:
    draft = Draft(document.source)
    for name in dict.fromkeys(end for link in network.links for end in (link.src, link.dst)):
        draft.add_node(name, network.positions.get(name))
    places = ((name, ("network", "positions", name)) for name in network.positions)
    _require_nodes(document, draft, places)
    for link in network.links:
        delay = network.delay if link.delay is None else link.delay
        add = draft.add_link if link.one_way else draft.add_cable
        add(DraftLink(link.src, link.dst, link.capacity or network.capacity, link.weight, delay))
    return draft


def _replace_demands(document: Document, draft: Draft, demands: list[_Demand]) -> None:
    draft.demands.clear()
    for number, demand in enumerate(demands):
        place = ("demands", number)
        _require_edges(document, draft, (demand.src, demand.dst), place)
        draft.add_demand(demand.src, demand.dst, demand.rate)


def _check_rules(document: Document, draft: Draft, policy: PolicySettings) -> None:
    joined = {(link.src, link.dst) for link in draft.links}
    for number, rule in enumerate(policy.rules):
        place = ("policy", "rules", number)
        _require_edges(document, draft, rule.at, place)
        for path in rule.paths:
            _require_nodes(document, draft, ((name, place) for name in path))
            _require_edges(document, draft, (path[0], path[-1]), place)
            for near, far in itertools.pairwise(path):
                if (near, far) not in joined:
                    raise document.error(place, f"no link leads from {near} to {far}")


def _with_prefixes(document: Document, site: Site, given: dict[str, list[IPv4Network]]) -> Site:
    """Route more prefixes to the first host of some nodes."""
    hosts = list(site.wiring.hosts)
    taken = {prefix for host in hosts for prefix in host.prefixes}
    for node, prefixes in given.items():
        if repeated := taken.intersection(prefixes):
            raise document.error(("prefixes", node), f"{min(repeated)} already leads somewhere")
        taken.update(prefixes)
        host = site.wiring.hosts_at[node][0]
        hosts[hosts.index(host)] = replace(host, prefixes=(*host.prefixes, *prefixes))
    return replace(site, wiring=replace(site.wiring, hosts=tuple(hosts)))


def _require_edges(document: Document, draft: Draft, names: Iterable[str], place: Place) -> None:
    for name in names:
        _require_nodes(document, draft, [(name, place)])
        if not draft.has_hosts(name):
            raise document.error(place, f"{name} has no host, so no traffic starts or ends there")


def _require_nodes(document: Document, draft: Draft, names: Iterable[tuple[str, Place]]) -> None:
    for name, place in names:
        if name not in draft.nodes:
            raise document.error(place, f"there is no node {name}" + suggestion(name, draft.nodes))
