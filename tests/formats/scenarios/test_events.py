import pytest

from splitway.errors import InputError
from splitway.model.events import ControllerEvent, DemandsEvent, LinkEvent, SwitchEvent, describe
from tests.simulator.scenarios import scenario_of

NETWORK = {"network": {"links": [["a", "b"], ["a", "b"], ["b", "c"]]}, "edges": ["a", "c"]}


def events_of(*events):
    return scenario_of(NETWORK, events=events)


def test_events_are_read_in_the_order_of_their_times_and_scale_with_the_scenario():
    scenario = events_of(
        {"at": "5 s", "controller": "down"},
        {"at": "500 ms", "link": ["a", "b"], "loss": "20%", "capacity": "5 Mbit/s"},
        {"at": 2, "link": ["b", "a"], "state": "down", "one_way": True, "cable": 2},
        {"at": 2, "switch": "b", "state": "up"},
        {"at": 6, "demands": [["a", "c", 3]]},
    )
    assert scenario.scaled(2).events == (
        LinkEvent(0.5, "a - b", (0, 2, 1, 3), loss=0.2, capacity=10),
        LinkEvent(2, "b > a #2", (3,), is_up=False),
        SwitchEvent(2, "b", True),
        ControllerEvent(5, False),
        DemandsEvent(6, {("a", "c"): 6}),
    )
    assert describe(scenario.events[0]) == "link a - b loss 20%, capacity 5 Mbit/s"


def test_what_is_assumed_of_an_events_demands_is_noted():
    scenario = events_of({"at": 1, "demands": [["a", "c", 1], ["a", "c", 2]]})
    note = "event 0: added 1 demand to an earlier one between the same nodes"
    assert note in scenario.site.assumptions


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ({}, "about one link, switch"),
        ({"link": ["a", "b"], "switch": "a"}, "about one link, switch"),
        ({"link": ["a", "b"]}, "state, loss, capacity or mtu"),
        ({"link": ["a", "c"], "state": "down"}, "no link leads from a to c"),
        ({"link": ["a", "bb"], "state": "down"}, "there is no node bb"),
        ({"link": ["a", "b"], "loss": 20}, "from 0% to 100%"),
        ({"link": ["a", "b"], "state": "down", "cable": 3}, "no cable 3"),
        ({"switch": "a"}, "the switch's state"),
        ({"switch": "a", "state": "down", "loss": 0.1}, "loss does not go with switch"),
        ({"controller": "off"}, "'up' or 'down'"),
        ({"demands": [["a", "b", 1]]}, "b has no host"),
        ({"controller": "up", "at": -1}, "greater than or equal to 0"),
    ],
)
def test_a_wrong_event_is_named_with_its_cause(event, cause):
    with pytest.raises(InputError, match=rf"events\[0\].*{cause}"):
        events_of({"at": 1} | event)
