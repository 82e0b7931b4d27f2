"""`splitway controller`."""

import contextlib
import io
import logging
import sys
from dataclasses import dataclass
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
from splitway.errors import InputError
from splitway.model.choices import FIRST_GRPC_PORT, Legacy

if TYPE_CHECKING:
    from splitway.model.scenario import Scenario
    from splitway.service.daemon import Daemon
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

    from splitway.lab.observation import LabObserver
    from splitway.service.daemon import Daemon
    from splitway.service.logs import log_to_stderr
    from splitway.service.process import suit_a_large_network
    from splitway.service.program_daemon import ProgramDaemon

    log_to_stderr(logging.INFO, as_json=log_format is LogFormat.JSON)
    if isinstance(sys.stdout, io.TextIOWrapper):  # so that a plug-in's prints come through a pipe
        sys.stdout.reconfigure(line_buffering=True)
    address = parsed("--listen", host_and_port, listen)
    load = _ScenarioLoader(
        scenario, seed, plan, legacy, link_rate, lab_state, program, controller_name
    )
    daemon: Daemon | ProgramDaemon
    if load.has_programs():
        lab = LabObserver(lab_state) if lab_state else None
        daemon = ProgramDaemon(load, grpc_port, election_id, _announce_ready, seed, lab)
    else:
        folder = frr_folder if legacy is Legacy.FRR else None
        daemon = Daemon(load, grpc_port, election_id, _announce_ready, folder, reassign)
    with suit_a_large_network():
        asyncio.run(_run(daemon, address))


@dataclass
class _ScenarioLoader:
    """Reads the scenario as the options say, at the start and at every reload."""

    source: str
    seed: int
    plan: Path | None
    legacy: Legacy
    link_rate: str | None
    lab_state: Path | None
    program: Path | None = None
    controller: str | None = None
    # Fixed at the start, so that an edit of one link rescales no other.
    _scale: float | None = None
    _has_programs: bool = False
    _first: "Scenario | None" = None

    def has_programs(self) -> bool:
        """Read the scenario for the first call, and say whether it has programs of the user's."""
        self._first = self._read()
        self._has_programs = bool(self._first.programs)
        return self._has_programs

    def __call__(self) -> "Scenario":
        scenario = self._first or self._read()
        self._first = None
        if bool(scenario.programs) != self._has_programs:
            cause = "a change between Splitway's pipeline and a program needs a restart"
            raise InputError(self.source, cause)
        return scenario

    def _read(self) -> "Scenario":
        from splitway.cli.loading import load_live, scale_for
        from splitway.controller.factory import with_plan
        from splitway.lab.state import LabState

        scenario = load_live(
            self.source, self.seed, self.plan, program=self.program, controller=self.controller
        )
        if self.legacy is Legacy.FRR:
            scenario = with_plan(scenario)
            _require_runs_beside_frr(scenario)
        self._scale = self._scale or scale_for(scenario, self.link_rate)
        for note in scenario.site.assumptions:
            logging.getLogger(__name__).info("%s", note)
        if self.lab_state:
            return LabState.read(self.lab_state).applied_to(scenario)
        return scenario.scaled(self._scale)


def _require_runs_beside_frr(scenario: "Scenario") -> None:
    """Refuse a scenario whose plan cannot be shared with real routers."""
    from splitway.formats.exports.frr import sdn_nodes_beside_frr

    sdn_nodes_beside_frr(scenario)


def _announce_ready(switch_count: int) -> None:
    """Print the line that a lab, or a user's script, waits for."""
    from splitway.lab.controller_process import READY

    with contextlib.suppress(BrokenPipeError):
        print(f"{READY}: {switch_count} switches are programmed", flush=True)


async def _run(daemon: "Daemon | ProgramDaemon", address: tuple[str, int]) -> None:
    """Run the daemon and its HTTP server. SIGINT or SIGTERM leaves the switches forwarding."""
    import asyncio
    import signal

    from splitway.service.http_pages import serve_http

    async with asyncio.TaskGroup() as group:
        control = group.create_task(daemon.run())
        server = group.create_task(serve_http(daemon, address))

        def shut_down() -> None:
            control.cancel()
            server.cancel()

        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, shut_down)
