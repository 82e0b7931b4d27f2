"""A sweep's means over its seeds, for people and for programs."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from splitway.experiments.sweeps.estimates import Bound, Estimate
from splitway.experiments.sweeps.run import Run
from splitway.experiments.sweeps.sheet import flattened
from splitway.simulator.completion import Reading
from splitway.simulator.document import RECORDED, scaled_key
from splitway.simulator.figures import (
    AT_LEAST,
    FLOW_SIZES,
    MEASURES,
    SLOWDOWN_UNIT,
    UNFINISHED_TITLE,
    Measure,
    scale_remark,
    sizes_to_show,
    tcp_remark,
    title_at_scale,
)

_STATISTICS = {"mean": "mean", "median": "median", "p99": "99th percentile"}


class Cell(NamedTuple):
    """One policy with one set of values. `change` is from the first policy, seed by seed."""

    policy: str
    values: Mapping[str, str]
    figures: Mapping[str, Estimate]
    change: Mapping[str, Estimate]


def measures(runs: Sequence[Run]) -> list[Measure]:
    """The figures to show. Those of all sizes are left out where one class has all the flows."""
    found = _measures(runs)
    sizes = sizes_to_show(map(_flow_counts, runs))
    repeated = tuple(
        f"flow_completion.{size}.{name}"
        for size in FLOW_SIZES
        if size not in sizes
        for name in _STATISTICS
    )
    return [measure for measure in found if not measure.key.startswith(repeated)]


def _flow_counts(run: Run) -> dict[str, int]:
    by_size = run.result["flow_completion"].items()
    return {size: flows["finished"] + flows["unfinished"] for size, flows in by_size}


def _measures(runs: Sequence[Run]) -> list[Measure]:
    """The figures that any of the runs has. Their keys are columns of the CSV."""
    found = list(MEASURES)
    for subject, suffix, unit in (("Flows", "", "s"), ("Slowdown", "_slowdown", SLOWDOWN_UNIT)):
        for size, sizes in FLOW_SIZES.items():
            for key, name in _STATISTICS.items():
                title = f"{subject} {sizes}, {name}"
                found.append(Measure(f"flow_completion.{size}.{key}{suffix}", title, unit))
    counts = (run.result["flow_completion"]["all"] for run in runs)
    if any(count["finished"] or count["unfinished"] for count in counts):
        found.append(Measure("flow_completion.all.finished", "Flows that finished", ""))
        found.append(Measure("flow_completion.all.unfinished", UNFINISHED_TITLE, ""))
    timelines = [run.result["events"] for run in runs]
    for number, events in enumerate(itertools.zip_longest(*timelines)):
        names = " or ".join(dict.fromkeys(event["event"] for event in events if event))
        found.append(Measure(f"events.{number}.outage", f"Outage: {names}", "s"))
    for name in dict.fromkeys(name for run in runs for name in run.result.get(RECORDED, ())):
        for key in ("mean", "max", "count"):
            found.append(Measure(f"{RECORDED}.{name}.{key}", f"{name}, {key}", ""))
    readings = [_readings(run, found) for run in runs]
    scale = runs[0].result["rate_scale"]
    known = []
    for measure in found:
        values = [row[measure.key].value for row in readings if measure.key in row]
        if values:
            title = title_at_scale(measure.title, measure.unit, scale)
            known.append(measure.suited_to(values)._replace(title=title))
    return known


def cells(runs: Sequence[Run]) -> list[Cell]:
    """The means over the seeds, for each set of values and each policy."""
    figures = _measures(runs)
    found = []
    for values, alike in itertools.groupby(runs, lambda run: run.point.values):
        baseline: dict[str, list[Reading]] = {}
        for policy, seeds in itertools.groupby(alike, lambda run: run.point.policy):
            columns = _columns([_readings(run, figures) for run in seeds])
            means = {key: Estimate.of(column) for key, column in columns.items()}
            found.append(Cell(policy, values, means, _changes(baseline, columns)))
            baseline = baseline or columns
    return found


def _columns(rows: Sequence[Mapping[str, Reading]]) -> dict[str, list[Reading]]:
    """Each figure's readings. One that a seed lacks is left out, as the others would flatter."""
    complete = (key for key in rows[0] if all(key in row for row in rows))
    return {key: [row[key] for row in rows] for key in complete}


def _changes(
    baseline: Mapping[str, list[Reading]], columns: Mapping[str, list[Reading]]
) -> dict[str, Estimate]:
    """How each figure differs from the baseline's, where that can be known."""
    changes = {}
    for key, column in columns.items():
        change = Estimate.of_change(baseline[key], column) if key in baseline else None
        if change:
            changes[key] = change
    return changes


def tables(runs: Sequence[Run]) -> list[tuple[str, list[str], list[list[str]]]]:
    """For each set of values: a title, the headers, and a row for each figure."""
    found = []
    for values, group in itertools.groupby(runs, lambda run: run.point.values):
        alike = list(group)
        policies = cells(alike)
        baseline, *others = policies
        headers = ["", *(cell.policy for cell in policies)]
        headers += [f"{cell.policy} less {baseline.policy}" for cell in others]
        rows = []
        for measure in measures(alike):
            has_unit = measure.unit not in ("", SLOWDOWN_UNIT)
            name = f"{measure.title} ({measure.unit})" if has_unit else measure.title
            means = [_text(cell.figures, measure) for cell in policies]
            changes = [_text(cell.change, measure, sign="+") for cell in others]
            rows.append([name, *means, *changes])
        title = ", ".join(f"{key}={value}" for key, value in values.items())
        found.append((title, headers, rows))
    return found


def _text(estimates: Mapping[str, Estimate], measure: Measure, sign: str = "") -> str:
    estimate = estimates.get(measure.key)
    return estimate.text(measure.factor, sign) if estimate else ""


def remarks(runs: Sequence[Run]) -> Iterator[str]:
    """What the figures are."""
    seeds = sorted({run.point.seed for run in runs})
    if len(seeds) == 1:
        yield f"Each figure is for seed {seeds[0]} alone; --seeds gives means and intervals."
    else:
        yield f"Each figure is the mean of seeds {seeds[0]} to {seeds[-1]}, with its 95% interval."
    kinds = [run.result["tcp"] for run in runs if run.result.get("tcp")]
    if kinds:
        yield tcp_remark(kinds)
    bounds = {estimate.bound for cell in cells(runs) for estimate in cell.figures.values()}
    if Bound.AT_LEAST in bounds:
        yield f"{AT_LEAST}marks a lower bound: in some run, flows or an outage had not ended."
    scale = runs[0].result["rate_scale"]
    if scale != 1:
        yield scale_remark(scale)
    yield from _failures(runs)


def _failures(runs: Sequence[Run]) -> Iterator[str]:
    """For each policy, where the first of its runs to lose most of its packets lost them."""
    told = set()
    for point, result in runs:
        places = result.get("drop_places")
        packets = result["packets"]
        if places and 2 * packets["received"] <= packets["sent"] and point.policy not in told:
            told.add(point.policy)
            worst = places[0]
            where = f"{worst['packets']:,} at {worst['at']}"
            yield f"{point} lost most packets, {where}: {worst['cause']}."


def as_json(runs: Sequence[Run]) -> dict[str, object]:
    """The object that a sweep prints."""
    is_scaled_to_fit = runs[0].result["is_scaled_to_fit"]

    def by_key(estimates: Mapping[str, Estimate]) -> dict[str, object]:
        objects: dict[str, object] = {key: {"mean": None, "ci95": None} for key in estimates}
        for key, estimate in estimates.items():
            objects[scaled_key(key) if is_scaled_to_fit else key] = estimate.as_json()
        return objects

    return {
        "runs": [
            {"policy": point.policy, "seed": point.seed, "vary": point.values, **result}
            for point, result in runs
        ],
        "summary": [
            {
                "policy": cell.policy,
                "vary": cell.values,
                **by_key(cell.figures),
                "change": by_key(cell.change),
            }
            for cell in cells(runs)
        ],
    }


def _readings(run: Run, figures: Sequence[Measure]) -> dict[str, Reading]:
    """Those of the figures that a run has, or has a bound for."""
    columns = dict(flattened(run.result))
    readings = {}
    for key, *_ in figures:
        column = scaled_key(key) if run.result["is_scaled_to_fit"] else key
        value = columns.get(column)
        bound = columns.get(f"{column}_at_least")
        if isinstance(value, int | float):
            is_ongoing = columns.get(f"{key.removesuffix('.outage')}.is_ongoing", False)
            readings[key] = Reading(value, bool(is_ongoing))
        elif isinstance(bound, float):
            readings[key] = Reading(bound, is_lower_bound=True)
    return readings
