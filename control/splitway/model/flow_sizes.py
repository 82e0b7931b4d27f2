"""Distributions of flows' sizes in bytes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from splitway.units.quantities import LARGEST


@dataclass(frozen=True)
class Pareto:
    """A Pareto distribution. A lower shape has a heavier tail; at infinity all sizes are equal."""

    mean: float
    shape: float = math.inf

    def quantiles(self, fractions: NDArray[np.float64]) -> NDArray[np.float64]:
        """The sizes that these fractions of the flows are below."""
        sizes = self.mean * (1 - 1 / self.shape) * (1 - fractions) ** (-1 / self.shape)
        return np.asarray(np.minimum(sizes, LARGEST))


@dataclass(frozen=True)
class MeasuredSizes:
    """Points of a cumulative distribution, with straight lines between them."""

    sizes: tuple[float, ...]
    fractions: tuple[float, ...]

    @property
    def mean(self) -> float:
        """The mean size."""
        between = float(np.trapezoid(self.sizes, self.fractions))
        return max(self.sizes[0] * self.fractions[0] + between, 1)

    def quantiles(self, fractions: NDArray[np.float64]) -> NDArray[np.float64]:
        """The sizes that these fractions of the flows are below."""
        return np.asarray(np.interp(fractions, self.fractions, self.sizes))


FlowSizes = Pareto | MeasuredSizes
