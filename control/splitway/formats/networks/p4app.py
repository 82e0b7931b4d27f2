"""p4-utils' `p4app.json`, with the ports and addresses that p4-utils gives it."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field

from splitway.errors import InputError, suggestion
from splitway.formats.draft import Draft
from splitway.formats.files.document import Document
from splitway.formats.networks.graphs import draft_link, note_host_link, note_other_keys
from splitway.formats.networks.hosts import MAC, NO_GATEWAY, checked_hosts, mac_value
from splitway.model.wiring import LAST_PORT, Host, PortOrigin, Wiring, port_mac
from splitway.units.link_attributes import WrongAttributeError
from splitway.units.titles import natural_order

_CPU_BRIDGE = "sw-cpu"
_OLDER_DEFAULTS = {
    "default_bw": "bw",
    "default_delay": "delay",
    "default_loss": "loss",
    "default_queue_length": "max_queue_size",
    "default_link_weight": "weight",
}
_PORT_KEYS = ("port1", "port2")
_MANUAL_HOST_KEYS = ("ip", "defaultRoute", "gw")
_MANUAL_LINK_KEYS = ("addr1", "addr2", "params1", "params2", "sw_ip1", "sw_ip2")
_HIGHEST_NUMBER = 253  # of a host, and of a switch under l3

_Options = Annotated[dict[str, Any], BeforeValidator(lambda given: given or {})]
_Link = Annotated[
    tuple[str, str, _Options],
    BeforeValidator(
        lambda link: [*link, {}] if isinstance(link, list) and len(link) == 2 else link
    ),
]


class _Topology(BaseModel):
    assignment_strategy: Annotated[
        Literal["l2", "l3", "mixed", "manual"],
        BeforeValidator(lambda s: str(s or "manual").lower()),
    ] = "manual"
    default: _Options = Field(default_factory=dict)
    hosts: dict[str, _Options] = Field(default_factory=dict)
    switches: dict[str, _Options]
    routers: _Options = Field(default_factory=dict)
    links: list[_Link]


class _App(BaseModel):
    topology: _Topology


@dataclass
class _Cable:
    """A link as it is listed, and the port at each end."""

    number: int
    ends: tuple[str, str]
    options: Mapping[str, Any]
    ports: list[int] = field(default_factory=lambda: [0, 0])


def is_p4app(content: object) -> bool:
    """Whether a JSON file has p4-utils' `topology`."""
    topology = content.get("topology") if isinstance(content, dict) else None
    return isinstance(topology, dict) and not topology.keys().isdisjoint(("switches", "hosts"))


def read_p4app(document: Document) -> Draft:
    """Read the topology. Its programs, scripts and tasks are not run."""
    return _Reader(document).read()


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._draft = Draft(document.source)
        self._topology = topology = document.check(_App).topology
        raw = document.content["topology"]
        defaults = {new: raw[old] for old, new in _OLDER_DEFAULTS.items() if old in raw}
        self._cables = [
            _Cable(number, (near, far), defaults | topology.default | options)
            for number, (near, far, options) in enumerate(topology.links)
            if _CPU_BRIDGE not in (near, far)
        ]
        # p4-utils numbers the links' ports and automatic addresses in this order.
        self._sorted = sorted(self._cables, key=lambda c: [natural_order(end) for end in c.ends])

    def read(self) -> Draft:
        topology = self._topology
        draft = self._draft
        if topology.routers:
            cause = "FRR routers are not P4 switches, and Splitway cannot program them"
            raise self._document.error(("topology", "routers"), cause)
        for name in sorted(topology.switches.keys() - {_CPU_BRIDGE}, key=natural_order):
            draft.add_node(name)
        self._note_other_keys()
        self._check_ends()
        self._number_ports()
        link_ports: list[tuple[int, int]] = []
        for cable in self._cables:
            attributes = {
                k: str(value) for k, value in cable.options.items() if k not in _PORT_KEYS
            }
            if not topology.hosts.keys().isdisjoint(cable.ends):
                note_host_link(draft.notes, attributes)
                used = ("bw", "delay", *(_MANUAL_LINK_KEYS if self._is_manual else ()))
                note_other_keys(draft.notes, "links to hosts", attributes, used)
                continue
            try:
                link = draft_link(cable.ends, attributes, draft.notes, delay_unit="ms")
            except WrongAttributeError as error:
                raise self._error(cable, str(error)) from None
            if re.fullmatch(r"[\d.]*[1-9][\d.]*", attributes.get("delay", "")):
                draft.notes.count("took the delay of {n} link{s} as ms, as it has no unit")
            draft.add_cable(link)
            near, far = cable.ports
            link_ports += [(near, far), (far, near)] if link.is_up and link.src != link.dst else []
        hosts = {host.name: host for host in self._hosts()}
        wired = checked_hosts(self._document, ("topology", "hosts"), topology.hosts, hosts)
        draft.wiring = Wiring(tuple(link_ports), wired, origin=PortOrigin.COUNTED)
        return draft

    @property
    def _is_manual(self) -> bool:
        return self._topology.assignment_strategy == "manual"

    def _note_other_keys(self) -> None:
        """Such as `p4_src`, `tasks_file` and a switch's `cli_input`."""
        notes = self._draft.notes
        content = self._document.content
        note_other_keys(notes, "application", content, _App.model_fields)
        known = (*_Topology.model_fields, *_OLDER_DEFAULTS)
        note_other_keys(notes, "topology", content["topology"], known)
        for host in self._topology.hosts.values():
            note_other_keys(notes, "hosts", host, _MANUAL_HOST_KEYS if self._is_manual else ())
        for switch in self._topology.switches.values():
            note_other_keys(notes, "switches", switch, () if self._is_manual else ("device_id",))

    def _check_ends(self) -> None:
        hosts = self._topology.hosts
        switches = self._draft.nodes
        for cable in self._cables:
            for end in cable.ends:
                if (end in hosts) == (end in switches):
                    cause = f"{end} should be either a host or a switch"
                    raise self._error(cable, cause + suggestion(end, [*hosts, *switches]))
            host, node = sorted(cable.ends, key=switches.__contains__)
            if node in hosts:
                raise self._error(cable, f"the hosts {host} and {node} have no switch between them")
            if host in self._draft.hosts:
                raise self._error(cable, f"the host {host} has a second link, and can use only one")
            if host in hosts:
                self._draft.hosts[host] = node

    def _number_ports(self) -> None:
        """The ports that are given, and then the lowest that are free."""
        used = defaultdict[str, set[int]](set)
        ends = [(c, side) for c in self._sorted for side in (0, 1)]
        ends = [(cable, side) for cable, side in ends if cable.ends[side] in self._draft.nodes]
        for cable, side in sorted(ends, key=lambda end: f"port{end[1] + 1}" not in end[0].options):
            node = cable.ends[side]
            free = (port for port in itertools.count(1) if port not in used[node])
            port = cable.options.get(f"port{side + 1}", next(free))
            if type(port) is not int or not 1 <= port <= LAST_PORT or port in used[node]:
                raise self._error(cable, f"{node} needs a free port from 1 to {LAST_PORT}")
            used[node].add(port)
            cable.ports[side] = port

    def _hosts(self) -> Iterator[Host]:
        strategy = self._topology.assignment_strategy
        draft = self._draft
        links = [
            (cable, side)
            for cable in (self._sorted if strategy == "manual" else self._cables)
            for side in (0, 1)
            if cable.ends[side] in draft.hosts
        ]
        if strategy != "manual":  # which go through the hosts as they are listed
            order = {name: position for position, name in enumerate(self._topology.hosts)}
            links.sort(key=lambda link: order[link[0].ends[link[1]]])
        switch_numbers = {node: number for number, node in enumerate(draft.nodes, start=1)}
        device_ids = self._device_ids()
        numbers = self._host_numbers(links)
        given = {
            (c.number, side): self._given(c, side) for c, side in links if strategy == "manual"
        }
        taken = {address.ip for address, _ in given.values() if address}
        automatic = (ip for ip in IPv4Network("10.0.0.0/8").hosts() if ip not in taken)
        for cable, side in links:
            name = cable.ends[side]
            node = cable.ends[1 - side]
            port = cable.ports[1 - side]
            if strategy == "manual":
                address, gateway = given[cable.number, side]
                address = address or IPv4Interface((next(automatic), 8))
                own_mac = self._mac(cable, side) or int(address.ip)
                switch_mac = self._mac(cable, 1 - side) or port_mac(switch_numbers[node], port)
            else:
                address, gateway = self._assigned(cable, device_ids[node], numbers[name])
                own_mac = int(address.ip)
                switch_mac = 1 << 32 | int(address.ip)
            prefixes = (IPv4Network(address.ip),)
            yield Host(name, node, port, address, own_mac, gateway, switch_mac, prefixes)

    def _device_ids(self) -> dict[str, int]:
        given = {node: self._topology.switches[node].get("device_id") for node in self._draft.nodes}
        taken = {each for each in given.values() if type(each) is int}
        free = (number for number in itertools.count(1) if number not in taken)
        return {node: each if type(each) is int else next(free) for node, each in given.items()}

    def _host_numbers(self, links: list[tuple[_Cable, int]]) -> dict[str, int]:
        """That of a name such as h3, or else the lowest that is free in its subnet."""
        is_flat = self._topology.assignment_strategy == "l2"
        names = [cable.ends[side] for cable, side in links]
        numbers = {name: int(name[1:]) for name in names if re.fullmatch(r"h[0-9]{1,5}", name)}
        subnets = {name: "" if is_flat else self._draft.hosts[name] for name in names}
        taken = {(subnets[name], number) for name, number in numbers.items()}
        counters = defaultdict[str, Iterator[int]](lambda: itertools.count(1))
        for name in (name for name in names if name not in numbers):
            numbers[name] = next(
                n for n in counters[subnets[name]] if (subnets[name], n) not in taken
            )
        return numbers

    def _assigned(self, cable: _Cable, switch: int, host: int) -> tuple[IPv4Interface, IPv4Address]:
        """A host's address and gateway under the strategy."""
        match self._topology.assignment_strategy:
            case "l2":
                return IPv4Interface((10 << 24 | host & 0xFFFF, 16)), NO_GATEWAY
            case "mixed" if host <= _HIGHEST_NUMBER:
                subnet = 10 << 24 | (switch & 0xFFFF) << 8
                return IPv4Interface((subnet | host, 24)), IPv4Address(subnet | 254)
            case "l3" if host <= _HIGHEST_NUMBER and 0 <= switch <= _HIGHEST_NUMBER:
                subnet = 10 << 24 | switch << 16 | host << 8
                return IPv4Interface((subnet | 2, 24)), IPv4Address(subnet | 1)
        raise self._error(
            cable, f"this strategy numbers hosts and switches up to {_HIGHEST_NUMBER}"
        )

    def _given(self, cable: _Cable, side: int) -> tuple[IPv4Interface | None, IPv4Address]:
        """The address and the gateway that the file gives a host."""
        own = self._topology.hosts[cable.ends[side]]
        interface = cable.options.get(f"params{side + 1}")
        address = (interface.get("ip") if isinstance(interface, dict) else None) or own.get("ip")
        route = own.get("defaultRoute") or own.get("gw") or cable.options.get(f"sw_ip{2 - side}")
        try:
            gateway = IPv4Interface(str(route).split(" ")[-1]).ip if route else NO_GATEWAY
            if address in (None, "auto"):
                return None, gateway
            return IPv4Interface(str(address) if "/" in str(address) else f"{address}/8"), gateway
        except ValueError as error:
            raise self._error(cable, str(error)) from None

    def _mac(self, cable: _Cable, side: int) -> int | None:
        if (text := cable.options.get(f"addr{side + 1}")) is None:
            return None
        if not re.fullmatch(MAC, str(text)):
            raise self._error(cable, f"addr{side + 1} is not a MAC address")
        return mac_value(text)

    def _error(self, cable: _Cable, cause: str) -> InputError:
        return self._document.error(("topology", "links", cable.number), cause)
