"""Linux hosts in whole runs: from a scenario's file, through a program, to the results."""

import runpy
from dataclasses import replace
from pathlib import Path

import pytest

import splitway
from splitway.errors import InputError
from splitway.simulator.workload import scenario_flows
from tests.formats.programs import exercise
from tests.simulator.programs import mischief

PROBES = Path(__file__).with_name("probes.py")


@pytest.mark.usefixtures("own_registries")
def test_a_plug_in_pings_in_virtual_time(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = exercise.scenario(tmp_path, controller="probes", traffic={"duration": 0.35, "drain": 0})
    runpy.run_path(str(PROBES))
    splitway.simulate(splitway.load_scenario(path))
    heard = [line.split()[:2] for line in Path("heard.txt").read_text().splitlines()]
    assert heard == [["h2", "request"], ["h1", "reply"]] * 3


def test_splitways_pipeline_gets_the_same_flows_and_packets_as_the_program(tmp_path):
    traffic = {"duration": 1, "tcp": "cubic", "flow_size": 3000, "shape": "fixed"}
    theirs = splitway.load_scenario(exercise.scenario(tmp_path, traffic=traffic))
    ours = replace(theirs, programs={})
    tuples = next(scenario_flows(ours, 0)).tuples
    assert (tuples == next(scenario_flows(theirs, 0)).tuples).all()
    assert set(map(tuple, tuples[:, :2].tolist())) == {(0x0A000101, 0x0A000201)}
    first, second = splitway.simulate(theirs), splitway.simulate(ours)
    assert first.completions["all"].finished == second.completions["all"].finished > 50
    assert first.packets.sent == pytest.approx(second.packets.sent, abs=10)
    assert not first.packets.dropped and not second.packets.dropped


def test_a_program_that_leaves_the_mac_address_alone_delivers_nothing():
    result = mischief.run({"c": [mischief.route("send", 1)]})
    assert set(result.packets.dropped) == {"wrong_mac"} and not result.packets.received


def test_flows_go_to_a_virtual_address_only_under_a_program(tmp_path):
    traffic = {"virtual_addresses": {"10.0.0.1": ["h2"]}}
    scenario = splitway.load_scenario(exercise.scenario(tmp_path, traffic=traffic))
    assert set(next(scenario_flows(scenario, 0)).tuples[:, 1]) == {0x0A000001}
    assert set(next(scenario_flows(replace(scenario, programs={}), 0)).tuples[:, 1]) == {0x0A000201}


@pytest.mark.parametrize(
    ("addresses", "message"),
    [
        ({"10.0.0.1": ["h22"]}, "there is no host h22"),
        ({"10.0.0.1": []}, "list the hosts"),
        ({"127.0.0.1": ["h2"]}, "no flow can be sent"),
        ({"10.0.0.1": ["h2"], "10.0.0.2": ["h2"]}, "h2 has a virtual address already"),
        ({"10.0.0": ["h2"]}, "virtual_addresses"),
    ],
)
def test_a_wrong_virtual_address_is_refused(tmp_path, addresses, message):
    with pytest.raises(InputError, match=message):
        splitway.load_scenario(
            exercise.scenario(tmp_path, traffic={"virtual_addresses": addresses})
        )
