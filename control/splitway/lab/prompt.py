"""The Mininet prompt, and the same commands from a script."""

import os
import sys
from collections.abc import Sequence
from typing import Any

from mininet.cli import CLI
from mininet.log import lg, setLogLevel


def interact(net: Any) -> None:
    """Read commands at `mininet>` until the user leaves."""
    _print_to_standard_output()
    CLI(net)


def execute(net: Any, commands: Sequence[str]) -> str | None:
    """Run commands as the prompt would, and return the first that fails, without going on."""
    _print_to_standard_output()
    # Mininet passes its input on to a running command, and would spin on an input that has ended.
    reading, writing = os.pipe()
    with os.fdopen(reading) as silence, os.fdopen(writing, "w"):
        script = _Script(net, stdin=silence, script=os.devnull)
        for command in commands:
            script.onecmd(command)
            if script.failed:
                return command
    return None


class _Script(CLI):  # type: ignore[misc]
    """Notices failures, which Mininet only prints."""

    failed = False

    def default(self, line: str) -> None:
        super().default(line)
        name = line.split()[0]
        self.failed = name not in self.mn or self.mn[name].cmd("echo $?").split()[-1] != "0"

    def do_pingall(self, line: str) -> None:
        self.failed = self.mn.pingAll(line or "2") > 0

    def do_sh(self, line: str) -> None:
        self.failed = os.system(line) != 0


def _print_to_standard_output() -> None:
    setLogLevel("output")
    lg.propagate = False
    for handler in lg.handlers:
        handler.setStream(sys.stdout)
