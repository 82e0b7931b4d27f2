"""A file's `routes`: prefixes, and the next hops that they lead to."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from splitway.formats.files.document import Document, Place
from splitway.formats.networks.addresses import NextHopAddress, Prefix, is_broadcast
from splitway.formats.networks.interfaces import describe
from splitway.formats.networks.prefix_files import read_prefixes
from splitway.formats.scenarios.sections import ONE_OR_MORE
from splitway.model.interfaces import Interface, NextHop
from splitway.model.prefixes import PrefixRanges
from splitway.model.settings.base import Name, Settings
from splitway.model.wiring import Host, Wiring
from splitway.notes import Notes, some

_NOT_WATCHED = "a next hop with a `mac` is never found dead, so no route fails over from {names}"

_AsNumber = Annotated[
    int,
    BeforeValidator(lambda given: str(given).upper().removeprefix("AS")),
    Field(ge=0, lt=1 << 32),
]


class RouteSection(Settings):
    """Prefixes that lead to each next hop of `via`: at the switch `at`, or else wherever it is."""

    prefix: Annotated[list[Prefix], ONE_OR_MORE] = Field(default_factory=list)
    file: Name | None = None
    first: Annotated[int, Field(ge=1)] | None = None
    origin: Annotated[list[_AsNumber], ONE_OR_MORE] = Field(default_factory=list)
    via: Annotated[list[NextHopAddress], ONE_OR_MORE, Field(min_length=1)]
    at: Name | None = None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if bool(self.prefix) == bool(self.file):
            raise ValueError("give either a `prefix` or a `file` of prefixes")
        if self.prefix and (self.first or self.origin):
            raise ValueError("`first` and `origin` choose among the prefixes of a `file`")
        return self


def next_hops_on_subnets(
    document: Document, wiring: Wiring, routes: Sequence[RouteSection]
) -> Iterator[tuple[Interface, IPv4Address]]:
    """Each next hop with each interface that has its subnet. Raises for one that no host can be."""
    own = {address.ip: port for port in wiring.interfaces for address in port.addresses}
    seen = set()
    for number, route in enumerate(routes):
        place = ("routes", number, "via")
        for via in route.via:
            if (via, route.at) in seen:
                continue
            seen.add((via, route.at))
            if via in own:
                cause = f"{via} is the switch's own address at {describe(own[via])}"
                raise document.error(place, f"{cause}; give that of the router there")
            for interface in wiring.interfaces:
                address = interface.address_toward(via)
                if address and is_broadcast(via, address.network):
                    cause = f"{via} is a broadcast address of {address.network}"
                    raise document.error(place, cause)
                if address and route.at in (None, interface.node):
                    yield interface, via


def with_routes(
    document: Document,
    wiring: Wiring,
    routes: Sequence[RouteSection],
    notes: Notes,
    folder: Path = Path(),
    by_node: Mapping[str, Sequence[IPv4Network]] | None = None,
) -> Wiring:
    """Route prefixes to the hosts that are their next hops. Files count from `folder`.

    The prefixes `by_node` lead to each node's first host.
    """
    if not routes and not by_node:
        return wiring
    table = _Table(document, wiring, notes, folder)
    for node, prefixes in (by_node or {}).items():
        place: Place = ("prefixes", node)
        host = wiring.hosts_at[node][0]
        if host.is_stand_in:
            cause = f"{node} has no listed host; give these in `routes`, with their next hop"
            raise document.error(place, cause)
        table.add([host], table.checked(prefixes, place))
    for number, route in enumerate(routes):
        place = ("routes", number)
        hosts = [host for via in route.via for host in table.hosts_with(via, route.at, place)]
        if route.file:
            table.add(hosts, table.read(route.file, route.first, route.origin))
        else:
            table.add(hosts, table.checked(route.prefix, (*place, "prefix")))
    return table.wiring()


class _Table:
    """Collects the prefixes that lead to each host."""

    def __init__(self, document: Document, wiring: Wiring, notes: Notes, folder: Path) -> None:
        self._document = document
        self._wiring = wiring
        self._notes = notes
        self._folder = folder
        self._subnets = [subnet for port in wiring.interfaces for subnet in port.subnets]
        self._connected = PrefixRanges(self._subnets)
        self._direct = {prefix for host in wiring.direct_hosts for prefix in host.prefixes}
        self._by_address: dict[IPv4Address, list[Host]] = {}
        for host in wiring.hosts:
            self._by_address.setdefault(host.address.ip, []).append(host)
        self._routed = {(hop.node, hop.address): hop.prefixes for hop in wiring.next_hops}
        self._files: dict[object, tuple[IPv4Network, ...]] = {}
        self._lists: dict[str, list[Sequence[IPv4Network]]] = {}

    def hosts_with(self, via: IPv4Address, at: str | None, place: Place) -> list[Host]:
        """The hosts that are a next hop: one at each switch that reaches it, or only at `at`."""
        hosts = [host for host in self._by_address.get(via, ()) if at in (None, host.node)]
        if hosts:
            return hosts
        if at is not None and at not in self._wiring.hosts_at:
            raise self._document.error((*place, "at"), f"{at} is no switch with an interface")
        interfaces = [port for port in self._wiring.interfaces if at in (None, port.node)]
        subnets = some(str(subnet) for port in interfaces for subnet in port.subnets)
        where = f" at {at}" if at else ""
        cause = f"{via} is neither on an interface's subnet nor a host's address{where}"
        hint = f"; the subnets are {subnets}" if subnets else ""
        raise self._document.error((*place, "via"), cause + hint)

    def checked(self, prefixes: Sequence[IPv4Network], place: Place) -> Sequence[IPv4Network]:
        """Prefixes that a scenario writes out, each once, unless one is the network's own."""
        for prefix in prefixes:
            if prefix in self._direct:
                raise self._document.error(place, f"{prefix} already leads somewhere")
            if self._connected.hold(int(prefix.network_address), prefix.prefixlen):
                port = next(p for p in self._wiring.interfaces if p.address_toward(prefix[0]))
                cause = f"{prefix} is on the subnet at {describe(port)}, and needs no route"
                raise self._document.error(place, cause)
        return tuple(dict.fromkeys(prefixes))

    def read(self, file: str, first: int | None, origins: Sequence[int]) -> Sequence[IPv4Network]:
        """The prefixes of a file, which is read once for all the routes that take the same."""
        key = (file, first, frozenset(origins))
        if key not in self._files:
            own = [*self._subnets, *self._direct]
            self._files[key] = read_prefixes(
                self._folder / file, self._notes, first=first, origins=set(origins), subnets=own
            )
        return self._files[key]

    def add(self, hosts: Sequence[Host], prefixes: Sequence[IPv4Network]) -> None:
        """Have prefixes, of which none repeats, lead to each of these hosts."""
        for host in hosts if prefixes else ():
            self._lists.setdefault(host.name, []).append(prefixes)

    def wiring(self) -> Wiring:
        """The wiring with all that was added."""
        hosts = []
        next_hops = []
        static = []
        for host in self._wiring.hosts:
            before = self._routed.get((host.node, host.address.ip), ())
            routed = _union([before, *self._lists.get(host.name, [])])
            if routed and (host.node, host.port) in self._wiring.interface_at:
                next_hops.append(NextHop(host.node, host.port, host.address.ip, routed))
                if not host.is_resolved:
                    static.append(host.name)
            own = host.prefixes[: len(host.prefixes) - len(before)]
            if routed and host.is_stand_in:
                own = ()
            hosts.append(replace(host, prefixes=own + routed))
        if len(next_hops) > 1:
            self._notes.name(_NOT_WATCHED, *static)
        return replace(self._wiring, hosts=tuple(hosts), next_hops=tuple(next_hops))


def _union(lists: Sequence[Sequence[IPv4Network]]) -> tuple[IPv4Network, ...]:
    lists = [prefixes for prefixes in lists if prefixes]
    if len(lists) == 1:
        return tuple(lists[0])
    return tuple(dict.fromkeys(prefix for prefixes in lists for prefix in prefixes))
