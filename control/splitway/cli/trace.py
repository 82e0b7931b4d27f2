"""`splitway trace`."""

from typing import Annotated

import typer

from splitway.cli.controller_client import get_json
from splitway.cli.options import (
    DEFAULT_HTTP_ADDRESS,
    ControllerOption,
    JsonOption,
    PluginOption,
    SeedOption,
)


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
    from urllib.parse import urlencode

    from splitway.cli import output

    fields = {"src_port": src_port, "dst_port": dst_port, "protocol": protocol, "dscp": dscp}
    question = {"src": src, "dst": dst} | {key: str(value) for key, value in fields.items()}
    if scenario:
        from splitway.cli.loading import load_live
        from splitway.controller.factory import initial_configs
        from splitway.controller.forwarding import trace as tracing
        from splitway.model.wiring import switch_names

        loaded = load_live(scenario, seed, None)
        output.note_all(loaded.site.assumptions)
        packet = tracing.flow_between(loaded.site, question)
        dead = tracing.failed_links(loaded.site, fail or ())
        steps = list(map(vars, tracing.trace(loaded.site, initial_configs(loaded), packet, dead)))
        names = switch_names(loaded.site.network)
    else:
        query = urlencode([*question.items(), *(("fail", each) for each in fail or ())])
        answer = get_json(controller, f"/trace?{query}")
        steps = answer["steps"]
        names = answer.get("names", {})
    if as_json:
        output.print_json({"steps": steps})
    else:
        both = {node: f"{node} ({name})" for node, name in names.items() if name != node}
        named = (s | {key: both.get(s[key], s[key]) for key in ("node", "next")} for s in steps)
        rows = ([str(cell or "") for cell in step.values()] for step in named)
        output.print_table(("Switch", "Matches", "Split", "Label", "Port", "Next"), rows, left=3)
