"""The settings that a Python process needs to stay responsive with hundreds of switches."""

import contextlib
import gc
import resource
import sys
import time
from collections.abc import Iterator, Mapping

_OPEN_FILES = 16384  # a switch takes up to three connections, and the usual limit is 1,024
# The loop gives up the GIL at every system call, and a thread that computes keeps it this long.
_THREAD_SLICE = 0.0005
_COLLECTION_THRESHOLDS = (20_000, 10, 1)
_OLDEST_GENERATION = 2
_LONGEST_COLLECTION = 0.05  # CPU seconds


@contextlib.contextmanager
def suit_a_large_network() -> Iterator[None]:
    """Allow many connections, and keep threads and the garbage collector from stalling the loop.

    A full collection visits every object, which takes seconds with a million entries. So whatever
    survives a slow one is frozen, and not visited again. It is still freed when its last reference
    goes, unless it is in a cycle: call `gc.unfreeze` after dropping such a thing.
    """
    started = 0.0

    def freeze_after_slow_collection(phase: str, details: Mapping[str, int]) -> None:
        nonlocal started
        is_full = details["generation"] == _OLDEST_GENERATION
        if phase == "start":
            started = time.thread_time()
        elif is_full and time.thread_time() - started > _LONGEST_COLLECTION:
            gc.freeze()

    soft_limit, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft_limit < _OPEN_FILES:
        wanted = _OPEN_FILES if hard_limit == resource.RLIM_INFINITY else hard_limit
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(wanted, _OPEN_FILES), hard_limit))
    with contextlib.ExitStack() as restore:
        restore.callback(sys.setswitchinterval, sys.getswitchinterval())
        restore.callback(gc.set_threshold, *gc.get_threshold())
        restore.callback(gc.callbacks.remove, freeze_after_slow_collection)
        sys.setswitchinterval(_THREAD_SLICE)
        gc.set_threshold(*_COLLECTION_THRESHOLDS)
        gc.callbacks.append(freeze_after_slow_collection)
        yield
