"""`splitway assess`."""

import math
from collections.abc import Iterator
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
from splitway.errors import InputError, SplitwayError, switches_in_words
from splitway.model.choices import FailureKind
from splitway.model.ttl import HOST_TTL

if TYPE_CHECKING:
    from splitway.controller.assessment.results import Assessment

_USUAL = ("ecmp", "weights", "optimal", "scenario")
_CASES_SHOWN = 10
_ROUNDING = 1 + 1e-9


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
        typer.Option(
            metavar="80%", help="Exit with 1 if a case is above this after the controller acts."
        ),
    ] = None,
    max_detour_utilisation: Annotated[
        str | None, typer.Option(metavar="100%", help="Likewise, before it acts.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Also exit with 1 if a case strands traffic.")
    ] = False,
    report: ReportOption = None,
    plugins: PluginOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Find the busiest link after every failure, or under every matrix of a series.

    Example: splitway assess sndlib/geant --failures links --max-utilisation 90%
    """
    from splitway.algorithms.planning.rule_traffic import ACTIONS_ARE_LEFT_OUT
    from splitway.cli import output
    from splitway.cli.loading import load
    from splitway.cli.progress import show_progress
    from splitway.controller.assessment import run, summary
    from splitway.formats.scenarios.policies import OWN_POLICY, under_policy

    if policies and not compare:
        raise InputError(policies[0], "policies go after --compare")
    limit = _limit("--max-utilisation", max_utilisation)
    detour_limit = _limit("--max-detour-utilisation", max_detour_utilisation)
    loaded = load(scenario, seed, demands=demands, plan=plan)
    if FailureKind.GROUPS in (failures or ()) and not loaded.failure_groups:
        raise InputError("--failures", f"{scenario} has no failure_groups")
    names = (
        [name for each in policies or _USUAL for name in each.split(",")]
        if compare
        else [OWN_POLICY]
    )
    runs = {name: under_policy(loaded, name) for name in names}
    if any(rule.action for each in runs.values() for rule in each.policy.rules):
        output.complain("note", ACTIONS_ARE_LEFT_OUT)
    with show_progress() as progress:

        def of_policy(name: str, stage: str, fraction: float) -> None:
            progress(f"{name}: {stage}" if compare else stage, fraction)

        results = {
            name: run.assess(each, failures=failures or None, progress=partial(of_policy, name))
            for name, each in runs.items()
        }
    if as_json:
        objects = [{"policy": name} | summary.as_json(each) for name, each in results.items()]
        result = {"policies": objects} if compare else summary.as_json(results[OWN_POLICY])
        output.print_json({**result, "assumptions": loaded.site.assumptions})
    elif compare:
        output.print_table(*summary.comparison_table(results))
    else:
        _print_assessment(results[OWN_POLICY])
    if report:
        from splitway.views.reports.assessment import assessment_report

        output.write_report(report, assessment_report(results))
    objections = []
    for name, each in results.items():
        policy = f"{name}, " if compare else ""
        for is_fatal, text in _objections(each, limit, detour_limit, strict):
            if is_fatal:
                objections.append(policy + text)
            else:
                output.complain("warning", policy + text)
    if objections:
        raise SplitwayError("; ".join(objections))


def _objections(
    assessment: "Assessment", limit: float, detour_limit: float, strict: bool
) -> Iterator[tuple[bool, str]]:
    """Each reason to fail, as True, and each thing that passing the limits hides, as False."""
    cases = (assessment.whole, *assessment.cases)
    worst = max(cases, key=lambda case: case.mlu)
    if worst.mlu > limit * _ROUNDING:
        excess = f"{worst.mlu:.2%} is above the limit of {limit:.2%}"
        yield True, f"{worst.name}: {excess}, after the controller acts"
    peak = assessment.peak
    has_own_limit = detour_limit < math.inf
    peak_limit = detour_limit if has_own_limit else limit
    if peak.detour_mlu > peak_limit * _ROUNDING:
        excess = f"{peak.detour_mlu:.2%} is above the limit of {peak_limit:.2%}"
        text = f"{peak.name}: {excess}, before the controller acts"
        if has_own_limit:
            yield True, text
        elif peak.detour_mlu > worst.mlu * _ROUNDING:
            yield False, f"{text}; --max-detour-utilisation fails on that"
    hint = "" if strict else "; --strict fails on that"
    cut = max(cases, key=lambda case: case.cut_off_rate)
    if cut.cut_off:
        who = switches_in_words(cut.cut_off)
        yield strict, f"{cut.name} cuts off {who}, and strands {cut.cut_off_rate:,.6g} Mbit/s{hint}"
    far = max(cases, key=lambda case: case.expired)
    if far.expired:
        cause = f"have a path too long for a TTL of {HOST_TTL}"
        yield strict, f"{far.name}: {far.expired:,.6g} Mbit/s {cause}{hint}"


def _limit(option: str, text: str | None) -> float:
    return math.inf if text is None else parsed(option, _utilisation, text)


def _utilisation(text: str) -> float:
    from splitway.units.quantities import parse_number

    is_percent = text.strip().endswith("%")
    number = parse_number(text.strip().removesuffix("%").strip())
    if number <= 0:
        raise ValueError("should be greater than 0")
    if not is_percent and number > 10:
        raise ValueError(f"{text} would be {number:.0%}; write {text}% or {number / 100:g}")
    return number / 100 if is_percent else number


def _print_assessment(assessment: "Assessment") -> None:
    from splitway.cli.output import print_table, say
    from splitway.controller.assessment.summary import case_table, findings

    for line in findings(assessment):
        say(line)
    for cases in filter(None, (assessment.matrices, assessment.failures)):
        headers, rows = case_table(assessment, cases)
        print_table(headers, rows[:_CASES_SHOWN])
        if len(rows) > _CASES_SHOWN:
            say(
                f"These are the worst of {len(rows):,}, by the figure after. --json lists them all."
            )
