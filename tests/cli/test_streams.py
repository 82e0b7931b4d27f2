import os
import subprocess
from pathlib import Path

import pytest

FULL = Path("/dev/full")
needs_full = pytest.mark.skipif(not FULL.exists(), reason="this system has no /dev/full")


def plan(splitway, **streams):
    """Prints a note, then a result, and writes a file."""
    splitway.write("net.yaml", "network: {links: [[a, b]]}")
    command = splitway.command("plan", "net.yaml", "--method=ecmp", "--output=plan.json")
    result = subprocess.run(command, cwd=splitway.folder, text=True, check=False, **streams)
    assert (splitway.folder / "plan.json").read_text().startswith("{")
    return result


@needs_full
def test_a_full_disk_under_the_output_is_one_error_and_loses_no_file(splitway):
    with FULL.open("w") as full:
        result = plan(splitway, stdout=full, stderr=subprocess.PIPE)
    assert result.returncode == 1
    assert "Traceback" not in result.stderr
    last = result.stderr.splitlines()[-1]
    assert last == "error: standard output cannot be written: No space left on device"


@needs_full
def test_a_full_disk_under_the_notes_loses_no_result(splitway):
    with FULL.open("w") as full:
        result = plan(splitway, stdout=subprocess.PIPE, stderr=full)
    assert result.returncode == 0
    assert "%" in result.stdout


def test_a_reader_that_has_left_is_no_error(splitway):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        result = plan(splitway, stdout=pipe, stderr=subprocess.PIPE)
    assert result.returncode == 0
    assert "rror" not in result.stderr
