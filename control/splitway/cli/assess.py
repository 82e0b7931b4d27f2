"""`splitway assess`."""

import math
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import (
    DemandsOption,
    JsonOption,
    PlanOption,
    PluginOption,
    ReportOption,
    ScenarioArgument,
    SeedOption,
    parsed,
)
from splitway.errors import InputError, SplitwayError
from splitway.model.choices import FailureKind

if TYPE_CHECKING:
    from splitway.assessment.results import Assessment

_USUAL = ("ecmp", "weights", "optimal", "scenario")
_CASES_SHOWN = 10


def assess(
    scenario: ScenarioArgument,
    policies: Annotated[
        list[str] | None,
        typer.Argument(metavar="[POLICY]...", help="What to compare: methods, adaptive, or files."),
    ] = None,
    failures: Annotated[
        list[FailureKind] | None,
        typer.Option(help="May be repeated. By default all kinds, or with a series none."),
    ] = None,
    demands: DemandsOption = None,
    plan: PlanOption = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="By default ecmp, weights, optimal and its own.")
    ] = False,
    max_utilisation: Annotated[
        str | None,
        typer.Option(metavar="80%", help="Exit with 1 if a case ends above this."),
    ] = None,
    report: ReportOption = None,
    plugins: PluginOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Find the busiest link after every failure, or under every matrix of a series.

    Example: splitway assess sndlib/geant --failures links --max-utilisation 90%
    """
    from splitway.assessment import run, summary
    from splitway.cli import output
    from splitway.cli.loading import load
    from splitway.inputs.policies import OWN, under_policy

    if policies and not compare:
        raise InputError(policies[0], "policies go after --compare")
    limit = math.inf
    if max_utilisation is not None:
        limit = parsed("--max-utilisation", _utilisation, max_utilisation)
    loaded = load(scenario, seed, demands=demands, plan=plan)
    if FailureKind.GROUPS in (failures or ()) and not loaded.failure_groups:
        raise InputError("--failures", f"{scenario} has no failure_groups")
    names = [name for each in policies or _USUAL for name in each.split(",")] if compare else [OWN]
    runs = {name: under_policy(loaded, name) for name in names}
    with output.show_progress() as progress:

        def of_policy(name: str, stage: str, fraction: float) -> None:
            progress(f"{name}: {stage}" if compare else stage, fraction)

        results = {
            name: run.assess(each, failures=failures or None, progress=partial(of_policy, name))
            for name, each in runs.items()
        }
    with output.printing():
        if as_json:
            objects = [{"policy": name} | summary.as_json(each) for name, each in results.items()]
            result = {"policies": objects} if compare else summary.as_json(results[OWN])
            output.print_json({**result, "assumptions": loaded.site.assumptions})
        elif compare:
            output.print_table(*summary.comparison_table(results))
        else:
            _print_assessment(results[OWN])
    if report:
        from splitway.reports.assessment import assessment_report

        output.write_report(report, assessment_report(results))
    for name, each in results.items():
        if each.worst.mlu > limit * (1 + 1e-9):
            where = f"{name}, {each.worst.name}" if compare else each.worst.name
            raise SplitwayError(f"{where}: {each.worst.mlu:.2%} is above the limit of {limit:.2%}")


def _utilisation(text: str) -> float:
    from splitway.model.units import parse_number

    is_percent = text.strip().endswith("%")
    number = parse_number(text.strip().removesuffix("%").strip())
    if number <= 0:
        raise ValueError("should be greater than 0")
    if not is_percent and number > 10:
        raise ValueError(f"{text} would be {number:.0%}; write {text}% or {number / 100:g}")
    return number / 100 if is_percent else number


def _print_assessment(assessment: "Assessment") -> None:
    from splitway.assessment.summary import case_table, findings
    from splitway.cli.output import print_table, say

    for line in findings(assessment):
        say(line)
    for cases in filter(None, (assessment.matrices, assessment.failures)):
        headers, rows = case_table(assessment, cases)
        print_table(headers, rows[:_CASES_SHOWN], left=2)
        if len(rows) > _CASES_SHOWN:
            say(f"These are the worst of {len(rows):,}. --json lists them all.")
