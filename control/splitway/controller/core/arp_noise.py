"""Tells when a switch may be dropping the ARP of a port's known neighbours."""

import math

# In seconds of the meter's rate. Its bucket holds a quarter of a second.
_HIGH = 0.125
_MOST = 0.5
_NEAR_THE_LIMIT = 0.8  # of the rate


class NoiseGauge:
    """Follows the switch's meter by the packets that pass it, and errs toward a flood.

    It rises with the flood's first burst, since a next hop has only a second to answer.
    """

    def __init__(self) -> None:
        self._quiet_at = -math.inf  # when the meter's bucket will be full again

    def count(self, rate: int, now: float) -> None:
        """Note a packet that has passed a meter of this rate."""
        quiet_at = max(self._quiet_at, now) + 1 / (_NEAR_THE_LIMIT * rate)
        self._quiet_at = min(quiet_at, now + _MOST)

    def is_high(self, now: float) -> bool:
        """Whether an answer that comes now may find the bucket empty."""
        return self._quiet_at - now > _HIGH
