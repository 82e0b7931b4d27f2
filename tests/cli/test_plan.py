import json
import signal
import subprocess

import pytest

from splitway.inputs.scenarios import load_scenario
from tests.planning.audit import audit


def test_json_holds_the_contract(splitway):
    result = splitway.json("plan", "sndlib/abilene")
    links = result["links"]
    assert result["mlu"] == pytest.approx(max(link["load"] / link["capacity"] for link in links))
    assert result["lower_bound"] == pytest.approx(result["mlu"])
    assert set(links[0]) == {"src", "dst", "capacity", "weight", "load", "delay"}
    assert len(result["sdn_nodes"]) == 12
    for split in result["splits"]:
        assert {links[int(index)]["src"] for index in split["shares"]} == {split["node"]}
        assert sum(split["shares"].values()) == pytest.approx(1)


def test_the_assumption_is_said_once(splitway):
    result = splitway("plan", "sndlib/abilene", "--method", "ecmp")
    assert result.stderr.count("assumed") == 1
    assert "88.2%" in result.stdout


@pytest.mark.parametrize("arguments", [("nowhere",), ("sndlib/geant", "--method", "magic")])
def test_bad_input_exits_with_2_and_names_it(splitway, arguments):
    result = splitway("plan", *arguments, code=2)
    assert (result.stdout, arguments[-1] in result.stderr) == ("", True)


def test_a_saved_hybrid_plan_is_measured_within_5_percent_in_the_simulator(splitway):
    plan = splitway.json(
        "plan", "sndlib/nobel-us", "--method=sote", "--iterations=300", "--output=p.json"
    )
    audit(plan, load_scenario("sndlib/nobel-us").site.demands)
    scenario = splitway.write("s.yaml", "{network: p.json, traffic: {duration: 5, warmup: 0.5}}")
    measured = splitway.json("simulate", scenario, "--link-rate=20")
    assert measured["measured_mlu"] == pytest.approx(plan["mlu"], rel=0.05)
    assert (measured["drops"], len(plan["sdn_nodes"])) == ({}, 4)
    assert {split["node"] for split in measured["splits"]} <= set(plan["sdn_nodes"])


def test_ctrl_c_ends_a_search_with_its_best_plan(splitway):
    command = splitway.command(
        "plan", "sndlib/nobel-us", "--method=weights", "--time-limit=999", "--json"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        next(line for line in process.stderr if "Searching" in line)
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate(timeout=200)
    assert process.returncode == 0
    audit(json.loads(output), load_scenario("sndlib/nobel-us").site.demands)


def test_a_plan_that_ran_out_of_time_says_so_and_is_not_called_optimal(splitway):
    result = splitway("plan", "sndlib/germany50", "--time-limit=0", "--output=p.json")
    assert "time ran out" in result.stderr and "optimal" not in result.stdout
    assert json.loads((splitway.folder / "p.json").read_text())["timed_out"] is True
    assert splitway.json("plan", "sndlib/germany50")["timed_out"] is False


def test_a_name_cannot_start_a_line_of_its_own(splitway):
    content = {"network": {"links": [["x\nnote: fine", "y\u2028note: fine"]]}}
    result = splitway("plan", splitway.write("n.yaml", json.dumps(content)))
    assert r"x\nnote" in result.stdout
    assert not any(line.strip().startswith("note: fine") for line in result.stdout.splitlines())
