"""What the commands make of a scenario that has something drained."""

import pytest

DIAMOND = """
    network: {capacity: 10, links: [[a, b], [b, d], [a, c], [c, d], [a, e], [e, d]]}
    edges: [a, d]
    demands: [[a, d, 24]]
"""
OVERLOAD = "is offered 120% of its capacity; with nothing drained, the busiest has 80%"

pytestmark = pytest.mark.slow


@pytest.fixture
def drained(splitway):
    splitway.write("whole.yaml", DIAMOND)
    return splitway.write("drained.yaml", f"{DIAMOND}    drained: [c]\n")


def whole_mlu(splitway, *arguments):
    return splitway.json("assess", *arguments, "--failures=links")["whole"]["mlu"]


def test_plan_and_check_keep_off_it_and_warn_of_the_overload(splitway, drained):
    plan = splitway.json("plan", drained)
    assert plan["mlu"] == plan["lower_bound"] == pytest.approx(1.2)
    assert not any(link["load"] for link in plan["links"] if "c" in (link["src"], link["dst"]))
    assert OVERLOAD in splitway("plan", drained).stderr
    assert OVERLOAD in splitway("check", drained).stderr
    result = splitway.json("check", drained)
    assert result["failures"] == len(result["repairs"]) == 11
    assert not any(repair["fault"] for repair in result["repairs"])


def test_a_saved_plan_follows_the_scenarios_drains_or_else_its_own(splitway, drained):
    splitway("plan", drained, "--output", "drained.json")
    splitway("plan", "whole.yaml", "--output", "whole.json")
    assert whole_mlu(splitway, drained, "--plan", "whole.json") == pytest.approx(1.2)
    assert whole_mlu(splitway, "whole.yaml", "--plan", "drained.json") == pytest.approx(0.8)
    assert whole_mlu(splitway, "drained.json") == pytest.approx(1.2)


def test_trace_takes_it_only_as_the_last_way(splitway):
    two_ways = DIAMOND.replace(", [a, e], [e, d]", "")
    scenario = splitway.write("n.yaml", f"{two_ways}    drained: [c]\n")

    def way(*failures):
        steps = splitway.json("trace", "a", "d", "--scenario", scenario, *failures)["steps"]
        return "".join(step["node"] for step in steps)

    assert (way(), way("--fail", "a,b")) == ("abd", "acd")
