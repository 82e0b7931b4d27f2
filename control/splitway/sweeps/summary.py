"""A sweep's means over its seeds, for people and for programs."""

import itertools
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from splitway.model.intervals import confidence_95
from splitway.simulation.summary import FIGURES, FLOW_SIZES
from splitway.sweeps.run import Run
from splitway.sweeps.sheet import flattened


class Measure(NamedTuple):
    """A column of the CSV, which people see multiplied by `factor`."""

    key: str
    title: str
    unit: str
    factor: float = 1


class Estimate(NamedTuple):
    """A mean, and half the width of its 95% interval if there are several seeds."""

    mean: float
    margin: float | None

    @classmethod
    def of(cls, values: Sequence[float]) -> "Estimate":
        """From one value a seed."""
        return cls(statistics.fmean(values), confidence_95(values))

    def text(self, factor: float, sign: str = "") -> str:
        """With two digits of the margin, or else four of the mean."""
        mean, margin = factor * self.mean, factor * (self.margin or 0)
        size = max(margin, abs(mean) / 100)
        digits = min(max(1 - math.floor(math.log10(size)), 0), 6) if size else 0
        return f"{mean:{sign}z,.{digits}f}" + f" ± {margin:,.{digits}f}" * (self.margin is not None)


class Cell(NamedTuple):
    """One policy with one set of values. `change` is from the first policy, seed by seed."""

    policy: str
    values: Mapping[str, str]
    figures: Mapping[str, Estimate]
    change: Mapping[str, Estimate]


def measures(runs: Sequence[Run]) -> list[Measure]:
    """The figures that any of the runs has."""
    found = [Measure(f.key, f.title, f.unit, f.factor) for f in FIGURES]
    for (size, flows), (key, name) in itertools.product(
        FLOW_SIZES.items(), (("median", "median"), ("p99", "99th percentile"))
    ):
        found.append(Measure(f"flow_completion.{size}.{key}", f"{flows}, {name}", "ms", 1000))
    for number, event in enumerate(runs[0].result["events"]):
        found.append(Measure(f"events.{number}.outage", f"Outage: {event['event']}", "ms", 1000))
    known = {key for run in runs for key, value in flattened(run.result) if value is not None}
    return [each for each in found if each.key in known]


def cells(runs: Sequence[Run]) -> list[Cell]:
    """A figure that some seed lacks is left out, since a mean of the others would flatter."""
    keys, found = [each.key for each in measures(runs)], []
    for values, alike in itertools.groupby(runs, lambda run: run.point.values):
        first: dict[str, list[float]] | None = None
        for policy, own in itertools.groupby(alike, lambda run: run.point.policy):
            rows = [dict(flattened(run.result)) for run in own]
            columns = {k: [x for r in rows if isinstance(x := r.get(k), int | float)] for k in keys}
            whole = {key: each for key, each in columns.items() if len(each) == len(rows)}
            change = {
                key: Estimate.of([a - b for a, b in zip(each, first[key], strict=True)])
                for key, each in whole.items()
                if first and key in first
            }
            found.append(
                Cell(policy, values, {k: Estimate.of(x) for k, x in whole.items()}, change)
            )
            first = first or whole
    return found


def tables(runs: Sequence[Run]) -> list[tuple[str, list[str], list[list[str]]]]:
    """For each set of values: a title, the headers, and a row for each figure."""
    found = []
    for values, alike in itertools.groupby(cells(runs), lambda cell: cell.values):
        own = list(alike)
        columns = [(cell.policy, cell.figures, "") for cell in own]
        columns += [(f"{c.policy} less {own[0].policy}", c.change, "+") for c in own[1:]]
        rows = [
            [f"{title} ({unit})" if unit else title]
            + [each[key].text(factor, sign) if key in each else "" for _, each, sign in columns]
            for key, title, unit, factor in measures(runs)
        ]
        title = ", ".join(f"{key}={value}" for key, value in values.items())
        found.append((title, ["", *(name for name, *_ in columns)], rows))
    return found


def caption(runs: Sequence[Run]) -> str:
    """What the figures are."""
    seeds = sorted({run.point.seed for run in runs})
    if len(seeds) == 1:
        return f"Each figure is for seed {seeds[0]} alone; --seeds gives means and intervals."
    return f"Each figure is the mean of seeds {seeds[0]} to {seeds[-1]}, with its 95% interval."


def as_json(runs: Sequence[Run]) -> dict[str, object]:
    """The object that a sweep prints."""

    def both(estimates: Mapping[str, Estimate]) -> dict[str, object]:
        return {key: {"mean": each.mean, "ci95": each.margin} for key, each in estimates.items()}

    return {
        "runs": [{"policy": p.policy, "seed": p.seed, "vary": p.values, **r} for p, r in runs],
        "summary": [
            {"policy": c.policy, "vary": c.values, **both(c.figures), "change": both(c.change)}
            for c in cells(runs)
        ],
    }
