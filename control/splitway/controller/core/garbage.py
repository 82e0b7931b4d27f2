"""Keeps Python's garbage collector from walking through state that is still being built."""

import contextlib
import gc
from collections.abc import Iterator

_OBJECTS_A_PASS = 20_000


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Look for no cycles meanwhile, and then take all that exists to be long-lived.

    A large network's tables are millions of tuples without a cycle, which the collector would walk
    again each time that they have grown by a quarter. Its next full pass finds any real garbage.
    """
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # which would be the application's own
            gc.freeze()
            gc.unfreeze()  # into the oldest generation
        gc.enable()


@contextlib.contextmanager
def collector_slowed() -> Iterator[None]:
    """Look for cycles more rarely, since each new plan makes as many tuples as a small start."""
    thresholds = gc.get_threshold()
    if 0 < thresholds[0] < _OBJECTS_A_PASS:
        gc.set_threshold(_OBJECTS_A_PASS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
