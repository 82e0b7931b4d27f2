import pytest

from tests.support import ROOT


def test_a_plan_is_measured_as_planned_and_the_seed_repeats(splitway):
    first, again = (splitway.json("simulate", ROOT / "topo/diamond.yaml") for _ in range(2))
    assert first == again
    assert first["measured_mlu"] == pytest.approx(0.8, rel=0.05)
    assert first["drops"] == {}


def test_routing_around_congestion_carries_more_than_the_shortest_path(splitway):
    arguments = ROOT / "topo/congestion.yaml", "--compare", "ecmp", "scenario"
    shortest, around = splitway.json("simulate", *arguments)["policies"]
    assert around["goodput"] > 1.1 * shortest["goodput"]
    assert around["reordered_percent"] < 0.5  # where pins were released


def test_policies_are_compared_on_the_same_traffic_and_a_wrong_one_is_named(splitway):
    command = "simulate", ROOT / "topo/diamond.yaml", "--link-rate=2", "--compare"
    ecmp, optimal = splitway.json(*command, "ecmp,optimal")["policies"]
    assert (ecmp["policy"], optimal["drops"]) == ("ecmp", {})
    assert optimal["goodput"] > 1.4 * ecmp["goodput"]
    assert "did you mean flowlet" in splitway(*command, "flowlets", code=2).stderr
