"""What a reproduction reports."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

Cell = str | float | None

# Student's t for a two-sided 95% interval, by degrees of freedom from 1. More take the last.
_T_95 = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228)


@dataclass(frozen=True)
class Table:
    """Rows that all have the same keys, which are also the columns' names."""

    title: str
    rows: Sequence[Mapping[str, Cell]]


@dataclass(frozen=True)
class Figure:
    """Named series of (x, y) points. An x that is text makes a bar chart."""

    title: str
    x_label: str
    y_label: str
    series: Mapping[str, Sequence[tuple[str | float, float]]]


@dataclass(frozen=True)
class Findings:
    """`notes` says how the experiment differs from the paper's."""

    headline: Mapping[str, float]
    tables: Sequence[Table]
    notes: Sequence[str]
    figures: Sequence[Figure] = field(default_factory=list)


def confidence_95(values: Sequence[float]) -> float | None:
    """Half the width of the mean's 95% confidence interval, or None for a single value."""
    if len(values) < 2:
        return None
    factor = _T_95[min(len(values) - 1, len(_T_95)) - 1]
    return factor * statistics.stdev(values) / math.sqrt(len(values))
