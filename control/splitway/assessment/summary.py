"""Assessments as rows of text and as JSON."""

from collections.abc import Iterator, Mapping, Sequence

from splitway.assessment.results import Assessment, Case, severity
from splitway.model.network import Link

Table = tuple[list[str], list[list[str]]]


def as_json(assessment: Assessment) -> dict[str, object]:
    """The object that `splitway assess --json` prints."""

    def ends(link: Link | None) -> list[str] | None:
        return [link.src, link.dst] if link else None

    def of_case(case: Case) -> dict[str, object]:
        figures = {
            key: value for key, value in vars(case).items() if isinstance(value, str | float)
        }
        return figures | {
            "detour_busiest_link": ends(assessment.busiest(case.detour_loads)),
            "busiest_link": ends(assessment.busiest(case.loads)),
        }

    return {
        "whole": of_case(assessment.whole),
        "worst": of_case(assessment.worst),
        "cases": list(map(of_case, assessment.cases)),
    }


def case_table(assessment: Assessment, cases: Sequence[Case]) -> Table:
    """For some failures or some matrices, the worst first. The first two columns are text."""
    ranked, is_series = sorted(cases, key=severity), cases[0].kind == "matrix"
    columns = {
        "Matrix" if is_series else "Failure": [case.name for case in ranked],
        "Busiest link": [_named(assessment.busiest(case.loads)) for case in ranked],
        "Before the controller acts": [f"{case.detour_mlu:.1%}" for case in ranked],
        "After": [f"{case.mlu:.1%}" for case in ranked],
        "Optimum": [f"{case.optimum:.1%}" for case in ranked],
    }
    if any(case.stranded for case in ranked):
        columns["No path (Mbit/s)"] = [_rate(case.stranded) for case in ranked]
    if any(case.detour_lost > case.stranded * (1 + 1e-6) for case in ranked):
        columns["Lost before (Mbit/s)"] = [_rate(case.detour_lost) for case in ranked]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def comparison_table(assessments: Mapping[str, Assessment]) -> Table:
    """A column for each policy, and one for the optimum."""
    rows = [dict(_figures(each)) for each in assessments.values()]
    return ["Busiest link", *assessments, "optimum"], [
        [title, *(own[title][0] for own in rows), optimum]
        for title, (_, optimum) in rows[0].items()
    ]


def findings(assessment: Assessment) -> Iterator[str]:
    """The main points, in sentences."""
    whole, worst = assessment.whole, assessment.worst
    state = "For the mean of the series" if assessment.matrices else "With nothing broken"
    yield f"{state}, the busiest link is at {whole.mlu:.1%}; the optimum is {whole.optimum:.1%}."
    if assessment.matrices:
        kept, after = assessment.over_optimum(before=True), assessment.over_optimum()
        for when, (mean, most) in {"Before the controller acts": kept, "After": after}.items():
            if when != "After" or kept != after:
                yield (
                    f"{when if kept != after else 'Over the matrices'}, it is {mean:.3f} times the"
                    f" optimum on average, and {most:.3f} at worst."
                )
    if worst is not whole:
        link = _named(assessment.busiest(worst.loads))
        yield f"The worst case is {worst.name}, which puts {link} at {worst.mlu:.1%}."
    if full := sum(case.mlu > 1 for case in assessment.cases):
        yield f"Cases that overload a link: {full}."
    if cuts := [case for case in assessment.failures if case.kind == "link" and case.stranded]:
        yield f"Links whose failure cuts traffic off: {len(cuts)}, such as {cuts[0].name}."


def _figures(assessment: Assessment) -> Iterator[tuple[str, tuple[str, str]]]:
    """By title, the policy's figure and the optimum's."""
    whole = assessment.whole
    yield "nothing broken", (f"{whole.mlu:.1%}", f"{whole.optimum:.1%}")
    for kind in sorted({case.kind for case in assessment.cases}):
        cases = [case for case in assessment.cases if case.kind == kind]
        before, after, optimum = map(
            max, zip(*((c.detour_mlu, c.mlu, c.optimum) for c in cases), strict=True)
        )
        yield f"worst {kind}, before the controller acts", (f"{before:.1%}", "")
        yield f"worst {kind}, after", (f"{after:.1%}", f"{optimum:.1%}")
        if kind == "link":
            unrepaired = max(case.detour_lost - case.stranded for case in cases)
            yield "most Mbit/s that wait for the controller", (_rate(max(unrepaired, 0)), "")
    for when in ("before", "after") if assessment.matrices else ():
        mean, _ = assessment.over_optimum(before=when == "before")
        yield f"over the optimum, on average, {when}", (f"{mean:.3f}", "1.000")


def _named(link: Link | None) -> str:
    return f"{link.src} > {link.dst}" if link else "none"


def _rate(megabits: float) -> str:
    return f"{megabits:,.0f}" if megabits >= 100 else f"{round(megabits, 6):.3g}"
