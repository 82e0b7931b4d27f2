"""Holds frames back, for a kernel that has no netem to give a link its delay."""

import asyncio
from collections import deque
from collections.abc import Callable

_MOST_FRAMES = 1 << 16


class DelayLine:
    """Delays one port's frames by `seconds`, and keeps them in order.

    They leave up to a millisecond late, since the event loop waits in whole ones.
    """

    def __init__(self, transmit: Callable[[bytes], None]) -> None:
        self.seconds = 0.0
        self._transmit = transmit
        self._frames: deque[tuple[float, bytes]] = deque()

    def put(self, frame: bytes) -> None:
        """Take a frame, or lose it if too many are on their way."""
        loop = asyncio.get_running_loop()
        due = loop.time() + self.seconds
        if not self._frames:
            loop.call_at(due, self._release)
        if len(self._frames) < _MOST_FRAMES:
            self._frames.append((due, frame))

    def _release(self) -> None:
        loop = asyncio.get_running_loop()
        while self._frames and self._frames[0][0] <= loop.time():
            _, frame = self._frames.popleft()
            self._transmit(frame)
        if self._frames:
            loop.call_at(self._frames[0][0], self._release)
