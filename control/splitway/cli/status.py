"""`splitway status`."""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.controller_client import get_json
from splitway.cli.options import (
    DEFAULT_HTTP_ADDRESS,
    ControllerOption,
    JsonOption,
)

if TYPE_CHECKING:
    from splitway.service.status_tables import State


def status(
    watch: Annotated[bool, typer.Option("--watch", help="Go on until Ctrl-C.")] = False,
    interval: Annotated[float, typer.Option(min=0.1, max=3600, help="Seconds to measure.")] = 1.0,
    controller: ControllerOption = DEFAULT_HTTP_ADDRESS,
    as_json: JsonOption = False,
) -> None:
    """Show a running controller's links, shares, labels, tables and drops.

    Example: splitway status --watch
    """
    from splitway.service.snapshot import between

    earlier = get_json(controller, "/status")
    while True:
        time.sleep(interval)
        later = get_json(controller, "/status")
        _print(between(earlier, later), watch, as_json)
        if not watch:
            return
        earlier = later


def _print(state: "State", watch: bool, as_json: bool) -> None:
    from rich.console import Console

    from splitway.cli import output, status_view

    console = Console()
    if as_json:
        output.print_json(state)
    elif watch and console.is_terminal:
        console.clear()
        # The last line stays free, or the first would scroll away.
        print("\n".join(status_view.screen(state, console.width, console.height - 1)))
    else:
        status_view.print_status(state)
