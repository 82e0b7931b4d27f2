"""Calls code that is not ours, so that neither an exception nor a hang gets past."""

import ctypes
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from typing import TypeVar

from splitway.errors import SplitwayError

Result = TypeVar("Result")

_PACKAGE = Path(__file__).parents[2]
_STANDARD_LIBRARY = Path(traceback.__file__).parent
_POLL_INTERVAL = 0.1  # seconds between looks at the interrupt


class PluginError(SplitwayError):
    """A plug-in has raised, taken too long, or given what cannot be used."""


class AbandonedError(SplitwayError):
    """The caller has stopped waiting for a plug-in, through no fault of the plug-in's."""


def guarded(
    who: str,
    seconds: float,
    call: Callable[[], Result],
    interrupt: threading.Event | None = None,
) -> Result:
    """Make a call in a thread, and return its result. Raises PluginError if it raises or is late.

    A late call is abandoned, and ends at its next line of Python. So is one during which
    `interrupt` is set, and that raises AbandonedError. `who` names the plug-in in messages.
    """
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:  # sys.exit() in a plug-in must not end a controller
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name=who, daemon=True)
    thread.start()
    deadline = time.monotonic() + seconds
    try:
        while not (outcome.done() or (interrupt and interrupt.is_set())):
            left = deadline - time.monotonic()
            if left <= 0:
                break
            wait([outcome], min(left, _POLL_INTERVAL))
    finally:
        is_late = not outcome.done()
        if is_late:
            raise_system_exit_in(thread)
    if is_late and interrupt and interrupt.is_set():
        raise AbandonedError(f"{who} was interrupted")
    if is_late:
        raise PluginError(f"{who} gave no answer in {seconds:g} s")
    error = outcome.exception()
    if isinstance(error, PluginError):
        raise error
    if error is not None:
        raise PluginError(f"{who} raised {described(error)}") from error
    return outcome.result()


def raise_system_exit_in(thread: threading.Thread) -> None:
    """End a thread at its next line of Python."""
    if not thread.is_alive():  # its id may be another's by now
        return
    ident = ctypes.c_ulong(thread.ident or 0)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(SystemExit))


def described(error: BaseException) -> str:
    """An exception in one line, with its last place in the user's own code if it has one."""
    if isinstance(error, SyntaxError):
        return f"SyntaxError at {error.filename}, line {error.lineno}: {error.msg}"
    place = users_place(traceback.extract_tb(error.__traceback__))
    return f"{type(error).__name__} at {place}: {error}"


def users_place(frames: traceback.StackSummary) -> str:
    """The file and line of the last frame that is the user's own, or else of the last."""
    users_frames = [frame for frame in frames if _is_users_file(frame.filename)]
    frame = (users_frames or frames)[-1]
    return f"{frame.filename}, line {frame.lineno}"


def _is_users_file(name: str) -> bool:
    """Whether a file is neither Splitway's nor a library's."""
    path = Path(name)
    return not (
        path.is_relative_to(_PACKAGE)
        or path.is_relative_to(_STANDARD_LIBRARY)
        or "site-packages" in path.parts
        or name.startswith("<frozen")
    )
