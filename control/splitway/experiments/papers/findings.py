"""What a reproduction reports."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

Cell = str | float | None

# Student's t for a two-sided 95% interval, by degrees of freedom from 1. More take the last.
_T_95 = (
    *(12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228),
    *(2.201, 2.179, 2.160, 2.145, 2.131, 2.120, 2.110, 2.101, 2.093, 2.086),
)


@dataclass(frozen=True)
class Table:
    """Rows that all have the same keys, which are also the columns' names."""

    title: str
    rows: Sequence[Mapping[str, Cell]]

    def as_text(self) -> tuple[list[str], list[list[str]], int]:
        """The headers, the rows, and the number of columns of text, which come first."""
        headers = [key.replace("_percent", " %").replace("_", " ") for key in self.rows[0]]
        rows = [[shown(cell) for cell in row.values()] for row in self.rows]
        return headers, rows, sum(isinstance(cell, str) for cell in self.rows[0].values())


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


def shown(cell: Cell) -> str:
    """A cell for people."""
    if cell is None or isinstance(cell, str):
        return cell or ""
    return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{round(cell, 6):.4g}"


def confidence_95(values: Sequence[float]) -> float | None:
    """Half the width of the mean's 95% confidence interval, or None for a single value."""
    if len(values) < 2:
        return None
    factor = _T_95[min(len(values) - 1, len(_T_95)) - 1]
    return factor * statistics.stdev(values) / math.sqrt(len(values))
