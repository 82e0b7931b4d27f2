"""Reads the plans that `splitway plan --output` saves."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from splitway.algorithms.planning.routing import Router
from splitway.errors import InputError, SplitwayError
from splitway.formats.draft import Draft, DraftLink
from splitway.formats.files.document import Document, known_version, read_json
from splitway.formats.files.text import TextFile
from splitway.formats.networks.host_sections import HostsSection, listed_hosts
from splitway.formats.networks.interfaces import InterfacesSection
from splitway.formats.networks.listed_hosts import wire_hosts
from splitway.formats.networks.routes import RouteSection, with_routes
from splitway.formats.numbering import PortNumber, SwitchNumber
from splitway.model.network import Demands
from splitway.model.plan import PLAN_FORMAT, PLAN_VERSION, Plan
from splitway.model.settings.base import Coordinate
from splitway.model.site import Site

_Amount = Annotated[float, Field(ge=0, lt=1e18)]
_Positive = Annotated[float, Field(gt=1e-18, lt=1e18)]


class _Link(BaseModel):
    src: str
    dst: str
    capacity: _Positive
    weight: _Positive
    delay: _Amount
    from_port: PortNumber | None = None
    to_port: PortNumber | None = None


class _Split(BaseModel):
    node: str
    destination: str
    shares: dict[int, _Positive]


class _PlanFile(BaseModel):
    """What is read of a plan. The figures that follow, such as the loads, are worked out again."""

    model_config = ConfigDict(allow_inf_nan=False)

    version: Annotated[int, known_version(PLAN_VERSION)]
    method: str = Field(min_length=1)
    mlu: _Amount | None = None
    lower_bound: _Amount
    under_rules: bool = False
    timed_out: bool = False
    drained: dict[int, _Positive] = Field(default_factory=dict)
    nodes: list[str]
    positions: dict[str, tuple[Coordinate, Coordinate]]
    edges: list[str]
    sdn_nodes: list[str]
    links: list[_Link]
    splits: list[_Split]
    demands: list[tuple[str, str, _Amount]]
    switch_numbers: dict[str, SwitchNumber] = Field(default_factory=dict)
    hosts: HostsSection = Field(default_factory=dict)
    interfaces: InterfacesSection = Field(default_factory=list)
    routes: list[RouteSection] = Field(default_factory=list)
    host_demands: list[tuple[str, str, _Amount]] = Field(default_factory=list)


def is_plan(document: Document) -> bool:
    """Whether a JSON file says that it is a plan."""
    return isinstance(document.content, dict) and document.content.get("format") == PLAN_FORMAT


def read_plan(document: Document) -> Draft:
    """The plan's network and demands, with the plan as a function of the finished site."""
    given = document.check(_PlanFile)
    draft = Draft(document.source)
    for name in given.nodes:
        draft.add_node(name, given.positions.get(name))
    named = {
        "edges": given.edges,
        "sdn_nodes": given.sdn_nodes,
        "switch_numbers": list(given.switch_numbers),
        "links": [name for link in given.links for name in (link.src, link.dst)],
        "splits": [split.destination for split in given.splits],
        "demands": [name for demand in given.demands for name in demand[:2]],
    }
    for key, names in named.items():
        unknown = set(names) - draft.nodes.keys()
        if unknown:
            raise document.error([key], f"there is no node {min(unknown)}")
    for node, number in given.switch_numbers.items():
        with document.errors_at(["switch_numbers", node]):
            draft.numbering.name_number(node, number)
    unknown_links = given.drained.keys() - range(len(given.links))
    if unknown_links:
        raise document.error(["drained"], f"there is no link {min(unknown_links)}")
    for index, link in enumerate(given.links):
        usual_weight = given.drained.get(index, link.weight)
        values = link.src, link.dst, link.capacity, usual_weight, link.delay
        with document.errors_at(["links", index]):
            draft.add_link(DraftLink(*values, ports=(link.from_port, link.to_port)))
    for demand in given.demands:
        draft.add_demand(*demand)
    draft.edges = set(given.edges)
    saved = dict(draft.demands)
    if given.hosts or given.interfaces:
        wire_hosts(document, draft, listed_hosts(given.hosts), given.interfaces, given.routes)
    if any(route.file for route in given.routes):
        raise document.error(["routes"], "a plan holds its prefixes, and names no file")
    if draft.wiring:
        draft.wiring = with_routes(document, draft.wiring, given.routes, draft.notes)
    if given.host_demands:
        draft.clear_demands()
    for source, destination, rate in given.host_demands:
        unknown = {source, destination} - draft.hosts.keys()
        if unknown:
            raise document.error(["host_demands"], f"there is no host {min(unknown)}")
        draft.add_demand(source, destination, rate)
    draft.plan = lambda site: _plan_for(site, document, given, saved)
    return draft


def load_plan(path: str | Path, site: Site) -> Plan:
    """Read a plan that was made for the site's links. Its loads are those of the site's demands."""
    document = read_json(TextFile(Path(path)))
    plan = read_plan(document).plan if is_plan(document) else None
    if plan is None:
        raise InputError(str(path), "this is not a plan; `splitway plan --output` writes one")
    return plan(site)


def _plan_for(site: Site, document: Document, given: _PlanFile, demands: Demands) -> Plan:
    """The file's plan on a site. `demands` are those that it was made for."""
    network = site.network
    links = network.links
    if [(link.src, link.dst) for link in links] != [(link.src, link.dst) for link in given.links]:
        raise document.error(["links"], f"these are not the links of {network.name}")
    splits: dict[str, dict[str, dict[int, float]]] = {}
    sdn_nodes = set(given.sdn_nodes)
    for number, split in enumerate(given.splits):
        own = network.links_from.get(split.node, ()) if split.node in sdn_nodes else ()
        if not (split.shares.keys() <= set(own) and math.isclose(sum(split.shares.values()), 1)):
            cause = "the shares should add up to 1, over links that leave this SDN node"
            raise document.error(["splits", number], cause)
        splits.setdefault(split.destination, {})[split.node] = split.shares
    weights = tuple(link.weight for link in given.links)
    router = Router(network, weights, splits)
    try:
        for destination in splits.keys() - {destination for _, destination in site.demands}:
            router.upstream_first(destination, router.shares_toward(destination))
        loads = router.loads(site.demands)
    except SplitwayError as error:
        raise document.error(["splits"], getattr(error, "cause", str(error))) from None
    plan = Plan(network, given.method, weights, splits, tuple(given.sdn_nodes), loads, 0.0)
    same_capacities = all(a.capacity == b.capacity for a, b in zip(links, given.links, strict=True))
    # The bound says nothing about other demands, nor about these without the rules that held some.
    # Of those rules, an older file shows only that its MLU was another.
    had_rules = given.under_rules or not math.isclose(given.mlu or plan.mlu, plan.mlu, rel_tol=1e-6)
    bound_holds = same_capacities and _are_same(demands, site.demands) and not had_rules
    bound = given.lower_bound if bound_holds else 0.0
    return replace(plan, lower_bound=bound, timed_out=given.timed_out, drained=given.drained)


def _are_same(one: Demands, other: Demands) -> bool:
    """Whether two matrices differ by no more than the rounding of sums over hosts."""
    return one.keys() == other.keys() and all(math.isclose(one[pair], other[pair]) for pair in one)
