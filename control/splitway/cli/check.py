"""`splitway check`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.algorithms.planning.budget import Budget
from splitway.cli.options import (
    JsonOption,
    PlanOption,
    PluginOption,
    ProgramOption,
    ScenarioArgument,
    SeedOption,
    seconds_left,
)
from splitway.errors import SplitwayError
from splitway.model.progress import Progress

if TYPE_CHECKING:
    from splitway.controller.assessment.findings import Findings
    from splitway.model.scenario import Scenario

# However short the limit, a bad file should get its error, and a small network its tables.
_LEAST_SECONDS_TO_READ = 5.0
_LEAST_SECONDS_IF_SMALL = 10.0
_SMALL_NETWORK = 50  # switches
_INTERRUPTED = 130  # the shell's exit status for SIGINT


def check(
    scenario: ScenarioArgument,
    plan: PlanOption = None,
    program: ProgramOption = None,
    time_limit: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="For the whole command.")
    ] = 30.0,
    strict: Annotated[
        bool,
        typer.Option(
            "--strict", help="Also exit with 1 for a failure not tried, or for stranded traffic."
        ),
    ] = False,
    plugins: PluginOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """See that a scenario fits the tables, and that any single failure can be repaired.

    Example: splitway check topo/combined.yaml --strict
    """
    from splitway.cli import check_view, output

    budget = Budget.of(seconds_left(time_limit))
    findings, was_interrupted = _findings_in_time(scenario, seed, plan, program, budget)
    for warning in check_view.warnings(findings):
        output.complain("warning", warning)
    if as_json:
        output.print_json(check_view.as_json(findings))
    fault = check_view.fault(findings)
    if fault:
        raise SplitwayError(fault)
    if not as_json:
        for line in check_view.verdict(scenario, findings):
            output.say(line)
    if was_interrupted:
        raise typer.Exit(_INTERRUPTED)
    if not (findings.is_complete or findings.programs):
        output.complain("warning", "time ran out; a longer --time-limit checks the rest")
    objections = list(check_view.strict_objections(findings))
    if strict and objections:
        raise SplitwayError("; ".join(objections))


def _findings_in_time(
    source: str, seed: int, plan: Path | None, program: Path | None, budget: Budget
) -> tuple["Findings", bool]:
    """What is known when the work or the budget ends, and whether Ctrl-C came before either."""
    from splitway.cli import output
    from splitway.cli.deadline import Worker
    from splitway.cli.progress import show_progress
    from splitway.controller.assessment.findings import Findings

    reading_budget = Budget.of(_LEAST_SECONDS_TO_READ)
    small_network_budget = Budget.of(_LEAST_SECONDS_IF_SMALL)

    def is_late(findings: Findings) -> bool:
        if budget.left:
            return False
        if findings.switches is None:
            return not reading_budget.left
        if findings.switches <= _SMALL_NETWORK and findings.whole is None:
            return not small_network_budget.left
        return True

    latest = Findings()
    worker = Worker(partial(_examine, source, seed, plan, program, budget), latest, is_late)
    try:
        with worker, show_progress() as progress:
            for findings in worker.results(progress):
                output.note_all(findings.assumptions[len(latest.assumptions) :])
                latest = findings
    except KeyboardInterrupt:
        return latest, True
    return latest, False


def _examine(
    source: str,
    seed: int,
    plan: Path | None,
    program: Path | None,
    budget: Budget,
    progress: Progress,
) -> Iterator["Findings"]:
    """Yield all that is known, after each step. Imports count against the limit, so come late."""
    progress(f"Reading {source}", 0)

    from splitway.algorithms.planning.reachability import unreachable_pairs
    from splitway.cli.loading import load_live
    from splitway.controller.assessment.findings import Findings
    from splitway.model.failures import link_failures
    from splitway.pipeline.profiles import profile_for

    scenario = load_live(source, seed, plan, program=program)
    if scenario.programs:
        yield _program_findings(scenario)
        return
    site = scenario.site
    cut_off, example = unreachable_pairs(site)
    findings = Findings(
        assumptions=tuple(site.assumptions),
        switches=len(site.network.nodes),
        routing=scenario.policy.routing.kind,
        profile=profile_for(scenario),
        unreachable_pairs=cut_off,
        unreachable_pair=example,
        failures=len(link_failures(site)) + len(site.network.nodes),
    )
    yield findings

    from splitway.controller.assessment.scenario_check import check_scenario
    from splitway.controller.core.garbage import collector_paused

    with collector_paused():
        yield from check_scenario(scenario, findings, budget, progress)


def _program_findings(scenario: "Scenario") -> "Findings":
    """That the programs compile, and that their entries can be read, is known by now."""
    from splitway.controller.assessment.findings import Findings
    from splitway.simulator.supported import require_entries_taken, require_supported

    require_supported(scenario.programs)
    require_entries_taken(scenario.programs)
    switches = scenario.programs.values()
    return Findings(
        assumptions=scenario.site.assumptions,
        switches=len(switches),
        entries=sum(len(switch.entries) for switch in switches),
        unprotected="the switches run a program of the user's own",
        programs=tuple(dict.fromkeys(switch.program.name for switch in switches)),
    )
