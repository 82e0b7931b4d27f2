"""Assessments as rows of text and as JSON."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.summary import OFFERED_NOT_CARRIED
from splitway.controller.assessment.results import Assessment, Case, severity
from splitway.errors import switches_in_words
from splitway.model.network import Link
from splitway.model.ttl import HOST_TTL

Table = tuple[list[str], list[list[str]]]
"""The headings, and the rows."""

_ROUNDING = 1e-6  # relative
_FULL = 1 + _ROUNDING


def as_json(assessment: Assessment) -> dict[str, object]:
    """The object that `splitway assess --json` prints."""

    def ends(link: Link | None) -> list[str] | None:
        return [link.src, link.dst] if link else None

    def of_case(case: Case) -> dict[str, object]:
        figures = {
            key: value for key, value in vars(case).items() if isinstance(value, str | float)
        }
        return figures | {
            "cut_off": list(case.cut_off),
            "detour_busiest_link": ends(assessment.busiest(case.detour_loads)),
            "busiest_link": ends(assessment.busiest(case.loads)),
        }

    return {
        "under_rules": assessment.under_rules,
        "whole": of_case(assessment.whole),
        "worst": of_case(assessment.worst),
        "peak": of_case(assessment.peak),
        "cases": list(map(of_case, assessment.cases)),
    }


def case_table(assessment: Assessment, cases: Sequence[Case]) -> Table:
    """A row for each failure or matrix, the worst first. Each MLU stands beside its own link."""
    ranked = sorted(cases, key=severity)
    columns = {
        "Matrix" if cases[0].kind == "matrix" else "Failure": [case.name for case in ranked],
        "Before the controller acts": [
            _link_at(assessment, case.detour_loads, case.detour_mlu) for case in ranked
        ],
        "After": [_link_at(assessment, case.loads, case.mlu) for case in ranked],
        _optimum(assessment).capitalize(): [f"{case.optimum:.1%}" for case in ranked],
    }
    if any(case.stranded for case in ranked):
        columns["No path (Mbit/s)"] = [_rate(case.stranded) for case in ranked]
    if any(case.expired for case in ranked):
        columns["TTL expired (Mbit/s)"] = [_rate(case.expired) for case in ranked]
    if any(case.detour_lost > case.stranded * (1 + _ROUNDING) for case in ranked):
        columns["Lost before (Mbit/s)"] = [_rate(case.detour_lost) for case in ranked]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def comparison_table(assessments: Mapping[str, Assessment]) -> Table:
    """A column for each policy, and one for the optimum: the lowest that any one's rules allow."""
    columns = [dict(_figures(assessment)) for assessment in assessments.values()]
    freest = min(assessments.values(), key=lambda assessment: assessment.under_rules)
    rows = []
    for title, first in columns[0].items():
        figures = [column[title] for column in columns]
        if first.is_loss and not any(figure.value for figure in figures):
            continue
        cells = [figure.show(figure.value) for figure in figures]
        optimums = [figure.optimum for figure in figures if figure.optimum is not None]
        rows.append([title, *cells, first.show(min(optimums)) if optimums else ""])
    return ["Offered to the busiest link", *assessments, _optimum(freest)], rows


def findings(assessment: Assessment) -> Iterator[str]:
    """The main points, in sentences."""
    whole = assessment.whole
    state = "For the mean of the series" if assessment.matrices else "With nothing broken"
    yield (
        f"{state}, the busiest link is at {whole.mlu:.1%};"
        f" the {_optimum(assessment)} is {whole.optimum:.1%}."
    )
    if assessment.matrices:
        yield from _distance_from_optimum(assessment)
    yield from _extremes(assessment)
    yield from losses(assessment)
    if any(case.stranded for case in assessment.failures):
        yield "The figures after leave out traffic with no path, which may load links on its way."
    if not assessment.failures:
        yield "No failure was tried."
    elif assessment.matrices:
        yield "The failures were tried under the mean of the series, and not under each matrix."


def _distance_from_optimum(assessment: Assessment) -> Iterator[str]:
    before = assessment.over_optimum(before=True)
    after = assessment.over_optimum()
    if before == after:
        ratios = {"Over the matrices": after}
    else:
        ratios = {"Before the controller acts": before, "After": after}
    for when, (mean, most) in ratios.items():
        yield f"{when}, it is {mean:.3f} times the optimum on average, and {most:.3f} at worst."


def losses(assessment: Assessment) -> Iterator[str]:
    """The traffic that does not arrive, however much room the links have, in sentences."""
    yield from _lasting_losses(assessment)
    worst = max(assessment.failures, key=_lost_meanwhile, default=None)
    if worst and _lost_meanwhile(worst):
        why = f"is too long for a TTL of {HOST_TTL}" if worst.detour_expired else "is missing"
        rate = _rate(_lost_meanwhile(worst))
        yield (
            f"Until the controller acts, up to {rate} Mbit/s that have a path are lost:"
            f" after {worst.name}, where a detour {why}."
        )


def _lasting_losses(assessment: Assessment) -> Iterator[str]:
    """What stays lost once the controller has acted, apart from a failed switch's own traffic."""
    cuts = [case for case in assessment.failures if case.cut_off]
    if cuts:
        worst = max(cuts, key=lambda case: case.cut_off_rate)
        total = sum(assessment.scenario.site.demands.values())
        yield (
            f"Failures that cut traffic off: {len(cuts)}. The worst is {worst.name}, which cuts off"
            f" {switches_in_words(worst.cut_off)}, and strands {_rate(worst.cut_off_rate)} of"
            f" {_rate(total)} Mbit/s."
        )
    expiring = [case for case in (assessment.whole, *assessment.cases) if case.expired]
    if expiring:
        worst = max(expiring, key=lambda case: case.expired)
        yield (
            f"Cases with a path too long for a TTL of {HOST_TTL}: {len(expiring)}. The worst is"
            f" {worst.name}, where {_rate(worst.expired)} Mbit/s do not arrive."
        )


def _extremes(assessment: Assessment) -> Iterator[str]:
    worst = assessment.worst
    peak = assessment.peak
    if worst is not assessment.whole:
        link = _link_name(assessment.busiest(worst.loads))
        has_acted = worst.kind != "matrix" or _follows_the_matrices(assessment)
        when = " once the controller has acted" if has_acted else ""
        yield f"The worst case is {worst.name}, which puts {link} at {worst.mlu:.1%}{when}."
    if round(peak.detour_mlu, 3) > round(worst.mlu, 3):
        link = _link_name(assessment.busiest(peak.detour_loads))
        yield (
            f"Before the controller acts, the peak is {peak.detour_mlu:.1%}, on {link},"
            f" with {peak.name}."
        )
    before = len([case for case in assessment.cases if case.detour_mlu > _FULL])
    after = len([case for case in assessment.cases if case.mlu > _FULL])
    if before or after:
        yield f"Cases that overload a link: {before} before the controller acts, and {after} after."
    if max(worst.mlu, peak.detour_mlu) > _FULL:
        yield OFFERED_NOT_CARRIED


def _follows_the_matrices(assessment: Assessment) -> bool:
    return any(case.detour_mlu != case.mlu for case in assessment.matrices)


def _lost_meanwhile(case: Case) -> float:
    """The Mbit/s that have a path, but are lost until the controller acts."""
    waiting = case.detour_lost - case.stranded
    return waiting if waiting > _ROUNDING * case.detour_lost else 0.0


class _Figure(NamedTuple):
    """One policy's cell in a comparison. A row that `is_loss` is left out if all are 0."""

    value: float
    optimum: float | None = None
    show: Callable[[float], str] = "{:.1%}".format
    is_loss: bool = False


def _figures(assessment: Assessment) -> Iterator[tuple[str, _Figure]]:
    whole = assessment.whole
    state = "mean of the series" if assessment.matrices else "nothing broken"
    yield state, _Figure(whole.mlu, whole.optimum)
    for kind in sorted({case.kind for case in assessment.cases}):
        cases = [case for case in assessment.cases if case.kind == kind]
        before = max(case.detour_mlu for case in cases)
        after = max(case.mlu for case in cases)
        optimum = max(case.optimum for case in cases)
        yield f"worst {kind}, before the controller acts", _Figure(before)
        yield f"worst {kind}, after", _Figure(after, optimum)
    if assessment.matrices:
        for when in "before", "after":
            mean, _ = assessment.over_optimum(before=when == "before")
            yield f"over the optimum, on average, {when}", _Figure(mean, 1.0, "{:.3f}".format)
    if assessment.failures:
        waiting = max(map(_lost_meanwhile, assessment.failures))
        cut_off = max(case.cut_off_rate for case in assessment.failures)
        yield "most Mbit/s that wait for the controller", _Figure(waiting, show=_rate)
        yield "most Mbit/s that are cut off", _Figure(cut_off, cut_off, _rate, is_loss=True)
    expired = max(case.expired for case in (whole, *assessment.cases))
    yield "most Mbit/s whose TTL runs out", _Figure(expired, show=_rate, is_loss=True)


def _optimum(assessment: Assessment) -> str:
    return "optimum under the rules" if assessment.under_rules else "optimum"


def _link_at(assessment: Assessment, loads: Floats, mlu: float) -> str:
    return f"{_link_name(assessment.busiest(loads))} {mlu:>6.1%}"


def _link_name(link: Link | None) -> str:
    return f"{link.src} > {link.dst}" if link else "none"


def _rate(megabits: float) -> str:
    return f"{megabits:,.0f}" if megabits >= 100 else f"{round(megabits, 6):.3g}"
