"""The page for a sweep."""

import math
from collections.abc import Sequence

from splitway.experiments.sweeps import summary
from splitway.experiments.sweeps.estimates import Bound, Estimate
from splitway.experiments.sweeps.run import Run
from splitway.experiments.sweeps.summary import Cell
from splitway.simulator.figures import SLOWDOWN_UNIT, Measure
from splitway.units.quantities import parse_number
from splitway.views.drawing.charts import chart
from splitway.views.drawing.figure import Figure
from splitway.views.drawing.page import Html, notes, page, panels, section, table


def sweep_report(name: str, runs: Sequence[Run]) -> str:
    """Each figure against the first varied key, with its intervals, and then the tables."""
    cells = summary.cells(runs)
    measures = summary.measures(runs)
    slowdowns = [measure for measure in measures if measure.unit == SLOWDOWN_UNIT]
    others = [measure for measure in measures if measure.unit != SLOWDOWN_UNIT]
    faults = (f"{point}: {fault}" for point, result in runs for fault in result["plugin_faults"])
    return page(
        f"A sweep of {name}",
        notes([*summary.remarks(runs), *faults]),
        section("Slowdown", panels(_plot(measure, cells) for measure in slowdowns)),
        section("Plots", panels(_plot(measure, cells) for measure in others)),
        *(
            section(title or "Means", table(headers, rows))
            for title, headers, rows in summary.tables(runs)
        ),
    )


def _plot(measure: Measure, cells: Sequence[Cell]) -> Html:
    """One figure against the first varied key, or against the policy if no key is varied."""
    axis, *others = cells[0].values or [""]
    places = _places([cell.values.get(axis, cell.policy) for cell in cells], bool(axis))
    series: dict[str, list[tuple[str | float, float]]] = {}
    margins: dict[str, list[float]] = {}
    bounds: dict[str, set[int]] = {}
    for cell, place in sorted(zip(cells, places, strict=True), key=lambda pair: _order(pair[1])):
        settings = (f"{key}={cell.values[key]}" for key in others)
        name = ", ".join((cell.policy, *settings)) if axis else "mean"
        estimate = cell.figures.get(measure.key, Estimate(math.nan, None))
        series.setdefault(name, []).append((place, estimate.mean * measure.factor))
        margins.setdefault(name, []).append((estimate.margin or 0) * measure.factor)
        if estimate.bound is Bound.AT_LEAST:
            bounds.setdefault(name, set()).add(len(series[name]) - 1)
    is_percent = axis and all(cell.values[axis].endswith("%") for cell in cells)
    x_label = f"{axis} (%)" if is_percent else axis or "policy"
    figure = Figure(measure.title, x_label, measure.unit, series)
    return chart(figure, margins=margins, lower_bounds=bounds)


def _places(values: Sequence[str], may_be_numbers: bool) -> Sequence[str | float]:
    """The values' places on the x axis. Numbers give lines, and anything else bars."""
    if len({value.endswith("%") for value in values}) > 1:
        return values
    try:
        return (
            [parse_number(value.removesuffix("%")) for value in values]
            if may_be_numbers
            else values
        )
    except ValueError:
        return values


def _order(place: str | float) -> float:
    return 0 if isinstance(place, str) else place
