"""A scenario's `drained`: what it names, and what is refused."""

import pytest

from splitway.errors import InputError
from splitway.model.events import describe
from tests.simulator.scenarios import scenario_of
from tests.support import ROOT

LINKS = [list(ends) for ends in ("ab", "ab", "bd", "ac", "cd")]
NETWORK = {"network": {"capacity": 10, "links": LINKS}, "edges": ["a", "d"]}


@pytest.mark.parametrize(
    ("member", "name", "links"),
    [
        ("c", "switch c", {6, 7, 8, 9}),
        ("s4", "switch c", {6, 7, 8, 9}),
        (["b", "a"], "link b - a", {0, 1, 2, 3}),
        (["a", "b", 2], "link a - b #2", {2, 3}),
        ({"from": "b", "to": "a", "cable": 1}, "link b - a #1", {0, 1}),
    ],
)
def test_a_member_is_a_switch_or_cables_both_ways(member, name, links):
    scenario = scenario_of(NETWORK, drained=[member], events=[{"at": 1, "drained": [member]}])
    (drain,) = scenario.site.drained
    assert (drain.name, drain.links) == (name, links)
    assert describe(scenario.events[0]) == f"{name} drained"


@pytest.mark.parametrize(
    ("drained", "words"),
    [
        (["x"], "there is no node x"),
        ([["b", "c"]], "no link joins b and c"),
        ([["a", "b", 3]], "a has 2 to b, so no cable 3"),
        (["a"], "a is an edge switch, so draining it would cut its hosts off"),
        (["c", ["b", "d"]], "link b - d, with those before it, would leave no way from a to d"),
    ],
)
def test_a_mistake_or_a_cut_is_refused(drained, words):
    for keys in ({"drained": drained}, {"events": [{"at": 1, "drained": drained}]}):
        with pytest.raises(InputError, match=words):
            scenario_of(NETWORK, keys)


def test_a_program_of_ones_own_cannot_be_drained():
    with pytest.raises(InputError, match=r"drained.*needs Splitway's own pipeline"):
        scenario_of(NETWORK, drained=["c"], program=str(ROOT / "topo" / "letflow.json"))


@pytest.mark.parametrize(
    ("routing", "words"),
    [
        ({"controller": "c"}, "c is the placement's way to the controller"),
        ({"controller": "a", "unmatched": "drop"}, "`drained` needs deliver"),
    ],
)
def test_a_placement_needs_its_way_through_the_controller(routing, words):
    policy = {"routing": {"kind": "placement", "flows": "f.csv", "memory": 1} | routing}
    files = {"f.csv": "pattern,ingress,egress,rate\n10.0.3.0/24,a,d,1\n"}
    with pytest.raises(InputError, match=words):
        scenario_of(NETWORK, drained=["c"], policy=policy, files=files)
