"""What a balancer sees in a round, and what it answers. Paths and bins go by their numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Round:
    """One group's traffic over `seconds`, in the balancer's unit: packets or bytes.

    `shares` is what each path should carry. `path_traffic` is where the traffic really went, which
    pins can make differ from the sum of the bins.
    `idle` is the seconds since each bin's last packet, or since the round's start, if measured.
    """

    seconds: float
    shares: NDArray[np.float64]
    path_of_bin: NDArray[np.intp]
    bin_traffic: NDArray[np.float64]
    path_traffic: NDArray[np.float64]
    packet_size: float  # the mean, in the same unit
    has_room: NDArray[np.bool_]  # by path
    idle: NDArray[np.float64] | None = None


class BinMove(NamedTuple):
    """Point a bin at another path."""

    bin: int
    path: int


class Balancer(Protocol):
    """Holds one group to its shares. Each group gets its own, made from its shares and settings."""

    def moves(self, measured: Round) -> Iterable[tuple[int, int]]:
        """Take a round's measurements, and say which bins to move."""


BalancerClass = Callable[[Sequence[float], Any], Balancer]
BalancerFunction = Callable[[Round], Iterable[tuple[int, int]]]
"""A balancer that remembers nothing from round to round."""
