"""Scenario files. Anything that names a network is also a scenario, with the defaults."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from ipaddress import IPv4Network
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag

from splitway.errors import suggestion
from splitway.inputs.credentials import read_credentials
from splitway.inputs.demands import replace_demands
from splitway.inputs.document import Document, Place, known_version, read_yaml
from splitway.inputs.draft import Draft, DraftLink
from splitway.inputs.networks import read_network
from splitway.inputs.plans import load_plan
from splitway.inputs.policy_flows import read_flows
from splitway.inputs.text import suffix_of
from splitway.model.scenario import Scenario
from splitway.model.settings.base import (
    Capacity,
    Coordinate,
    Name,
    Positive,
    Rate,
    Settings,
    Time,
    of_kind,
)
from splitway.model.settings.connections import Endpoint, TlsSettings
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import PlacementSettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site

FORMAT_VERSION = 1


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


# For a section that is either written out or a file's name.
_NAMED_OR_WRITTEN = Discriminator(lambda value: "named" if isinstance(value, str) else "written")
_Named = Annotated[Name, Tag("named")]
_DemandList = list[Annotated[_Demand, _as_list("from", "to", "rate")]]
_Demands = Annotated[_Named | Annotated[_DemandList, Tag("written")], _NAMED_OR_WRITTEN]


class _ScenarioFile(Settings):
    version: Annotated[int, known_version(FORMAT_VERSION)] = FORMAT_VERSION
    network: Annotated[_Named | Annotated[_Network, Tag("written")], _NAMED_OR_WRITTEN]
    edges: list[Name] | None = Field(None, min_length=2)
    demands: _Demands | None = None
    plan: Name | None = None
    prefixes: dict[Name, list[IPv4Network]] = Field(default_factory=dict)
    policy: PolicySettings = PolicySettings()
    traffic: Annotated[TrafficSettings, of_kind("udp")] = TrafficSettings()
    switches: dict[Name, Endpoint] = Field(default_factory=dict)
    tls: TlsSettings | None = None


def load_scenario(
    source: str | Path,
    *,
    demands: str | Path | None = None,
    flows: str | Path | None = None,
    seed: int = 0,
) -> Scenario:
    """Load a scenario, network or plan file, or a topohub name.

    A file of `demands`, or of `flows` to place, replaces any others. If there are none at all,
    `seed` draws demands.
    """
    path = Path(source)
    is_yaml = suffix_of(path) in (".yaml", ".yml")
    document = read_yaml(path) if is_yaml else Document(str(source), {"network": str(source)})
    given, folder = document.check(_ScenarioFile), path.parent if is_yaml else Path()
    draft = _network(document, given, folder)
    if isinstance(given.demands, str):
        demands = demands or folder / given.demands
    if demands:
        replace_demands(Path(demands), draft)
    elif isinstance(given.demands, list):
        _written_demands(document, draft, given.demands)
    routing = given.policy.routing
    if isinstance(routing, PlacementSettings):
        flows = flows or folder / routing.flows
    if flows:
        draft.flows = read_flows(Path(flows), draft.nodes)
    _check_names(document, draft, given)
    site = _with_prefixes(document, draft.finish(seed), given.prefixes)
    plan = draft.plan(site) if draft.plan else None
    if given.plan:
        plan = load_plan(folder / given.plan, site)
    if plan and routing.kind != "plan":
        raise document.error(["policy", "routing"], "this routing would not use the plan")
    credentials = read_credentials(given.tls, folder) if given.tls else None
    return Scenario(site, given.policy, given.traffic, given.switches, plan, credentials)


def _network(document: Document, given: _ScenarioFile, folder: Path) -> Draft:
    if isinstance(given.network, str):
        draft = read_network(given.network, folder)
    else:
        draft = _written_network(document, given.network)
    if given.edges is not None:
        if draft.wiring:
            raise document.error(["edges"], "this network's file already places its hosts")
        places = ((name, ("edges", n)) for n, name in enumerate(given.edges))
        _require_nodes(document, draft, places)
        draft.edges = given.edges
    return draft


def _check_names(document: Document, draft: Draft, given: _ScenarioFile) -> None:
    _require_nodes(document, draft, ((name, ("switches", name)) for name in given.switches))
    _check_rules(document, draft, given.policy)
    _require_edges(document, draft, given.prefixes, ["prefixes"])
    if isinstance(routing := given.policy.routing, PlacementSettings):
        place = ("policy", "routing")
        names = (routing.controller, *routing.memory_at, *routing.egress_capacity_at)
        _require_nodes(document, draft, ((name, place) for name in names))
        ends = {name for flow in draft.flows for name in (flow.ingress, *flow.values) if name}
        _require_edges(document, draft, sorted(ends), place)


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


def _written_demands(document: Document, draft: Draft, demands: list[_Demand]) -> None:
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
