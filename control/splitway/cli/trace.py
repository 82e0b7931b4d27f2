"""`splitway trace`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from splitway.cli.controller_client import get_json
from splitway.cli.options import (
    DEFAULT_HTTP_ADDRESS,
    JsonOption,
    PlanOption,
    PluginOption,
    ProgramOption,
    SeedOption,
)
from splitway.errors import InputError

if TYPE_CHECKING:
    from splitway.model.scenario import Scenario

_USUAL_NETWORKS = ("topology.json", "p4app.json")  # beside an exercise's program


class _Trace(NamedTuple):
    """A step for each hop, and each node's name as a switch, such as s1."""

    steps: list[dict[str, Any]]
    switch_names: Mapping[str, str]


def trace(
    src: Annotated[str, typer.Argument(help="An address, a host or a node.")],
    dst: Annotated[str | None, typer.Argument(help="Likewise. Leave it out with --frame.")] = None,
    src_port: Annotated[int, typer.Argument()] = 49152,
    dst_port: Annotated[int, typer.Argument()] = 5201,
    protocol: Annotated[str, typer.Option(help="tcp, udp, icmp or a number.")] = "tcp",
    dscp: Annotated[int, typer.Option(help="From 0 to 63.")] = 0,
    fail: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Show the detour round this link or switch. Repeatable."),
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="FILE", help="Ask no controller: use its first state.")
    ] = None,
    plan: PlanOption = None,
    program: ProgramOption = None,
    frame: Annotated[
        str | None,
        typer.Option(
            metavar="HEX|FILE", help="With a program: send this, or a pcap's first frame."
        ),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="With a program: its controller runs so long first; 1s."),
    ] = None,
    repeat: Annotated[
        int, typer.Option(min=1, max=1000, help="With a program: send so many, and show the last.")
    ] = 1,
    is_full: Annotated[
        bool, typer.Option("--full", help="With a program: show every state, field and byte.")
    ] = False,
    controller: Annotated[
        str,
        typer.Option(
            metavar="HOST:PORT|NAME", help="Where the controller listens, or a program's plug-in."
        ),
    ] = DEFAULT_HTTP_ADDRESS,
    plugins: PluginOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Explain which rule, bin or mask, label and port a new flow gets at each hop.

    With a P4 program of your own, follow one packet through its parser, tables and actions.

    Example: splitway trace a d 40000 80 --scenario topo/diamond.yaml
    """
    from splitway.cli import output

    if (dst is None) == (frame is None):
        raise InputError("trace", "give either a destination or --frame")
    flow = {
        "src": src,
        "dst": src if dst is None else dst,
        "src_port": str(src_port),
        "dst_port": str(dst_port),
        "protocol": protocol,
        "dscp": str(dscp),
    }
    loaded = _load(scenario, seed, plan, program, controller)
    if loaded and loaded.programs:
        from splitway.cli.trace_program import ProgramOptions, trace_program

        options = ProgramOptions(frame, at, repeat, is_full)
        trace_program(loaded, flow, fail or [], options, seed, as_json)
        return
    if frame is not None or at is not None or repeat > 1 or is_full:
        raise InputError("trace", "--frame, --at, --repeat and --full need a program of your own")
    if loaded:
        result = _trace_in_scenario(loaded, flow, fail or [])
    else:
        result = _trace_in_controller(controller, flow, fail or [])
    if as_json:
        output.print_json({"steps": result.steps})
    else:
        _print_trace(result)


def _load(
    source: str | None, seed: int, plan: Path | None, program: Path | None, controller: str
) -> "Scenario | None":
    """The scenario, unless a running controller is to be asked."""
    if program and not source:
        source = next((name for name in _USUAL_NETWORKS if Path(name).is_file()), None)
    if not source:
        if plan or program:
            raise InputError("--plan" if plan else "--program", "name its network with --scenario")
        return None
    from splitway.cli import output
    from splitway.cli.loading import load_live

    is_address = ":" in controller or controller.isdigit()
    plugin = None if is_address else controller
    scenario = load_live(source, seed, plan, program=program, controller=plugin)
    output.note_all(scenario.site.assumptions)
    return scenario


def _trace_in_scenario(scenario: "Scenario", flow: dict[str, str], failed: list[str]) -> _Trace:
    from splitway.controller.factory import initial_configs
    from splitway.controller.forwarding import trace as tracing
    from splitway.model.wiring import switch_names

    site = scenario.site
    packet = tracing.flow_between(site, flow)
    failed_links = tracing.failed_links(site, failed)
    steps = tracing.trace(site, initial_configs(scenario), packet, failed_links)
    return _Trace([vars(step) for step in steps], switch_names(site.network))


def _trace_in_controller(controller: str, flow: dict[str, str], failed: list[str]) -> _Trace:
    from urllib.parse import urlencode

    query = urlencode({**flow, "fail": failed}, doseq=True)
    answer = get_json(controller, f"/trace?{query}")
    return _Trace(answer["steps"], answer.get("names", {}))


def _print_trace(result: _Trace) -> None:
    from splitway.cli.output import print_table

    titles = {
        node: f"{node} ({name})" for node, name in result.switch_names.items() if name != node
    }
    rows = []
    for step in result.steps:
        titled = step | {key: titles.get(step[key], step[key]) for key in ("node", "next")}
        rows.append(["" if cell is None else str(cell) for cell in titled.values()])
    print_table(("Switch", "Matches", "Split", "Label", "Port", "Next"), rows, left=3)
