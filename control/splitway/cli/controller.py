"""`splitway controller`."""

import contextlib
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
    ScenarioArgument,
    SeedOption,
    host_and_port,
    parsed,
)
from splitway.model.choices import FIRST_GRPC_PORT, Legacy
from splitway.service.signals import EarlySignals

if TYPE_CHECKING:
    from splitway.model.scenario import Scenario
    from splitway.service.daemon import Daemon


class LogFormat(StrEnum):
    """How log records are written."""

    TEXT = "text"
    JSON = "json"


def _hold_signals(context: typer.Context, value: bool) -> bool:
    """As an eager option's callback, this comes before the plug-ins are loaded, and all else."""
    context.obj = EarlySignals()
    return value


def controller(
    context: typer.Context,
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
            is_eager=True,
            callback=_hold_signals,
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
    plugins: PluginOption = None,
    seed: SeedOption = 0,
    lab_state: Annotated[Path | None, typer.Option(hidden=True)] = None,
) -> None:
    """Control switches that are already running, here or on other machines.

    A second controller stands by. SIGHUP reloads the scenario.

    Example: splitway controller topo/adaptive.yaml --log-format json
    """
    import asyncio
    import logging

    from splitway.cli.loading import load_live, scale_for
    from splitway.controller.factory import with_plan
    from splitway.formats.exports.frr import sdn_nodes_beside_frr
    from splitway.lab.controller_process import READY
    from splitway.lab.state import LabState
    from splitway.service.daemon import Daemon
    from splitway.service.logs import log_to_stderr

    def announce(count: int) -> None:
        with contextlib.suppress(BrokenPipeError):
            print(f"{READY}: {count} switches are programmed", flush=True)

    scale: float | None = None

    def load() -> "Scenario":
        nonlocal scale  # fixed at the start, so that an edit of one link rescales no other
        loaded = load_live(scenario, seed, plan)
        if legacy is Legacy.FRR:
            sdn_nodes_beside_frr(loaded := with_plan(loaded))
        scale = scale or scale_for(loaded, link_rate)
        for note in loaded.site.assumptions:
            logging.getLogger(__name__).info("%s", note)
        return LabState.read(lab_state).applied_to(loaded) if lab_state else loaded.scaled(scale)

    log_to_stderr(logging.INFO, as_json=log_format is LogFormat.JSON)
    address = parsed("--listen", host_and_port, listen)
    folder = frr_folder if legacy is Legacy.FRR else None
    daemon = Daemon(load, grpc_port, election_id, announce, folder, reassign)
    asyncio.run(_run(daemon, address, context.obj))


async def _run(daemon: "Daemon", address: tuple[str, int], early_signals: EarlySignals) -> None:
    """Until SIGINT or SIGTERM, which leave the switches forwarding."""
    import asyncio
    import signal

    from splitway.service.http_pages import serve_http

    async with asyncio.TaskGroup() as group:
        jobs = daemon.run(early_signals), serve_http(daemon, address)
        tasks = [group.create_task(job) for job in jobs]
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(
                number, lambda: [t.cancel() for t in tasks]
            )
