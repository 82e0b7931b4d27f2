"""What a reload would change, as plain values, from the states before and after it."""

import asyncio
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from ipaddress import IPv4Network
from typing import NamedTuple

from splitway.algorithms.planning.draining import overload_warning
from splitway.algorithms.planning.exit_demands import after_edit
from splitway.controller.core.subjects import Component, LinkSubject, Subject, SwitchSubject
from splitway.model.inventory import Port
from splitway.model.network import Demands
from splitway.model.ordering import link_ports
from splitway.model.prefixes import PrefixRanges
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.model.wiring import Wiring
from splitway.p4runtime.changes import differences
from splitway.p4runtime.entries import Change
from splitway.pipeline.compiled import pipeline_config, pipeline_configs, profile_of
from splitway.service.preview.edits import Edit, EditKind, edits_between
from splitway.service.preview.effects import Effects, Service
from splitway.service.preview.rehearsal import Rehearsal, rehearse
from splitway.service.preview.state import (
    LoadedProgram,
    NetworkState,
    certificates_digest,
    state_under_programs,
)
from splitway.service.preview.switch_copy import blank_tables
from splitway.simulator.supported import require_entries_taken


class LinkLoad(NamedTuple):
    """A link's utilisation before and after. It is None while there is no such link."""

    src: str
    dst: str
    port: int
    before: float | None
    after: float | None


class Exposure(NamedTuple):
    """A pair that would lose packets if one of these `links` failed, and would not now."""

    src: str
    dst: str
    links: tuple[str, ...]


class Load(NamedTuple):
    """A switch that would load a profile or a program. `before` is None if the switch is new."""

    node: str
    before: str | None
    after: str
    cause: str


@dataclass(frozen=True)
class Difference:
    """What a reload would do.

    `changes` has each switch's entries that end up otherwise than they are, whereas `written`
    counts every update on the way there. `link_loads` is empty where the loads are not known.
    `problems` are those that the controller would report and does not now. The switches that are
    `down` would get their entries later.
    """

    edits: list[Edit]
    loads: list[Load]
    written: int
    down: list[str]
    is_rolling: bool = False
    changes: Mapping[str, list[Change]] = field(default_factory=dict)
    link_loads: list[LinkLoad] = field(default_factory=list)
    lost_paths: list[tuple[str, str]] = field(default_factory=list)
    lost_prefixes: list[IPv4Network] = field(default_factory=list)
    lost_protection: list[Exposure] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    has_programs: bool = False

    @property
    def is_different(self) -> bool:
        """Whether the scenario or any switch would change."""
        return bool(self.edits or self.loads or any(self.changes.values()))

    @property
    def is_disruptive(self) -> bool:
        """Whether anyone would lose a path or protection, or a running switch its tables."""
        is_wiped = any(load.before for load in self.loads)
        return bool(is_wiped or self.lost_paths or self.lost_prefixes or self.lost_protection)


def started(scenario: Scenario, first_port: int) -> NetworkState:
    """The network as a controller that starts on blank switches leaves it."""
    if scenario.programs:
        return state_under_programs(scenario, first_port)
    return asyncio.run(rehearse(scenario, None, first_port)).state


def difference(running: NetworkState, written: Scenario, measured: Demands | None) -> Difference:
    """What a reload with a scenario would do. Raises what the controller would refuse it with.

    The loads before and after are both for the `measured` demands, or else for the new scenario's.
    """
    if written.programs:
        return _program_difference(running, written)
    rehearsal = asyncio.run(rehearse(written, running, running.conditions.first_port))
    after = rehearsal.state
    old_site = running.scenario.site
    new_site = after.scenario.site
    old_effects = Effects(running)
    new_effects = Effects(after)
    lost_paths, lost_protection = _losses(old_effects, new_effects, old_site, new_site)
    problems = _new_problems(running, after)
    demands = {} if new_site.demands_are_drawn else new_site.demands
    if measured:
        demands = after_edit(measured, old_site, new_site)
        overload = overload_warning(after.scenario, demands)
        problems += [f"{Component.DRAINS}: {overload}"] if overload else []
    link_loads = []
    if demands:
        before = old_effects.loads(measured or after_edit(demands, new_site, old_site))
        link_loads = _link_loads(old_site, before, new_site, new_effects.loads(demands))
    return Difference(
        edits=_edits(running, after.scenario),
        loads=list(_pipeline_loads(running, rehearsal)),
        written=rehearsal.written,
        down=sorted(after.conditions.down),
        is_rolling=rehearsal.is_rolling,
        changes=_entry_changes(running, rehearsal),
        link_loads=link_loads,
        lost_paths=lost_paths,
        lost_prefixes=_lost_prefixes(old_site.wiring, new_site.wiring),
        lost_protection=lost_protection,
        problems=problems,
    )


def _program_difference(running: NetworkState, written: Scenario) -> Difference:
    """A switch is loaded unless it has the cookie of its program and initial entries."""
    first_port = running.conditions.first_port
    endpoints = running.scenario.endpoints(first_port)
    held = {endpoints[node]: program for node, program in running.conditions.programs.items()}
    loads = []
    for node, endpoint in written.endpoints(first_port).items():
        new = LoadedProgram.of(written.programs[node])
        old = held.get(endpoint)
        if old is None:
            loads.append(Load(node, None, new.name, "new"))
        elif old.cookie != new.cookie:
            cause = "entries" if old.digest == new.digest else "program"
            loads.append(Load(node, old.name, new.name, cause))
    loaded = {load.node: written.programs[load.node] for load in loads}
    require_entries_taken(loaded)
    return Difference(
        edits=_edits(running, written),
        loads=loads,
        written=sum(len(switch.entries) for switch in loaded.values()),
        down=sorted(running.conditions.down),
        has_programs=True,
    )


def _edits(running: NetworkState, new: Scenario) -> list[Edit]:
    edits = edits_between(running.scenario, new, running.conditions.first_port)
    before = running.conditions.certificates
    after = certificates_digest(new)
    if before != after:
        edits.append(Edit("setting", "tls", EditKind.CHANGED, {"value": before}, {"value": after}))
    return edits


def _new_problems(running: NetworkState, after: NetworkState) -> list[str]:
    """Those that the controller does not report yet, but for the faults that the copy was given."""
    conditions = after.conditions
    site = after.scenario.site
    given: list[Subject] = [SwitchSubject(node) for node in conditions.down]
    given += (LinkSubject.of(site, index) for index in conditions.dead_links)
    starts = tuple(f"{subject}: " for subject in given)
    return [
        problem
        for problem in conditions.problems
        if problem not in running.conditions.problems and not problem.startswith(starts)
    ]


def _same_switches(running: NetworkState, after: NetworkState) -> dict[str, str]:
    """For each switch that is programmed afterwards, the node that is at its endpoint now."""
    first_port = running.conditions.first_port
    endpoints = running.scenario.endpoints(first_port)
    nodes = {endpoints[node]: node for node in running.conditions.cookies}
    return {
        node: nodes[endpoint]
        for node, endpoint in after.scenario.endpoints(first_port).items()
        if endpoint in nodes and node in after.conditions.cookies
    }


def _profile(state: NetworkState, node: str) -> str:
    cookie = state.conditions.cookies[node]
    config = next(config for config in pipeline_configs() if config.cookie.cookie == cookie)
    return str(profile_of(config))


def _pipeline_loads(running: NetworkState, rehearsal: Rehearsal) -> Iterator[Load]:
    same = _same_switches(running, rehearsal.state)
    for node in rehearsal.loaded:
        before = _profile(running, same[node]) if node in same else None
        yield Load(node, before, _profile(rehearsal.state, node), "profile" if before else "new")


def _entry_changes(running: NetworkState, rehearsal: Rehearsal) -> dict[str, list[Change]]:
    """Each switch's changes. One that loads a pipeline starts from nothing."""
    after = rehearsal.state
    same = _same_switches(running, after)
    changes = {}
    for node in after.conditions.cookies:
        if node in rehearsal.loaded:
            before = blank_tables(pipeline_config(_profile(after, node)))
        else:
            before = running.tables[same[node]]
        changes[node] = [
            change
            for table, entries in after.tables[node].items()
            for change in differences(table, before.get(table, {}), entries)
        ]
    return changes


def _link_loads(
    old: Site, before: list[float] | None, new: Site, after: list[float] | None
) -> list[LinkLoad]:
    if before is None or after is None:
        return []
    rows: dict[Port, LinkLoad] = {}
    for link, port, load in zip(old.network.links, link_ports(old), before, strict=True):
        rows[port] = LinkLoad(link.src, link.dst, port.port, load / link.capacity, None)
    for link, port, load in zip(new.network.links, link_ports(new), after, strict=True):
        was = rows[port].before if port in rows else None
        rows[port] = LinkLoad(link.src, link.dst, port.port, was, load / link.capacity)
    return list(rows.values())


def _losses(
    before: Effects, after: Effects, old: Site, new: Site
) -> tuple[list[tuple[str, str]], list[Exposure]]:
    """The pairs of edges that lose their path, and those that keep it and lose protection."""
    names = new.names_of(old)
    paths = []
    exposures = []
    for egress in old.wiring.hosts_at:
        later = after.services_toward(names[egress]) if egress in names else {}
        for ingress, had in before.services_toward(egress).items():
            has = later.get(names[ingress]) if ingress in names else None
            if has is None:
                paths.append((ingress, egress))
                continue
            cables = has.exposed - had.exposed
            if had.has_detours and (cables or has == Service()):
                links = tuple(after.cable_names[cable] for cable in sorted(cables))
                exposures.append(Exposure(names[ingress], names[egress], links))
    return sorted(paths), sorted(exposures)


def _lost_prefixes(old: Wiring, new: Wiring) -> list[IPv4Network]:
    """Those that lead nowhere any more. A shorter prefix replaces a route, but no subnet."""
    staying = set[IPv4Network]().union(*new.prefixes_at.values())
    gone = set[IPv4Network]().union(*old.prefixes_at.values()) - staying
    if not gone:
        return []
    routed = gone.intersection(prefix for hop in old.next_hops for prefix in hop.prefixes)
    ranges = PrefixRanges(staying)
    covered = {own for own in routed if ranges.hold(int(own.network_address), own.prefixlen)}
    return sorted(gone - covered)
