"""`splitway controller` and `splitway check`."""

import contextlib
from collections.abc import Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import (
    DEFAULT_WINDOW,
    GrpcPortOption,
    JsonOption,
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
from splitway.errors import SplitwayError
from splitway.model.choices import FIRST_GRPC_PORT, Legacy

if TYPE_CHECKING:
    from splitway.controller.rehearsal import Repair
    from splitway.model.scenario import Scenario
    from splitway.service.daemon import Daemon


class LogFormat(StrEnum):
    """How log records are written."""

    TEXT = "text"
    JSON = "json"


def controller(
    scenario: ScenarioArgument,
    plan: PlanOption = None,
    listen: ListenOption = DEFAULT_WINDOW,
    election_id: Annotated[
        int | None,
        typer.Option(
            min=1, max=2**128 - 1, show_default=False, help="By default, the oldest leads."
        ),
    ] = None,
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
    from splitway.exports.frr import sdn_nodes_beside_frr
    from splitway.lab.controller_process import READY, LabState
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
        return (LabState.read(lab_state) if lab_state else LabState(scale)).applied_to(loaded)

    log_to_stderr(logging.INFO, as_json=log_format is LogFormat.JSON)
    address = parsed("--listen", host_and_port, listen)
    daemon = Daemon(
        load, grpc_port, election_id, announce, frr_folder if legacy is Legacy.FRR else None
    )
    asyncio.run(_run(daemon, address))


def check(
    scenario: ScenarioArgument,
    plan: PlanOption = None,
    time_limit: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="For rehearsing the failures.")
    ] = 30.0,
    plugins: PluginOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """See that a scenario fits the tables, and that any single failure can be repaired.

    Example: splitway check topo/combined.yaml
    """
    from splitway.cli import output
    from splitway.cli.loading import load_live
    from splitway.controller.factory import initial_configs, why_unprotected, with_plan
    from splitway.controller.rehearsal import rehearse, single_failures
    from splitway.pipeline.schema import table_entries
    from splitway.planning.reachability import unreachable_pairs

    loaded = load_live(scenario, seed, plan)
    output.note_all(loaded.site.assumptions)
    cut_off, example = unreachable_pairs(loaded.site)
    if example:
        pairs = f"{cut_off:,} pairs of hosts" if cut_off > 1 else "1 pair of hosts"
        cause = f"no path leads from {example[0]} to {example[1]}"
        output.complain("warning", f"{pairs} cannot reach each other: {cause}")
    configs = initial_configs(loaded := with_plan(loaded))
    entries = sum(len(table) for each in configs.values() for table in table_entries(each).values())
    failures, unprotected = single_failures(loaded), why_unprotected(loaded)
    with output.show_progress() as progress:
        repairs = rehearse(loaded, failures, time_limit, progress)
    if as_json:
        summary = {
            "switches": len(configs),
            "entries": entries,
            "routing": loaded.policy.routing.kind,
            "unreachable_pairs": cut_off,
            "protection": not unprotected,
            "protected_failures": 0
            if unprotected
            else sum(not r.pairs_unprotected for r in repairs),
        }
        output.print_json(
            summary | {"failures": len(failures), "repairs": list(map(vars, repairs))}
        )
    if unrepaired := [each for each in repairs if each.fault]:
        first = unrepaired[0]
        raise SplitwayError(
            f"{len(unrepaired)} failures are not repaired; {first.failure}: {first.fault}"
        )
    if not as_json:
        verdict = "fits, but is not connected" if cut_off else "is sound"
        output.say(f"{scenario} {verdict}: {len(configs)} switches, {entries:,} entries.")
        for line in _repair_lines(repairs, len(failures)):
            output.say(line)
        output.say(
            f"Protection is off, since {unprotected}." if unprotected else _coverage(repairs)
        )


def _coverage(repairs: Sequence["Repair"]) -> str:
    if not (exposed := [each for each in repairs if each.pairs_unprotected]):
        return "The switches repair each of them by themselves, for every pair that has a path."
    worst = max(exposed, key=lambda each: each.pairs_unprotected)
    share = sum(r.pairs_unprotected for r in repairs) / sum(r.pairs_affected for r in repairs)
    return (
        f"The switches repair {len(repairs) - len(exposed)} of them by themselves, and"
        f" {1 - share:.0%} of the pairs that they affect. The worst is {worst.failure}, where"
        f" {worst.pairs_unprotected:,} pairs wait for the controller."
    )


def _repair_lines(repairs: Sequence["Repair"], failures: int) -> Iterator[str]:
    if len(repairs) == failures:
        yield f"All {failures} failures of one cable or one switch are repaired."
    else:
        yield (
            f"The {len(repairs)} busiest of the {failures} failures of one cable or one switch are"
            " repaired. A longer --time-limit rehearses the rest."
        )
    remarks = {
        "leave some hosts without a path": [each for each in repairs if each.pairs_cut_off],
        "cost precision in a full table": [each for each in repairs if each.is_coarser],
    }
    for remark, found in remarks.items():
        if found:
            yield f"Failures that {remark}: {len(found)}, such as {found[0].failure}."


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
