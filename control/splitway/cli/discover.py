"""`splitway discover`."""

import functools
import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import (
    DEFAULT_HTTP_ADDRESS,
    GrpcPortOption,
    JsonOption,
    PluginOption,
)
from splitway.errors import InputError, SplitwayError
from splitway.model.choices import FIRST_GRPC_PORT

if TYPE_CHECKING:
    from splitway.service.discovery.survey import RunningController

_TIMEOUT_SECONDS = 30.0
_TLS_FILES = ("ca", "certificate", "key")


def discover(
    switches: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[ADDRESS... | SCENARIO]",
            help="Each is HOST:PORT or HOST:FIRST-LAST, and perhaps /DEVICE_ID. By default, a"
            " running controller's switches, or else those on loopback from --grpc-port up.",
        ),
    ] = None,
    output_file: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.yaml", help="Write the scenario here."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace that file if it exists.")] = False,
    wipe: Annotated[
        bool,
        typer.Option("--wipe", help="Replace another program, on a switch with no controller."),
    ] = False,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", help="For a frame to cross the slowest link.")
    ] = 0.5,
    controller: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help=f"The switches' controller, if not {DEFAULT_HTTP_ADDRESS}."
        ),
    ] = None,
    grpc_port: GrpcPortOption = FIRST_GRPC_PORT,
    tls_ca: Annotated[
        str | None, typer.Option(metavar="FILE", help="Use TLS, as a scenario's `tls` would.")
    ] = None,
    tls_certificate: Annotated[str | None, typer.Option(metavar="FILE")] = None,
    tls_key: Annotated[str | None, typer.Option(metavar="FILE")] = None,
    tls_server_name: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    plugins: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the cabling of running switches by LLDP, and write it as a scenario.

    A bare switch is given Splitway's pipeline. One that has a controller is only read.

    Example: splitway discover 127.0.0.1:50051-50054 --output network.yaml
    """
    import asyncio

    from splitway.cli import output
    from splitway.formats.exports.files import write_file
    from splitway.formats.exports.scenarios import scenario_text
    from splitway.formats.scenarios.credentials import read_credentials
    from splitway.formats.scenarios.reading import load_scenario
    from splitway.model.settings.connections import TlsSettings
    from splitway.service.discovery import findings, targets
    from splitway.service.discovery.contact import Access
    from splitway.service.discovery.scenario import scenario_of
    from splitway.service.discovery.survey import survey

    _check_output(output_file, force)
    if not 0 <= wait < math.inf:
        raise InputError("--wait", "expected a number of seconds")
    words = switches or []
    is_scenario = len(words) == 1 and not targets.are_addresses(words[0])
    known = load_scenario(words[0]) if is_scenario else None
    asked = targets.scenario_targets(known, grpc_port) if known else targets.listed_targets(words)
    given = {"ca": tls_ca, "certificate": tls_certificate, "key": tls_key}
    tls = _tls_keys(given | {"server_name": tls_server_name}, words[0] if known else None)
    credentials = read_credentials(TlsSettings(**tls), Path()) if tls else None
    ask_controller = functools.cache(functools.partial(_running_controller, controller))
    running = None if words else ask_controller()
    if running:
        asked = targets.scenario_targets(running.scenario, grpc_port)

    access = Access(credentials, _TIMEOUT_SECONDS, wipe)
    found = asyncio.run(survey(asked or grpc_port, access, wait, ask_controller))
    source = f"from {words[0]}" if known else "the controller's"
    known = known or (found.controller.scenario if found.controller else None)
    discovered = scenario_of(found, known, source, tls)
    problems = [*findings.problems_in(found), *discovered.problems]
    notes = [*findings.notes_on(found), *discovered.notes]
    for problem in problems:
        output.complain("warning", problem)
    if as_json:
        report = {**findings.survey_as_json(found), "problems": problems, "notes": notes}
        output.print_json({**discovered.content, **report})
    if not found.switches:
        where = "" if asked else f" on loopback from port {grpc_port} up"
        raise SplitwayError(f"no switch could be asked{where}")
    if not found.cabling.links:
        raise SplitwayError("no link was found; are the switches' interfaces up?")
    output.note_all(notes)
    if output_file:
        _check_output(output_file, force)
        write_file(output_file, scenario_text(discovered.content, [*problems, *notes]))
        network = discovered.content["network"]
        size = f"{len(network['nodes']):,} switches and {len(network['links']):,} links"
        output.complain("note", f"wrote {output_file}, with {size}")
    elif not as_json:
        print(scenario_text(discovered.content), end="")


def _check_output(path: Path | None, may_replace: bool) -> None:
    if path and path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError("--output", "a scenario's name should end in .yaml")
    if path and path.exists() and not may_replace:
        raise InputError(str(path), "it exists; choose another name, or give --force")


def _tls_keys(options: dict[str, str | None], scenario: str | None) -> dict[str, str]:
    """The options as a scenario's `tls`, or else the scenario's own, with paths from the root."""
    from splitway.formats.scenarios.sources import read_source

    keys = {key: value for key, value in options.items() if value}
    folder = Path()
    if keys and "ca" not in keys:
        raise InputError("--tls-ca", "the other options for TLS need this one")
    if ("certificate" in keys) != ("key" in keys):
        raise InputError("--tls-certificate", "give both this and --tls-key, or neither")
    if scenario and not keys:
        document, folder = read_source(scenario, {})
        keys = {key: value for key, value in (document.content.get("tls") or {}).items() if value}
    return keys | {key: str((folder / keys[key]).absolute()) for key in _TLS_FILES if key in keys}


def _running_controller(address: str | None) -> "RunningController | None":
    """What a controller runs and has heard. Only one whose address is given has to answer."""
    from splitway.cli.controller_client import get_json, running_scenario
    from splitway.service.discovery.survey import RunningController

    try:
        scenario = running_scenario(address or DEFAULT_HTTP_ADDRESS)
        status = get_json(address or DEFAULT_HTTP_ADDRESS, "/status")
    except SplitwayError:
        if address:
            raise
        return None
    # Its routing is settled, though it may be the default one.
    policy = scenario.policy.model_copy(update={"routing": scenario.policy.routing})
    as_in_file = replace(scenario, policy=policy).scaled(1 / scenario.rate_scale)
    return RunningController(as_in_file, status)
