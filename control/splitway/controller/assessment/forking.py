"""Runs work on copies of this process, so that whatever the work changes is thrown away.

Building a large network's state takes seconds, and a deep copy longer. A fork takes milliseconds.
"""

import contextlib
import functools
import itertools
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from multiprocessing.connection import Connection
from typing import Generic, TypeVar, cast

from splitway.errors import SplitwayError

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_COPIES = 4  # each may come to hold much of this process's memory once more


def on_copies(
    work: Callable[[Item], Result], items: Iterable[Item]
) -> Generator[Callable[[], Result], None, None]:
    """For each item, a function that waits for the work's result, or raises its error.

    It holds until the next is asked for. The work on the next few items has already begun. No
    copy outlives the generator, or this process.
    """
    at_once = min(usable_cores(), _MOST_COPIES)
    waiting = iter(items)
    running: deque[_Copy[Result]] = deque()
    try:
        while True:
            for item in itertools.islice(waiting, at_once - len(running)):
                running.append(_Copy(functools.partial(work, item)))
            if not running:
                return
            yield running[0].result
            running.popleft().end()
    finally:
        for copy in running:
            copy.end()


def usable_cores() -> int:
    """The cores that this process may run on. In a container, the machine may have many more."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Copy(Generic[Result]):
    """A child process that does one piece of work."""

    def __init__(self, work: Callable[[], Result]) -> None:
        context = multiprocessing.get_context("fork")
        self._receiver, sender = context.Pipe(duplex=False)
        self._process = context.Process(target=_serve, args=(work, sender))
        self._process.start()
        sender.close()

    def result(self) -> Result:
        try:
            message = self._receiver.recv()
        except (EOFError, OSError):  # the second, if it ended in the middle of a message
            self._process.join()
            raise process_failure(self._process.exitcode or 0) from None
        if isinstance(message, SplitwayError):
            raise message
        return cast(Result, message)

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self._process.close()
        self._receiver.close()


def process_failure(exit_code: int) -> SplitwayError:
    """The error for a child process that ended without its result."""
    how = f"was ended by {signal.Signals(-exit_code).name}" if exit_code < 0 else "has failed"
    return SplitwayError(f"the process that did the work {how}")


def _serve(work: Callable[[], object], sender: Connection) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with contextlib.suppress(BrokenPipeError):
        try:
            sender.send(work())
        except SplitwayError as error:
            sender.send(error)
    os._exit(0)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(0)
