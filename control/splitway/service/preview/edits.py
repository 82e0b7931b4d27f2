"""How one scenario differs from another, whatever the order and the spelling of their files."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any, NamedTuple

from pydantic import BaseModel

from splitway.formats.exports.scenarios import as_written
from splitway.model.network import Link
from splitway.model.ordering import link_ports
from splitway.model.scenario import Scenario
from splitway.model.wiring import cables, mac_text

_ROUNDING = 1e-9  # as of rates that were scaled


class EditKind(StrEnum):
    """What has happened to one thing."""

    ADDED = auto()
    REMOVED = auto()
    CHANGED = auto()


@dataclass(frozen=True)
class Edit:
    """A thing of some `section`, and the values of it that differ, as they were and will be.

    Of a set of prefixes, `before` has only those that go, and `after` those that come.
    """

    section: str
    name: str
    kind: EditKind
    before: Mapping[str, Any] = field(default_factory=dict)
    after: Mapping[str, Any] = field(default_factory=dict)


class _Thing(NamedTuple):
    """Something that a scenario has. It stays the same while its `key` or else its `name` does."""

    key: Hashable
    name: str
    values: Mapping[str, Any]


def edits_between(old: Scenario, new: Scenario, first_port: int) -> list[Edit]:
    """The edits, where both scenarios have the running network's numbers and ports."""
    before = _things(old, first_port)
    after = _things(new, first_port)
    edits: list[Edit] = []
    for section in before:
        edits += _compared(section, before[section], after[section])
    return edits


def _compared(section: str, before: list[_Thing], after: list[_Thing]) -> Iterator[Edit]:
    keys = {thing.key for thing in after}
    old_things = {thing.key: thing for thing in before}
    gone = [thing for thing in before if thing.key not in keys]
    for thing in after:
        old = old_things.get(thing.key)
        if old is None:
            old = next((other for other in gone if other.name == thing.name), None)
            if old is None:
                yield Edit(section, thing.name, EditKind.ADDED, after=thing.values)
                continue
            gone.remove(old)
        was, becomes = _differing(old.values, thing.values)
        if was:
            yield Edit(section, thing.name, EditKind.CHANGED, was, becomes)
    for thing in gone:
        yield Edit(section, thing.name, EditKind.REMOVED, before=thing.values)


def _differing(
    before: Mapping[str, Any], after: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    was = {}
    becomes = {}
    for name in {**before, **after}:
        old = before.get(name)
        new = after.get(name)
        if not _is_same(old, new):
            are_sets = isinstance(old, frozenset) and isinstance(new, frozenset)
            was[name] = before[name] - after[name] if are_sets else old
            becomes[name] = after[name] - before[name] if are_sets else new
    return was, becomes


def _is_same(old: Any, new: Any) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_ROUNDING)
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return all(map(_is_same, old, new))
    return bool(old == new)


def _things(scenario: Scenario, first_port: int) -> dict[str, list[_Thing]]:
    """All that a reload heeds, by section. Rates are the file's, though a lab may scale them."""
    return {
        "switch": list(_switches(scenario, first_port)),
        "link": list(_links(scenario)),
        "host": list(_hosts(scenario)),
        "interface": list(_interfaces(scenario)),
        "route": list(_routes(scenario)),
        "drain": list(_drains(scenario)),
        "demand": list(_demands(scenario)),
        "rule": list(_rules(scenario)),
        "setting": list(_settings(scenario)),
    }


def _switches(scenario: Scenario, first_port: int) -> Iterator[_Thing]:
    for node, endpoint in scenario.endpoints(first_port).items():
        number = scenario.site.network.switch_numbers[node]
        yield _Thing(number, node, {"name": node, "number": number, **dict(endpoint)})


def _links(scenario: Scenario) -> Iterator[_Thing]:
    """Each cable, from its end with the lower number. A value that differs by direction has two."""
    site = scenario.site
    numbers = site.network.switch_numbers

    def both_ways(values: list[float | None]) -> object:
        return values[0] if values[0] == values[1] else values

    for link, out, into in cables(site.network, site.wiring):
        ends = sorted([(link.src, out), (link.dst, into)], key=lambda end: numbers[end[0]])
        ways: list[Link | None] = [
            site.network.links[site.link_at[end]] if end in site.link_at else None for end in ends
        ]
        values = {
            "ports": [port for _, port in ends],
            "capacity": both_ways([_rate(scenario, way.capacity) if way else None for way in ways]),
            "weight": both_ways([float(way.weight) if way else None for way in ways]),
            "delay": both_ways([float(way.delay) if way else None for way in ways]),
        }
        key = tuple((numbers[node], port) for node, port in ends)
        yield _Thing(key, " - ".join(node for node, _ in ends), values)


def _hosts(scenario: Scenario) -> Iterator[_Thing]:
    numbers = scenario.site.network.switch_numbers
    for host in scenario.site.wiring.hosts:
        if not host.is_stand_in:
            values = {
                "switch": numbers[host.node],
                "port": host.port,
                "address": str(host.address),
                "mac": None if host.is_resolved else mac_text(host.mac),
                "gateway": str(host.gateway),
                "capacity": _rate(scenario, host.capacity),
                "delay": float(host.delay),
                "prefixes": frozenset(host.prefixes),
            }
            yield _Thing(host.name, f"{host.name} at {host.node}", values)


def _interfaces(scenario: Scenario) -> Iterator[_Thing]:
    numbers = scenario.site.network.switch_numbers
    for interface in scenario.site.wiring.interfaces:
        values = {
            "addresses": [str(address) for address in interface.addresses],
            "mac": mac_text(interface.mac),
        }
        key = numbers[interface.node], interface.port
        yield _Thing(key, f"{interface.node} port {interface.port}", values)


def _routes(scenario: Scenario) -> Iterator[_Thing]:
    numbers = scenario.site.network.switch_numbers
    for hop in scenario.site.wiring.next_hops:
        key = numbers[hop.node], hop.address
        yield _Thing(key, f"via {hop.address} at {hop.node}", {"prefixes": frozenset(hop.prefixes)})


def _drains(scenario: Scenario) -> Iterator[_Thing]:
    site = scenario.site
    ports = link_ports(site)
    for drain in site.drained:
        cables = frozenset(ports[index] for index in drain.links)
        key = site.network.switch_numbers[drain.node] if drain.node else cables
        yield _Thing(key, f"of {drain.name}", {})


def _demands(scenario: Scenario) -> Iterator[_Thing]:
    """Those that were drawn count only under a plan, as nothing else is made for them."""
    site = scenario.site
    if site.demands_are_drawn and (scenario.policy.routing.kind != "plan" or scenario.programs):
        return
    numbers = site.network.switch_numbers
    for (src, dst), rate in site.demands.items():
        if rate:
            key = numbers[src], numbers[dst]
            yield _Thing(key, f"{src} > {dst}", {"rate": _rate(scenario, rate)})


def _rules(scenario: Scenario) -> Iterator[_Thing]:
    for number, rule in enumerate(scenario.policy.rules, start=1):
        yield _Thing(number, str(number), as_written(rule))


def _settings(scenario: Scenario) -> Iterator[_Thing]:
    wiring = scenario.site.wiring
    for name, value in scenario.policy:
        if name != "rules":
            yield _Thing(name, f"policy.{name}", _section_values(value))
    others = {
        "profile": scenario.profile,
        "mtu": wiring.link_mtu,
        "host_mtu": wiring.host_mtu,
        "traffic.ecn_threshold": scenario.traffic.marking_threshold,
        "controller": scenario.controller,
    }
    for name, value in others.items():
        yield _Thing(name, name, {"value": value})


def _section_values(section: object) -> dict[str, Any]:
    """A section's keys. Its `value` is its kind, or else says that it is on."""
    if not isinstance(section, BaseModel):
        return {"value": section}
    values = {name: as_written(value) for name, value in section}
    return {"value": values.pop("kind", "on"), **values}


def _rate(scenario: Scenario, rate: float | None) -> float | None:
    return rate and rate / scenario.rate_scale
