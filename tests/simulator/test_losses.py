import pytest

from splitway.simulator.engine.network import Losses
from splitway.simulator.losses import LossCounter
from tests.simulator.scenarios import DETOUR, scenario_of


@pytest.fixture
def counter():
    """Link 0 has been cut at 1 s, and another at 2 s."""
    cuts = [{"at": at, "link": list(ends), "state": "down"} for at, ends in ((1, "ab"), (2, "ce"))]
    counter = LossCounter(scenario_of(DETOUR, events=cuts).events)
    counter.begin(0)
    counter.add(Losses(4, "queue_full", 1, 1.5, 1.5))
    counter.begin(1)
    return counter


@pytest.mark.parametrize(
    ("losses", "by_event"),
    [
        (Losses(0, "link_down", 5, 3, 3), [6, 0]),  # at the first event's fault
        (Losses(4, "queue_full", 5, 2.4, 2.4), [6, 0]),  # the queue has not stopped overflowing
        (Losses(4, "queue_full", 5, 2.6, 2.6), [1, 5]),  # it had, for over a second
        (Losses(2, "queue_full", 5, 2.1, 2.1), [1, 5]),  # another queue
    ],
)
def test_a_loss_counts_for_its_fault_or_its_episode_or_the_latest_event(counter, losses, by_event):
    counter.add(losses)
    assert [event.lost_packets for event in counter.results(now=9)] == by_event


def test_an_outage_is_over_after_three_times_its_longest_pause(counter):
    early, late = (counter.results(now)[0] for now in (2.9, 3.1))
    assert (early.is_ongoing, late.is_ongoing, late.outage) == (True, False, 0.5)


def test_the_time_that_a_queue_took_to_fill_does_not_prolong_its_outage(counter):
    counter.add(Losses(2, "queue_full", 101, 3.5, 4))
    early, late = (counter.results(now)[1] for now in (4.01, 5))
    assert (early.is_ongoing, late.is_ongoing, late.outage) == (True, False, 2)
