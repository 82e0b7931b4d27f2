"""`splitway lab`."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

from splitway.cli.options import (
    DEFAULT_HTTP_ADDRESS,
    GrpcPortOption,
    LegacyOption,
    LinkRateOption,
    ListenOption,
    PlanOption,
    PluginOption,
    ProgramControllerOption,
    ProgramOption,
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
    from splitway.model.scenario import Scenario
    from splitway.model.settings.connections import Endpoint


class LabCommand(TyperCommand):
    """Lets `--controller` go without a name too, where it only undoes `--no-controller`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = (each for each in self.params if isinstance(each, TyperOption))
        with_value = {flag for each in options if not each.is_flag for flag in each.opts}
        with_value.remove("--controller")
        free = []  # the positions of all but those options and their values
        positions = iter(range(len(args)))
        for position in positions:
            if args[position] in with_value:
                next(positions, None)
            else:
                free.append(position)
        words = [position for position in free if not args[position].startswith("-")]
        names = words if len(words) > 1 else []  # a single word is the scenario
        bare = [at for at in free if args[at] == "--controller" and at + 1 not in names]
        undone = [at for at in free if args[at] == "--no-controller" and at < max(bare, default=0)]
        kept = [word for position, word in enumerate(args) if position not in (*bare, *undone)]
        return super().parse_args(ctx, kept)


def lab(
    scenario: ScenarioArgument,
    switch: Annotated[
        SwitchKind | None, typer.Option(help="By default, BMv2 where it is found.")
    ] = None,
    commands: Annotated[
        list[str] | None,
        typer.Option("--exec", help="Run a Mininet command in place of the prompt. Repeatable."),
    ] = None,
    program: ProgramOption = None,
    controller: ProgramControllerOption = None,
    no_controller: Annotated[
        bool, typer.Option("--no-controller", help="Leave the switches to a controller of yours.")
    ] = False,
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

    if controller and no_controller:
        raise InputError("--no-controller", f"it would not start the controller {controller}")
    load = functools.partial(
        load_live, scenario, seed, plan, program=program, controller=controller
    )
    loaded = load()
    output.note_all(loaded.site.assumptions)
    kind = switch or present_kinds()[0]
    if loaded.programs:
        _check_programs(loaded, kind, legacy, no_controller)
    scale = scale_for(loaded, link_rate) if link_rate else scale_for_emulation(loaded, kind)
    state = LabState.of(loaded, scale, grpc_port)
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

    options = {"plan": plan, "program": program, "controller": controller}
    arguments = [f"--grpc-port={grpc_port}", f"--seed={seed}", f"--listen={listen}"]
    arguments += [f"--plugin={path}" for path in plugins or ()]
    arguments += [f"--{name}={value}" for name, value in options.items() if value]
    setup = LabSetup(
        scenario=loaded,
        state=state,
        reload_scenario=load,
        endpoints=endpoints,
        switch_kind=kind,
        has_frr=has_frr,
        controller_arguments=None if no_controller else [*arguments, scenario],
        http_address=http_address,
        recording=Recording(_make_folder(logs), _make_folder(pcaps)),
        seed=seed,
    )
    _run(setup, commands)


def _check_programs(
    scenario: "Scenario", kind: SwitchKind, legacy: Legacy, no_controller: bool
) -> None:
    from splitway.cli import output
    from splitway.simulator.supported import require_supported

    if legacy is Legacy.FRR:
        raise InputError("--legacy", "only Splitway's own pipeline runs beside FRR")
    if kind is SwitchKind.EMBEDDED:
        require_supported(scenario.programs)
    if no_controller and scenario.controller:
        output.complain("note", f"the scenario's controller, {scenario.controller}, is not started")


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
            show = _show_programs if setup.scenario.programs else _show_switches
            show(setup.scenario, setup.endpoints)
            prompt.interact(net, site, show_events)


def _show_programs(scenario: "Scenario", endpoints: Mapping[str, "Endpoint"]) -> None:
    from splitway.cli import output
    from splitway.model.wiring import switch_names

    site = scenario.site
    rows = (
        (
            node,
            name,
            scenario.programs[node].program.name,
            endpoints[node].address,
            str(endpoints[node].device_id),
            " ".join(host.name for host in site.wiring.hosts_at.get(node, ())),
        )
        for node, name in switch_names(site.network).items()
    )
    output.print_table(("Node", "Switch", "Program", "P4Runtime", "Device", "Hosts"), rows, left=6)


def _show_switches(scenario: "Scenario", endpoints: Mapping[str, "Endpoint"]) -> None:
    from splitway.cli import output
    from splitway.model.addressing import switch_addresses
    from splitway.model.wiring import switch_names

    site = scenario.site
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
