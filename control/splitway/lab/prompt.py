"""The Mininet prompt, and the same commands from a script."""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import Any

from mininet.cli import CLI
from mininet.log import lg, output, setLogLevel

from splitway.lab.names import in_mininets_names
from splitway.lab.signals import interrupting_commands
from splitway.model.site import Site

# A signal that comes just before a wait does not end it, so no wait is longer than this.
_LONGEST_WAIT_MS = 200


def interact(net: Any, site: Site, show_events: Callable[[], None]) -> None:
    """Read commands at `mininet>` until the user leaves."""
    _print_to_standard_output()
    with interrupting_commands():
        _Prompt(net, site, show_events)


def execute(
    net: Any, site: Site, show_events: Callable[[], None], commands: Sequence[str]
) -> str | None:
    """Run commands as the prompt would, and return the first that fails, without going on."""
    _print_to_standard_output()
    script = _Script(net, site, show_events, script=os.devnull)
    for command in commands:
        script.onecmd(command)
        if script.failed:
            return command
    return None


class _Prompt(CLI):  # type: ignore[misc]
    def __init__(
        self, net: Any, site: Site, show_events: Callable[[], None], **options: Any
    ) -> None:
        self._show_events = show_events
        self._site = site
        self._known = {*net, *(name.removeprefix("do_") for name in dir(self) if "do_" in name)}
        super().__init__(net, **options)

    def onecmd(self, line: str) -> Any:
        return super().onecmd(in_mininets_names(line, self._site, self._known))

    def do_events(self, _line: str) -> None:
        """Wait for the scenario's events and long flows to end, and show what each event cost."""
        self._show_events()


class _Script(_Prompt):
    """Notices failures, which Mininet only prints. Commands get no input."""

    failed = False

    def default(self, line: str) -> None:
        super().default(line)
        name = line.split()[0]
        self.failed = name not in self.mn or self.mn[name].cmd("echo $?").split()[-1] != "0"

    def waitForNode(self, node: Any) -> None:
        while node.waiting:
            output(node.monitor(timeoutms=_LONGEST_WAIT_MS))

    def do_pingall(self, line: str) -> None:
        self.failed = self.mn.pingAll(line or "10") > 0

    def do_sh(self, line: str) -> None:
        # os.system would ignore SIGINT until the command ends.
        self.failed = subprocess.call(line, shell=True) != 0


def _print_to_standard_output() -> None:
    setLogLevel("output")
    lg.propagate = False
    for handler in lg.handlers:
        handler.setStream(sys.stdout)
