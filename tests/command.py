"""Runs `splitway` as a user would, for the tests of the command line."""

import ctypes
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

_TIMEOUT_SECONDS = 600  # only so that a command that hangs ends
# Importing is most of a short command's time, so commands are forked from a process that has done
# it. Those that run in the background, by `command`, start a new interpreter.
_FORKING = multiprocessing.get_context("forkserver")
_FORKING.set_forkserver_preload(
    [
        "matplotlib.figure",
        "networkx",
        "numba",
        "rich.progress",
        "rich.table",
        "typer",
        "splitway.algorithms.planning.methods",
        "splitway.formats.scenarios.reading",
        "splitway.simulator.run",
    ]
)


def _run_forked(arguments, folder, namespace, environment, outputs):
    if namespace:
        assert ctypes.CDLL(None).setns(os.open(namespace, os.O_RDONLY), 0) == 0
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number, path in enumerate(outputs, start=1):
        os.dup2(os.open(path, os.O_WRONLY), number)
    sys.argv = ["splitway", *arguments]

    from splitway.cli import main

    main()


class Splitway:
    """Runs the command in a process and a folder of its own, and perhaps in a network namespace."""

    def __init__(self, folder, namespace=None):
        self.folder = folder
        self.namespace = namespace
        self.prefix = ["nsenter", f"--net={namespace}"] if namespace else []

    def command(self, *arguments):
        return [*self.prefix, sys.executable, "-m", "splitway", *map(str, arguments)]

    def start(self, *arguments):
        """Start the command in the background, with pipes from both of its outputs."""
        return subprocess.Popen(
            self.command(*arguments),
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            # A shell's background job ignores Ctrl-C, and would pass that on.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def write(self, name, text):
        (self.folder / name).write_text(textwrap.dedent(text))
        return name

    def __call__(self, *arguments, code=0):
        result = self._forked(*map(str, arguments))
        assert "Traceback" not in result.stderr, result.stderr
        assert result.returncode == code, result.stdout + result.stderr
        return result

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").stdout)

    def _forked(self, *arguments):
        with tempfile.NamedTemporaryFile() as out, tempfile.NamedTemporaryFile() as errors:
            outputs = out.name, errors.name
            task = arguments, self.folder, self.namespace, dict(os.environ), outputs
            process = _FORKING.Process(target=_run_forked, args=task)
            process.start()
            try:
                process.join(_TIMEOUT_SECONDS)
            finally:
                process.kill()
                process.join()
            texts = (Path(name).read_text() for name in outputs)
            return subprocess.CompletedProcess(arguments, process.exitcode, *texts)
