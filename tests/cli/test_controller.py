"""`splitway controller` and `splitway shell`, on switches that the test starts."""

import contextlib
import re
import signal
import subprocess
import sys

import pytest

from splitway.lab.nanomsg_switch import NanomsgSwitch
from splitway.model.default_wiring import default_wiring
from splitway.model.forwarding import FiveTuple
from splitway.traffic.frames import UDP, udp_frame
from tests.support import ROOT, network_of

SHELL_PYTHON = ROOT / ".venv-shell/bin/python"
SESSION = """\
table_entry["routes"].read(lambda e: print("route", e.match["dst"].lpm.prefix_len))
counter_entry["received"].read(lambda e: e.packet_count and print("port", e.index, e.packet_count))
e = table_entry["labels"](action="pop"); e.match["label"] = "99"; e.insert()
"""


@pytest.fixture
def controlled(splitway, switch_kind):
    """The first of two switches that a controller has programmed."""
    with contextlib.ExitStack() as running:
        first, second = (running.enter_context(NanomsgSwitch(switch_kind)) for _ in range(2))
        splitway.write(
            "pair.yaml",
            f"""
            network: {{links: [[a, b]]}}
            switches:
              a: {{address: "{first.process.address}"}}
              b: {{address: "{second.process.address}"}}
            """,
        )
        command = splitway.command("controller", "pair.yaml")
        controller = running.enter_context(
            subprocess.Popen(command, cwd=splitway.folder, stdout=subprocess.PIPE, text=True)
        )
        running.callback(controller.terminate)
        assert controller.stdout.readline() == "ready: 2 switches are programmed\n"
        first.connect()
        yield first
    assert controller.returncode == 0


@pytest.mark.slow
@pytest.mark.skipif(not SHELL_PYTHON.exists(), reason="`make shell` installs p4runtime-shell")
def test_p4runtime_shell_reads_entries_and_counters_but_cannot_write(splitway, controlled):
    sender, receiver = default_wiring(network_of("ab")).hosts
    for _ in range(3):
        controlled.send(1, udp_frame(sender, FiveTuple(1, int(receiver.address.ip), UDP, 1, 2), 99))
    command = splitway.command("shell", "pair.yaml", "s1", "--python", SHELL_PYTHON)
    result = subprocess.run(
        ["env", f"IPYTHONDIR={splitway.folder}", *command],
        cwd=splitway.folder,
        input=SESSION,
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    )
    assert re.findall(r"route (\d+)", result.stdout) == ["32", "32", "24", "24"]
    assert re.findall(r"port (\d+) (\d+)", result.stdout) == [("1", "3")]
    assert "PERMISSION_DENIED" in result.stdout


def test_the_shell_names_an_unknown_switch(splitway):
    result = splitway("shell", ROOT / "topo/diamond.yaml", "s11", code=2)
    assert "there is no switch s11; did you mean s1?" in result.stderr


@pytest.mark.parametrize(("command", "code"), [("controller", 0), ("plan", -signal.SIGHUP)])
def test_only_a_controller_outlives_a_hangup_during_its_imports(command, code):
    program = (
        "import signal, sys\n"
        "signal.signal(signal.SIGHUP, signal.SIG_DFL)\n"
        "def hang_up(event, arguments):\n"
        "    if event == 'import' and arguments[0] == 'typer':\n"
        "        signal.raise_signal(signal.SIGHUP)\n"
        "sys.addaudithook(hang_up)\n"
        "from splitway.cli import main\n"
        "main()\n"
    )
    arguments = [sys.executable, "-c", program, command, "--help"]
    assert subprocess.run(arguments, capture_output=True, check=False).returncode == code
