"""`splitway trace`."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import typer

from splitway.cli.controller_client import get_json
from splitway.cli.options import (
    DEFAULT_HTTP_ADDRESS,
    ControllerOption,
    JsonOption,
    PluginOption,
    SeedOption,
)


class _Trace(NamedTuple):
    """A step for each hop, and each node's name as a switch, such as s1."""

    steps: list[dict[str, Any]]
    switch_names: Mapping[str, str]


def trace(
    src: Annotated[str, typer.Argument(help="An address, a host or a node.")],
    dst: Annotated[str, typer.Argument(help="Likewise.")],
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
    controller: ControllerOption = DEFAULT_HTTP_ADDRESS,
    plugins: PluginOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Explain which rule, bin or mask, label and port a new flow gets at each hop.

    Example: splitway trace a d 40000 80 --scenario topo/diamond.yaml
    """
    from splitway.cli import output

    flow = {
        "src": src,
        "dst": dst,
        "src_port": str(src_port),
        "dst_port": str(dst_port),
        "protocol": protocol,
        "dscp": str(dscp),
    }
    if scenario:
        result = _trace_in_scenario(scenario, seed, flow, fail or [])
    else:
        result = _trace_in_controller(controller, flow, fail or [])
    if as_json:
        output.print_json({"steps": result.steps})
    else:
        _print_trace(result)


def _trace_in_scenario(source: str, seed: int, flow: dict[str, str], failed: list[str]) -> _Trace:
    from splitway.cli import output
    from splitway.cli.loading import load_live
    from splitway.controller.factory import initial_configs
    from splitway.controller.forwarding import trace as tracing
    from splitway.model.wiring import switch_names

    scenario = load_live(source, seed, None)
    site = scenario.site
    output.note_all(site.assumptions)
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
        rows.append([str(cell or "") for cell in titled.values()])
    print_table(("Switch", "Matches", "Split", "Label", "Port", "Next"), rows, left=3)
