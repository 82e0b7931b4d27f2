"""The lab with a program of the user's own."""

import pytest

from benchmarks.testbed import wait_until
from tests.formats.programs import exercise
from tests.formats.programs.exercise import ROUTER, write
from tests.live.commands import execs, iperf_server, until
from tests.simulator.programs.mischief import TO_A, TO_B, extra, route


def test_a_p4app_carries_tcp_on_hosts_and_switches_as_its_file_has_them(isolated, switch_kind):
    path = exercise.p4app(isolated.folder, {"cpu_port": True, "priority_queues_num": 4})
    commands = execs(
        *iperf_server("h2"),
        "h1 iperf3 --client h2 --bytes 100K",
        "h1 ip neighbour",
        "py ' '.join(s1.process._process.args)",
    )
    result = isolated("lab", path, "--program", ROUTER, "--switch", switch_kind, *commands)
    assert "10.0.1.254 dev h1-eth0 lladdr 00:01:0a:00:01:01 PERMANENT" in result.stdout
    assert "--cpu-port 3 --priority-queues 4" in result.stdout


@pytest.mark.slow
@pytest.mark.usefixtures("own_cache")
def test_without_a_controller_an_exercise_is_built_and_loaded(isolated, switch_kind, monkeypatch):
    folder = isolated.folder
    exercise.stand_in_for_p4c(folder, monkeypatch)
    write(folder / "Makefile", "")
    source = write(folder / "solution/router.p4", "V1Switch")
    options = ("--program", source, "--switch", switch_kind, "--no-controller")
    result = isolated("lab", exercise.tutorial(folder), *options, "--exec", "pingall")
    assert "0% dropped (2/2" in result.stdout
    assert (folder / "build/router.json").read_text() == ROUTER.read_text()
    assert 'name: "Route.routes"' in (folder / "build/router.p4.p4info.txtpb").read_text()


@pytest.mark.slow
def test_sighup_takes_edited_entries_and_a_broken_program_loses_nothing(isolated, switch_kind):
    folder = isolated.folder
    path = exercise.scenario(folder)
    entries = (folder / "b.txt").read_text()
    write(folder / "b.txt", "table_set_default routes drop")
    commands = execs(
        "h1 ! ping -c1 -W1 h2",
        "sh echo started",
        until("h1", "ping -c1 -W1 10.0.2.1 >/dev/null"),
        "sh touch forwards",
        until("h1", "grep -q not.JSON controller.log"),
        "h1 ping -c1 -W30 h2",
    )
    arguments = ("lab", path, "--switch", switch_kind, "--logs", ".", *commands)
    with isolated.started(*arguments, until="started") as lab:
        write(folder / "b.txt", entries)
        isolated.run("kill", "-HUP", lab.pid)
        wait_until((folder / "forwards").exists, "the new entries")
        write(folder / "router.json", "{")
        isolated.run("kill", "-HUP", lab.pid)
        assert lab.wait() == 0, lab.stdout.read()


@pytest.mark.slow
def test_on_the_embedded_switch_a_program_marks_by_its_queue(isolated):
    switches = {}
    for node, (to_a, to_b) in {"a": (1, 2), "b": (2, 1)}.items():
        entries = (
            route("deliver", to_a, "08:00:00:00:01:11", to=TO_A),
            route("deliver", to_b, "08:00:00:00:02:11", to=TO_B),
            extra("mark", 10, to=TO_B),
        )
        switches[node] = {"entries": write(isolated.folder / f"{node}.in", "\n".join(entries)).name}
    program = str(ROUTER.parents[2] / "simulator/programs/mischief.json")
    network = {"capacity": 0.1, "links": [["a", "b"]]}
    path = exercise.scenario(isolated.folder, network=network, program=program, switches=switches)
    burst = "h1 ping -q -Q1 -s1000 -c30 -l30 -w60 h2"
    commands = execs(burst, "h2 nstat -asz IpExtInCEPkts")
    result = isolated("lab", path, "--switch", "embedded", *commands)
    assert int(result.stdout.partition("IpExtInCEPkts")[2].split()[0]) > 0
