"""The figures that a user's controller records of its own."""

from array import array
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Series:
    """Every value that was recorded under one name, and the virtual time of each."""

    times: "array[float]" = field(default_factory=lambda: array("d"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
