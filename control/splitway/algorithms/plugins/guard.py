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
_SECONDS_TO_NOTICE = 0.1


class PluginError(SplitwayError):
    """A planner or a balancer has raised, taken too long, or given what cannot be used."""


class AbandonedError(SplitwayError):
    """The caller has stopped waiting for a plug-in, through no fault of the plug-in's."""


def guarded(
    who: str,
    seconds: float,
    call: Callable[[], Result],
    interrupt: threading.Event | None = None,
) -> Result:
    """The call's result. One that is late is abandoned, and ends at its next line of Python.

    So is one during which `interrupt` is set, and that raises AbandonedError.
    """
    outcome = Future[Result]()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:  # sys.exit() in a plug-in must not end a controller
            outcome.set_exception(error)

    (thread := threading.Thread(target=run, name=who, daemon=True)).start()
    deadline = time.monotonic() + seconds
    try:
        while not (outcome.done() or (interrupt and interrupt.is_set())):
            left = deadline - time.monotonic()
            if left <= 0:
                break
            wait([outcome], min(left, _SECONDS_TO_NOTICE))
    finally:
        if is_late := not outcome.done():
            ident = ctypes.c_ulong(thread.ident or 0)
            ending = ctypes.py_object(SystemExit)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ending)
    if is_late and interrupt and interrupt.is_set():
        raise AbandonedError(f"{who} was interrupted")
    if is_late:
        raise PluginError(f"{who} gave no answer in {seconds:g} s")
    if isinstance(error := outcome.exception(), PluginError):
        raise error
    if error is not None:
        raise PluginError(f"{who} raised {_described(error)}") from error
    return outcome.result()


def _described(error: BaseException) -> str:
    """With the last line that is neither Splitway's nor a library's, if there is one."""
    if isinstance(error, SyntaxError):
        return f"SyntaxError at {error.filename}, line {error.lineno}: {error.msg}"
    frames = traceback.extract_tb(error.__traceback__)
    own = [
        frame
        for frame in frames
        if not (path := Path(frame.filename)).is_relative_to(_PACKAGE)
        and "site-packages" not in path.parts
        and not path.is_relative_to(Path(traceback.__file__).parent)
        and not frame.filename.startswith("<frozen")
    ]
    frame = (own or frames)[-1]
    return f"{type(error).__name__} at {frame.filename}, line {frame.lineno}: {error}"
