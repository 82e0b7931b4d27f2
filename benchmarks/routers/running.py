"""Runs a lab from start to end."""

import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path


def run_lab(folder: Path, options: Iterable[object], commands: Iterable[str]) -> str:
    """Return all that the lab prints. A command that fails ends the lab, and is named there."""
    arguments = [*map(str, options), *(f"--exec={each}" for each in commands)]
    command = [sys.executable, "-m", "splitway", "lab", *arguments]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    return result.stdout + result.stderr
