"""The time and the memory of one call, in a process of its own."""

import multiprocessing
import resource
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")


def in_fresh_process(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """Call a module-level function, and return its result and the process's peak memory in MB."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_with_peak, (function, *arguments))


def _with_peak(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    return function(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
