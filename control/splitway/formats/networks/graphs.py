"""What the formats of graphs share: nodes and edges with attributes, which become a `Draft`."""

import math
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple, Protocol

from splitway.errors import InputError, line_error
from splitway.formats.draft import IGNORED_HOST_LINKS, MAX_LINKS, MAX_NODES, Draft, DraftLink
from splitway.formats.files.keys import note_ignored_keys
from splitway.formats.networks.directions import add_as_directions, listed_both_ways
from splitway.model.network import NamedPorts
from splitway.notes import Notes
from splitway.units.link_attributes import (
    FIBRE_KM_PER_SECOND,
    NO,
    YES,
    WrongAttributeError,
    link_values,
)
from splitway.units.quantities import parse_number

Attributes = Mapping[str, str]

_EARTH_RADIUS_KM = 6371
_MOST_HOSTS = 10 * MAX_NODES
_GEOGRAPHIC_AXES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"))
# What the formats themselves read, before they hand over a node or an edge.
_NODE_KEYS = {"id", "label", "name", "pos", "graphics", "x", "y"}.union(*_GEOGRAPHIC_AXES)
_EDGE_KEYS = {"id", "key", "source", "target", "directed", "dir", "graphics"}


class ErrorAt(Protocol):
    """Makes an error at the place of a node or an edge in its file."""

    def __call__(self, cause: str, key: str = "") -> InputError:
        """`key` is that of the attribute at fault, if one is."""


class _Node(NamedTuple):
    name: str
    on_earth: tuple[float, float] | None


class GraphReader:
    """Fills a draft from a graph's nodes, and then its edges. A host only marks its switch.

    It notes every attribute that it does not use, of the nodes, the edges and the graph itself.
    """

    def __init__(self, source: str, *, unused_keys: Iterable[str], delay_unit: str = "") -> None:
        """`unused_keys` are those of the graph as a whole that the format's reader leaves."""
        self.draft = Draft(source)
        note_ignored_keys(self.draft.notes, "graph", unused_keys)
        self.delay_unit = delay_unit
        self._nodes: dict[str, _Node] = {}
        self._hosts: dict[str, str] = {}
        self._unmarked: list[tuple[DraftLink, ErrorAt]] = []  # neither directed nor undirected
        self._host_cables: set[frozenset[str]] = set()

    def __contains__(self, identity: str) -> bool:
        return identity in self._nodes or identity in self._hosts

    def name_of(self, identity: str) -> str | None:
        """The name that a switch has been given."""
        return self._nodes[identity].name if identity in self._nodes else None

    def add_node(self, identity: str, name: str, attributes: Attributes, error_at: ErrorAt) -> None:
        """Add a switch. `attributes` have their keys in lower case."""
        self._require_new(identity, error_at)
        geographic = (_position(attributes, axes, error_at) for axes in _GEOGRAPHIC_AXES)
        on_earth = next(filter(None, geographic), None)
        position = on_earth or _position(attributes, ("x", "y"), error_at)
        if on_earth and not (abs(on_earth[0]) <= 360 and abs(on_earth[1]) <= 90):
            self.draft.notes.count("took no delays from {n} position{s} off the globe")
            on_earth = None
        type_keys = {key for key, text in attributes.items() if text.lower() == "switch"}
        note_ignored_keys(self.draft.notes, "nodes", attributes, _NODE_KEYS | type_keys)
        name = self.draft.add_node(unicodedata.normalize("NFC", name), position)
        self._nodes[identity] = _Node(name, on_earth)

    def add_host(self, identity: str, name: str, error_at: ErrorAt) -> None:
        """Add a host."""
        self._require_new(identity, error_at)
        if len(self._hosts) == _MOST_HOSTS:
            raise error_at(f"there are more than {len(self._hosts):,} hosts, the limit")
        self._hosts[identity] = name

    def add_edge(
        self,
        ends: tuple[str, str],
        attributes: Attributes,
        is_directed: bool | None,
        error_at: ErrorAt,
        ports: NamedPorts = (None, None),
    ) -> None:
        """Add a link or a cable. `is_directed` is None if neither the file nor its format says."""
        for end in ends:
            if end not in self:
                raise error_at(f"no node has the id {end[:80]}")
        if not self._hosts.keys().isdisjoint(ends):
            self._attach_host(ends, attributes, error_at)
            return
        near, far = (self._nodes[end] for end in ends)
        try:
            link = draft_link(
                (near.name, far.name),
                attributes,
                self.draft.notes,
                delay_unit=self.delay_unit,
                default_delay=_kilometres(near.on_earth, far.on_earth) / FIBRE_KM_PER_SECOND,
            )
        except WrongAttributeError as error:
            raise error_at(str(error), error.key) from None
        link = replace(link, ports=ports)
        if is_directed:
            self.draft.add_link(link)
        elif is_directed is not None:
            self.draft.add_cable(link)
        elif len(self._unmarked) == MAX_LINKS:
            raise error_at(f"there are more than {MAX_LINKS:,} links, the limit")
        else:
            self._unmarked.append((link, error_at))

    def add_edge_and_ends(
        self,
        ends: tuple[str, str],
        attributes: Attributes,
        is_directed: bool | None,
        error_at: ErrorAt,
        ports: NamedPorts = (None, None),
    ) -> None:
        """`add_edge` for a format that does not list its nodes."""
        for end in ends:
            if end not in self:
                self.add_node(end, end, {}, error_at)
        self.add_edge(ends, attributes, is_directed, error_at, ports)

    def finish(self, how_to_mark: str = "") -> Draft:
        """Return the draft. `how_to_mark` tells the user how the format marks directed edges."""
        draft = self.draft
        links = [link for link, _ in self._unmarked]
        if not add_as_directions(draft, links):
            doubtful = listed_both_ways(links)
            if doubtful:
                link, error_at = self._unmarked[links.index(doubtful[0])]
                raise error_at(
                    f"{link.src} and {link.dst} are joined both ways, but others one way: each"
                    f" entry could be one direction, or a cable of its own; {how_to_mark}"
                )
            for link in links:
                draft.add_cable(link)
        if draft.hosts:
            draft.edges = set(draft.hosts.values())
        draft.notes.count("left out {n} host{s} with no link", len(self._hosts) - len(draft.hosts))
        return draft

    def _require_new(self, identity: str, error_at: ErrorAt) -> None:
        if identity in self:
            raise error_at(f"two nodes have the id {identity[:80]}")

    def _attach_host(
        self, ends: tuple[str, str], attributes: Attributes, error_at: ErrorAt
    ) -> None:
        host, switch = ends if ends[0] in self._hosts else ends[::-1]
        if switch in self._hosts:
            raise error_at(f"the hosts {host} and {switch} are joined with no switch between")
        name = self._hosts[host]
        node = self._nodes[switch].name
        if self.draft.hosts.setdefault(name, node) != node:
            raise error_at(f"the host {name} has links to two switches")
        if frozenset(ends) not in self._host_cables:
            self._host_cables.add(frozenset(ends))
            note_host_link(self.draft.notes, attributes)


def draft_link(
    ends: tuple[str, str],
    attributes: Attributes,
    notes: Notes,
    *,
    delay_unit: str,
    default_delay: float = 0.0,
) -> DraftLink:
    """A link from its attributes, of which each is used or noted. Raises WrongAttributeError."""
    values = link_values(attributes, notes, delay_unit)
    note_ignored_keys(notes, "links", values.unknown, _EDGE_KEYS)
    if not values.is_up:
        notes.count("left out {n} link{s} marked as out of service")
    delay = default_delay if values.delay is None else values.delay
    return DraftLink(*ends, values.capacity, values.weight or 1, delay, values.is_up)


def error_at_line(source: str, line: int) -> ErrorAt:
    """Errors at a line of a file."""
    return lambda cause, key="": line_error(source, line, cause)


def note_host_link(notes: Notes, attributes: Attributes) -> None:
    """Note what is ignored of a link to a host, which has no limit and is always up."""
    try:
        values = link_values(attributes, Notes(), delay_unit="s")
    except WrongAttributeError:
        notes.count(IGNORED_HOST_LINKS)
        return
    if values.capacity or values.delay:
        notes.count(IGNORED_HOST_LINKS)
    if not values.is_up:
        notes.count("kept {n} link{s} to a host, though out of service")


def truth(text: str) -> bool:
    """Read `true`, `yes` or `1`, and their opposites."""
    word = text.strip().casefold()
    if word not in YES + NO:
        raise ValueError(f"expected true or false, not {text[:40]!r}")
    return word in YES


def _position(
    attributes: Attributes, axes: tuple[str, str], error_at: ErrorAt
) -> tuple[float, float] | None:
    numbers = []
    for axis in axes:
        text = attributes.get(axis, "").strip()
        if not text:
            return None
        try:
            numbers.append(parse_number(text))
        except ValueError as error:
            if axis in "xy" and not text.lstrip("-+.")[:1].isdigit():
                return None
            raise error_at(f"{axis}: {error}", axis) from None
    return numbers[0], numbers[1]


def _kilometres(near: tuple[float, float] | None, far: tuple[float, float] | None) -> float:
    """The length of the great circle between two (longitude, latitude), if both are known."""
    if near is None or far is None:
        return 0.0
    x1, y1, x2, y2 = map(math.radians, (*near, *far))
    cosine = math.sin(y1) * math.sin(y2) + math.cos(y1) * math.cos(y2) * math.cos(x2 - x1)
    return _EARTH_RADIUS_KM * math.acos(max(-1, min(cosine, 1)))
