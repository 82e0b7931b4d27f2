"""What a balancer sees in a round, and what it answers. Paths and bins go by their numbers."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Round:
    """One group's traffic over `seconds`, in the balancer's unit: packets or bytes.

    `path_traffic` is where it really went, which pins can make differ from the sum of the bins.
    `idle` is the seconds since each bin's last packet, or since the round's start, if measured.
    """

    seconds: float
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
    """Holds one group to its shares."""

    def moves(self, measured: Round) -> list[BinMove]:
        """Take a round's measurements, and say which bins to move."""
