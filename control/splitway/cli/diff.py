"""`splitway diff`."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import (
    DEFAULT_HTTP_ADDRESS,
    ControllerOption,
    JsonOption,
    PlanOption,
    PluginOption,
    ProgramOption,
)
from splitway.errors import InputError, SplitwayError
from splitway.model.choices import FIRST_GRPC_PORT

if TYPE_CHECKING:
    from splitway.cli.scenario_loader import ScenarioLoader
    from splitway.model.network import Demands
    from splitway.service.preview.state import NetworkState

# 1 and 2 are every command's, for a failure and for bad input.
_DIFFERENT = 3
_DISRUPTIVE = 4
_MEASUREMENT = 1.0  # seconds, for a scenario without demands
_LONGEST_MEASUREMENT = 3600.0


def diff(
    new: Annotated[str, typer.Argument(metavar="NEW", help="The edited scenario.")],
    old: Annotated[
        str | None,
        typer.Argument(metavar="[OLD]", help="A scenario, in place of the running controller's."),
    ] = None,
    controller: ControllerOption = DEFAULT_HTTP_ADDRESS,
    measure: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Take the loads from the demands of so long."),
    ] = None,
    exit_code: Annotated[
        bool,
        typer.Option(
            "--exit-code",
            help="Exit with 3 for a difference, and with 4 if it costs a path, protection or a load"
            " of the pipeline.",
        ),
    ] = False,
    plan: PlanOption = None,
    program: ProgramOption = None,
    plugins: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say what a reload would do to the running network. Nothing is written.

    Example: splitway diff topo/thr.yaml topo/diamond.yaml
    """
    from splitway.cli import diff_view, output
    from splitway.cli.scenario_loader import ScenarioLoader
    from splitway.controller.core.garbage import collector_paused
    from splitway.service.preview.difference import difference

    if measure is not None and (old or not 0 < measure <= _LONGEST_MEASUREMENT):
        expected = f"expected more than 0 and at most {_LONGEST_MEASUREMENT:g} seconds"
        raise InputError("--measure", "this is for a running controller" if old else expected)
    loader = ScenarioLoader(new, seed=0, plan=plan, program=program, plugins=plugins)
    with collector_paused():
        running = _state_from_file(old, loader) if old else _running_state(controller, loader)
        with _as_refusal(as_json):
            written = loader()
        output.note_all(written.site.assumptions)
        has_demands = not written.site.demands_are_drawn
        measured = None
        if measure or not (old or has_demands or written.programs):
            measured = _measured(controller, measure or _MEASUREMENT, is_asked_for=bool(measure))
        with _as_refusal(as_json):
            found = difference(running, written, measured)
    basis = "measured" if measured else "scenario" if has_demands and written.site.demands else None
    if as_json:
        output.print_json(diff_view.as_json(found, basis))
    else:
        diff_view.show(found, basis)
    if exit_code and found.is_different:
        raise typer.Exit(_DISRUPTIVE if found.is_disruptive else _DIFFERENT)


def _state_from_file(source: str, loader: "ScenarioLoader") -> "NetworkState":
    """The network as a controller would start it. The `loader` then reads as that one would."""
    from dataclasses import replace

    from splitway.service.preview.difference import started

    first = replace(loader, source=source)
    first.has_programs()
    loader.follow(first.loading())
    return started(first(), FIRST_GRPC_PORT)


def _running_state(controller: str, loader: "ScenarioLoader") -> "NetworkState":
    """What the controller knows. The `loader` then reads as its own would."""
    from splitway.cli.controller_client import get_parsed
    from splitway.service.preview.state import state_from_json

    def parse(content: dict[str, object]) -> "NetworkState":
        state = state_from_json(content)
        loader.follow(state.conditions.loading)
        return state

    return get_parsed(controller, "/state", parse)


def _measured(controller: str, seconds: float, is_asked_for: bool) -> "Demands | None":
    """The demands of the next seconds. Unless they were asked for, a failure is only noted."""
    from splitway.cli import output
    from splitway.cli.status_demands import measure_demands

    try:
        measured = measure_demands(controller, seconds)
    except SplitwayError as error:
        if is_asked_for:
            raise
        output.complain("note", f"no demands are measured: {error}")
        return None
    output.note_all(measured.notes)
    if not measured.demands:
        output.complain("note", "no traffic went from one edge to another")
    return measured.demands


@contextlib.contextmanager
def _as_refusal(as_json: bool) -> Iterator[None]:
    """Say of an error in the new scenario that a reload would meet it too."""
    from splitway.cli import output

    try:
        yield
    except InputError as error:
        if as_json:
            output.print_json({"is_different": True, "refusal": str(error)})
        raise InputError("a reload would be refused", str(error)) from None
