import contextlib
import json
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest
from scapy.contrib.mpls import MPLS
from scapy.utils import rdpcap

from splitway.pipeline.echoes import is_supervision
from tests.live.commands import PATIENT, execs, iperf_server
from tests.support import ROOT

DIAMOND = ROOT / "topo/diamond.yaml"
LINGERING = ("--exec", "h1 setsid -f sleep 4321 >/dev/null")


def patient(isolated, **policy):
    policy = json.dumps(PATIENT | policy)
    return isolated.write("patient.yaml", f"{DIAMOND.read_text()}policy: {policy}")


def leftovers(isolated):
    """The interfaces of the test's namespace, and the processes started in the test's folder."""
    found = [link["ifname"] for link in json.loads(isolated.run("ip", "-json", "link"))]
    for path in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if (path / "cwd").readlink() == isolated.folder:
                found.append((path / "cmdline").read_text())
    return [name for name in found if name != "lo"]


def test_full_size_tcp_takes_both_paths_of_the_diamond(isolated, switch_kind):
    """`benchmarks.diamond` compares its rate with that of the shortest path alone."""
    client = "h1 iperf3 --client h4 --parallel 32 --bytes 2M --length 16K --json > result.json"
    counters = "sh tc -s -json qdisc show > queues.json"
    commands = execs("pingall", *iperf_server("h4"), client, counters)
    printed = isolated("lab", patient(isolated), "--switch", switch_kind, *commands).stdout
    assert "0% dropped (12/12" in printed
    result, queues = (
        json.loads((isolated.folder / f"{name}.json").read_text()) for name in ("result", "queues")
    )
    assert result["start"]["tcp_mss_default"] == 1448
    sent = {queue["dev"]: queue["bytes"] for queue in queues if queue["kind"] == "tbf"}
    assert min(sent["s1-eth2"], sent["s1-eth3"]) > 20 * 1500


def test_a_tutorial_topology_runs_with_logs_and_captures(isolated, switch_kind):
    options = ("--switch", switch_kind, "--logs", "logs", "--pcaps", "pcaps", "--exec", "pingall")
    result = isolated("lab", ROOT / "topo/topology.json", *options)
    assert "0% dropped (6/6" in result.stdout
    assert result.stderr.count("netem") <= 1
    assert (isolated.folder / "logs/s3.log").read_text()
    captured = [rdpcap(str(isolated.folder / f"pcaps/s1-eth{port}_out.pcap")) for port in (2, 3)]
    frames = [frame for capture in captured for frame in capture]
    labelled = [MPLS in frame for frame in frames if not is_supervision(bytes(frame))]
    assert labelled == [True] * 4


@pytest.mark.slow
def test_jumbo_frames_cross_with_their_label(isolated, switch_kind):
    scenario = {"network": {"capacity": 10, "links": [["a", "b"]]}, "mtu": 9000, "policy": PATIENT}
    commands = execs(
        "h1 cat /sys/class/net/eth0/mtu > mtu",
        "h1 ping -c 1 -w 60 -M do -s 8968 h2",  # with the headers, 8,996 bytes
        *iperf_server("h2"),
        "h1 timeout 99 iperf3 -c h2 -n 500K --json > result.json",
    )
    path = isolated.write("s.yaml", json.dumps(scenario))
    isolated("lab", path, "--switch", switch_kind, *commands)
    assert (isolated.folder / "mtu").read_text() == "8996\n"
    result = json.loads((isolated.folder / "result.json").read_text())
    assert result["start"]["tcp_mss_default"] == 8996 - 52


@pytest.mark.slow
def test_full_size_tcp_works_where_core_links_refuse_a_larger_mtu(isolated, monkeypatch):
    stubborn = isolated.folder / isolated.write(
        "ip",
        f"""\
        #!/bin/sh
        case "$*" in *"mtu 1504") echo "Error: mtu greater than device maximum."; exit 2;; esac
        exec {shutil.which("ip")} "$@"
        """,
    )
    stubborn.chmod(0o755)
    monkeypatch.setenv("PATH", f"{isolated.folder}:{os.environ['PATH']}")
    commands = execs(*iperf_server("h4"), "h1 timeout 99 iperf3 -c h4 -n 500K")
    assert "hosts' is lowered" in isolated("lab", DIAMOND, *commands).stderr


@pytest.mark.parametrize(
    "ending", ["error", "stop", "kill", pytest.param("interrupt", marks=pytest.mark.slow)]
)
def test_however_it_ends_only_what_was_there_before_remains(isolated, ending):
    isolated.run("ip", "link", "add", "s9-eth1", "type", "veth", "peer", "name", "bystander")
    if ending == "error":
        result = isolated("lab", DIAMOND, *LINGERING, "--exec", "h1 false", code=1)
        assert "h1 false" in result.stderr
    else:
        # This command ignores the Ctrl-C that Mininet would pass on, as a shell that is slow does.
        waiting = execs("h1 trap '' INT; echo up; sleep 999")
        with isolated.started("lab", DIAMOND, *LINGERING, *waiting, until="up") as lab:
            if ending == "stop":
                assert "already running" in isolated("lab", DIAMOND, code=1).stderr
            if ending != "stop":
                lab.send_signal(signal.SIGINT if ending == "interrupt" else signal.SIGKILL)
                assert lab.wait(200) == (130 if ending == "interrupt" else -signal.SIGKILL)
            if ending != "interrupt":
                assert "has been stopped" in isolated("stop").stdout
    assert sorted(leftovers(isolated)) == ["bystander", "s9-eth1"]


@pytest.mark.slow
def test_the_prompt_takes_commands(isolated):
    with isolated.started("lab", DIAMOND, until="127.0.0.1:50054") as lab:
        output, _ = lab.communicate("h1 ping -c 1 h4\nexit\n", timeout=200)
    assert "mininet>" in output
    assert lab.returncode == 0


def test_what_is_in_the_way_is_named_and_left_alone(isolated):
    isolated.run("ip", "link", "add", "s2-eth2", "type", "veth", "peer", "name", "other")
    assert "s2-eth2 exists" in isolated("lab", DIAMOND, code=1).stderr
    with isolated.started(
        "switch", "--no-p4", "--grpc-server-addr=127.0.0.1:50052", until="listen"
    ):
        assert "port 50052, for switch b, is in use" in isolated("lab", DIAMOND, code=1).stderr
    assert sorted(leftovers(isolated)) == ["other", "s2-eth2"]


def test_a_missing_tool_is_named(isolated, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("PATH", str(Path(sys.executable).parent))
        assert "mnexec (apt-get install mininet)" in isolated("lab", DIAMOND, code=1).stderr


@pytest.mark.slow
def test_a_link_that_is_taken_down_is_routed_around_and_used_again(isolated, switch_kind):
    # With no detours and one shortest path, each ping has to wait for the controller.
    scenario = {
        "network": {"capacity": 10, "links": [["a", "b"], ["a", "c"], ["c", "b"]]},
        "demands": [["a", "b", 1]],
        "policy": {"routing": {"method": "ecmp"}, "protection": "off"},
    }
    plain = isolated.write("plain.yaml", json.dumps(scenario))
    ping = "h1 ping -c 1 -i 0.2 -w 99 h2"
    commands = execs(ping, "link s1 s2 down", ping, "link s1 s2 up", "link s1 s3 down", ping)
    result = isolated("lab", plain, "--switch", switch_kind, *commands)
    assert "link from a port 2 to b: it is dead" in result.stderr


@pytest.mark.parametrize("strategy", ["mixed", pytest.param("l2", marks=pytest.mark.slow)])
def test_a_p4app_runs(isolated, strategy):
    topology = {
        "assignment_strategy": strategy,
        "hosts": {"h1": {}, "h2": {}, "h5": {}},
        "switches": {"s1": {}, "s2": {}},
        "links": [["h1", "s1"], ["s1", "h2"], ["s2", "h5"], ["s1", "s2", {"bw": 5}]],
    }
    app = isolated.write("p4app.json", json.dumps({"topology": topology}))
    assert "0% dropped (6/6" in isolated("lab", app, "--exec", "pingall").stdout


@pytest.mark.slow
def test_the_programs_and_entries_of_an_exercise_are_said_to_be_unused(isolated):
    topology = {
        "hosts": {"h1": {"ip": "10.0.1.1/24", "mac": "08:00:00:00:01:11"}},
        "switches": {"s1": {"program": "build/mine.json", "runtime_json": "s1.json"}, "s2": {}},
        "links": [["h1", "s1-p1"], ["s1-p2", "s2-p1"]],
    }
    path = isolated.write("topology.json", json.dumps(topology))
    notes = isolated("lab", path, "--no-controller", "--exec", "nodes").stderr
    (note,) = (line for line in notes.splitlines() if "only a network" in line)
    assert "program" in note
    assert "runtime_json" in note
