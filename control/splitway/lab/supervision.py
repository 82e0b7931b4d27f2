"""Runs a lab's controller as a process of its own, and turns signals into an orderly exit."""

import contextlib
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

from splitway.errors import SplitwayError

READY = "ready"


@contextlib.contextmanager
def running_controller(arguments: Sequence[str], log: Path | None) -> Iterator[None]:
    """Start `splitway controller`, and return once it has programmed the switches.

    Its warnings and errors go to standard error, and all that it says goes to `log`.
    """
    process = subprocess.Popen(
        [sys.executable, "-m", "splitway", "controller", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    assert process.stdout is not None
    relay = threading.Thread(target=_relay, args=(process.stderr, log), daemon=True)
    relay.start()
    try:
        if not process.stdout.readline().startswith(READY):
            raise SplitwayError("the controller stopped before it had programmed the switches")
        yield
    finally:
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(5)
        process.kill()
        relay.join(5)


def exit_on_signals() -> None:
    """Make SIGTERM and SIGHUP unwind the stack once, so that clean-up runs and is not cut short."""

    def leave(number: int, _frame: object) -> None:
        ignore_signals()
        sys.exit(128 + number)

    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, leave)


def ignore_signals() -> None:
    """Let nothing interrupt the clean-up."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)


def _relay(lines: IO[str], log: Path | None) -> None:
    with log.open("a", buffering=1) if log else contextlib.nullcontext() as file:
        for line in lines:
            if file:
                file.write(line)
            if not line.startswith(("note:", "info:")):
                print(line, end="", file=sys.stderr)
