"""Table-based hashing with reassignments (THR), after Chim and Yeung."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from splitway.algorithms.bins.balancer import BinMove, Round
from splitway.model.settings.splitting import ThrSettings


class Thr:
    """The paper's balancer, for one group.

    Each round moves one bin from the path furthest above its share to the one furthest below.
    """

    def __init__(self, shares: Sequence[float], settings: ThrSettings) -> None:
        self._shares = np.array(shares) / sum(shares)
        self._settings = settings
        self._averages = np.zeros(len(shares))

    def moves(self, measured: Round) -> list[BinMove]:
        """At most one move. There is none if no less loaded path has room."""
        alpha = self._settings.alpha
        interval = self._settings.interval
        # A late round counts as one of the usual length at the same rates.
        scale = interval / measured.seconds
        self._averages += alpha * (measured.path_traffic * scale - self._averages)
        excess = self._averages - self._shares * self._averages.sum()
        source = int(excess.argmax())
        can_receive = measured.has_room & (self._shares > 0) & (excess < excess[source])
        open_paths = np.flatnonzero(can_receive)
        candidates = np.flatnonzero(measured.path_of_bin == source)
        if not (len(open_paths) and len(candidates) and measured.path_traffic.any()):
            return []
        packets = measured.bin_traffic[candidates] * scale / measured.packet_size
        if measured.idle is None:
            # The paper's idle time restarts with each round. One reading does not say when the last
            # packet came, so this is the expected time since the last of that many in a round.
            idle = interval / (packets + 1)
        else:
            idle = measured.idle[candidates] * scale
        chosen = candidates[(packets + self._settings.beta * idle).argmax()]
        receiver = open_paths[excess[open_paths].argmin()]
        return [BinMove(int(chosen), int(receiver))]


def idle_times(readings: Sequence[tuple[float, NDArray[np.float64]]]) -> NDArray[np.float64]:
    """For each counter, the time from its last change, or from the first reading, to the last.

    A change is taken to be halfway between the two readings that show it.
    """
    start, first_counts = readings[0]
    end, _ = readings[-1]
    changed_at = np.full(len(first_counts), start)
    for (then, before), (now, after) in itertools.pairwise(readings):
        changed_at[after != before] = (then + now) / 2
    return np.array(end - changed_at)
