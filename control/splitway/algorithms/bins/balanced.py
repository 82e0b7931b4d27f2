"""A balancer that moves as much as the error calls for, and no more.

THR chases the present rates, so whatever it gets wrong on the way stays wrong. This one also keeps
each path's debt, the traffic that it has carried above its share, and aims to pay that back.
An elephant is a bin that alone carries more than its path's share.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from splitway.algorithms.bins.balancer import BinMove, Round
from splitway.model.settings.splitting import BalancedSettings

Floats = NDArray[np.float64]

# In rounds: the memory of the rates, the time to repay a debt, and a moved bin's rest.
_RATE_MEMORY = 4
_REPAYMENT = 4
_REST = 4
# A debt that could not be repaid in this many rounds' worth of a path's traffic is written off.
_LARGEST_DEBT = 10
_SIGNIFICANCE = 4.0  # standard deviations


class Balanced:
    """Holds one group to its shares. With short pins, each move waits for a gap in its flows."""

    def __init__(self, shares: Sequence[float], settings: BalancedSettings) -> None:
        self._shares = np.array(shares) / sum(shares)
        self._settings = settings
        self._rates: Floats = np.zeros(0)
        self._resting_for: Floats = np.zeros(0)
        self._debts = np.zeros(len(shares))
        # The variance of a rate's estimate, per unit of that rate, if packets came at random.
        self._noise = 0.0

    def moves(self, measured: Round) -> list[BinMove]:
        """The moves that bring the paths' rates closest to their shares less their debts."""
        self._update_rates(measured)
        total = self._rates.sum()
        paths = measured.path_of_bin.copy()
        if not measured.path_traffic.any():
            return []
        moves = self._move_elephant(paths, measured)
        targets, is_elephant = self._reachable_shares(paths)
        self._debts += measured.path_traffic - targets * measured.path_traffic.sum()
        limit = _LARGEST_DEBT * self._settings.interval * total / np.count_nonzero(self._shares)
        self._debts = np.clip(self._debts - self._debts.mean(), -limit, limit)

        # Traffic that is the same in every bin leaves nothing but chance to run up a debt.
        skew = self._skew()
        if skew <= 0:
            self._debts[:] = 0
        repayment = self._debts / (_REPAYMENT * self._settings.interval)
        path_rates = np.bincount(paths, self._rates, len(targets))
        errors = path_rates - targets * total + skew * repayment
        tolerance = _SIGNIFICANCE * np.sqrt(self._noise * targets.clip(0) * total) * (1 - skew)
        if (np.abs(errors) > tolerance).any():
            movable = ~is_elephant & (self._resting_for <= 0) & (self._rates > 0)
            moves += self._reduce_errors(errors, paths, movable, measured.has_room & (targets > 0))
        for move in moves:
            self._resting_for[move.bin] = _REST
        return moves

    def _update_rates(self, measured: Round) -> None:
        """Fold a round into the exponentially weighted averages."""
        rounds = measured.seconds / self._settings.interval
        weight = 1 - math.exp(-rounds / _RATE_MEMORY)
        if not len(self._rates):
            self._rates = np.zeros(len(measured.bin_traffic))
            self._resting_for = np.zeros(len(measured.bin_traffic))
            weight = 1
        self._rates += weight * (measured.bin_traffic / measured.seconds - self._rates)
        new_noise = weight**2 * measured.packet_size / measured.seconds
        self._noise = (1 - weight) ** 2 * self._noise + new_noise
        self._resting_for -= rounds

    def _skew(self) -> float:
        """The part of the bins' variance that chance does not explain, if it is significant."""
        chance = self._noise * self._rates.mean()
        variance = self._rates.var()
        doubt = _SIGNIFICANCE * math.sqrt((2 + self._noise / self._rates.mean()) / len(self._rates))
        return float(1 - chance / variance) if variance > chance * (1 + doubt) else 0.0

    def _move_elephant(self, paths: NDArray[np.intp], measured: Round) -> list[BinMove]:
        """Move the largest bin that outweighs its path's share to a free path with a larger one.

        It can only ever move up, so it cannot bounce.
        """
        oversize = self._rates > self._shares[paths] * self._rates.sum()
        if not oversize.any():
            return []
        elephant = int(np.where(oversize, self._rates, 0).argmax())
        offers = np.where(measured.has_room, self._shares, 0)
        offers[paths[oversize]] = 0
        if offers.max() <= self._shares[paths[elephant]]:
            return []
        paths[elephant] = offers.argmax()
        return [BinMove(elephant, int(paths[elephant]))]

    def _reachable_shares(self, paths: NDArray[np.intp]) -> tuple[Floats, NDArray[np.bool_]]:
        """The shares once each elephant has its path to itself, and which bins are elephants."""
        fractions = self._rates / self._rates.sum()
        targets = self._shares.copy()
        is_elephant = np.zeros(len(paths), bool)
        is_full = targets == 0
        while np.count_nonzero(~is_full) > 1:
            oversize = ~is_full[paths] & (fractions > targets[paths])
            if not oversize.any():
                break
            elephant = np.where(oversize, fractions, 0).argmax()
            is_elephant[elephant] = True
            is_full[paths[elephant]] = True
            targets[paths[elephant]] = fractions[elephant]
            targets[~is_full] *= (1 - targets[is_full].sum()) / (targets[~is_full].sum() or 1)
        return targets, is_elephant

    def _reduce_errors(
        self,
        errors: Floats,
        paths: NDArray[np.intp],
        movable: NDArray[np.bool_],
        can_receive: NDArray[np.bool_],
    ) -> list[BinMove]:
        """Greedily take the move that lowers the sum of the squared errors most."""
        moves: list[BinMove] = []
        worthwhile = self._settings.least_gain * float(errors @ errors)
        while len(moves) < self._settings.most_moves and can_receive.any():
            receiver = int(np.where(can_receive, errors, np.inf).argmin())
            gains = 2 * self._rates * (errors[paths] - errors[receiver] - self._rates)
            gains[~movable] = 0
            best = int(gains.argmax())
            if gains[best] <= worthwhile:
                break
            errors[paths[best]] -= self._rates[best]
            errors[receiver] += self._rates[best]
            movable[best] = False
            moves.append(BinMove(best, receiver))
        return moves
