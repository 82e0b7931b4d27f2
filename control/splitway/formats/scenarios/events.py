"""A scenario's `events` section."""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from splitway.algorithms.planning.routing import Router
from splitway.errors import InputError, suggestion
from splitway.formats.demands.reading import replace_demands
from splitway.formats.draft import Draft
from splitway.formats.files.document import Document, Place
from splitway.formats.scenarios.drains import DrainedSection, read_drains
from splitway.formats.scenarios.sections import (
    DemandsSection,
    require_edges,
    require_nodes,
    set_written_demands,
)
from splitway.model.events import (
    ControllerEvent,
    DemandsEvent,
    DrainEvent,
    Event,
    HostEvent,
    LinkEvent,
    SwitchEvent,
)
from splitway.model.host_demands import between_switches
from splitway.model.network import Demands, Network, links_between
from splitway.model.settings.base import Capacity, Fraction, Name, Settings, Time
from splitway.model.site import Site
from splitway.model.wiring import node_names
from splitway.notes import Notes

_State = Literal["up", "down"]
_LINK_CHANGES = ("state", "loss", "capacity", "mtu")
_KEYS_OF = {
    "link": (*_LINK_CHANGES, "one_way", "cable"),
    "switch": ("state",),
    "host": ("state",),
    "controller": (),
    "demands": (),
    "drained": (),
}


class EventSection(Settings):
    """One event. `cable` picks one of several between the same nodes, counting from 1."""

    at: Time
    link: tuple[Name, Name] | None = None
    switch: Name | None = None
    host: Name | None = None
    controller: _State | None = None
    demands: DemandsSection | None = None
    drained: DrainedSection = Field(default_factory=list)
    state: _State | None = None
    loss: Fraction | None = None
    capacity: Capacity | None = None
    mtu: Annotated[int, Field(ge=576, le=65535)] | None = None
    one_way: bool = False
    cable: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        given = self.model_fields_set - {"at"}
        subjects = given & _KEYS_OF.keys()
        if len(subjects) != 1:
            about = "one link, switch, host, controller or demands, or what is drained"
            raise ValueError(f"an event is about {about}")
        (subject,) = subjects
        stray = given - {subject, *_KEYS_OF[subject]}
        if stray:
            raise ValueError(f"{min(stray)} does not go with {subject}")
        if subject == "link" and given.isdisjoint(_LINK_CHANGES):
            raise ValueError("give the link's state, loss, capacity or mtu")
        if subject in ("switch", "host") and not self.state:
            raise ValueError(f"give the {subject}'s state")
        return self


def read_events(
    document: Document, sections: Sequence[EventSection], draft: Draft, site: Site, folder: Path
) -> tuple[tuple[Event, ...], list[str]]:
    """The events, and the notes on their demands.

    They are in the order of their times, and of the file where those are equal.
    """
    events: list[Event] = []
    notes: list[str] = []
    for number, section in enumerate(sections):
        place = ("events", number)
        given = _with_node_names(section, site.network)
        if given.link:
            require_nodes(document, draft, given.link, place)
            events.append(_link_event(document, place, given, site))
        elif given.switch:
            require_nodes(document, draft, [given.switch], place)
            events.append(SwitchEvent(given.at, given.switch, given.state == "up"))
        elif given.host:
            hosts = _hosts_named(document, (*place, "host"), given.host, site)
            events.append(HostEvent(given.at, given.host, hosts, given.state == "up"))
        elif given.controller:
            events.append(ControllerEvent(given.at, given.controller == "up"))
        elif "drained" in given.model_fields_set:
            events.append(DrainEvent(given.at, read_drains(document, given.drained, site, place)))
        else:
            demands, demand_notes = _demands(document, place, given, draft, folder)
            notes += [f"event {number}: {note}" for note in demand_notes]
            by_switch = between_switches(demands, draft.listed_hosts)
            _require_routable(document, place, site.network, by_switch)
            events.append(DemandsEvent(given.at, demands))
    return tuple(sorted(events, key=lambda event: event.at)), notes


def _hosts_named(document: Document, place: Place, name: str, site: Site) -> tuple[str, ...]:
    """The hosts that have a name or an address. A next hop may have a stand-in at two edges."""
    hosts = site.wiring.hosts
    found = tuple(host.name for host in hosts if name in (host.name, str(host.address.ip)))
    if not found:
        known = [text for host in hosts for text in (host.name, str(host.address.ip))]
        cause = f"there is no host or next hop {name}" + suggestion(name, known)
        raise document.error(place, cause)
    return found


def _require_routable(document: Document, place: Place, network: Network, demands: Demands) -> None:
    try:
        Router(network, network.weights).loads(demands)
    except InputError as error:
        raise document.error(place, f"{error.place}: {error.cause}") from None


def _with_node_names(given: EventSection, network: Network) -> EventSection:
    """The event with the nodes' own names in place of their switches' names in the lab."""
    nodes = node_names(network)
    link = given.link and tuple(nodes.get(name, name) for name in given.link)
    switch = given.switch and nodes.get(given.switch, given.switch)
    return given.model_copy(update={"link": link, "switch": switch})


def _link_event(document: Document, place: Place, given: EventSection, site: Site) -> LinkEvent:
    assert given.link
    near, far = given.link
    links = links_between(site.network, near, far)
    backward = links_between(site.network, far, near)
    if not links and (given.one_way or not backward):
        raise document.error(place, f"no link leads from {near} to {far}")
    name = f"{near} {'>' if given.one_way else '-'} {far}"
    if given.cable:
        if given.cable > len(links):
            cause = f"{near} has {len(links)} to {far}, so no cable {given.cable}"
            raise document.error(place, cause)
        links = [links[given.cable - 1]]
        name += f" #{given.cable}"
        opposite = site.link_at.get((far, site.wiring.link_ports[links[0]][1]))
        backward = [] if opposite is None else [opposite]
    is_up = None if given.state is None else given.state == "up"
    chosen = tuple(links if given.one_way else links + backward)
    return LinkEvent(given.at, name, chosen, is_up, given.loss, given.capacity, given.mtu)


def _demands(
    document: Document, place: Place, given: EventSection, draft: Draft, folder: Path
) -> tuple[Demands, Notes]:
    if draft.flows:
        raise document.error(place, "a placement has flows in place of demands")
    later = copy.copy(draft)
    if isinstance(given.demands, str):
        replace_demands(folder / given.demands, later)
    elif given.demands is not None:
        set_written_demands(document, later, given.demands, place)
    nodes = (draft.node_named(name) for pair in later.demands for name in pair)
    require_edges(document, draft, nodes, place)
    return later.host_demands() or later.demands, later.demand_notes
