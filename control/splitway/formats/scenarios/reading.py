"""Scenario files. Anything that names a network is also a scenario, with the defaults."""

import itertools
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from splitway.algorithms.plugins.names import REGISTERED_NAMES
from splitway.errors import InputError
from splitway.formats.demands.reading import replace_demands
from splitway.formats.draft import Draft
from splitway.formats.files.document import Document, known_version
from splitway.formats.networks.addresses import Prefix
from splitway.formats.networks.interfaces import require_switch_addresses_free
from splitway.formats.networks.plans import load_plan
from splitway.formats.networks.routes import with_routes
from splitway.formats.programs.network_files import note_unused_programs
from splitway.formats.scenarios.changes import Changes
from splitway.formats.scenarios.credentials import read_credentials
from splitway.formats.scenarios.drains import (
    DrainedSection,
    require_drainable,
    with_drains,
    with_drains_of,
)
from splitway.formats.scenarios.events import EventSection, read_events
from splitway.formats.scenarios.failure_groups import GroupSection, read_failure_groups
from splitway.formats.scenarios.martians import with_martians_noted
from splitway.formats.scenarios.multihoming import with_multihomed_demands
from splitway.formats.scenarios.networks import NetworkKeys, read_network_keys
from splitway.formats.scenarios.programs import (
    ProgramKeys,
    checked_controller,
    notes_on_unused_keys,
    refuse_program_keys,
    under_program,
)
from splitway.formats.scenarios.sections import (
    DemandsSection,
    require_edges,
    require_nodes,
    set_written_demands,
)
from splitway.formats.scenarios.sources import Source, read_source
from splitway.formats.scenarios.workloads import check_virtual_addresses, read_workload
from splitway.formats.traffic.address_samples import with_address_sample
from splitway.formats.traffic.flow_sizes import named_flow_sizes
from splitway.formats.traffic.policy_flows import read_flows
from splitway.model.scenario import Scenario
from splitway.model.settings.base import (
    Name,
    Positive,
    Settings,
)
from splitway.model.settings.connections import TlsSettings
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import PlacementSettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site
from splitway.notes import Notes
from splitway.pipeline.profiles import usable_profiles

FORMAT_VERSION = 1


class _Version(Settings):
    version: Annotated[int, known_version(FORMAT_VERSION)] = FORMAT_VERSION


class _ScenarioFile(ProgramKeys, NetworkKeys, _Version):
    """The last base's keys are checked first, so another version is named before its effects."""

    demands: DemandsSection | None = None
    demand_scale: Positive = 1
    plan: Name | None = None
    mtu: Annotated[int, Field(ge=576, le=9000)] | None = None
    host_mtu: Annotated[int, Field(ge=576, le=9000)] | None = None
    prefixes: dict[Name, list[Prefix]] = Field(default_factory=dict)
    policy: PolicySettings = PolicySettings()
    profile: Name | None = None
    traffic: TrafficSettings = TrafficSettings()
    tls: TlsSettings | None = None
    drained: DrainedSection = Field(default_factory=list)
    events: list[EventSection] = Field(default_factory=list)
    failure_groups: dict[Name, GroupSection] = Field(default_factory=dict)


def load_scenario(
    source: Source,
    *,
    demands: str | Path | Iterable[Any] | None = None,
    flows: str | Path | None = None,
    seed: int = 0,
    changes: Changes | None = None,
    program: str | Path | None = None,
    controller: str | None = None,
) -> Scenario:
    """Make a scenario from a file, a topohub name, a dict, a `Network` or a graph of networkx.

    A dict has the keys of a scenario's file, with Python's values. Its `network` may be a `Network`
    or a graph.

    `demands` are a file, a folder, rates by pair or an array. They, or a file of `flows` to place,
    replace any others. If there are none at all, `seed` draws demands. `changes`, such as
    {"traffic.kind": "tcp"}, count as if they were in the file.

    `program` is a `.p4` file or p4c's JSON, which the switches run in place of Splitway's pipeline,
    and `controller` names the plug-in that drives it. They replace the scenario's own.
    """
    changes = dict(changes or {})
    file = demands if isinstance(demands, str | os.PathLike) else None
    if demands is not file:
        changes["demands"] = demands
    document, folder = read_source(source, changes)
    given = document.check(_ScenarioFile, REGISTERED_NAMES)
    draft = read_network_keys(document, given, folder)
    has_program = bool(program) or given.names_program
    if has_program:
        draft.use_linux_hosts()
    else:
        refuse_program_keys(document, given, controller)
        if draft.program_file:
            note_unused_programs(draft.program_file, draft.notes)
    _set_demands(document, given, draft, folder, file)
    routing = given.policy.routing
    if isinstance(routing, PlacementSettings):
        flows = flows or folder / routing.flows
    if flows:
        draft.flows = read_flows(Path(flows), draft)
    _check_names(document, draft, given)
    if given.traffic.replaces_demands:
        _make_way_for_workload(document, given, draft, bool(file) or given.demands is not None)
    sizes = None
    if isinstance(given.traffic.flow_size, str):
        sizes = named_flow_sizes(given.traffic.flow_size, folder, draft.notes, given.traffic)

    site = _site(document, given, draft, folder, seed)
    traffic = given.traffic
    check_virtual_addresses(document, site, traffic)
    if traffic.replaces_demands:
        site, traffic = read_workload(document, site, traffic, sizes, folder, seed)
    plan = draft.plan(site) if draft.plan else None
    if given.plan:
        plan = load_plan(folder / given.plan, site)
    if plan and routing.kind != "plan":
        raise document.error(["policy", "routing"], "this routing would not use the plan")
    credentials = read_credentials(given.tls, folder) if given.tls else None
    events, event_notes = read_events(document, given.events, draft, site, folder)
    require_drainable(document, site, events, routing)
    site = replace(site, assumptions=(*site.assumptions, *event_notes))
    groups = read_failure_groups(document, given.failure_groups, draft, site.network)
    if given.traffic.replay and not site.series:
        raise document.error(["traffic", "replay"], "the demands are not a series")
    scenario = Scenario(
        site, given.policy, traffic, given.endpoints, plan, credentials, events, sizes, groups
    )
    setup = given.setup(folder, draft.program_file)
    scenario = replace(scenario, profile=given.profile, program_setup=setup)
    _check_profile(document, scenario)
    if has_program:
        scenario = replace(scenario, controller=checked_controller(document, given, controller))
        written = folder / given.program if given.program else None
        path = Path(program) if program else written
        scenario = under_program(scenario, path, notes_on_unused_keys(given))
    return scenario if given.demand_scale == 1 else scenario.with_demands_scaled(given.demand_scale)


def _check_profile(document: Document, scenario: Scenario) -> None:
    try:
        usable_profiles(scenario)
    except InputError as error:
        raise document.error(["profile"], error.cause) from None


def _set_demands(
    document: Document, given: _ScenarioFile, draft: Draft, folder: Path, file: str | Path | None
) -> None:
    """Replace the network's own demands with those of `file`, or else the scenario's, if any."""
    if file:
        replace_demands(Path(file), draft)
    elif isinstance(given.demands, str):
        replace_demands(folder / given.demands, draft)
    elif given.demands is not None:
        set_written_demands(document, draft, given.demands)


def _make_way_for_workload(
    document: Document, given: _ScenarioFile, draft: Draft, has_demands: bool
) -> None:
    """Drop the network's own demands, and refuse what a load, a pattern or a trace would ignore."""
    traffic = given.traffic
    key = "flows" if traffic.flows else "load" if traffic.load else "pattern"
    cause = f"this is about demands, but traffic.{key} takes their place"
    if draft.flows:
        raise document.error(["traffic", key], "a placement sends its own flows")
    if has_demands and not traffic.flows:
        raise document.error(["demands"], f"traffic.{key} takes their place; give only one")
    if given.demand_scale != 1:
        raise document.error(["demand_scale"], cause)
    for number, event in enumerate(given.events):
        if event.demands is not None and not traffic.load:
            raise document.error(["events", number], cause)
    if not has_demands:
        draft.clear_demands()
    draft.has_workload = True


def _site(document: Document, given: _ScenarioFile, draft: Draft, folder: Path, seed: int) -> Site:
    site = draft.finish(seed)
    notes = Notes()
    wiring = with_routes(document, site.wiring, given.routes, notes, folder, given.prefixes)
    wiring = replace(wiring, core_mtu=given.mtu, given_host_mtu=given.host_mtu)
    site = replace(site, wiring=wiring, assumptions=(*site.assumptions, *notes))
    require_switch_addresses_free(document, site)
    site = with_martians_noted(site)
    site = with_drains(document, given.drained, site, given.policy.routing)
    if draft.plan and not given.plan and "drained" not in given.model_fields_set:
        site = with_drains_of(draft.plan(site), site)  # the plan's file is the network
    if given.routes or given.prefixes or wiring.interfaces:
        site = with_multihomed_demands(site)
    splitter = given.policy.splitter
    if splitter.traffic:
        site = with_address_sample(site, folder / splitter.traffic, splitter.field)
    return site


def _check_names(document: Document, draft: Draft, given: _ScenarioFile) -> None:
    for name in given.switches:
        require_nodes(document, draft, [name], ("switches", name))
    _check_rules(document, draft, given.policy)
    require_edges(document, draft, given.prefixes, ["prefixes"])
    routing = given.policy.routing
    if isinstance(routing, PlacementSettings):
        place = ("policy", "routing")
        names = (routing.controller, *routing.memory_at, *routing.egress_capacity_at)
        require_nodes(document, draft, names, place)
        ends = {name for flow in draft.flows for name in (flow.ingress, *flow.values) if name}
        require_edges(document, draft, sorted(ends), place)


def _check_rules(document: Document, draft: Draft, policy: PolicySettings) -> None:
    joined = {(link.src, link.dst) for link in draft.links}
    for number, rule in enumerate(policy.rules):
        place = ("policy", "rules", number)
        require_edges(document, draft, rule.at, place)
        for path in rule.paths:
            require_nodes(document, draft, path, place)
            require_edges(document, draft, (path[0], path[-1]), place)
            for near, far in itertools.pairwise(path):
                if (near, far) not in joined:
                    raise document.error(place, f"no link leads from {near} to {far}")
