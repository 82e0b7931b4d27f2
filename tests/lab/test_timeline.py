"""What a scenario's events ask of a lab, whose links and controller only note their calls."""

from unittest.mock import Mock, call

from splitway.lab.state import LabState
from splitway.lab.timeline import Timeline
from tests.simulator.scenarios import scenario_of

PAIR = {"network": {"links": [["x", "y", 4]]}}
FORWARD = {"at": 0, "link": ["x", "y"], "one_way": True}
CONTROLLER_DOWN = {"at": 0, "controller": "down"}


def play(*events, controller=None):
    """Play the events to their end, and return the lab's links."""
    scenario = scenario_of(PAIR, events=events)
    links = Mock(links=scenario.site.network.links)
    state = LabState.of(scenario, scale=1)
    with Timeline(Mock(lab_links=links), scenario, 0, controller, state, lambda: scenario) as lab:
        lab.results()
    return links


def test_events_reach_their_links_in_order_and_the_controller_is_not_told():
    controller = Mock()
    lossy = FORWARD | {"loss": "5%"}
    cut = {"at": 0.01, "link": ["x", "y"], "state": "down"}
    links = play(lossy, cut, controller=controller)
    expected = [call.set_loss(0, 0.05), call.set_state(0, False), call.set_state(1, False)]
    assert links.mock_calls == expected
    assert controller.mock_calls == []


def test_a_new_capacity_reshapes_the_link_and_reloads_the_controller():
    controller = Mock()
    links = play(FORWARD | {"capacity": 1}, controller=controller)
    index, link = links.reshape.call_args.args
    assert (index, link.capacity) == (0, 1)
    assert controller.mock_calls == [call.reload()]


def test_the_controller_is_ended_and_started_again():
    controller = Mock()
    play(CONTROLLER_DOWN, {"at": 0.01, "controller": "up"}, controller=controller)
    assert controller.mock_calls == [call.kill(), call.start()]


def test_an_event_that_cannot_happen_is_logged_and_the_next_is_played(caplog):
    links = play(CONTROLLER_DOWN, FORWARD | {"at": 0.01, "state": "down"})
    assert "this lab has no controller of its own" in caplog.messages
    assert links.mock_calls == [call.set_state(0, False)]
