"""Jobs on this machine's cores."""

import contextlib
import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import threading
import types
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from typing import Any

from splitway.controller.assessment.forking import usable_cores
from splitway.errors import SplitwayError
from splitway.experiments.workers.jobs import Job, work


def on_cores(
    jobs: Sequence[Job], workers: int | None, needs_main: bool
) -> Generator[tuple[int, Any], None, None]:
    """Each job's number and result, as it finishes. By default each core has a worker.

    Only for a job that `needs_main` do the workers import the program's main module.
    """
    others = set(multiprocessing.active_children())
    spawning = multiprocessing.get_context("spawn")  # gRPC's threads do not survive a fork
    count = min(len(jobs), workers or usable_cores())
    with ProcessPoolExecutor(count, spawning, _init_worker) as pool:
        try:
            with contextlib.nullcontext() if needs_main else _main_hidden():
                runs = {pool.submit(work, job): number for number, job in enumerate(jobs)}
            for run in as_completed(runs):
                yield runs[run], run.result()
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            if isinstance(error, BrokenExecutor):
                cause = "a worker process died before its run had ended, as when memory runs out"
                raise SplitwayError(cause) from None
            raise


@contextlib.contextmanager
def _main_hidden() -> Iterator[None]:
    """A worker that is spawned meanwhile does not run the user's script, which may lack a guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _init_worker() -> None:
    """Leave Ctrl-C to the parent, which then ends the workers, and exit if the parent dies."""

    def end_with(sentinel: int) -> None:
        multiprocessing.connection.wait([sentinel])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    if parent:
        threading.Thread(target=end_with, args=(parent.sentinel,), daemon=True).start()
