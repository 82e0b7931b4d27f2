"""The data of a chart. It is apart from `charts`, which is slow to import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

Point = tuple[str | float, float]


@dataclass(frozen=True)
class Figure:
    """A chart's named series of (x, y) points. An x that is text makes a bar chart."""

    title: str
    x_label: str
    y_label: str
    series: Mapping[str, Sequence[Point]]
    log_x: bool = False
