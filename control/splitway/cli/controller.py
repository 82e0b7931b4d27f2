"""`splitway controller` and `splitway check`."""

import contextlib
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import (
    DEFAULT_WINDOW,
    GrpcPortOption,
    JsonOption,
    LinkRateOption,
    PlanOption,
    ScenarioArgument,
    SeedOption,
    host_and_port,
    parsed,
)
from splitway.model.choices import FIRST_GRPC_PORT

if TYPE_CHECKING:
    from splitway.model.scenario import Scenario
    from splitway.service.daemon import Daemon


class LogFormat(StrEnum):
    """How log records are written."""

    TEXT = "text"
    JSON = "json"


def controller(
    scenario: ScenarioArgument,
    plan: PlanOption = None,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="For metrics, status and trace.")
    ] = DEFAULT_WINDOW,
    election_id: Annotated[
        int | None,
        typer.Option(
            min=1, max=2**128 - 1, show_default=False, help="By default, the oldest leads."
        ),
    ] = None,
    log_format: Annotated[LogFormat, typer.Option(help="On standard error.")] = LogFormat.TEXT,
    link_rate: LinkRateOption = None,
    grpc_port: GrpcPortOption = FIRST_GRPC_PORT,
    seed: SeedOption = 0,
) -> None:
    """Control switches that are already running, here or on other machines.

    A second controller stands by. SIGHUP reloads the scenario.

    Example: splitway controller topo/adaptive.yaml --log-format json
    """
    import asyncio
    import logging

    from splitway.cli.loading import load_live
    from splitway.lab.supervision import READY
    from splitway.service.daemon import Daemon
    from splitway.service.logs import log_to_stderr

    def announce(count: int) -> None:
        with contextlib.suppress(BrokenPipeError):
            print(f"{READY}: {count} switches are programmed", flush=True)

    def load() -> "Scenario":
        loaded = load_live(scenario, seed, link_rate, plan)
        for note in loaded.site.assumptions:
            logging.getLogger(__name__).info("%s", note)
        return loaded

    log_to_stderr(logging.INFO, as_json=log_format is LogFormat.JSON)
    address = parsed("--listen", host_and_port, listen)
    daemon = Daemon(load, grpc_port, election_id, announce)
    asyncio.run(_run(daemon, address))


def check(
    scenario: ScenarioArgument,
    plan: PlanOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Read a scenario as the controller would, and see that it fits the tables.

    Example: splitway check topo/combined.yaml
    """
    from splitway.cli import output
    from splitway.cli.loading import load_live
    from splitway.controller.factory import initial_configs
    from splitway.pipeline.schema import table_entries

    loaded = load_live(scenario, seed, None, plan)
    output.note_all(loaded.site.assumptions)
    configs = initial_configs(loaded)
    entries = sum(len(table) for each in configs.values() for table in table_entries(each).values())
    if as_json:
        output.print_json(
            {"switches": len(configs), "entries": entries, "routing": loaded.policy.routing.kind}
        )
    else:
        output.say(f"{scenario} is sound: {len(configs)} switches, {entries:,} entries.")


async def _run(daemon: "Daemon", address: tuple[str, int]) -> None:
    """Until SIGINT or SIGTERM, which leave the switches forwarding."""
    import asyncio
    import signal

    from splitway.service.window import serve_window

    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(job) for job in (daemon.run(), serve_window(daemon, address))]
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(
                number, lambda: [t.cancel() for t in tasks]
            )
