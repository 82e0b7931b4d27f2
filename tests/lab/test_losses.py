import pytest

from splitway.lab.losses import Loss, LossLedger
from splitway.model.events import ControllerEvent, LinkEvent


def link(at, index=0, **change):
    return LinkEvent(at, str(index), (index,), **change)


def burst(start, end, flow=0, gap=0.01):
    return [Loss(start + gap * n, flow) for n in range(round((end - start) / gap))]


def costs(events, losses, needs_controller=False):
    ledger = LossLedger(events, [event.at for event in events], 0.1, needs_controller)
    results, unexplained = ledger.results(losses, end=10)
    return [each.lost_packets for each in results], unexplained, results


def test_an_outage_that_goes_on_stays_with_the_event_that_began_it():
    events = [link(1, is_up=False), link(2, 1, is_up=False), link(3, is_up=True)]
    lost, _, results = costs(events, burst(1, 3.5) + burst(2, 2.05, flow=1))
    assert lost == [250, 5, 0]
    assert [each.outage for each in results] == pytest.approx([2.49, 0.04, 0])


def test_a_flow_that_has_recovered_loses_to_the_next_fault_even_if_it_was_on_its_way():
    events = [link(1, is_up=False), link(1.5, 1, is_up=False)]
    lost, _, results = costs(events, burst(1, 1.05) + burst(1.48, 1.55))
    assert lost == [5, 7] and results[0].outage == pytest.approx(0.04)


def test_the_rare_losses_of_a_lossy_link_are_not_put_down_to_later_events():
    events = [link(1, loss=0.01), ControllerEvent(2, False), link(3, 1, is_up=True)]
    assert costs(events, [Loss(1.5, 0), Loss(2.5, 1), Loss(3.2, 2)])[0] == [3, 0, 0]


@pytest.mark.parametrize(("needs_controller", "lost"), [(False, [9, 0]), (True, [0, 9])])
def test_a_dead_controller_is_blamed_only_where_flows_need_it(needs_controller, lost):
    events = [link(1, is_up=False), ControllerEvent(2, False)]
    assert costs(events, burst(2.5, 2.59), needs_controller)[0] == lost


def test_an_overload_from_before_any_event_is_no_events_loss():
    assert costs([link(1, is_up=False)], burst(0.2, 2))[:2] == ([0], 180)


@pytest.mark.parametrize(("until", "is_ongoing"), [(9, False), (10, True)])
def test_an_outage_that_lasts_to_the_end_is_only_a_bound(until, is_ongoing):
    (result,) = costs([link(1, is_up=False)], burst(1, until))[2]
    assert result.is_ongoing == is_ongoing


def test_a_repair_answers_for_the_move_back_and_for_nothing_later():
    events = [link(1, is_up=False), link(2, is_up=True)]
    assert costs(events, burst(2.6, 2.62) + burst(9, 9.03, flow=1))[:2] == ([0, 2], 3)
