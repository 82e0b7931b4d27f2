"""`splitway lab`."""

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
    import contextlib
    import functools
    import logging
    import tempfile

    from splitway.cli import output
    from splitway.cli.loading import load_live, scale_for, scale_for_emulation
    from splitway.controller.factory import with_plan
    from splitway.formats.exports.frr import frr_files, sdn_nodes_beside_frr
    from splitway.lab import prerequisites, signals
    from splitway.lab.controller_process import ControllerProcess
    from splitway.lab.state import LabState
    from splitway.lab.switches import describe, present_kinds
    from splitway.lab.timeline import Timeline

    load = functools.partial(load_live, scenario, seed, plan)
    output.note_all((loaded := load()).site.assumptions)
    kind = switch or present_kinds()[0]
    scale = scale_for(loaded, link_rate) if link_rate else scale_for_emulation(loaded, kind)
    state = LabState.of(loaded, scale)
    loaded = state.applied_to(loaded)
    if loaded.credentials:
        raise InputError(scenario, "the lab's switches are on loopback, without TLS", place="tls")
    output.note_all(loaded.traffic_notes if loaded.traffic.long_flows else ())
    endpoints = loaded.endpoints(grpc_port)
    has_frr = legacy is Legacy.FRR
    if has_frr:
        loaded = with_plan(loaded)
        endpoints = {node: endpoints[node] for node in sdn_nodes_beside_frr(loaded)}
    address = parsed("--listen", host_and_port, listen)
    prerequisites.require_lab(has_frr)
    from splitway.lab import emulation, prompt, routers

    recording = emulation.Recording(_made(logs), _made(pcaps))
    logging.getLogger(Timeline.__module__).setLevel(logging.INFO)
    signals.exit_on_signals()
    with contextlib.ExitStack() as running:
        try:
            arguments = [f"--grpc-port={grpc_port}", f"--seed={seed}", f"--listen={listen}"]
            arguments += (f"--plugin={path}" for path in plugins or ())
            ospf = process = None
            if has_frr and loaded.plan:
                folder = running.enter_context(tempfile.TemporaryDirectory(prefix="splitway-"))
                files = frr_files(loaded.site, loaded.plan.weights, is_quick=True)
                ospf = emulation.Ospf(files, Path(folder))
                arguments += ["--legacy=frr", f"--frr-folder={folder}"]
            lab = emulation.emulate(loaded.site, endpoints, kind, recording, ospf)
            net = running.enter_context(lab)
            if controller and endpoints:
                arguments += [f"--plan={plan}", scenario] if plan else [scenario]
                log = logs and logs / "controller.log"
                process = running.enter_context(ControllerProcess(arguments, state, log))
                process.start()
                process.wait_until_ready()
                output.complain("note", "the live map is at http://{}:{}/".format(*address))
            if ospf and (process or not endpoints):
                routers.await_convergence(net.routers)
                output.complain("note", f"{len(net.routers)} FRR daemons have all their neighbours")
            elif ospf:
                output.complain("note", f"a controller needs --legacy frr --frr-folder {folder}")
            timeline = running.enter_context(Timeline(net, loaded, seed, process, state, load))
            signals.reload_on_hangup(timeline.request_reload)
            count = "1 switch is" if len(endpoints) == 1 else f"{len(endpoints)} switches are"
            output.complain("note", f"{count} running on {describe(kind)}")
            show_events = functools.partial(_show_events, timeline, loaded.rate_scale)
            if not commands:
                _show_switches(loaded.site, endpoints)
                prompt.interact(net, loaded.site, show_events)
            elif failed := prompt.execute(net, loaded.site, show_events, commands):
                raise SplitwayError(f"the command failed: {failed}")
        finally:
            signals.ignore_signals()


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

    if (results := timeline.results()) is None:
        output.complain("note", "the events are over; with traffic.long_flows, losses are counted")
    else:
        output.print_table(*event_table({"lab": results}, rate_scale), left=2)


def _made(folder: Path | None) -> Path | None:
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(str(folder), f"cannot be made: {error.strerror}") from None
    return folder
