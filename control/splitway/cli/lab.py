"""`splitway lab`."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import (
    DEFAULT_HTTP_ADDRESS,
    GrpcPortOption,
    LegacyOption,
    LinkRateOption,
    ListenOption,
    PlanOption,
    PluginOption,
    ScenarioArgument,
    SeedOption,
    host_and_port,
    parsed,
)
from splitway.errors import InputError, SplitwayError
from splitway.model.choices import FIRST_GRPC_PORT, Legacy, SwitchKind

if TYPE_CHECKING:
    from splitway.lab.session import LabSetup
    from splitway.lab.timeline import Timeline
    from splitway.model.settings.connections import Endpoint
    from splitway.model.site import Site


def lab(
    scenario: ScenarioArgument,
    switch: Annotated[
        SwitchKind | None, typer.Option(help="By default, BMv2 where it is found.")
    ] = None,
    commands: Annotated[
        list[str] | None,
        typer.Option("--exec", help="Run a Mininet command in place of the prompt. Repeatable."),
    ] = None,
    controller: Annotated[bool, typer.Option(help="Start the controller too.")] = True,
    logs: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep logs here.")] = None,
    pcaps: Annotated[Path | None, typer.Option(metavar="DIR", help="Capture each port.")] = None,
    legacy: LegacyOption = Legacy.SWITCHES,
    listen: ListenOption = DEFAULT_HTTP_ADDRESS,
    plan: PlanOption = None,
    link_rate: LinkRateOption = None,
    grpc_port: GrpcPortOption = FIRST_GRPC_PORT,
    plugins: PluginOption = None,
    seed: SeedOption = 0,
) -> None:
    """Start the network in Mininet, with its controller. Needs root.

    Example: sudo splitway lab topo/diamond.yaml --exec pingall
    """
    from splitway.cli import output
    from splitway.cli.loading import load_live, scale_for, scale_for_emulation
    from splitway.controller.factory import with_plan
    from splitway.formats.exports.frr import sdn_nodes_beside_frr
    from splitway.lab import prerequisites
    from splitway.lab.state import LabState
    from splitway.lab.switches import present_kinds

    load = functools.partial(load_live, scenario, seed, plan)
    loaded = load()
    output.note_all(loaded.site.assumptions)
    kind = switch or present_kinds()[0]
    scale = scale_for(loaded, link_rate) if link_rate else scale_for_emulation(loaded, kind)
    state = LabState.of(loaded, scale)
    loaded = state.applied_to(loaded)
    if loaded.credentials:
        raise InputError(scenario, "the lab's switches are on loopback, without TLS", place="tls")
    if loaded.traffic.long_flows:
        output.note_all(loaded.traffic_notes)
    endpoints = loaded.endpoints(grpc_port)
    has_frr = legacy is Legacy.FRR
    if has_frr:
        loaded = with_plan(loaded)
        endpoints = {node: endpoints[node] for node in sdn_nodes_beside_frr(loaded)}
    http_address = parsed("--listen", host_and_port, listen)
    prerequisites.require_lab(has_frr)

    # These import Mininet, which is now known to be there.
    from splitway.lab.emulation import Recording
    from splitway.lab.session import LabSetup

    arguments = _controller_arguments(scenario, plan, plugins, grpc_port, listen, seed)
    setup = LabSetup(
        scenario=loaded,
        state=state,
        reload_scenario=load,
        endpoints=endpoints,
        switch_kind=kind,
        has_frr=has_frr,
        controller_arguments=arguments if controller else None,
        http_address=http_address,
        recording=Recording(_make_folder(logs), _make_folder(pcaps)),
        seed=seed,
    )
    _run(setup, commands)


def _controller_arguments(
    scenario: str,
    plan: Path | None,
    plugins: list[Path] | None,
    grpc_port: int,
    listen: str,
    seed: int,
) -> list[str]:
    """The lab's options that `splitway controller` needs too."""
    arguments = [f"--grpc-port={grpc_port}", f"--seed={seed}", f"--listen={listen}"]
    arguments += [f"--plugin={path}" for path in plugins or ()]
    if plan:
        arguments.append(f"--plan={plan}")
    return [*arguments, scenario]


def _run(setup: "LabSetup", commands: list[str] | None) -> None:
    """Start the lab, and run the commands in it, or else Mininet's prompt."""
    from splitway.cli import output
    from splitway.lab import prompt
    from splitway.lab.session import running_lab

    site = setup.scenario.site
    with running_lab(setup, functools.partial(output.complain, "note")) as (net, timeline):
        show_events = functools.partial(_show_events, timeline, setup.scenario.rate_scale)
        if commands:
            failed = prompt.execute(net, site, show_events, commands)
            if failed:
                raise SplitwayError(f"the command failed: {failed}")
        else:
            _show_switches(site, setup.endpoints)
            prompt.interact(net, site, show_events)


def _show_switches(site: "Site", endpoints: Mapping[str, "Endpoint"]) -> None:
    from splitway.cli import output
    from splitway.model.addressing import switch_addresses
    from splitway.model.wiring import switch_names

    addresses = switch_addresses(site)
    rows = (
        (
            node,
            name,
            str(addresses[node]),
            endpoints[node].address if node in endpoints else "none: it is FRR",
            " ".join(host.name for host in site.wiring.hosts_at.get(node, ())),
        )
        for node, name in switch_names(site.network).items()
    )
    output.print_table(("Node", "Switch", "Address", "P4Runtime", "Hosts"), rows, left=5)


def _show_events(timeline: "Timeline", rate_scale: float) -> None:
    from splitway.cli import output
    from splitway.simulator.summary import event_table

    results = timeline.results()
    if results is None:
        output.complain("note", "the events are over; with traffic.long_flows, losses are counted")
    else:
        output.print_table(*event_table({"lab": results}, rate_scale), left=2)


def _make_folder(folder: Path | None) -> Path | None:
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(str(folder), f"cannot be made: {error.strerror}") from None
    return folder
