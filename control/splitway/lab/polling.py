"""Waits for what the kernel or another process does without telling us."""

import time
from collections.abc import Callable

_INTERVAL = 0.05


def eventually(condition: Callable[[], bool], timeout: float) -> bool:
    """Poll a condition, and return whether it came true within `timeout` seconds."""
    deadline = time.monotonic() + timeout
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(_INTERVAL)
    return True
