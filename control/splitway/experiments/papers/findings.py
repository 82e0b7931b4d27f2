"""What a reproduction reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from splitway.views.drawing.figure import Figure

Cell = str | float | None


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
class Findings:
    """The results of one paper's experiments. `notes` says how they differ from the paper's."""

    headline: Mapping[str, float]
    tables: Sequence[Table]
    notes: Sequence[str]
    figures: Sequence[Figure] = field(default_factory=list)


def shown(cell: Cell) -> str:
    """A cell for people."""
    if cell is None or isinstance(cell, str):
        return cell or ""
    return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{round(cell, 6):.4g}"
