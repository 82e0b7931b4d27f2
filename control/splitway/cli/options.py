"""Arguments and options that several commands share."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from splitway.algorithms.planning.budget import clock
from splitway.cli.streams import reserve_stdout_for_json
from splitway.errors import InputError
from splitway.model.choices import Legacy

Value = TypeVar("Value")


def _html_name(path: Path | None) -> Path | None:
    """Refuse a report's name unless it is a page's, so that a typo overwrites no network."""
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise InputError("--report", "the file's name should end in .html")
    return path


def _only_json(as_json: bool) -> bool:
    if as_json:
        reserve_stdout_for_json()
    return as_json


NetworkArgument = Annotated[
    str, typer.Argument(metavar="NETWORK", help="A file, or a topohub name such as sndlib/geant.")
]
JsonOption = Annotated[
    bool,
    # Eager, so that it comes before any plug-in is run.
    typer.Option("--json", is_eager=True, callback=_only_json, help="Print the result as JSON."),
]
SeedOption = Annotated[int, typer.Option(min=0, help="Seeds everything that is left to chance.")]
ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or any NETWORK.")
]
GrpcPortOption = Annotated[
    int, typer.Option(min=1, max=65535, help="The first switch's port; the others count up.")
]
LinkRateOption = Annotated[
    str | None,
    typer.Option(metavar="RATE", help="Scale all rates so that the fastest link has this one."),
]
PrefixesOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Real prefixes, one a line, for the masks' flows."),
]
DemandsOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A matrix or a series, in place of the network's own."),
]
PlanOption = Annotated[
    Path | None, typer.Option(metavar="FILE.json", help="Run a plan that was saved earlier.")
]
ReportOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE.html", callback=_html_name, help="Also write a page with pictures."),
]
TimeLimitOption = Annotated[
    float | None, typer.Option(metavar="SECONDS", min=0, help="For the whole command.")
]


def _load_plugins(paths: list[Path] | None) -> list[Path]:
    if paths:
        from splitway.algorithms.plugins.files import load_plugin

        for path in paths:
            load_plugin(path)
    return paths or []  # older releases of typer fail on a list's callback that returns None


PluginOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        metavar="FILE.py",
        callback=_load_plugins,
        help="Run this file, which has planners, balancers or controllers. Repeatable.",
    ),
]
ProgramOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Run your own P4 program: a .p4 file, or p4c's JSON."),
]
ProgramControllerOption = Annotated[
    str | None,
    typer.Option("--controller", metavar="NAME", help="The plug-in that drives the program."),
]
ClusterOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler whose workers do the runs.")
]
ListenOption = Annotated[
    str, typer.Option(metavar="HOST:PORT", help="For the live map, metrics, status and trace.")
]
ControllerOption = Annotated[
    str, typer.Option(metavar="HOST:PORT", help="Where the controller listens.")
]
LegacyOption = Annotated[
    Legacy,
    typer.Option(help="What a hybrid plan's legacy nodes are: P4 switches, or real routers."),
]

DEFAULT_HTTP_ADDRESS = "127.0.0.1:9464"

_LARGEST_PORT = 65535
_STARTED = clock()
_SECONDS_TO_START_AND_END = 0.6  # for the interpreter, before `_STARTED` and after the result


def seconds_left(time_limit: float | None, to_print: float = 0.0) -> float | None:
    """What remains of `--time-limit` for the computation."""
    if time_limit is None:
        return None
    if math.isnan(time_limit):
        raise InputError("--time-limit", "expected a number of seconds")
    return max(time_limit - (clock() - _STARTED) - _SECONDS_TO_START_AND_END - to_print, 0)


def parsed(option: str, parser: Callable[[str], Value], text: str) -> Value:
    """Read an option's value with a function that raises ValueError."""
    try:
        return parser(text)
    except ValueError as error:
        raise InputError(option, str(error)) from None


def policy_names(given: list[str] | None, compare: bool, default: Sequence[str]) -> list[str]:
    """The policies to run: those after `--compare`, each once, or else the scenario's own."""
    from splitway.formats.scenarios.policies import OWN_POLICY

    if given and not compare:
        raise InputError(given[0], "policies go after --compare")
    if not compare:
        return [OWN_POLICY]
    names = ",".join(given or default).split(",")
    return list(dict.fromkeys(names))


def host_and_port(text: str) -> tuple[str, int]:
    """Read `HOST:PORT`. Without a host, it is loopback."""
    host, _, port = text.rpartition(":")
    is_number = port.isascii() and port.isdigit() and len(port) <= len(str(_LARGEST_PORT))
    if not is_number or int(port) > _LARGEST_PORT:
        raise ValueError(f"expected HOST:PORT, not {text!r}")
    return host or "127.0.0.1", int(port)
