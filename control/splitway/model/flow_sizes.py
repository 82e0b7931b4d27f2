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

PUBLISHED_SIZES = {
    # Alizadeh et al., "Data Center TCP (DCTCP)", SIGCOMM 2010.
    "web_search": MeasuredSizes(
        sizes=(0, 1e4, 2e4, 3e4, 5e4, 8e4, 2e5, 1e6, 2e6, 5e6, 1e7, 3e7),
        fractions=(0, 0.15, 0.2, 0.3, 0.4, 0.53, 0.6, 0.7, 0.8, 0.9, 0.97, 1),
    ),
    # Greenberg et al., "VL2: A Scalable and Flexible Data Center Network", SIGCOMM 2009.
    "data_mining": MeasuredSizes(
        sizes=(0, 180, 216, 560, 900, 1100, 1870, 3160, 1e4, 4e5, 3.16e6, 1e8, 1e9),
        fractions=(0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 1),
    ),
}
"""The measured distributions that load-balancing papers use, by the points that they all take."""
