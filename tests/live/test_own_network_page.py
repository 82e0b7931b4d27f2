"""The commands of docs/own-network.md, as its reader would type them."""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
import time

import pytest

from splitway.lab.switches import BMV2
from tests.live.blank_machine import BlankMachine
from tests.live.office import PAGE
from tests.live.switch_kinds import needs_bmv2
from tests.pages import commands_in, is_shown_by

_PATIENCE = 90.0


def steps():
    """The page's blocks in order, as commands and what they print. YAML is added to the file."""
    fenced = re.findall(r"^```(\w+)\n(.*?)^```", PAGE.read_text(), re.MULTILINE | re.DOTALL)
    for language, text in fenced:
        if language == "sh":
            yield text, ""
        elif language == "yaml":
            yield f"printf %s {shlex.quote(text)} >> site.yaml", ""
        elif language == "console":
            yield from commands_in(text)


def unmeasured(text):
    """Without the MAC addresses, times, rates and counts, which differ from run to run."""
    text = re.sub(r"(\w\w:){5}\w\w", "MAC", text)
    return re.sub(r"[\d.,]+(%| ?(ms|s|[kM]?bit/s|entries)\b)", "N", text)


def install_programs(folder):
    """Give the page its commands. BMv2's default socket, in /tmp, is not the test's to take."""
    switch = [shutil.which(BMV2)]
    usage = subprocess.run([BMV2, "--help"], capture_output=True, text=True, check=False).stdout
    if "--notifications-addr" in usage:
        switch.append("--notifications-addr ipc:///run/bmv2-$$")
    if "--thrift-port" in usage:
        switch.append("--thrift-port $((20000 + $$))")
    programs = {"splitway": f"{sys.executable} -m splitway", BMV2: " ".join(switch)}
    for name, command in programs.items():
        (folder / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        (folder / name).chmod(0o755)


class Terminal:
    """One shell's worth of commands. Only its variables and its last job outlast a command."""

    def __init__(self, machine):
        self._machine = machine
        self._variables = ""
        self._job = ""

    def type(self, command, shown):
        """Run a command. A reader takes a while to type, and so finds the last step done."""
        if command.endswith("=$!"):
            self._variables += command.replace("$!", self._job) + "\n"
        elif command.endswith("&"):
            self._job = self._run(f"rm -f job; exec 3>&1 > job\n{command}\necho $! >&3").strip()
            job = self._machine.folder / "job"
            self._await(job.read_text, command, shown)
        elif shown:
            self._await(lambda: self._run(f"{command} 2> errors || cat errors"), command, shown)
        else:
            self._run(command)

    def _run(self, command):
        return self._machine.run(f"PATH=$PWD:$PATH\n{self._variables}{command}")

    def _await(self, output, command, shown):
        deadline = time.monotonic() + _PATIENCE
        printed = output()
        while not is_shown_by(unmeasured(shown), unmeasured(printed)):
            assert time.monotonic() < deadline, f"$ {command}\n{printed}"
            time.sleep(0.2)
            printed = output()


@needs_bmv2
@pytest.mark.slow
def test_the_page_prints_what_it_shows(isolated):
    install_programs(isolated.folder)
    with contextlib.ExitStack() as cleanup:
        terminal = Terminal(BlankMachine(isolated.folder, cleanup))
        for command, shown in steps():
            terminal.type(command, shown)
