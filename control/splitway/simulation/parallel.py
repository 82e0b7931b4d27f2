"""Independent runs, spread over the machine's cores."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from typing import TypeVar

from splitway.model.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_all(
    function: Callable[[Task], Result], tasks: Sequence[Task], stage: str, progress: Progress
) -> list[Result]:
    """Call a module-level function on each task, and return the results in order."""
    results: list[Result] = []
    progress(stage, 0)
    # gRPC's threads do not survive a fork. Ctrl-C is for the parent, which then ends the pool.
    context = multiprocessing.get_context("spawn")
    workers = min(len(tasks), os.cpu_count() or 1)
    with context.Pool(workers, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        for result in pool.imap(function, tasks):
            results.append(result)
            progress(stage, len(results) / len(tasks))
    return results
