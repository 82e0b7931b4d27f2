"""What signals do to a lab.

Mininet swallows KeyboardInterrupt while a command runs, and passes the host a Ctrl-C that is lost
if its shell has not yet started that command. So outside the prompt, SIGINT raises SystemExit.
"""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any


def exit_on_signals() -> None:
    """Make SIGINT, SIGTERM and SIGHUP unwind the stack once, so that clean-up is not cut short."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, _exit)


def reload_on_hangup(reload: Callable[[], None]) -> None:
    """Make SIGHUP call `reload`, unless it means that the lab's terminal has gone."""
    had_terminal = _has_terminal()

    def handle(number: int, frame: object) -> None:
        if had_terminal and not _has_terminal():
            _exit(number, frame)
        reload()

    signal.signal(signal.SIGHUP, handle)


@contextlib.contextmanager
def interrupting_commands() -> Iterator[None]:
    """Give Ctrl-C its meaning at Mininet's prompt."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, _exit)


def ignore_signals() -> None:
    """Let nothing interrupt the clean-up."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)


def has_ended(process: "subprocess.Popen[Any]") -> bool:
    """Whether a child has exited, for code that a signal may interrupt.

    `Popen.poll` takes a lock, which stays taken if a handler raises at the wrong moment. The
    clean-up's `wait` would then never return.
    """
    if process.returncode is not None:
        return True
    try:
        return os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None
    except ChildProcessError:  # another thread has just waited for it
        return True


def _exit(number: int, _frame: object) -> None:
    ignore_signals()
    sys.exit(128 + number)


def _has_terminal() -> bool:
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK))
    except OSError:
        return False
    return True
