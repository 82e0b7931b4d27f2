import asyncio
import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.model.flows import RateSchedule
from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulator.run import run_flows
from tests.simulator.engine.tcp import path
from tests.simulator.engine.tcp.path import RTT, SITE, SYN, exchange, flights, flow_of, gaps

# Slow start sends segments 0 and 1, then 2 to 5, 6 to 13, and 14 to 29.
FLIGHT_OF_16 = range(14, 30)


def transfer(segments, lost=(), late=(), window=64):
    """The round trips that a flow takes. `lost` and `late` number the frames of both ends."""
    numbers = itertools.count()

    def delay_of(_now, _frame, _is_forward):
        number = next(numbers)
        if number in lost:
            return None
        return RTT / 2 + 0.01 if number in late else RTT / 2

    run = exchange(flow_of(segments * 1000), delay_of, window=window)
    return run.connection.finished_at / RTT, run.delivery


def sender_trace(segments, losses, **options):
    """When each segment is sent, as a capture at the sender would show."""
    return path.transfer(segments, losses, **options).sent


def rto_after(samples):
    """RFC 6298, 2.2 and 2.3, for this many samples that are all `RTT`."""
    rttvar = RTT / 2 * 0.75 ** (samples - 1)
    return RTT + max(4 * rttvar, 0.2)


def test_slow_start_doubles_the_window_each_round_trip():
    assert transfer(2 + 4 + 8 + 16)[0] == pytest.approx(1 + 4)


def test_the_receivers_window_limits_the_rate():
    assert transfer(2 + 40, window=4)[0] == pytest.approx(1 + 1 + 10)


def test_one_loss_is_repaired_without_a_timeout_and_is_not_reordering():
    round_trips, delivery = transfer(30, lost={14})
    assert round_trips < transfer(30, lost={14, *range(16, 26)})[0] - 2  # which needs a timeout
    assert (delivery.sent, delivery.reordered, delivery.out_of_sequence) == (31, 0, 3)


def test_a_fast_retransmit_halves_the_window_which_then_grows_by_one_a_round_trip():
    trace = sender_trace(200, {14: 1})
    assert gaps(trace[14]) == pytest.approx([RTT])
    assert flights(trace, trace[14][0])[:3] == [16, 8, 8]
    assert flights(trace, trace[14][0])[12] == pytest.approx(8 + 10, abs=1)


@pytest.mark.parametrize("timeouts", [1, 2, 4])
def test_slow_start_ends_at_half_the_flight_however_often_a_segment_has_timed_out(timeouts):
    trace = sender_trace(200, dict.fromkeys(FLIGHT_OF_16, 1) | {14: timeouts})
    assert len(trace[14]) == timeouts + 1
    assert flights(trace, trace[14][-1])[:6] == [1, 2, 4, 8, 8, 9]


def test_a_timeout_of_a_later_segment_lowers_ssthresh_again():
    # After the first timeout come 14, then 15 and 16, 17 to 20, and the 8 that are lost again.
    trace = sender_trace(200, dict.fromkeys(FLIGHT_OF_16, 1) | dict.fromkeys(range(21, 29), 2))
    assert flights(trace, trace[21][-1])[:5] == [1, 2, 4, 4, 5]


def test_a_lost_fast_retransmit_gets_a_whole_timeout_and_halves_ssthresh_twice():
    trace = sender_trace(200, {14: 2}, window=16)
    assert gaps(trace[14]) == pytest.approx([RTT, rto_after(samples=4)])
    assert flights(trace, trace[14][-1])[:5] == [1, 2, 4, 4, 5]


def test_the_timer_backs_off_up_to_a_minute():
    first = rto_after(samples=1)
    expected = [min(first * 2**number, 60) for number in range(10)]
    assert gaps(sender_trace(1, {0: 10})[0]) == pytest.approx(expected)


def test_a_segment_that_timed_out_gives_no_sample_so_the_timer_stays_backed_off():
    trace = sender_trace(2, {0: 1, 1: 1}, window=1)
    first = rto_after(samples=1)
    assert gaps(trace[0]) + gaps(trace[1]) == pytest.approx([first, 2 * first])


def test_a_fresh_sample_ends_the_backoff():
    trace = sender_trace(3, {0: 1, 2: 1}, window=1)
    assert gaps(trace[2]) == pytest.approx([rto_after(samples=2)])


def test_a_fast_retransmit_gives_no_sample():
    # Segment 6 is being timed. As a sample, its two round trips would lengthen the last timeout.
    trace = sender_trace(14, {6: 1, 13: 1})
    acknowledged_at = trace[6][-1] + RTT
    assert trace[13][-1] - acknowledged_at == pytest.approx(rto_after(samples=3))


@pytest.mark.parametrize(("lost_syns", "timeout"), [(1, 3), (2, 4)])
def test_after_a_lost_syn_the_window_is_one_and_the_timeout_at_least_3_s(lost_syns, timeout):
    trace = sender_trace(9, {SYN: lost_syns, 0: 1})
    assert gaps(trace[SYN]) == pytest.approx([1, 2][:lost_syns])
    assert gaps(trace[0]) == pytest.approx([timeout])
    assert trace[1][0] > trace[0][-1]


@pytest.mark.parametrize(("pause", "first_flight"), [(0.15, 10), (5, 2)])
def test_a_flow_that_was_idle_for_a_timeout_starts_slowly_again(pause, first_flight):
    # A segment every 100 ms until 2 s, and after the pause ten within 10 ms.
    resumed = 2 + pause
    schedule = RateSchedule(((0, 0.08), (2, 0), (resumed, 8), (resumed + 0.01, 0)), phase=0.5)
    trace = sender_trace(1, {}, schedule=schedule)
    assert flights(trace, resumed)[0] == first_flight


def test_a_late_packet_is_reordering():
    assert transfer(2, late={2})[1].reordered == 1


@given(st.integers(1, 40), st.sets(st.integers(0, 90), max_size=25), st.sets(st.integers(0, 90)))
def test_every_byte_arrives_once_whatever_is_lost_or_late(segments, lost, late):
    round_trips, delivery = transfer(segments, lost, late)
    assert round_trips < float("inf")
    assert delivery.useful_bytes == segments * 1000


def test_a_few_flows_fill_a_link():
    scenario = Scenario(SITE, traffic=TrafficSettings(duration=5, queue=30, access_delay=0.005))
    result = asyncio.run(run_flows(scenario, [flow_of(10**9, number) for number in range(4)]))
    assert 9 < result.goodput < 10 * 1460 / 1518 + 0.1
    assert set(result.drops) == {"queue_full"}
