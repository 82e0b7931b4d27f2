"""The page for `splitway assess`."""

from collections.abc import Iterator, Mapping

from splitway.controller.assessment.results import Assessment, Case, severity
from splitway.controller.assessment.summary import case_table, comparison_table, findings, losses
from splitway.views.drawing.charts import chart
from splitway.views.drawing.figure import Figure
from splitway.views.drawing.network_map import network_maps
from splitway.views.drawing.page import Html, notes, page, panels, section, table

_CASES_DRAWN = 3
_CASES_LISTED = 50


def assessment_report(results: Mapping[str, Assessment]) -> str:
    """One policy with its worst cases on the map, or several with the worst of each."""
    first = next(iter(results.values()))
    site = first.scenario.site
    is_alone = len(results) == 1
    drawn = [(f"{name}: ", each.worst) for name, each in results.items()]
    if is_alone:
        drawn = [("", case) for case in sorted(first.cases, key=severity)[:_CASES_DRAWN]]
        if first.peak.name not in (case.name for _, case in drawn):
            drawn.append(("The peak before the controller acts: ", first.peak))
    lost = [f"{name}: {line}" for name, each in results.items() for line in losses(each)]
    return page(
        f"An assessment of {site.network.name}",
        notes(findings(first)) if is_alone else table(*comparison_table(results)),
        notes([] if is_alone else lost),
        panels(_charts(results)),
        *(section(f"{prefix}{case.name}", _maps(first, case)) for prefix, case in drawn),
        *(
            section("The worst cases" + f" of {name}" * (not is_alone), *_tables(each))
            for name, each in results.items()
        ),
        section("Assumptions", notes(site.assumptions)),
    )


def _maps(assessment: Assessment, case: Case) -> Html:
    loads = {
        "Offered before the controller acts": case.detour_loads.tolist(),
        "Offered after": case.loads.tolist(),
    }
    return network_maps(
        assessment.scenario.site.network, loads, dict.fromkeys(loads, case.dead_links)
    )


def _tables(assessment: Assessment) -> Iterator[Html]:
    for cases in filter(None, (assessment.matrices, assessment.failures)):
        headers, rows = case_table(assessment, cases)
        yield table(headers, rows[:_CASES_LISTED])


def _charts(results: Mapping[str, Assessment]) -> Iterator[Html]:
    for title, x_label, cases in (
        ("The matrices", "matrix", {name: each.matrices for name, each in results.items()}),
        (
            "The failures, each line with its own worst first",
            "rank",
            {n: each.failures for n, each in results.items()},
        ),
    ):
        first = next(iter(cases.values()))
        lines = {f"{name}, after": [case.mlu for case in own] for name, own in cases.items()}
        if len(results) == 1:
            lines = {"before": [c.detour_mlu for c in first], "after": [c.mlu for c in first]}
        freest = min(results, key=lambda name: results[name].under_rules)
        optimum = "optimum" + " under the rules" * results[freest].under_rules
        lines[optimum] = [case.optimum for case in cases[freest]]
        if x_label == "rank":
            lines = {name: sorted(line, reverse=True) for name, line in lines.items()}
        points = {name: [(n, 100 * y) for n, y in enumerate(ys, 1)] for name, ys in lines.items()}
        yield chart(Figure(title, x_label, "offered to the busiest link (%)", points))
