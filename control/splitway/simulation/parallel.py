"""Independent runs, spread over the machine's cores."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from typing import TypeVar

from splitway.errors import SplitwayError
from splitway.model.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_all(
    function: Callable[[Task], Result], tasks: Sequence[Task], stage: str, progress: Progress
) -> list[Result]:
    """Call a module-level function on each task, and return the results in order."""
    progress(stage, 0)
    others = set(multiprocessing.active_children())
    # gRPC's threads do not survive a fork. Ctrl-C is for the parent, which then ends the workers.
    with ProcessPoolExecutor(
        max(min(len(tasks), os.cpu_count() or 1), 1),
        multiprocessing.get_context("spawn"),
        signal.signal,
        (signal.SIGINT, signal.SIG_IGN),
    ) as pool:
        try:
            runs = [pool.submit(function, task) for task in tasks]
            for done, run in enumerate(as_completed(runs), start=1):
                run.result()
                progress(stage, done / len(tasks))
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            if isinstance(error, BrokenExecutor):
                cause = "a worker process died before its run had ended, as when memory runs out"
                raise SplitwayError(cause) from None
            raise
    return [run.result() for run in runs]
