import json
import signal

import pytest

from splitway.formats.scenarios.reading import load_scenario
from tests.algorithms.planning.audit import audit
from tests.rings import ring_text

HELD = """
    network: {capacity: 10, links: [[a, b], [b, d], [a, c], [c, d]]}
    demands: [[a, d, 10]]
    policy: {rules: [{path: [a, b, d]}]}
"""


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
    assert result.stdout == ""
    assert arguments[-1] in result.stderr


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
    arguments = "sndlib/nobel-us", "--method=weights", "--time-limit=999", "--json"
    with splitway.start("plan", *arguments) as process:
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


def test_a_bound_that_holds_only_under_the_rules_says_so_and_is_not_kept_without_them(splitway):
    result = splitway("plan", splitway.write("n.yaml", HELD), "-o", "p.json", "--report=p.html")
    assert "Under these rules" in result.stdout and "No routing" not in result.stdout
    assert "lower bound under the rules" in (splitway.folder / "p.html").read_text()
    path = splitway.folder / "p.json"
    saved = json.loads(path.read_text())
    assert (saved["lower_bound"], saved.pop("under_rules")) == (1, True)
    assert load_scenario(path).plan.lower_bound <= 0.5
    path.write_text(json.dumps(saved))  # as it was written before that key
    assert load_scenario(path).plan.lower_bound <= 0.5


def test_the_worst_failure_counts_the_traffic_of_a_rule_whose_path_it_cuts(splitway):
    scenario = """
        network: {links: [[a, b, 20], [b, d, 20], [a, c, 5], [c, d, 5], [d, e, 20]]}
        demands: [[a, d, 10], [d, e, 1]]
        policy: {rules: [{path: [a, b, d]}]}
    """
    result = splitway("plan", splitway.write("n.yaml", scenario), "--survive=links").stdout
    assert "of link a - b, it is 200.0%" in result and "Loads are those offered" in result
    assert "cuts traffic off: 1." in result


def test_the_figures_of_a_short_series_are_called_its_mean_and_its_peak(splitway):
    scenario = splitway.write("n.yaml", "network: {links: [[a, b, 10]]}")
    result = splitway("plan", scenario, "--demands", splitway.write("s.csv", "time,a>b\n0,1\n1,9"))
    assert "plan: 50.0%" in result.stdout
    assert "the mean of the 2 matrices. The peak is 90.0%, in matrix 2." in result.stdout


def test_a_plan_warns_of_the_traffic_that_it_sends_too_far(splitway):
    result = splitway("plan", splitway.write("n.yaml", ring_text(64)), "--json")
    assert json.loads(result.stdout)["expired"] == pytest.approx(1)
    assert "1 Mbit/s would not arrive" in result.stderr


def test_ctrl_c_ends_a_plug_in_with_ecmp_under_its_own_name(splitway):
    code = "import time, splitway\nsplitway.register_planner(lambda *_: time.sleep(999), name='x')"
    plugin = splitway.write("x.py", code)
    arguments = "sndlib/abilene", "--method=x", "--plugin", plugin, "--json"
    with splitway.start("plan", *arguments) as process:
        next(line for line in process.stderr if "Waiting for the planner" in line)
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate(timeout=200)
    result = json.loads(output)
    assert (process.returncode, result["method"], result["timed_out"]) == (0, "ecmp", True)


def test_a_scenarios_own_method_is_not_passed_over_in_silence(splitway):
    splitway.write("own.yaml", "network: {links: [[a, b]]}\npolicy: {routing: {method: ecmp}}")
    assert "own method, ecmp, is not used" in splitway("plan", "own.yaml", "-o", "p.json").stderr
    assert "not used" not in splitway("plan", "own.yaml", "--method=ecmp").stderr
    assert "a new optimal plan" in splitway("plan", "p.json").stderr
