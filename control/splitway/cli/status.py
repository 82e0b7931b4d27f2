"""`splitway status`."""

import itertools
import time
from typing import Annotated

import typer

from splitway.cli.controller_client import get_json
from splitway.cli.options import (
    DEFAULT_HTTP_ADDRESS,
    ControllerOption,
    JsonOption,
)


def status(
    watch: Annotated[bool, typer.Option("--watch", help="Go on until Ctrl-C.")] = False,
    interval: Annotated[float, typer.Option(min=0.1, max=3600, help="Seconds to measure.")] = 1.0,
    controller: ControllerOption = DEFAULT_HTTP_ADDRESS,
    as_json: JsonOption = False,
) -> None:
    """Show a running controller's links, shares, labels, tables and drops.

    Example: splitway status --watch
    """
    from rich.console import Console

    from splitway.cli import output, status_view
    from splitway.service.snapshot import between

    earlier = get_json(controller, "/status")
    for _ in itertools.count() if watch else range(1):
        time.sleep(interval)
        later = get_json(controller, "/status")
        measured = between(earlier, later)
        earlier = later
        if as_json:
            output.print_json(measured)
            continue
        if watch and (console := Console()).is_terminal:
            console.clear()
            # The last line stays free, or the first would scroll away.
            print("\n".join(status_view.screen(measured, console.width, console.height - 1)))
        else:
            status_view.print_status(measured)
