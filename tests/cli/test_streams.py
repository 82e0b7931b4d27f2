import json
import os
import subprocess
from pathlib import Path

import pytest

FULL = Path("/dev/full")
needs_full = pytest.mark.skipif(not FULL.exists(), reason="this system has no /dev/full")


def plan(splitway, *options, **streams):
    """Prints a note, then a result, and writes a file."""
    splitway.write("net.yaml", "network: {links: [[a, b]]}")
    command = splitway.command("plan", "net.yaml", "--method=ecmp", "--output=plan.json", *options)
    result = subprocess.run(command, cwd=splitway.folder, text=True, check=False, **streams)
    assert (splitway.folder / "plan.json").read_text().startswith("{")
    return result


@needs_full
@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_full_disk_under_the_output_is_one_error_and_loses_no_file(splitway, options):
    with FULL.open("w") as full:
        result = plan(splitway, *options, stdout=full, stderr=subprocess.PIPE)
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


CHATTY = """
    import os
    import splitway

    print("loading")

    @splitway.register_planner
    def chatty(network, demands):
        print("planning")
        os.write(1, b"a solver's log\\n")
        return {"b": {"a": {"b": 1}}}
"""


@pytest.mark.parametrize(
    "command",
    [
        ["plan", "--method=chatty"],
        pytest.param(["check"], marks=pytest.mark.slow),
        pytest.param(["simulate", "--seeds=2", "--fresh"], marks=pytest.mark.slow),
    ],
    ids=lambda command: command[0],
)
def test_what_a_plugin_prints_stays_out_of_the_json(splitway, command):
    splitway.write("chatty.py", CHATTY)
    splitway.write(
        "net.yaml",
        """
        network: {links: [[a, b, 10]]}
        demands: [[a, b, 1]]
        policy: {routing: {method: chatty}}
        traffic: {duration: 0.2 s, warmup: 0}
        """,
    )
    result = splitway(*command, "net.yaml", "--plugin=chatty.py", "--json")
    assert json.loads(result.stdout)
    for printed in ("loading", "planning", "a solver's log"):
        assert printed in result.stderr
