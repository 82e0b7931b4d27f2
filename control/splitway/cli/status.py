"""`splitway status`."""

import itertools
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlencode

import typer

from splitway.cli.controller_client import NotInChargeError, get_json
from splitway.cli.options import (
    DEFAULT_HTTP_ADDRESS,
    ControllerOption,
    JsonOption,
)
from splitway.errors import InputError, SplitwayError

if TYPE_CHECKING:
    from splitway.service.snapshot import Snapshot
    from splitway.service.status_tables import State

_INTERVAL = 1.0
_DEMANDS_INTERVAL = 10.0


def status(
    watch: Annotated[bool, typer.Option("--watch", help="Go on until Ctrl-C.")] = False,
    interval: Annotated[
        float | None,
        typer.Option(min=0.1, max=3600, help="Seconds to measure: 1, or 10 with --demands."),
    ] = None,
    splits_at: Annotated[
        list[str] | None,
        typer.Option(metavar="NODE", help="Show only this node's splits. May be repeated."),
    ] = None,
    demands: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the measured traffic matrix, as CSV."),
    ] = None,
    count: Annotated[
        int | None,
        typer.Option(min=1, help="With --demands, record a series of this many intervals."),
    ] = None,
    controller: ControllerOption = DEFAULT_HTTP_ADDRESS,
    as_json: JsonOption = False,
) -> None:
    """Show a running controller's links, shares, labels, tables and drops.

    Example: splitway status --watch
    """
    if interval is not None and math.isnan(interval):
        raise InputError("--interval", "expected a number of seconds")
    if demands is None:
        if count is not None:
            raise InputError("--count", "it counts matrices, and so needs --demands")
        _show(controller, _INTERVAL if interval is None else interval, splits_at, watch, as_json)
        return
    if splits_at:
        raise InputError("--splits-at", "--demands shows no splits")
    from splitway.cli.status_demands import record_demands

    count = count or (None if watch else 1)
    record_demands(controller, demands, interval or _DEMANDS_INTERVAL, count, as_json)


def _show(
    controller: str, interval: float, splits_at: list[str] | None, watch: bool, as_json: bool
) -> None:
    from splitway.service.rates import between

    query = urlencode({"splits_at": splits_at or ()}, doseq=True)
    path = f"/status?{query}" if query else "/status"
    for earlier, later in itertools.pairwise(_snapshots(controller, path, interval, watch)):
        # A large network gives its last sample, which may be no newer.
        if later.get("clock") == earlier.get("clock") and later["time"] <= earlier["time"]:
            continue
        _print(between(earlier, later), watch, as_json)
        if not watch:
            return


def _snapshots(
    controller: str, path: str, interval: float, is_patient: bool
) -> Iterator["Snapshot"]:
    """The controller's snapshots, one for each interval.

    If it `is_patient`, it says why there is none and asks again, through a reload, a restart or a
    takeover. An address at which no controller has ever answered is still an error.
    """
    from splitway.cli import output

    has_answered = False
    reported = None
    while True:
        try:
            snapshot = get_json(controller, path)
        except SplitwayError as error:
            has_answered |= isinstance(error, NotInChargeError)
            if not is_patient or not has_answered:
                raise
            if str(error) != reported:
                output.complain("warning", f"{error}; still watching")
            reported = str(error)
        else:
            has_answered = True
            reported = None
            yield snapshot
        time.sleep(interval)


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
