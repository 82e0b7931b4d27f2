"""A sweep's means over its seeds, for people and for programs."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from splitway.experiments.sweeps.estimates import Bound, Estimate, Reading
from splitway.experiments.sweeps.run import Run
from splitway.experiments.sweeps.sheet import flattened
from splitway.simulator.document import scaled_key
from splitway.simulator.figures import (
    AT_LEAST,
    FLOW_SIZES,
    MEASURES,
    UNFINISHED_TITLE,
    Measure,
    scale_remark,
    title_at_scale,
)

_PERCENTILES = {"median": "median", "p99": "99th percentile"}


class Cell(NamedTuple):
    """One policy with one set of values. `change` is from the first policy, seed by seed."""

    policy: str
    values: Mapping[str, str]
    figures: Mapping[str, Estimate]
    change: Mapping[str, Estimate]


def measures(runs: Sequence[Run]) -> list[Measure]:
    """The figures that any of the runs has. Their keys are columns of the CSV."""
    found = list(MEASURES)
    for size, flows in FLOW_SIZES.items():
        for key, name in _PERCENTILES.items():
            title = f"{flows}, {name}"
            found.append(Measure(f"flow_completion.{size}.{key}", title, "ms", factor=1000))
    counts = (run.result["flow_completion"]["all"] for run in runs)
    if any(each["finished"] or each["unfinished"] for each in counts):
        found.append(Measure("flow_completion.all.finished", "Flows that finished", ""))
        found.append(Measure("flow_completion.all.unfinished", UNFINISHED_TITLE, ""))
    for number, events in enumerate(itertools.zip_longest(*(r.result["events"] for r in runs))):
        names = " or ".join(dict.fromkeys(event["event"] for event in events if event))
        found.append(Measure(f"events.{number}.outage", f"Outage: {names}", "ms", factor=1000))
    known = {key for run in runs for key in _readings(run, found)}
    scale = runs[0].result["rate_scale"]
    return [
        each._replace(title=title_at_scale(each.title, each.unit, scale))
        for each in found
        if each.key in known
    ]


def cells(runs: Sequence[Run]) -> list[Cell]:
    """A figure that some seed lacks is left out, since a mean of the others would flatter."""
    figures = measures(runs)
    found = []
    for values, alike in itertools.groupby(runs, lambda run: run.point.values):
        first: dict[str, list[Reading]] = {}
        for policy, own in itertools.groupby(alike, lambda run: run.point.policy):
            rows = [_readings(run, figures) for run in own]
            columns = {
                key: [row[key] for row in rows]
                for key in rows[0]
                if all(key in row for row in rows)
            }
            means = {key: Estimate.of(column) for key, column in columns.items()}
            changes = {
                key: Estimate.of_change(first[key], column)
                for key, column in columns.items()
                if key in first
            }
            found.append(Cell(policy, values, means, {k: x for k, x in changes.items() if x}))
            first = first or columns
    return found


def tables(runs: Sequence[Run]) -> list[tuple[str, list[str], list[list[str]]]]:
    """For each set of values: a title, the headers, and a row for each figure."""
    found = []
    for values, group in itertools.groupby(runs, lambda run: run.point.values):
        alike = list(group)
        own = cells(alike)
        columns = [(cell.policy, cell.figures, "") for cell in own]
        columns += [(f"{c.policy} less {own[0].policy}", c.change, "+") for c in own[1:]]
        rows = [
            [f"{title} ({unit})" if unit else title]
            + [each[key].text(factor, sign) if key in each else "" for _, each, sign in columns]
            for key, title, unit, _, factor in measures(alike)
        ]
        title = ", ".join(f"{key}={value}" for key, value in values.items())
        found.append((title, ["", *(name for name, *_ in columns)], rows))
    return found


def remarks(runs: Sequence[Run]) -> Iterator[str]:
    """What the figures are."""
    seeds = sorted({run.point.seed for run in runs})
    if len(seeds) == 1:
        yield f"Each figure is for seed {seeds[0]} alone; --seeds gives means and intervals."
    else:
        yield f"Each figure is the mean of seeds {seeds[0]} to {seeds[-1]}, with its 95% interval."
    if any(x.bound is Bound.AT_LEAST for cell in cells(runs) for x in cell.figures.values()):
        yield f"{AT_LEAST}marks a lower bound: in some run, flows or an outage had not ended."
    scale = runs[0].result["rate_scale"]
    if scale != 1:
        yield scale_remark(scale)


def as_json(runs: Sequence[Run]) -> dict[str, object]:
    """The object that a sweep prints."""
    is_scaled_to_fit = runs[0].result["is_scaled_to_fit"]

    def by_key(estimates: Mapping[str, Estimate]) -> dict[str, object]:
        objects: dict[str, object] = {key: {"mean": None, "ci95": None} for key in estimates}
        for key, each in estimates.items():
            objects[scaled_key(key) if is_scaled_to_fit else key] = each.as_json()
        return objects

    return {
        "runs": [{"policy": p.policy, "seed": p.seed, "vary": p.values, **r} for p, r in runs],
        "summary": [
            {"policy": c.policy, "vary": c.values, **by_key(c.figures), "change": by_key(c.change)}
            for c in cells(runs)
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
