"""A lab whose network changes: events, edits of its file, and faults of its links."""

import json
import re
import signal

import pytest

from benchmarks.testbed import wait_until
from tests.live.commands import execs, iperf_server, until
from tests.live.switch_kinds import needs_bmv2
from tests.support import ROOT

TRIANGLE = {
    "network": {"capacity": 5, "links": [["a", "b"], ["a", "c"], ["c", "b"]]},
    "demands": [["a", "b", 1]],
    "policy": {
        "routing": {"method": "ecmp"},
        "probes": {"misses": 10},
        "protection": {"interval": 0.05, "misses": 10},
    },
}


def write(isolated, **sections):
    return isolated.write("scenario.yaml", json.dumps(TRIANGLE | sections))


def logged(words):
    return until("s1", f'grep -q "{words}" controller.log')


def rates(isolated):
    queues = json.loads(isolated.run("tc", "-json", "qdisc", "show"))
    found = {q["dev"]: q["options"]["rate"] * 8e-6 for q in queues if q["kind"] == "tbf"}
    return [round(found[name], 3) for name in ("s1-eth2", "s1-eth3", "s3-eth2")]


def test_events_happen_and_what_each_cost_is_counted(isolated, switch_kind):
    events = [
        {"at": 0.5, "link": ["a", "b"], "state": "down"},
        {"at": 2, "switch": "c", "state": "down"},
        {"at": 2.5, "switch": "c", "state": "up"},
        {"at": 3, "controller": "down"},
        {"at": 3, "controller": "up"},
        {"at": 3, "link": ["a", "c"], "capacity": 2},
    ]
    scenario = write(isolated, events=events, traffic={"duration": 2.5, "long_flows": 8})
    status = "grep -A99 reloaded controller.log | grep -q in.charge"
    commands = execs("events", until("s1", status), "h1 ping -c 1 -i 0.2 -w 99 h2", "sh tc qdisc")
    output = isolated("lab", scenario, "--switch", switch_kind, "--logs", ".", *commands).stdout
    lost = dict(re.findall(r" m?s +(\w+ .*?) +(\d+) +[\d.]+ [mµ]?s", output))
    assert int(lost["link a - b down"]) > 0 and lost["controller up"] == "0"
    assert re.search(r"dev s1-eth3 root .* rate 2Mbit", output)


@pytest.mark.slow
def test_a_lossy_link_is_reported_and_avoided(isolated, switch_kind):
    events = [{"at": 0, "link": ["a", "b"], "loss": "30%", "one_way": True}]
    scenario = write(isolated, events=events, traffic={"duration": 200, "long_flows": 8})
    commands = execs(logged("from a port 2 to b: it loses.*avoided"))
    isolated("lab", scenario, "--switch", switch_kind, "--logs", ".", *commands)


@pytest.mark.slow
def test_a_link_without_room_for_the_label_is_named_and_tcp_gets_through(isolated, switch_kind):
    scenario = write(isolated, events=[{"at": 0, "link": ["a", "b"], "mtu": 1500}])
    commands = execs(
        until("s1", "ip link show s1-eth2 | grep -q mtu.1500"),
        *iperf_server("h2"),
        "h1 timeout 200 iperf3 -c h2 -n 300K",
    )
    result = isolated("lab", scenario, "--switch", switch_kind, *commands)
    assert "its MTU is too small: 1,500 bytes cross" in result.stderr


@pytest.mark.parametrize("receiver", ["lab", pytest.param("controller", marks=pytest.mark.slow)])
def test_sighup_reshapes_the_link_that_was_edited_and_no_other(isolated, receiver):
    def write_links(first):
        links = [["a", "b", first], ["a", "c", 20], ["c", "b", 20]]
        return write(isolated, network={"links": links})

    arguments = ("lab", write_links(40), "--link-rate=4", *execs("sh echo up", "h1 sleep 999"))
    with isolated.started(*arguments, until="up") as lab:
        assert rates(isolated) == [4, 2, 2]
        write_links(80)
        controller = re.search(r"pid=(\d+)", isolated.run("ss", "-ltnp", "sport = 9464"))[1]
        isolated.run(
            "kill", f"-{signal.SIGHUP.value}", lab.pid if receiver == "lab" else controller
        )
        wait_until(lambda: rates(isolated) == [8, 2, 2], "the new rates")
        links = isolated.json("status", "--interval=0.1")["links"]
        assert [link["capacity"] for link in links] == [8, 8, 2, 2, 2, 2]


def test_the_lab_and_its_controller_accept_and_refuse_the_same_edits(isolated):
    def edit(*links):
        write(isolated, network={"capacity": 5, "links": links})
        isolated.run("kill", f"-{signal.SIGHUP.value}", lab.pid)

    def links_in_status():
        links = isolated.json("status", "--interval=0.1")["links"]
        return {(link["src"], link["port"], link["dst"], link["capacity"]) for link in links}

    commands = execs("sh echo up", "h1 sleep 999")
    with isolated.started("lab", write(isolated), "--logs", ".", *commands, until="up") as lab:
        edit(["b", "c"], ["c", "a", 7], ["b", "a"])
        wait_until(lambda: rates(isolated) == [5, 7, 7], "the new rate on the same ports")
        reordered = links_in_status()
        assert len(reordered) == 6 and {("a", 2, "b", 5), ("a", 3, "c", 7)} <= reordered
        edit(["b", "c", 9], ["c", "a", 9], ["b", "a", 9], ["b", "e", 9])
        log = isolated.folder / "controller.log"
        wait_until(lambda: "has no switch e" in log.read_text(), "the refusal")
        assert rates(isolated) == [5, 7, 7] and links_in_status() == reordered
        assert "leads to" not in log.read_text()


@needs_bmv2
@pytest.mark.slow
def test_bmv2s_freeze_when_an_interface_is_down_is_named(isolated):
    commands = execs("sh ip link set s1-eth1 down", logged("ports of a: it sends, but receives"))
    isolated("lab", write(isolated), "--switch=bmv2", "--logs", ".", *commands)


@pytest.mark.slow
def test_under_a_placement_every_host_reaches_every_other(isolated):
    result = isolated("lab", ROOT / "topo/placement.yaml", "--exec", "pingall")
    assert "0% dropped (12/12" in result.stdout
