"""What the formats of graphs share: nodes and edges with attributes, which become a `Draft`."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from splitway.errors import InputError
from splitway.inputs.draft import MAX_LINKS, MAX_NODES, Draft, DraftLink
from splitway.inputs.networks.directions import add_as_directions, listed_both_ways
from splitway.model.link_attributes import FIBRE_KM_PER_SECOND, WrongAttributeError, link_values
from splitway.model.notes import Notes
from splitway.model.units import parse_number

Attributes = Mapping[str, str]
Blame = Callable[[str, str], InputError]
"""Makes an error from its cause, and the key of the attribute that is at fault, or ""."""

_EARTH_KM = 6371
_GEOGRAPHIC_AXES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"))
_YES, _NO = ("1", "true", "yes", "y"), ("0", "false", "no", "n")


class _Node(NamedTuple):
    name: str
    on_earth: tuple[float, float] | None


class GraphReader:
    """Takes the nodes, and then the edges. Hosts only mark the switches that they hang on."""

    def __init__(self, source: str, delay_unit: str = "") -> None:
        self.draft = Draft(source)
        self._delay_unit = delay_unit
        self._nodes: dict[str, _Node] = {}
        self._hosts: dict[str, str] = {}
        self._unmarked: dict[int, tuple[DraftLink, Blame]] = {}
        self._host_cables: set[frozenset[str]] = set()

    def __contains__(self, identity: str) -> bool:
        return identity in self._nodes or identity in self._hosts

    def name_of(self, identity: str) -> str | None:
        """The name that a switch has been given."""
        return self._nodes[identity].name if identity in self._nodes else None

    def add_node(self, identity: str, name: str, attributes: Attributes, blame: Blame) -> None:
        """Add a switch. `attributes` have their keys in lower case."""
        self._require_new(identity, blame)
        geographic = (_position(attributes, axes, blame) for axes in _GEOGRAPHIC_AXES)
        on_earth = next(filter(None, geographic), None)
        position = on_earth or _position(attributes, ("x", "y"), blame)
        if on_earth and not (abs(on_earth[0]) <= 360 and abs(on_earth[1]) <= 90):
            self.draft.notes.count("took no delays from {n} position{s} off the globe")
            on_earth = None
        self._nodes[identity] = _Node(self.draft.add_node(name, position), on_earth)

    def add_host(self, identity: str, name: str, blame: Blame) -> None:
        """Add a host."""
        self._require_new(identity, blame)
        if len(self._hosts) == 10 * MAX_NODES:
            raise blame(f"there are more than {len(self._hosts):,} hosts, the limit", "")
        self._hosts[identity] = name

    def add_edge(
        self, ends: tuple[str, str], attributes: Attributes, is_directed: bool | None, blame: Blame
    ) -> None:
        """`is_directed` is None if neither the file nor its format says."""
        for end in ends:
            if end not in self:
                raise blame(f"no node has the id {end[:80]}", "")
        if not self._hosts.keys().isdisjoint(ends):
            self._attach_host(ends, attributes, blame)
            return
        near, far = (self._nodes[end] for end in ends)
        try:
            capacity, weight, delay = link_values(attributes, self.draft.notes, self._delay_unit)
        except WrongAttributeError as error:
            raise blame(str(error), error.key) from None
        if delay is None:
            delay = _kilometres(near.on_earth, far.on_earth) / FIBRE_KM_PER_SECOND
        link = DraftLink(near.name, far.name, capacity, weight or 1, delay)
        if is_directed is not None:
            (self.draft.add_link if is_directed else self.draft.add_cable)(link)
        elif len(self._unmarked) == MAX_LINKS:
            raise blame(f"there are more than {MAX_LINKS:,} links, the limit", "")
        else:
            self._unmarked[id(link)] = link, blame

    def finish(self, how_to_mark: str = "") -> Draft:
        """`how_to_mark` tells the user how the format says that edges are directed."""
        draft, links = self.draft, [link for link, _ in self._unmarked.values()]
        if not add_as_directions(draft, links):
            for link in listed_both_ways(links)[:1]:
                cause = (
                    f"{link.src} and {link.dst} are joined both ways, but others one way: each"
                    f" entry could be one direction, or a cable of its own; {how_to_mark}"
                )
                raise self._unmarked[id(link)][1](cause, "")
            for link in links:
                draft.add_cable(link)
        if draft.hosts:
            draft.edges = set(draft.hosts.values())
        draft.notes.count("left out {n} host{s} with no link", len(self._hosts) - len(draft.hosts))
        return draft

    def _require_new(self, identity: str, blame: Blame) -> None:
        if identity in self:
            raise blame(f"two nodes have the id {identity[:80]}", "")

    def _attach_host(self, ends: tuple[str, str], attributes: Attributes, blame: Blame) -> None:
        host, switch = ends if ends[0] in self._hosts else ends[::-1]
        if switch in self._hosts:
            raise blame(f"the hosts {host} and {switch} are joined with no switch between", "")
        name, node = self._hosts[host], self._nodes[switch].name
        if self.draft.hosts.setdefault(name, node) != node:
            raise blame(f"the host {name} has links to two switches", "")
        if frozenset(ends) not in self._host_cables:
            self._host_cables.add(frozenset(ends))
            note_host_link(self.draft.notes, attributes)


def note_host_link(notes: Notes, attributes: Attributes) -> None:
    """A host's own link is never the limit, so say if a file gives it one."""
    try:
        values = link_values(attributes, Notes(), delay_unit="s")
    except WrongAttributeError:
        values = None
    is_limited = values is None or bool(values.capacity or values.delay)
    notes.count("ignored the capacity and delay of {n} link{s} to a host", is_limited)


def truth(text: str) -> bool:
    """`true`, `yes` or `1`, and their opposites."""
    if (word := text.strip().casefold()) not in _YES + _NO:
        raise ValueError(f"expected true or false, not {text[:40]!r}")
    return word in _YES


def _position(
    attributes: Attributes, axes: tuple[str, str], blame: Blame
) -> tuple[float, float] | None:
    numbers = []
    for axis in axes:
        if not (text := attributes.get(axis, "").strip()):
            return None
        try:
            numbers.append(parse_number(text))
        except ValueError as error:
            if axis in "xy" and not text.lstrip("-+.")[:1].isdigit():
                return None
            raise blame(f"{axis}: {error}", axis) from None
    return numbers[0], numbers[1]


def _kilometres(near: tuple[float, float] | None, far: tuple[float, float] | None) -> float:
    """The length of the great circle between two (longitude, latitude), if both are known."""
    if near is None or far is None:
        return 0.0
    x1, y1, x2, y2 = map(math.radians, (*near, *far))
    cosine = math.sin(y1) * math.sin(y2) + math.cos(y1) * math.cos(y2) * math.cos(x2 - x1)
    return _EARTH_KM * math.acos(max(-1, min(cosine, 1)))
