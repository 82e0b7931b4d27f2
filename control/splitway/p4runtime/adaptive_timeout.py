"""How long to wait for a switch before the controller goes on without it."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

Answer = TypeVar("Answer")

_SLOWEST_MULTIPLE = 4
_SECONDS_PER_ITEM = 5e-4
_DECAY = 0.9
# Waiting is counted in these, so a pause of the controller itself is not held against the switch.
_TICK = 0.05


class AdaptiveTimeout:
    """A timeout for one switch's RPCs that follows its response times, as TCP's RTO does.

    It is `minimum` seconds plus a few times what the slowest recent answer took. While `minimum`
    is None, there is no timeout.

    A request that takes longer stays on its way, and no other is made until it has ended. So a
    switch that hangs costs one wait, and one that is merely slow is given more time from then on.
    """

    def __init__(self) -> None:
        self.minimum: float | None = None
        self._slowest = 0.0
        self._overdue: set[asyncio.Future[Any]] = set()

    async def call(self, request: Callable[[], Awaitable[Answer]], items: int = 0) -> Answer:
        """Make a request that holds so many items. Raises TimeoutError if it is overdue."""
        if self._overdue:
            raise TimeoutError
        if self.minimum is None:
            return await request()
        limit = self.minimum + _SLOWEST_MULTIPLE * self._slowest
        started = time.monotonic()
        answer = asyncio.ensure_future(request())

        def note_end(_: object) -> None:
            self._overdue.discard(answer)
            if not (answer.cancelled() or answer.exception()):
                took = min(time.monotonic() - started - items * _SECONDS_PER_ITEM, limit)
                self._slowest = max(self._slowest * _DECAY, took)

        answer.add_done_callback(note_end)
        for _ in range(math.ceil((limit + items * _SECONDS_PER_ITEM) / _TICK)):
            await asyncio.wait([answer], timeout=_TICK)
            if answer.done():
                return answer.result()
        self._overdue.add(answer)
        raise TimeoutError
