"""Shows how far a long command has come, and lets Ctrl-C end it with a result."""

import contextlib
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator

import rich.progress
from rich.console import Console

from splitway.model.progress import Progress
from splitway.model.text import printable

_FIGURE = re.compile(r"\d[\d.,]*")
_SECONDS_A_TICK = 0.25
_SECONDS_BETWEEN_FIGURES = 1.0
_SECONDS_OF_SILENCE = 5.0
_PAUSE_OVER_ELAPSED = 0.1  # so that a run of hours still has a short log


class ProgressLog:
    """Progress as lines on standard error, for where no bar can be drawn.

    A new stage gets a line at once. One whose figures change, or that lasts, gets one now and then.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._started = clock()
        self._printed_at = self._started
        self._printed = ""
        self._stage = ""
        self._fraction = 0.0
        self._lock = threading.Lock()

    def report(self, stage: str, fraction: float) -> None:
        """Take the present stage, and the fraction of it that is done."""
        with self._lock:
            is_new = _FIGURE.sub("", stage) != _FIGURE.sub("", self._stage)
            self._stage = stage
            self._fraction = fraction
            if is_new:
                self._print("")

    def tick(self) -> None:
        """Print a line if one is due."""
        with self._lock:
            now = self._clock()
            elapsed = now - self._started
            has_changed = self._stage != self._printed
            shortest_pause = _SECONDS_BETWEEN_FIGURES if has_changed else _SECONDS_OF_SILENCE
            pause = max(shortest_pause, _PAUSE_OVER_ELAPSED * elapsed)
            if self._stage and now - self._printed_at >= pause:
                done = f"{int(100 * self._fraction)}% done, " if self._fraction else ""
                self._print(f" ({done}{elapsed:.0f} s)")

    def _print(self, ending: str) -> None:
        sys.stderr.write(f"{printable(self._stage)} ...{ending}\n")
        sys.stderr.flush()
        self._printed = self._stage
        self._printed_at = self._clock()


@contextlib.contextmanager
def show_progress() -> Iterator[Progress]:
    """Show progress on standard error: a bar on a terminal, and lines elsewhere."""
    console = Console(stderr=True)
    display = _bar(console) if console.is_terminal else _lines()
    with display as report:
        yield report


@contextlib.contextmanager
def _bar(console: Console) -> Iterator[Progress]:
    columns = (
        rich.progress.SpinnerColumn(),
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TimeElapsedColumn(),
    )
    bar = rich.progress.Progress(*columns, console=console, transient=True)
    task = bar.add_task("", total=1)

    def report(stage: str, fraction: float) -> None:
        bar.update(task, description=printable(stage), completed=fraction)

    with bar:
        yield report


@contextlib.contextmanager
def _lines() -> Iterator[Progress]:
    log = ProgressLog()
    has_ended = threading.Event()

    def keep_ticking() -> None:
        while not has_ended.wait(_SECONDS_A_TICK):
            log.tick()

    ticker = threading.Thread(target=keep_ticking, name="progress", daemon=True)
    ticker.start()
    try:
        yield log.report
    finally:
        has_ended.set()
        ticker.join()


@contextlib.contextmanager
def interruptible() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C sets. A second Ctrl-C ends the command as usual."""
    event = threading.Event()

    def interrupt(*_: object) -> None:
        event.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield event
    finally:
        signal.signal(signal.SIGINT, before)
