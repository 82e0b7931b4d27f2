"""`splitway status` and `splitway trace`, which ask a running controller."""

import itertools
import json
import time
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from splitway.cli.options import DEFAULT_WINDOW, JsonOption, SeedOption, host_and_port, parsed
from splitway.errors import InputError, SplitwayError

_ControllerOption = Annotated[
    str, typer.Option(metavar="HOST:PORT", help="Where the controller listens.")
]
_ROWS_SHOWN = 16


def status(
    watch: Annotated[bool, typer.Option("--watch", help="Go on until Ctrl-C.")] = False,
    interval: Annotated[float, typer.Option(min=0.1, max=3600, help="Seconds to measure.")] = 1.0,
    controller: _ControllerOption = DEFAULT_WINDOW,
    as_json: JsonOption = False,
) -> None:
    """Show a running controller's links, shares, labels, tables and drops.

    Example: splitway status --watch
    """
    from rich.console import Console

    from splitway.cli import output
    from splitway.service.snapshot import between

    earlier = _ask(controller, "/status")
    for _ in itertools.count() if watch else range(1):
        time.sleep(interval)
        measured = between(earlier, earlier := _ask(controller, "/status"))
        if as_json:
            output.print_json(measured)
            continue
        if watch:
            Console().clear()
        _print_status(measured)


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
    controller: _ControllerOption = DEFAULT_WINDOW,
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
        from splitway.cli.loading import load
        from splitway.controller import trace as tracing
        from splitway.controller.factory import initial_configs

        loaded = load(scenario, seed)
        packet = tracing.flow_between(loaded.site, question)
        dead = tracing.failed_links(loaded.site, fail or ())
        steps = list(map(vars, tracing.trace(loaded.site, initial_configs(loaded), packet, dead)))
    else:
        query = urlencode([*question.items(), *(("fail", each) for each in fail or ())])
        steps = _ask(controller, f"/trace?{query}")["steps"]
    if as_json:
        output.print_json({"steps": steps})
    else:
        rows = ([str(cell or "") for cell in step.values()] for step in steps)
        output.print_table(("Switch", "Matches", "Split", "Label", "Port", "Next"), rows, left=3)


def _ask(controller: str, path: str) -> dict[str, Any]:
    from http import HTTPStatus
    from http.client import HTTPConnection, HTTPException

    connection = HTTPConnection(*parsed("--controller", host_and_port, controller), timeout=30)
    try:
        connection.request("GET", path)
        answer: dict[str, Any] = json.load(response := connection.getresponse())
    except (OSError, HTTPException, ValueError):
        raise SplitwayError(f"no controller answers at {controller}") from None
    finally:
        connection.close()
    if response.status == HTTPStatus.BAD_REQUEST:
        raise InputError("", answer["error"])
    if response.status != HTTPStatus.OK:
        raise SplitwayError(f"{controller}: {answer.get('error', response.reason)}")
    return answer


def _print_status(state: Mapping[str, Any]) -> None:
    from splitway.cli.output import print_table, say

    for subject, problem in state["problems"].items():
        say(f"{subject}: {problem}")
    links = sorted(state["links"], key=lambda link: (link["up"], -link["utilisation"]))
    print_table(
        ("Busiest links", "Port", "Utilisation", "Packets detoured"),
        (
            (
                f"{x['src']} > {x['dst']}",
                str(x["port"]),
                f"{x['utilisation']:.1%}" if x["up"] else "lossy" if x.get("loss") else "dead",
                f"{x['detoured_packets']:,}" if x.get("detoured_packets") else "",
            )
            for x in links[:_ROWS_SHOWN]
        ),
    )
    hops = sorted(state["splits"], key=lambda hop: hop["measured"] is None)[:_ROWS_SHOWN]
    print_table(
        ("Split at", "To", "Label", "Wanted", "Measured"),
        (
            (
                x["node"],
                x["next"],
                str(x["label"] or ""),
                f"{x['wanted']:.1%}",
                _share(x["measured"]),
            )
            for x in hops
        ),
        left=2,
    )
    print_table(
        ("Switch", "Fullest table", "Drops", "Labels"), map(_switch_row, state["switches"]), left=3
    )


def _share(share: float | None) -> str:
    return "idle" if share is None else f"{share:.1%}"


def _switch_row(switch: Mapping[str, Any]) -> tuple[str, ...]:
    tables = switch["tables"].items()
    name, (used, size) = max(tables, key=lambda x: x[1][0] / x[1][1], default=("", (0, 0)))
    drops = ", ".join(f"{reason} {count:,}" for reason, count in switch["drops"].items() if count)
    fullest = f"{name} {used:,} of {size:,}" if switch["up"] else "down"
    return switch["node"], fullest, drops, str(len(switch["labels"]))
