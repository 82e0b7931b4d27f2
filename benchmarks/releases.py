"""Runs one script on this tree and on an earlier release, to take their ratio in one run."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

RELEASE = "f72ed3f"
THIS_TREE = Path(__file__).parents[1]


class Measurement(NamedTuple):
    """What a script printed as JSON on its last line, and what its whole process took."""

    printed: Any
    cpu_seconds: float
    peak_megabytes: float


@contextlib.contextmanager
def release_tree(revision: str = RELEASE) -> Iterator[Path]:
    """A release's code, from git's history. Its first run also fills its caches of machine code."""
    command = ["git", "archive", revision, "control", "softswitch", "build", "p4src"]
    archive = subprocess.run(command, cwd=THIS_TREE, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"git's history does not have {revision} here")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
        yield Path(folder)


def run_on(tree: Path, script: Path, *arguments: str | Path) -> Measurement:
    """Run a script, which may import only what both trees have, in a process of its own."""
    paths = os.pathsep.join([str(tree / "control"), str(tree)])
    environment = os.environ | {"PYTHONPATH": paths, "PYTHONSAFEPATH": "1"}
    command = [sys.executable, script, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        assert process.stdout
        lines = process.stdout.read().splitlines()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{script.name} failed on {tree}")
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Measurement(json.loads(lines[-1]), cpu_seconds, usage.ru_maxrss / 1024)
