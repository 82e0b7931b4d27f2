"""`splitway controller`."""

import contextlib
import io
import logging
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import (
    DEFAULT_HTTP_ADDRESS,
    GrpcPortOption,
    LegacyOption,
    LinkRateOption,
    ListenOption,
    PlanOption,
    PluginOption,
    ProgramControllerOption,
    ProgramOption,
    ScenarioArgument,
    SeedOption,
    host_and_port,
    parsed,
)
from splitway.model.choices import FIRST_GRPC_PORT, Legacy

if TYPE_CHECKING:
    from splitway.service.daemon import Daemon
    from splitway.service.preview.pages import Loading
    from splitway.service.program_daemon import ProgramDaemon


class LogFormat(StrEnum):
    """How log records are written."""

    TEXT = "text"
    JSON = "json"


def controller(
    scenario: ScenarioArgument,
    plan: PlanOption = None,
    listen: ListenOption = DEFAULT_HTTP_ADDRESS,
    election_id: Annotated[
        int | None,
        typer.Option(
            min=1, max=2**128 - 1, show_default=False, help="By default, the oldest leads."
        ),
    ] = None,
    reassign: Annotated[
        bool,
        typer.Option(
            "--reassign",
            help="Program the switches as the file stands, whichever nodes they were.",
        ),
    ] = False,
    log_format: Annotated[LogFormat, typer.Option(help="On standard error.")] = LogFormat.TEXT,
    legacy: LegacyOption = Legacy.SWITCHES,
    frr_folder: Annotated[
        Path, typer.Option(metavar="DIR", help="With --legacy frr: has SWITCH/ospfd.vty.")
    ] = Path("/var/run/frr"),
    link_rate: LinkRateOption = None,
    grpc_port: GrpcPortOption = FIRST_GRPC_PORT,
    program: ProgramOption = None,
    controller_name: ProgramControllerOption = None,
    plugins: PluginOption = None,
    seed: SeedOption = 0,
    lab_state: Annotated[Path | None, typer.Option(hidden=True)] = None,
) -> None:
    """Control switches that are already running, here or on other machines.

    A second controller stands by, or under a program takes over. SIGHUP reloads the scenario.

    Example: splitway controller topo/adaptive.yaml --log-format json
    """
    import asyncio

    from splitway.cli.scenario_loader import ScenarioLoader
    from splitway.lab.observation import LabObserver
    from splitway.service.daemon import Daemon
    from splitway.service.logs import log_to_stderr
    from splitway.service.process import suit_a_large_network
    from splitway.service.program_daemon import ProgramDaemon

    log_to_stderr(logging.INFO, as_json=log_format is LogFormat.JSON)
    if isinstance(sys.stdout, io.TextIOWrapper):  # so that a plug-in's prints come through a pipe
        sys.stdout.reconfigure(line_buffering=True)
    address = parsed("--listen", host_and_port, listen)
    load = ScenarioLoader(
        scenario, seed, plan, legacy, link_rate, lab_state, program, controller_name, plugins
    )
    daemon: Daemon | ProgramDaemon
    if load.has_programs():
        lab = LabObserver(lab_state) if lab_state else None
        daemon = ProgramDaemon(load, grpc_port, election_id, _announce_ready, seed, lab)
    else:
        folder = frr_folder if legacy is Legacy.FRR else None
        daemon = Daemon(load, grpc_port, election_id, _announce_ready, folder, reassign)
    with suit_a_large_network():
        asyncio.run(_run(daemon, address, load.loading))


def _announce_ready(switch_count: int) -> None:
    """Print the line that a lab, or a user's script, waits for."""
    from splitway.lab.controller_process import READY

    with contextlib.suppress(BrokenPipeError):
        print(f"{READY}: {switch_count} switches are programmed", flush=True)


async def _run(
    daemon: "Daemon | ProgramDaemon", address: tuple[str, int], loading: "Loading"
) -> None:
    """Run the daemon and its HTTP server. SIGINT or SIGTERM leaves the switches forwarding."""
    import asyncio
    import signal

    from splitway.service.http_pages import serve_http

    async with asyncio.TaskGroup() as group:
        control = group.create_task(daemon.run())
        server = group.create_task(serve_http(daemon, address, loading))

        def shut_down() -> None:
            control.cancel()
            server.cancel()

        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, shut_down)
