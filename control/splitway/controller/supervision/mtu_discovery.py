"""Finds out whether a link loses only large packets, with probes of several sizes."""

from collections import Counter

_ETHERNET_BYTES = 14
_SMALLER_SIZES = (1500, 1496, 1400, 1280, 576)
_TRIES = 9
_TRIES_A_ROUND = 3


class MtuDiscovery:
    """One run of MTU discovery on one link. Sizes are of a frame's payload.

    The first round tries only the `needed` size. If the MTU is `known` to be too small, that is
    the only round.
    """

    def __init__(self, probe: bytes, needed: int, known: int = 0) -> None:
        self._probe = probe
        self._known = known
        self._needed = needed
        self._sizes = [size for size in _SMALLER_SIZES if size < needed]
        self._sent: Counter[int] = Counter()
        self._arrived: Counter[int] = Counter()

    def next_frames(self) -> list[bytes]:
        """The probes for one round, of which there are none once discovery is over."""
        retries = 0 if self._known else _TRIES
        if self._arrived[self._needed] or self._sent[self._needed] > retries:
            return []
        sizes = [self._needed, *self._sizes] * _TRIES_A_ROUND if self._sent else [self._needed]
        self._sent.update(sizes)
        return [self._probe.ljust(_ETHERNET_BYTES + size, b"\0") for size in sizes]

    def receive(self, frame: bytes) -> None:
        """Take a probe that crossed the link."""
        self._arrived[len(frame) - _ETHERNET_BYTES] += 1

    @property
    def mtu(self) -> int:
        """The largest size that crossed reliably, if the needed one never did, or else 0."""
        reliable = (size for size in self._sizes if self._arrived[size] >= _TRIES - 1)
        return 0 if self._arrived[self._needed] else max(reliable, default=self._known)
