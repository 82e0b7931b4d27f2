"""Holds work to a time limit wherever it happens to be, by doing it in a process of its own.

Reading a file or building tables has no place at which to look at the clock, and a thread cannot be
ended safely inside a solver. A process can.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

from splitway.controller.assessment.forking import process_failure
from splitway.errors import SplitwayError
from splitway.model.progress import Progress

Result = TypeVar("Result")

_POLL_SECONDS = 0.05


class _Stage(NamedTuple):
    name: str
    fraction: float


class Worker(Generic[Result]):
    """Runs `work`, which yields ever more complete results, until `is_late` says so of the latest.

    `is_late` is asked in the other process, whose clock stands still while Numba compiles. Enter
    this before any thread starts, as it forks.
    """

    def __init__(
        self,
        work: Callable[[Progress], Iterator[Result]],
        initial: Result,
        is_late: Callable[[Result], bool],
    ) -> None:
        self._work = work
        self._latest = initial
        self._is_late = is_late
        self._parent = os.getpid()
        # Forking keeps the plug-ins that have been loaded.
        context = multiprocessing.get_context("fork")
        self._receiver, self._sender = context.Pipe(duplex=False)
        self._process = context.Process(target=self._serve)

    def __enter__(self) -> "Worker[Result]":
        self._process.start()
        self._sender.close()
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.join()
        self._receiver.close()

    def results(self, progress: Progress) -> Iterator[Result]:
        """Each result that comes in time. An error of the work's is raised here."""
        while True:
            try:
                message = self._receiver.recv()
            except (EOFError, OSError):  # the second, if it ended in the middle of a message
                break
            if isinstance(message, SplitwayError):
                raise message
            if isinstance(message, _Stage):
                progress(*message)
            else:
                yield message
        self._process.join()
        if self._process.exitcode:
            raise process_failure(self._process.exitcode)

    def _serve(self) -> None:
        """The child process: send each stage, each result and any error to the parent."""
        self._receiver.close()
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
        threading.Thread(target=self._watch, daemon=True).start()
        with contextlib.suppress(BrokenPipeError):
            try:
                for result in self._work(self._send_stage):
                    self._sender.send(result)
                    self._latest = result
            except SplitwayError as error:
                self._sender.send(error)
        sys.stdout.flush()
        os._exit(0)

    def _send_stage(self, name: str, fraction: float) -> None:
        self._sender.send(_Stage(name, fraction))

    def _watch(self) -> None:
        """End the child process once it is late, or its parent has gone."""
        while not self._is_late(self._latest) and os.getppid() == self._parent:
            time.sleep(_POLL_SECONDS)
        os._exit(0)
