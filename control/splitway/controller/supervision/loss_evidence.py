"""Decides whether a link loses packets, from the counters at its two ends."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from splitway.p4runtime.entries import Count

_WINDOWS = 12
_IGNORED_WINDOWS = 2  # the worst ones, since a short outage is no steady loss
_FEWEST_LOST = 4
_EXPECTED_IN_A_TRIAL = 15  # packets that the link would lose if it had not mended


class Window(NamedTuple):
    """What a link's counters gained in one round.

    `queue_may_have_lost` is an upper bound. Up to `in_flight` packets may have been counted at one
    end and not yet at the other.
    """

    sent: Count
    received: Count
    queue_may_have_lost: Count
    in_flight: float

    @property
    def unexplained(self) -> float:
        """The packets that went missing other than in the queue. It is negative for late ones.

        A queue that is counted in packets can lose many small ones for a few large ones in excess,
        so they must be missing in bytes as well.
        """
        packets = self.sent.packets - self.received.packets
        if packets <= 0 or not self.queue_may_have_lost.packets:
            return packets
        octets = self.sent.octets - self.received.octets - self.queue_may_have_lost.octets
        in_packets = octets * self.sent.packets / self.sent.octets
        return max(min(packets - self.queue_may_have_lost.packets, in_packets), 0)


class LossEvidence:
    """The evidence of one link's latest rounds. Its loss must exceed `threshold` to count.

    A link that was found lossy is on trial until it has carried enough packets without loss.
    """

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._windows: deque[Window] = deque(maxlen=_WINDOWS)
        self._trial_sent = 0.0
        self._trial_lost = 0.0

    def add(self, window: Window) -> None:
        """Take the next round."""
        self._windows.append(window)
        self._trial_sent += window.sent.packets
        self._trial_lost += window.unexplained

    def clear(self) -> None:
        """Forget everything."""
        self._windows.clear()
        self._restart_trial()

    @property
    def has_lost_repeatedly(self) -> bool:
        """Whether any packets have surely gone missing, in more than one round."""
        losses = sorted(window.unexplained for window in self._windows)
        return sum(losses[:-1]) > self._in_flight

    @property
    def steady_loss(self) -> float | None:
        """The fraction that the link has lately lost, if that is surely above the threshold."""
        losses = sorted(window.unexplained for window in self._windows)
        sent = sum(window.sent.packets for window in self._windows)
        tolerated = _FEWEST_LOST + self._in_flight + self._threshold * sent
        if sum(losses[:-_IGNORED_WINDOWS]) < tolerated:
            return None
        return min(max(self._loss_since_onset(), self._threshold), 1)

    def has_mended(self, loss: float) -> bool:
        """Whether a link that had this loss has carried enough packets without it."""
        if self._trial_sent < math.ceil(_EXPECTED_IN_A_TRIAL / loss) + self._in_flight / loss:
            return False
        is_clean = self._trial_lost <= 1 + self._threshold / 2 * self._trial_sent
        self._restart_trial()
        return is_clean

    def _restart_trial(self) -> None:
        self._trial_sent = 0
        self._trial_lost = 0

    def _loss_since_onset(self) -> float:
        """The fraction lost since the window that best explains the loss, by least squares."""
        windows = list(self._windows)
        totals = [_lost_and_sent(windows[start:]) for start in range(len(windows))]
        fits = [lost**2 / sent for lost, sent in totals[:-1]]
        onset = fits.index(max(fits))
        # It may have begun part of the way through that window.
        return max(lost / sent for lost, sent in totals[onset : onset + 2])

    @property
    def _in_flight(self) -> float:
        return max((window.in_flight for window in self._windows), default=0)


def _lost_and_sent(windows: Sequence[Window]) -> tuple[float, int]:
    lost = sum(window.unexplained for window in windows)
    return max(lost, 0), max(sum(window.sent.packets for window in windows), 1)
