"""The commands of the lab's prompt, and of `--exec`."""

import json
import os
import re
import subprocess
import sys

import pytest

from tests.live.commands import PATIENT, execs, iperf_server

PAIR = {"network": {"capacity": 2, "links": [["a", "b"]]}, "policy": PATIENT}
# Each would pass as a command of Mininet's own prompt, which only prints what is wrong, or crashes.
FAILING = {
    "link s1 s9 down": "there is no node s9",
    "link h1 h2 down": "no link joins h1 and h2",
    "link s1 s2 sideways": "invalid type",
    "link s1": "invalid number of args",
    "switch s9 stop": "there is no node s9",
    "switch h1 stop": "h1 is not a switch",
    "switch s1 pause": "invalid command",
    "pingal": "did you mean pingall?",
    "help nothing": "there is no command nothing",
    "h1": "usage: h1 COMMAND",
    "h1 false": "exit code 1",
    "h1 echo 'open": "unexpected EOF",
    "noecho": "Unknown command",
    "noecho h1 false": "exit code 1",
    "time sh exit 3": "exit code 3",
    "py 1 / 0": "ZeroDivisionError",
    "px import nothing_at_all": "ModuleNotFoundError",
    "source missing": "missing cannot be read",
    "source script": "script stopped at line 3",
    "source loop": "loop runs itself",
    "dpctl dump-flows": "is for OpenFlow",
    "xterm h1": "DISPLAY",
    "gterm h1": "DISPLAY",
    "x h9 xclock": "there is no node h9",
    "iperf h1 h9": "h9",
    "iperf h1 s2": "s2 is not one",
    "iperf h1 h1": "two different hosts",
    "iperfudp fast h1 h2": "fast is not a rate",
    # These come with h1 cut off.
    "pingall": "no reply",
    "pingpair": "no reply",
    "pingallfull": "no reply",
    "pingpairfull": "no reply",
    "iperf h1 h2": "iperf3 failed on h1",
    "h2 exit": "the shell of h2 has ended",
}
# `execute` is what decides the exit code, and one lab can ask it about many commands.
TRY_EACH = """
import json, sys
from splitway.formats.scenarios.reading import load_scenario
from splitway.lab import emulation, prompt
from splitway.model.choices import SwitchKind

scenario = load_scenario("pair.yaml")
arguments = scenario.site, scenario.endpoints(50051), SwitchKind.EMBEDDED, emulation.Recording()
with emulation.emulate(*arguments) as net:
    for host in net.hosts:
        host.cmd("ip route flush all")
    for command in json.loads(sys.argv[1]):
        failed = prompt.execute(net, scenario.site, print, [command])
        print(f"=> {failed}", file=sys.stderr)
"""


@pytest.fixture
def pair(isolated):
    return isolated.write("pair.yaml", json.dumps(PAIR))


def test_a_link_to_an_unknown_switch_ends_a_script_with_1(isolated, pair):
    commands = execs("link s1 s9 down", "sh touch went-on")
    result = isolated("lab", pair, "--switch=embedded", "--no-controller", *commands, code=1)
    assert "the command failed: link s1 s9 down" in result.stderr
    assert not (isolated.folder / "went-on").exists()


@pytest.mark.usefixtures("pair")
def test_every_command_that_fails_is_noticed_and_says_why(isolated, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    isolated.write("script", "# a comment\nnodes\nh1 false\nsh touch went-on\n")
    isolated.write("loop", "source loop\n")
    sound = ["nodes", "net", "links", "ports", "intfs", "dump", "help", "help link", "py 1", ""]
    sound += ["link a b down", "link h1 s1 down", "switch a stop", "time h1 true", "h1 true &"]
    program = isolated.write("try_each.py", TRY_EACH)
    command = [*isolated.prefix, sys.executable, program, json.dumps([*sound, *FAILING])]
    result = subprocess.run(
        command, cwd=isolated.folder, capture_output=True, text=True, timeout=600
    )
    assert result.returncode == 0, result.stderr
    outcomes = re.findall(r"(?s)(.*?)=> ([^\n]*)\n", result.stderr)
    assert [failed for _, failed in outcomes] == ["None"] * len(sound) + list(FAILING)
    for complaint, failed in outcomes[len(sound) :]:
        assert FAILING[failed] in complaint
    assert not (isolated.folder / "went-on").exists()


def test_the_prompt_outlives_commands_that_fail(isolated, pair):
    options = "--switch=embedded", "--no-controller"
    with isolated.started("lab", pair, *options, until="127.0.0.1:50052") as lab:
        typed = "dpctl show\nsource missing\nx h9 xclock\nlink s1 s9 down\npy 6 * 7\nexit\n"
        output, _ = lab.communicate(typed, timeout=200)
    assert "mininet> 42" in output
    assert lab.returncode == 0


@pytest.mark.slow
def test_the_prompt_outlives_a_hosts_shell(isolated, pair):
    options = "--switch=embedded", "--no-controller"
    with isolated.started("lab", pair, *options, until="127.0.0.1:50052") as lab:
        lab.stdin.write("h2 exit\n")
        lab.stdin.flush()
        assert any("the shell of h2 has ended" in line for line in lab.stdout)
        output, _ = lab.communicate("h2 true\npy 6 * 7\nexit\n", timeout=200)
    assert "the shell of h2 has ended" in output
    assert "mininet> 42" in output
    assert lab.returncode == 0


def test_iperf_gives_a_rate_and_nothing_is_ended_by_name(isolated, pair, monkeypatch):
    # Should a command try to, it gets these, which harm nothing.
    for name in ("killall", "pkill"):
        stand_in = isolated.folder / isolated.write(name, "#!/bin/sh\necho $0 $* >> by-name\n")
        stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", f"{isolated.folder}:{os.environ['PATH']}")
    commands = execs(
        *iperf_server("h2"),
        "iperf a b",
        "py net.iperf([h1, h2], 'UDP', '5M', seconds=1)",
        "h2 test $(ss -Hltn | wc -l) = 1 && ss -Hltn | grep -q :5201",
        "px net.terms += [None, h1.popen('sleep 999')]",
        "py net.stop()",
    )
    printed = isolated("lab", pair, "--switch=embedded", *commands).stdout
    tcp, udp = re.findall(r"Results: (\S+) Mbits/sec received, (\S+) Mbits/sec sent", printed)
    assert 0 < float(tcp[0]) < 2
    assert 0 < float(udp[0]) < 2.1
    assert float(udp[0]) < float(udp[1])
    assert not (isolated.folder / "by-name").exists()
