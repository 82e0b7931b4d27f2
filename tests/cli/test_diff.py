"""`splitway diff`, between two files."""

import json

import pytest

from splitway.cli.scenario_loader import ScenarioLoader
from splitway.errors import InputError
from tests.support import EXAMPLE_CONTROLLER, ROOT

DIAMOND = ["ab", "ac", "bd", "cd"]


def write(splitway, name, links=DIAMOND, **sections):
    network = {"capacity": 10, "links": [list(link) for link in links]}
    content = {"network": network, "edges": ["a", "d"], "demands": [["a", "d", 8]]} | sections
    return splitway.write(name, json.dumps(content))


def test_a_reordered_file_is_no_different(splitway):
    old = write(splitway, "old.yaml")
    new = write(splitway, "new.yaml", ["dc", "bd", "ca", "ab"])
    printed = splitway("diff", new, old, "--exit-code").stdout
    assert printed == "No different: a reload would change nothing.\n"


def test_a_deleted_link_moves_the_load_and_costs_protection(splitway):
    old = write(splitway, "old.yaml")
    new = write(splitway, "new.yaml", ["ac", "bd", "cd"])
    found = json.loads(splitway("diff", new, old, "--json", "--exit-code", code=4).stdout)
    assert [(edit["kind"], edit["name"]) for edit in found["edits"]] == [("removed", "a - b")]
    loads = {link["src"] + link["dst"]: (link["before"], link["after"]) for link in found["links"]}
    assert loads["ac"] == pytest.approx((0.4, 0.8)) and loads["ab"] == (pytest.approx(0.4), None)
    assert found["lost_protection"] == [
        {"src": "a", "dst": "d", "links": ["a - c", "c - d"]},
        {"src": "d", "dst": "a", "links": ["a - c", "c - d"]},
    ]
    assert not found["lost_paths"] and not found["pipeline_loads"]
    port = {"node": "a", "table": "ports", "operation": "delete", "match": {"port": 2}}
    assert any(port.items() <= entry.items() for entry in found["entries"])
    counted = sum(row["insert"] + row["modify"] + row["delete"] for row in found["tables"])
    assert counted == len(found["entries"]) <= found["written"]


@pytest.mark.slow
def test_the_summary_is_short_however_many_prefixes_change(splitway):
    prefixes = [f"100.64.{n}.0/24" for n in range(200)]
    old = write(splitway, "old.yaml", prefixes={"d": prefixes[:100]})
    new = write(splitway, "new.yaml", prefixes={"d": prefixes[1:]})
    printed = splitway("diff", new, old).stdout
    assert "gains 100.64.100.0/24, 100.64.101.0/24, 100.64.102.0/24 and 97 more" in printed
    assert "No route any more to 100.64.0.0/24." in printed
    assert "40.0% (a > b) before, 40.0% (a > b) after" in printed
    assert len(printed.splitlines()) < 20


def test_a_refused_reload_is_bad_input(splitway):
    old = write(splitway, "old.yaml")
    new = write(splitway, "new.yaml", ["ax", "ac", "xc", "cd"])
    result = splitway("diff", new, old, "--json", code=2)
    assert "a reload would be refused" in result.stderr
    assert "it lacks the running switch b" in json.loads(result.stdout)["refusal"]


def test_the_controllers_options_are_followed_but_its_files_must_be_given_again():
    source = str(ROOT / "topo/diamond.yaml")
    running = ScenarioLoader(source, seed=0, link_rate="2", plugins=[EXAMPLE_CONTROLLER])
    running.has_programs()
    loading = json.loads(json.dumps(running.loading()))
    assert str(ROOT) not in str(loading)
    with pytest.raises(InputError, match="--plugin: the controller was started with this"):
        ScenarioLoader(source, seed=0).follow(loading)
    loader = ScenarioLoader(source, seed=0, plugins=[EXAMPLE_CONTROLLER])
    loader.follow(loading)
    assert loader().site.network.links[0].capacity == 2


@pytest.mark.slow
def test_a_harmless_change_and_a_lost_edge_have_their_exit_codes(splitway):
    old = write(splitway, "old.yaml", edges=["a", "b", "d"])
    busier = write(splitway, "busier.yaml", edges=["a", "b", "d"], demands=[["a", "d", 9]])
    printed = splitway("diff", busier, old, "--exit-code", code=3).stdout
    assert "~ demand a > d: rate 8 Mbit/s to 9 Mbit/s" in printed
    printed = splitway("diff", write(splitway, "new.yaml"), old, "--exit-code", code=4).stdout
    assert "No path any more for 4 pairs: a > b, b > a, b > d and 1 more." in printed


@pytest.mark.slow
def test_under_a_program_it_says_which_switches_are_loaded_again(splitway):
    program = str(ROOT / "build/splitway.json")
    entry = {"table": "ports", "match": {"port": 1}, "action_name": "host_port"}
    splitway.write("b.json", json.dumps({"table_entries": [entry]}))
    old = write(splitway, "old.yaml", program=program)
    new = write(splitway, "new.yaml", program=program, switches={"b": {"entries": "b.json"}})
    printed = splitway("diff", new, old).stdout
    assert "loaded again into switch b, as the initial entries have changed" in printed
    example = ROOT / "topo/letflow.yaml"
    assert (
        "No different" in splitway("diff", example, example, "--plugin", EXAMPLE_CONTROLLER).stdout
    )
    result = splitway("diff", write(splitway, "ours.yaml"), old, code=2)
    assert "needs a restart" in result.stderr


@pytest.mark.slow
def test_a_drain_that_would_overload_a_link_is_warned_of(splitway):
    old = write(splitway, "old.yaml", demands=[["a", "d", 16]])
    new = write(splitway, "new.yaml", demands=[["a", "d", 16]], drained=["b"])
    printed = splitway("diff", new, old).stdout
    assert "+ drain of switch b" in printed and "is offered 160% of its capacity" in printed
    assert "80.0% (a > b) before, 160.0% (a > c) after" in printed
