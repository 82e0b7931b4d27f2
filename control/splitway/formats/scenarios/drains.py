"""A scenario's `drained`, at its top or in an event."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from pydantic import Field, Tag

from splitway.errors import suggestion
from splitway.formats.files.document import Document, Place
from splitway.formats.scenarios.sections import NAMED_OR_WRITTEN, Named, as_list
from splitway.model.drains import Drain, parted_pair
from splitway.model.events import DrainEvent, Event
from splitway.model.failures import Failure, link_failures
from splitway.model.network import links_between
from splitway.model.plan import Plan
from splitway.model.settings.base import Name, Settings
from splitway.model.settings.routing import PlacementSettings
from splitway.model.site import Site
from splitway.model.wiring import node_names


class _Cables(Settings):
    """Every cable between two nodes, or the one that `cable` picks, counting from 1."""

    near: Name = Field(alias="from")
    far: Name = Field(alias="to")
    cable: Annotated[int, Field(ge=1)] | None = None


_Written = Annotated[_Cables, as_list("from", "to", "cable"), Tag("written")]
DrainedSection = list[Annotated[Named | _Written, NAMED_OR_WRITTEN]]


def with_drains(
    document: Document, section: Sequence[str | _Cables], site: Site, routing: Settings
) -> Site:
    """The site with the drains that the scenario starts with."""
    if isinstance(routing, PlacementSettings):
        site = replace(site, controller_node=routing.controller)
    return replace(site, drained=read_drains(document, section, site))


def with_drains_of(plan: Plan, site: Site) -> Site:
    """The site with the cables drained that were so when a plan was made."""
    cables = (cable for cable in link_failures(site) if not cable.links.isdisjoint(plan.drained))
    return replace(site, drained=tuple(Drain(cable.name, cable.links) for cable in cables))


def require_drainable(
    document: Document, site: Site, events: Sequence[Event], routing: Settings
) -> None:
    """Raise if anything is drained under a routing that would lose packets by that."""
    drains = site.drained or any(isinstance(event, DrainEvent) for event in events)
    if drains and isinstance(routing, PlacementSettings) and routing.unmatched == "drop":
        cause = "while its rules move, a flow goes by the controller, so `drained` needs deliver"
        raise document.error(["policy", "routing", "unmatched"], cause)


def read_drains(
    document: Document, section: Sequence[str | _Cables], site: Site, within: Place = ()
) -> tuple[Drain, ...]:
    """Read the drains. Raises for the first that, with those before it, would cut hosts off."""
    drains: dict[frozenset[int], Drain] = {}
    gone: set[int] = set()
    for number, member in enumerate(section):
        place = (*within, "drained", number)
        if isinstance(member, str):
            drain = _switch_drain(document, place, member, site)
        else:
            drain = _cables_drain(document, place, member, site)
        gone |= drain.links
        parted = parted_pair(site.network, site.ends, gone)
        if parted:
            others = ", with those before it," if drains else ""
            cause = f"draining {drain.name}{others} would leave no way from {' to '.join(parted)}"
            raise document.error(place, f"{cause}, which cuts hosts off")
        if drain.node or drain.links not in drains:
            drains[drain.links] = drain
    return tuple(drains.values())


def _switch_drain(document: Document, place: Place, name: str, site: Site) -> Drain:
    node = _node(document, place, name, site)
    if node in site.wiring.hosts_at:
        cause = (
            f"{node} is an edge switch, so draining it would cut its hosts off; take them out of"
            " the scenario first, or drain all its links but one, which keeps others' traffic away"
        )
        raise document.error(place, cause)
    if node in site.ends:
        raise document.error(place, f"{node} is the placement's way to the controller")
    links = Failure(node, nodes=frozenset([node])).dead_links(site.network)
    return Drain(f"switch {node}", links, node)


def _cables_drain(document: Document, place: Place, given: _Cables, site: Site) -> Drain:
    near = _node(document, place, given.near, site)
    far = _node(document, place, given.far, site)
    forward = links_between(site.network, near, far)
    backward = links_between(site.network, far, near)
    if not (forward or backward):
        raise document.error(place, f"no link joins {near} and {far}")
    name = f"link {near} - {far}"
    if given.cable is None:
        return Drain(name, frozenset(forward + backward))
    if given.cable > len(forward):
        cause = f"{near} has {len(forward)} to {far}, so no cable {given.cable}"
        raise document.error(place, cause)
    return Drain(f"{name} #{given.cable}", site.cable_of(forward[given.cable - 1]))


def _node(document: Document, place: Place, name: str, site: Site) -> str:
    """The node with this name, or whose switch has it in the lab."""
    nodes = site.network.nodes
    node = node_names(site.network).get(name, name)
    if node not in nodes:
        raise document.error(place, f"there is no node {name}" + suggestion(name, nodes))
    return node
