"""Numbers for members, groups and entries, given out as BMv2 does."""

import heapq


class Handles:
    """Always gives the lowest number that is free. A selector orders its members by them."""

    def __init__(self) -> None:
        self._released: list[int] = []
        self._next = 0

    def take(self) -> int:
        """A number that is not in use."""
        if self._released:
            return heapq.heappop(self._released)
        self._next += 1
        return self._next - 1

    def release(self, handle: int) -> None:
        """Give a number back."""
        heapq.heappush(self._released, handle)
