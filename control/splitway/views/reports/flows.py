"""The charts of the flows' completion times and slowdowns."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from splitway.simulator.completion import Reading, statistics
from splitway.simulator.figures import title_at_scale
from splitway.simulator.results import Simulation
from splitway.units.times import time_unit
from splitway.views.drawing.charts import chart
from splitway.views.drawing.figure import Figure, Point
from splitway.views.drawing.page import Html, notes, panels, section

_POINTS = 400
_SIZE_GROUPS = 10


def flows_section(results: Mapping[str, Simulation]) -> Html:
    """The distributions for the flows that started after the warm-up, if any of them finished."""
    runs = {name: run for name, run in results.items() if run.completions["all"].finished}
    if not runs:
        return Html()
    scale = next(iter(runs.values())).scenario.rate_scale
    unit, factor = time_unit(
        min(run.completions["all"].reading("median").value for run in runs.values())
    )
    times = {name: _distribution(run, run.records.seconds, factor) for name, run in runs.items()}
    slowdowns = {name: _distribution(run, run.slowdowns) for name, run in runs.items()}
    distributions = (
        ("Completion times", f"completion time ({unit})", times),
        ("Slowdowns", "slowdown", slowdowns),
    )
    charts = [
        chart(Figure(title_at_scale(title, "s", scale), label, "flows (%)", series, log_x=True))
        for title, label, series in distributions
    ]
    by_size = {name: _slowdowns_by_size(run) for name, run in runs.items()}
    for statistic, title in (("mean", "Mean slowdown"), ("p99", "99th percentile of slowdown")):
        charts.append(
            _size_chart(title_at_scale(f"{title} by size", "s", scale), statistic, by_size)
        )
    remarks = ["A point by size is of a tenth of the flows, and stands at the largest of them."]
    if any(run.completions["all"].unfinished for run in runs.values()):
        remarks.append("A distribution ends below 100% by the share of flows that never finished.")
    return section("Flows", panels(charts), notes(remarks))


def _measured(run: Simulation) -> slice:
    return run.records.started_since(run.scenario.traffic.warmup)


def _distribution(run: Simulation, values: NDArray[np.float64], factor: float = 1) -> list[Point]:
    """Points of the cumulative distribution, in percent of all the flows."""
    rows = _measured(run)
    is_finished = run.records.is_finished[rows]
    ordered = np.sort(values[rows][is_finished])
    ranks = np.unique(np.linspace(0, len(ordered) - 1, _POINTS).round().astype(int))
    xs = (factor * ordered[ranks]).tolist()
    ys = (100 * (ranks + 1) / len(is_finished)).tolist()
    return [(xs[0], 0), *zip(xs, ys, strict=True)]


def _slowdowns_by_size(run: Simulation) -> dict[float, dict[str, Reading]]:
    """The statistics of groups of about equally many flows, by the largest size in each."""
    rows = _measured(run)
    records = run.records[rows]
    slowdowns = run.slowdowns[rows]
    shares = np.arange(1, _SIZE_GROUPS + 1) / _SIZE_GROUPS
    limits = np.unique(np.quantile(records.sizes, shares, method="higher"))
    groups = limits.searchsorted(records.sizes)
    found = {}
    for group, limit in enumerate(limits):
        is_member = groups == group
        found[float(limit)] = statistics(slowdowns[is_member], records.is_finished[is_member])
    return found


def _size_chart(
    title: str, statistic: str, by_size: Mapping[str, Mapping[float, Mapping[str, Reading]]]
) -> Html:
    series = {}
    bounds = {}
    for name, groups in by_size.items():
        readings = {size: group[statistic] for size, group in groups.items()}
        series[name] = [(size, reading.value) for size, reading in readings.items()]
        bounds[name] = [n for n, reading in enumerate(readings.values()) if reading.is_lower_bound]
    figure = Figure(title, "flow size (bytes)", "slowdown", series, log_x=True)
    return chart(figure, lower_bounds=bounds)
