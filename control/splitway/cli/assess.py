"""`splitway assess`."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, NamedTuple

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
    policy_names,
)
from splitway.errors import InputError, SplitwayError, switches_in_words
from splitway.model.choices import FailureKind
from splitway.model.ttl import HOST_TTL

if TYPE_CHECKING:
    from splitway.controller.assessment.results import Assessment

_DEFAULT_POLICIES = ("ecmp", "weights", "optimal", "scenario")
_CASES_SHOWN = 10
_ROUNDING = 1 + 1e-9
_LARGEST_BARE_UTILISATION = 10  # a larger number is a percentage that lacks its sign


class _Limits(NamedTuple):
    """What makes the command fail. A limit that was not given is infinite."""

    utilisation: float
    detour_utilisation: float
    is_strict: bool


class _Violation(NamedTuple):
    """A reason to fail or, unless it is fatal, something that passing the limits would hide."""

    text: str
    is_fatal: bool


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
    from splitway.controller.assessment import run
    from splitway.formats.scenarios.policies import OWN_POLICY, comparison_notes, under_policy

    names = policy_names(policies, compare, _DEFAULT_POLICIES)
    limits = _Limits(
        _limit("--max-utilisation", max_utilisation),
        _limit("--max-detour-utilisation", max_detour_utilisation),
        strict,
    )
    loaded = load(scenario, seed, demands=demands, plan=plan)
    if FailureKind.GROUPS in (failures or ()) and not loaded.failure_groups:
        raise InputError("--failures", f"{scenario} has no failure_groups")
    variants = {name: under_policy(loaded, name) for name in names}
    output.note_all(comparison_notes(loaded, names))
    if any(rule.action for variant in variants.values() for rule in variant.policy.rules):
        output.complain("note", ACTIONS_ARE_LEFT_OUT)
    with show_progress() as progress:

        def report_stage(name: str, stage: str, fraction: float) -> None:
            progress(f"{name}: {stage}" if compare else stage, fraction)

        results = {
            name: run.assess(
                variant, failures=failures or None, progress=partial(report_stage, name)
            )
            for name, variant in variants.items()
        }
    if as_json:
        output.print_json({**_as_json(results, compare), "assumptions": loaded.site.assumptions})
    elif compare:
        _print_comparison(results)
    else:
        _print_assessment(results[OWN_POLICY])
    if report:
        from splitway.views.reports.assessment import assessment_report

        output.write_report(report, assessment_report(results))
    _enforce(limits, results, compare)


def _enforce(limits: _Limits, results: Mapping[str, "Assessment"], compare: bool) -> None:
    """Fail with every fatal violation, after a warning of each of the others."""
    from splitway.cli import output

    fatal = []
    for name, assessment in results.items():
        policy = f"{name}, " if compare else ""
        for violation in (*_overloads(assessment, limits), *_losses(assessment, limits.is_strict)):
            if violation.is_fatal:
                fatal.append(policy + violation.text)
            else:
                output.complain("warning", policy + violation.text)
    if fatal:
        raise SplitwayError("; ".join(fatal))


def _overloads(assessment: "Assessment", limits: _Limits) -> Iterator[_Violation]:
    """The busiest link if it is above its limit, after the controller acts and before."""
    worst = max((assessment.whole, *assessment.cases), key=lambda case: case.mlu)
    if worst.mlu > limits.utilisation * _ROUNDING:
        excess = f"{worst.mlu:.2%} is above the limit of {limits.utilisation:.2%}"
        yield _Violation(f"{worst.name}: {excess}, after the controller acts", is_fatal=True)
    peak = assessment.peak
    has_own_limit = limits.detour_utilisation < math.inf
    peak_limit = limits.detour_utilisation if has_own_limit else limits.utilisation
    if peak.detour_mlu > peak_limit * _ROUNDING:
        excess = f"{peak.detour_mlu:.2%} is above the limit of {peak_limit:.2%}"
        text = f"{peak.name}: {excess}, before the controller acts"
        if has_own_limit:
            yield _Violation(text, is_fatal=True)
        elif peak.detour_mlu > worst.mlu * _ROUNDING:
            yield _Violation(f"{text}; --max-detour-utilisation fails on that", is_fatal=False)


def _losses(assessment: "Assessment", is_strict: bool) -> Iterator[_Violation]:
    """The case that strands the most traffic, and the one in which most runs out of TTL."""
    cases = (assessment.whole, *assessment.cases)
    hint = "" if is_strict else "; --strict fails on that"
    partition = max(cases, key=lambda case: case.cut_off_rate)
    if partition.cut_off:
        switches = switches_in_words(partition.cut_off)
        stranded = f"strands {partition.cut_off_rate:,.6g} Mbit/s"
        yield _Violation(f"{partition.name} cuts off {switches}, and {stranded}{hint}", is_strict)
    longest = max(cases, key=lambda case: case.expired)
    if longest.expired:
        cause = f"have a path too long for a TTL of {HOST_TTL}"
        yield _Violation(f"{longest.name}: {longest.expired:,.6g} Mbit/s {cause}{hint}", is_strict)


def _limit(option: str, text: str | None) -> float:
    return math.inf if text is None else parsed(option, _parse_utilisation, text)


def _parse_utilisation(text: str) -> float:
    """Read `80%` or `0.8`."""
    from splitway.units.quantities import parse_number

    is_percent = text.strip().endswith("%")
    number = parse_number(text.strip().removesuffix("%").strip())
    if number <= 0:
        raise ValueError("should be greater than 0")
    if not is_percent and number > _LARGEST_BARE_UTILISATION:
        raise ValueError(f"{text} would be {number:.0%}; write {text}% or {number / 100:g}")
    return number / 100 if is_percent else number


def _as_json(results: Mapping[str, "Assessment"], compare: bool) -> Mapping[str, object]:
    from splitway.controller.assessment.summary import as_json

    if compare:
        objects = [{"policy": name} | as_json(result) for name, result in results.items()]
        return {"policies": objects}
    (only,) = results.values()
    return as_json(only)


def _print_comparison(results: Mapping[str, "Assessment"]) -> None:
    from splitway.cli.output import print_table
    from splitway.controller.assessment.summary import comparison_table

    print_table(*comparison_table(results))


def _print_assessment(assessment: "Assessment") -> None:
    from splitway.cli.output import print_table, say
    from splitway.controller.assessment.summary import case_table, findings

    for line in findings(assessment):
        say(line)
    for cases in (assessment.matrices, assessment.failures):
        if not cases:
            continue
        headers, rows = case_table(assessment, cases)
        print_table(headers, rows[:_CASES_SHOWN])
        if len(rows) > _CASES_SHOWN:
            say(
                f"These are the worst of {len(rows):,}, by the figure after. --json lists them all."
            )
