"""Keeps floods on many ports from adding up to more than the controller can take."""

from collections import Counter

_Port = tuple[str, int]

_FLOODS_AT_FULL_RATE = 2
_LEAST_RATE = 4
_AT_LIMIT = 0.8  # of a port's rate


class FloodShares:
    """The rate of each port for unknown addresses. Those that use theirs up share a budget."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._lowered: dict[_Port, int] = {}
        self._packets: Counter[_Port] = Counter()

    def rate_of(self, port: _Port) -> int:
        """The packets a second that a switch's port may cause now."""
        return self._lowered.get(port, self._rate)

    def count(self, port: _Port) -> None:
        """Note a packet for an unknown address of a port, or ARP from one."""
        self._packets[port] += 1

    def review(self, seconds: float) -> bool:
        """Divide the budget by the counts of the last `seconds`. Return whether a rate changed."""
        flooded = [
            port
            for port, packets in self._packets.items()
            if packets >= _AT_LIMIT * self.rate_of(port) * seconds
        ]
        self._packets.clear()
        before = self._lowered
        self._lowered = {}
        if len(flooded) > _FLOODS_AT_FULL_RATE:
            share = max(_LEAST_RATE, _FLOODS_AT_FULL_RATE * self._rate // len(flooded))
            self._lowered = dict.fromkeys(flooded, share)
        return self._lowered != before
