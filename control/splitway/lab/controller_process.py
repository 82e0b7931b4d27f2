"""A lab's controller, as a process of its own, and what the lab tells it beside the scenario."""

import contextlib
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Self

from splitway.controller.core.subjects import Component
from splitway.errors import SplitwayError
from splitway.lab.signals import has_ended
from splitway.lab.state import LabState

READY = "ready"
"""How the line starts that a controller prints when it has taken charge."""

_STOP_TIMEOUT = 5


class ControllerProcess:
    """Runs `splitway controller`. `on_ready` is called each time that it has taken charge.

    Warnings, errors and a plug-in's own lines go to standard error. `log` gets the whole log.
    """

    def __init__(self, arguments: Sequence[str], state: LabState, log: Path | None) -> None:
        self.on_ready: Callable[[], None] = lambda: None
        self._scratch = tempfile.TemporaryDirectory(prefix="splitway-")
        self._state = state
        self._state_file = Path(self._scratch.name, "state.json")
        self._arguments = [f"--lab-state={self._state_file}", *arguments]
        self._log = log
        self._process: subprocess.Popen[str] | None = None
        self._readers: list[threading.Thread] = []
        self._has_started = threading.Event()
        self._is_ready = False
        self._is_reload_due = False
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_STOP_TIMEOUT)
        self.kill()
        self._scratch.cleanup()

    def start(self) -> None:
        """Launch it unless it runs, without waiting for it."""
        if self._process and not has_ended(self._process):
            return
        self.write_state()
        self._is_ready = False
        self._is_reload_due = False
        self._has_started.clear()
        self._process = subprocess.Popen(
            [sys.executable, "-m", "splitway", "controller", *self._arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self._readers = [
            threading.Thread(target=self._await_ready, args=(self._process.stdout,), daemon=True),
            threading.Thread(target=self._relay_log, args=(self._process.stderr,), daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    def wait_until_ready(self) -> None:
        """Return once it has programmed the switches."""
        while not self._has_started.wait(0.2):  # in steps, so that no signal goes unnoticed
            pass
        if not self._is_ready:
            raise SplitwayError("the controller stopped before it had programmed the switches")

    def kill(self) -> None:
        """End it with no chance to tidy up."""
        if self._process:
            self._process.kill()
            self._process.wait()
            for reader in self._readers:
                reader.join(_STOP_TIMEOUT)

    def reload(self) -> bool:
        """Have it read the scenario and the state again. Return whether it is running."""
        self.write_state()
        if not self._process or has_ended(self._process):
            return False
        with self._lock:
            # While Python is still starting, the signal would end it.
            self._is_reload_due = not self._is_ready
            if self._is_ready:
                self._process.send_signal(signal.SIGHUP)
        return True

    def write_state(self) -> None:
        """Save the lab's state. The controller of a user's programs follows that file."""
        with self._lock:
            self._state.write(self._state_file)

    def _await_ready(self, lines: IO[str]) -> None:
        with lines:
            for line in lines:
                if not line.startswith(f"{READY}: "):
                    print(line, end="", file=sys.stderr)  # a plug-in's own
                    continue
                with self._lock:
                    self._is_ready = True
                self._has_started.set()
                if self._is_reload_due:
                    self.reload()
                self.on_ready()
        self._has_started.set()

    def _relay_log(self, lines: IO[str]) -> None:
        log = self._log.open("a", buffering=1) if self._log else contextlib.nullcontext()
        with lines, log as file:
            for line in lines:
                if file:
                    file.write(line)
                is_plugins = line.startswith(f"info: {Component.PLUGIN}:")
                if is_plugins or not line.startswith(("note:", "info:")):
                    print(line, end="", file=sys.stderr)
