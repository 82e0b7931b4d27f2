"""`splitway diff`."""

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
from splitway.errors import InputError
from splitway.model.choices import FIRST_GRPC_PORT

if TYPE_CHECKING:
    from splitway.cli.scenario_loader import ScenarioLoader
    from splitway.model.network import Demands
    from splitway.model.scenario import Scenario
    from splitway.service.preview.state import NetworkState

# 1 and 2 are every command's, for a failure and for bad input.
_DIFFERENT = 3
_DISRUPTIVE = 4


def diff(
    new: Annotated[str, typer.Argument(metavar="NEW", help="The edited scenario.")],
    old: Annotated[
        str | None,
        typer.Argument(metavar="[OLD]", help="A scenario, in place of the running controller's."),
    ] = None,
    controller: ControllerOption = DEFAULT_HTTP_ADDRESS,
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

    loader = ScenarioLoader(new, seed=0, plan=plan, program=program)
    with collector_paused():
        running = _state_from_file(old, loader) if old else _running_state(controller, loader)
        try:
            written = loader()
            output.note_all(written.site.assumptions)
            demands, basis = _demands(written)
            found = difference(running, written, demands)
        except InputError as error:
            if as_json:
                output.print_json({"is_different": True, "refusal": str(error)})
            raise InputError("a reload would be refused", str(error)) from None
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


def _demands(written: "Scenario") -> tuple["Demands | None", str | None]:
    """The traffic for which the loads are worked out, and where it is from."""
    if written.site.demands_are_drawn:
        return None, None
    return written.site.demands, "scenario"
