"""The Mininet prompt, and the same commands from a script."""

import logging
import os
import select
import shutil
import subprocess
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mininet.cli import CLI
from mininet.log import error, lg, output, setLogLevel
from mininet.util import quietRun

from splitway.errors import SplitwayError, suggestion
from splitway.lab.mininet_classes import LONGEST_WAIT_MS, LabNetwork
from splitway.lab.names import in_mininets_names
from splitway.lab.signals import interrupting_commands
from splitway.model.site import Site

_PING_TIMEOUT = "10"
_TERMINALS = {"xterm": "xterm", "gterm": "gnome-terminal"}


def interact(net: LabNetwork, site: Site, show_events: Callable[[], None]) -> None:
    """Read commands at `mininet>` until the user leaves."""
    with interrupting_commands():
        _Prompt(net, site, show_events)


def execute(
    net: LabNetwork, site: Site, show_events: Callable[[], None], commands: Sequence[str]
) -> str | None:
    """Run commands as the prompt would, and return the first that fails, without going on."""
    script = _Script(net, site, show_events, script=os.devnull)
    for command in commands:
        has_left = script.onecmd(command)
        if script.errors.count:
            return command
        if has_left:
            break
    return None


class _Errors(logging.StreamHandler):  # type: ignore[type-arg]
    """Prints and counts Mininet's errors, which are its only sign that a command has failed."""

    terminator = ""
    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1
        super().emit(record)


class _Prompt(CLI):  # type: ignore[misc]
    """Mininet's CLI, with the nodes' own names.

    A command that fails says why as an error of Mininet's, and leaves the lab running.
    """

    mn: LabNetwork

    def __init__(
        self, net: LabNetwork, site: Site, show_events: Callable[[], None], **options: Any
    ) -> None:
        self.errors = _divide_output()
        self._show_events = show_events
        self._site = site
        self._commands = [name.removeprefix("do_") for name in dir(self) if name.startswith("do_")]
        self._known = {*net, *self._commands}
        self._open_scripts: set[Path] = set()
        super().__init__(net, **options)

    def onecmd(self, line: str) -> Any:
        if line.lstrip().startswith("#"):
            return None
        try:
            return super().onecmd(in_mininets_names(line, self._site, self._known))
        except SplitwayError as failure:
            error(f"*** {failure}\n")
            return None

    def default(self, line: str) -> None:
        name, command, _ = self.parseline(line)
        if name not in self.mn:
            raise SplitwayError(f"Unknown command: {line}" + suggestion(name or "", self._known))
        if not command:
            raise SplitwayError(f"usage: {name} COMMAND")
        super().default(line)

    def waitForNode(self, node: Any) -> None:
        """Pass keys to a node's command, and print its output, until it or its shell ends."""
        if self.isatty():
            quietRun("stty -icanon min 1")  # so that each key is passed on at once
        either = select.poll()
        either.register(self.stdin, select.POLLIN)
        either.register(node.stdout, select.POLLIN)
        while node.waiting:
            try:
                either.poll(LONGEST_WAIT_MS)
                if any(events & select.POLLIN for _, events in self.inPoller.poll(0)):
                    node.write(self.stdin.read(1))
                output(node.monitor(timeoutms=0))
            except KeyboardInterrupt:
                node.sendInt()

    def do_events(self, _line: str) -> None:
        """Wait for the scenario's events and long flows to end, and show what each event cost."""
        self._show_events()

    def do_help(self, line: str) -> None:
        """Describe the commands, or one of them."""
        if line and line not in self._commands:
            raise SplitwayError(f"there is no command {line}" + suggestion(line, self._commands))
        super().do_help(line)

    def do_dpctl(self, _line: str) -> None:
        """Not in this lab, whose switches speak P4Runtime. `splitway shell` reads their tables."""
        raise SplitwayError("dpctl is for OpenFlow; `splitway shell` reads a P4 switch's tables")

    def do_switch(self, line: str) -> None:
        """Stop a switch or start it again. Usage: switch NAME start|stop"""
        words = line.split()
        if words and self.mn.node_named(words[0]) not in self.mn.switches:
            raise SplitwayError(f"{words[0]} is not a switch")
        super().do_switch(line)

    def do_xterm(self, line: str, term: str = "xterm") -> None:
        """Open a terminal on each node. Usage: xterm NODE..."""
        _require_x11(_TERMINALS[term])
        super().do_xterm(line, term)

    def do_x(self, line: str) -> None:
        """Start an X11 program on a node. Usage: x NODE PROGRAM [ARGUMENT...]"""
        words = line.split()
        if len(words) < 2:
            raise SplitwayError("usage: x NODE PROGRAM [ARGUMENT...]")
        self.mn.require_node(words[0])
        _require_x11(words[1])
        super().do_x(line)

    def do_py(self, line: str) -> None:
        """Print a Python expression, which may name `net` and the nodes, as in: py h1.IP()"""
        result = self._run_python(eval, line)
        if result is not None:
            output(f"{result if isinstance(result, str) else repr(result)}\n")

    def do_px(self, line: str) -> None:
        """Run a Python statement, which may name `net` and the nodes, as in: px a = h1.IP()"""
        self._run_python(exec, line)

    def do_source(self, line: str) -> Any:
        """Run the commands of a file, up to the first that fails. Usage: source FILE"""
        if not line:
            raise SplitwayError("usage: source FILE")
        path = Path(line).resolve()
        if path in self._open_scripts:
            raise SplitwayError(f"{line} runs itself")
        try:
            commands = path.read_text("utf-8", errors="replace").splitlines()
        except OSError as failure:
            raise SplitwayError(f"{line} cannot be read: {failure.strerror}") from None
        earlier_errors = self.errors.count
        self._open_scripts.add(path)
        try:
            for number, command in enumerate(commands, start=1):
                has_left = self.onecmd(command)
                if self.errors.count > earlier_errors:
                    raise SplitwayError(f"{line} stopped at line {number}")
                if has_left:
                    return has_left
        finally:
            self._open_scripts.remove(path)
        return None

    def _run_python(self, run: Callable[..., object], source: str) -> object:
        try:
            return run(source, vars(sys.modules[CLI.__module__]), self.getLocals())
        except Exception as failure:
            raise SplitwayError(traceback.format_exception_only(failure)[-1].strip()) from None


class _Script(_Prompt):
    """The prompt for `--exec`, whose commands get no input.

    A lost ping and an exit code other than 0 are failures too.
    """

    def default(self, line: str) -> None:
        name, command, _ = self.parseline(line)
        if name in self.mn:
            _require_complete_syntax(command)
        super().default(line)
        exit_code = self.mn[name].cmd("echo $?").split()[-1]
        _require_success(int(exit_code))

    def waitForNode(self, node: Any) -> None:
        while node.waiting:
            output(node.monitor(timeoutms=LONGEST_WAIT_MS))

    def do_sh(self, line: str) -> None:
        # os.system would ignore SIGINT until the command ends.
        _require_success(subprocess.call(line, shell=True))

    def do_pingall(self, line: str) -> None:
        _require_replies(self.mn.ping(timeout=line or _PING_TIMEOUT) == 0)

    def do_pingpair(self, _line: str) -> None:
        _require_replies(self.mn.ping(self._first_pair(), _PING_TIMEOUT) == 0)

    def do_pingallfull(self, _line: str) -> None:
        self._ping_with_times(self.mn.hosts)

    def do_pingpairfull(self, _line: str) -> None:
        self._ping_with_times(self._first_pair())

    def _ping_with_times(self, hosts: Sequence[Any]) -> None:
        results = self.mn.pingFull(hosts, _PING_TIMEOUT)
        for _source, _destination, (_sent, received, *_times) in results:
            _require_replies(received > 0)

    def _first_pair(self) -> Sequence[Any]:
        if len(self.mn.hosts) < 2:
            raise SplitwayError("there are fewer than two hosts")
        return list(self.mn.hosts[:2])


def _require_complete_syntax(command: str) -> None:
    """Refuse an unfinished command, as a node's shell would wait for the rest for ever."""
    check = subprocess.run(["bash", "-nc", command], capture_output=True, text=True, check=False)
    if check.returncode:
        raise SplitwayError(check.stderr.strip())


def _require_success(exit_code: int) -> None:
    if exit_code:
        raise SplitwayError(f"exit code {exit_code}")


def _require_replies(all_came: bool) -> None:
    if not all_came:
        raise SplitwayError("some pings got no reply")


def _require_x11(program: str) -> None:
    """Mininet starts X11 programs in the background, and would not see them fail."""
    if ":" not in os.environ.get("DISPLAY", ""):
        raise SplitwayError("DISPLAY names no X11 display")
    if not shutil.which(program):
        raise SplitwayError(f"{program} is not on PATH")


def _divide_output() -> _Errors:
    """Have Mininet print results to standard output, and errors to standard error."""
    setLogLevel("output")
    lg.propagate = False
    for handler in lg.handlers:
        handler.setStream(sys.stdout)
        handler.addFilter(lambda record: record.levelno < logging.ERROR)
    errors = _Errors(sys.stderr)
    errors.setLevel(logging.ERROR)
    lg.addHandler(errors)
    return errors
