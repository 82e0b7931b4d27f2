"""The page for `splitway assess`."""

from collections.abc import Callable, Iterator, Mapping, Sequence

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
    if is_alone:
        summary = [notes(findings(first))]
        drawn = _worst_cases(first)
    else:
        lost = [f"{name}: {line}" for name, result in results.items() for line in losses(result)]
        summary = [table(*comparison_table(results)), notes(lost)]
        drawn = [(f"{name}: {result.worst.name}", result.worst) for name, result in results.items()]
    listed = [
        section("The worst cases" if is_alone else f"The worst cases of {name}", *_tables(result))
        for name, result in results.items()
    ]
    return page(
        f"An assessment of {site.network.name}",
        *summary,
        panels([_matrices_chart(results), _failures_chart(results)]),
        *(section(title, _maps(first, case)) for title, case in drawn),
        *listed,
        section("Assumptions", notes(site.assumptions)),
    )


def _worst_cases(assessment: Assessment) -> list[tuple[str, Case]]:
    """The cases to draw for one policy, each with its title."""
    worst = sorted(assessment.cases, key=severity)[:_CASES_DRAWN]
    drawn = [(case.name, case) for case in worst]
    peak = assessment.peak
    if peak.name not in (case.name for case in worst):
        drawn.append((f"The peak before the controller acts: {peak.name}", peak))
    return drawn


def _maps(assessment: Assessment, case: Case) -> Html:
    loads = {
        "Offered before the controller acts": case.detour_loads.tolist(),
        "Offered after": case.loads.tolist(),
    }
    dead = dict.fromkeys(loads, case.dead_links)
    return network_maps(assessment.scenario.site.network, loads, dead)


def _tables(assessment: Assessment) -> Iterator[Html]:
    for cases in filter(None, (assessment.matrices, assessment.failures)):
        headers, rows = case_table(assessment, cases)
        yield table(headers, rows[:_CASES_LISTED])


def _matrices_chart(results: Mapping[str, Assessment]) -> Html:
    lines = _mlu_lines(results, lambda result: result.matrices)
    return _mlu_chart("The matrices", "matrix", lines)


def _failures_chart(results: Mapping[str, Assessment]) -> Html:
    lines = _mlu_lines(results, lambda result: result.failures)
    ranked = {name: sorted(mlus, reverse=True) for name, mlus in lines.items()}
    return _mlu_chart("The failures, each line with its own worst first", "rank", ranked)


def _mlu_lines(
    results: Mapping[str, Assessment], cases_of: Callable[[Assessment], Sequence[Case]]
) -> dict[str, list[float]]:
    """The MLU in each case, for each policy and for the optimum."""
    lines = {}
    for name, result in results.items():
        cases = cases_of(result)
        if len(results) == 1:
            lines["before"] = [case.detour_mlu for case in cases]
            lines["after"] = [case.mlu for case in cases]
        else:
            lines[f"{name}, after"] = [case.mlu for case in cases]
    # An optimum that no rules constrain holds for every policy, so it is preferred.
    freest = min(results.values(), key=lambda result: result.under_rules)
    optimum = "optimum under the rules" if freest.under_rules else "optimum"
    lines[optimum] = [case.optimum for case in cases_of(freest)]
    return lines


def _mlu_chart(title: str, x_label: str, lines: Mapping[str, Sequence[float]]) -> Html:
    series = {
        name: [(number, 100 * mlu) for number, mlu in enumerate(mlus, 1)]
        for name, mlus in lines.items()
    }
    return chart(Figure(title, x_label, "offered to the busiest link (%)", series))
