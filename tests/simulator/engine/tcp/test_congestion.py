"""Each congestion control's window through loss, timeout and marks, against its RFC."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import TCP
from scapy.layers.l2 import Ether

from splitway.model.flows import RateSchedule
from splitway.simulator.engine.native.tcp import cubic
from splitway.simulator.engine.native.tcp.state import Phase, Sender
from tests.simulator.engine.tcp.path import MSS, RTT, flights, reductions, transfer

# What is left of the window after a loss: RFC 5681, 3.1; RFC 9438, 4.6; RFC 8257, 3.5.
AFTER_LOSS = {"newreno": 0.5, "cubic": 0.7, "dctcp": 0.5}
C = 0.4


def windows_after_recovery(run):
    """The window at the end of each round trip, from that in which the reduction ends."""
    states = itertools.dropwhile(lambda state: state.phase == Phase.OPEN, run.states)
    states = itertools.dropwhile(lambda state: state.phase != Phase.OPEN, states)
    rounds = itertools.groupby(states, lambda state: round(state.now / RTT))
    return [list(group)[-1].cwnd for _, group in rounds]


def cubic_rounds(sender, rtt, count):
    """The window after each of some round trips in which a whole window is acknowledged."""
    sender.srtt = rtt
    windows = []
    for number in range(count):
        for tenth in range(10):
            cubic.avoid_congestion(sender, sender.cwnd / 10, (number + tenth / 10) * rtt)
        windows.append(sender.cwnd)
    return windows


def cubic_after_a_loss_at(window):
    sender = Sender(cwnd=window, prior_cwnd=window)
    sender.cwnd = cubic.on_congestion(sender)
    return sender


@pytest.mark.parametrize(("kind", "share"), AFTER_LOSS.items())
def test_a_loss_leaves_a_share_of_the_window(kind, share):
    run = transfer(90, {20: 1}, tcp=kind)
    assert reductions(run.states) == [(30, pytest.approx(30 * share))]
    assert flights(run.sent, run.sent[20][1])[1] == int(30 * share)


@pytest.mark.parametrize("kind", ["newreno", "dctcp"])
def test_congestion_avoidance_adds_up_to_a_segment_each_round_trip(kind):
    windows = windows_after_recovery(transfer(220, {10: 1}, tcp=kind))
    assert 6.5 < windows[8] - windows[1] <= 7


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("newreno", [1, 2, 4, 8, 10, 11]),
        ("cubic", [1, 2, 4, 8, 14, 14]),
        ("dctcp", [1, 2, 4, 8, 10, 11]),
    ],
)
@pytest.mark.parametrize("timeouts", [1, 3])
def test_timeouts_start_slowly_from_one_segment_and_lower_ssthresh_once(kind, expected, timeouts):
    losses = dict.fromkeys(range(10, 31), 1) | {10: timeouts}  # a whole flight, and the probe
    run = transfer(80, losses, tcp=kind)
    assert reductions(run.states) == [(20, pytest.approx(20 * AFTER_LOSS[kind]))]
    assert flights(run.sent, run.sent[10][-1])[:6] == expected


@pytest.mark.parametrize("kind", ["newreno", "cubic"])
def test_the_marks_of_one_window_cost_what_one_loss_does(kind):
    run = transfer(120, marked={20, 21, 25}, tcp=kind)
    assert reductions(run.states) == [(30, pytest.approx(30 * AFTER_LOSS[kind]))]
    assert run.connection.retransmits == 0
    # RFC 3168, 6.1.3: the echo lasts until a segment that was sent after the reduction.
    echoed = [ack.ack // MSS - 1 for ack in map(Ether, run.acks[1:]) if ack[TCP].flags.E]
    assert echoed == list(range(20, 50))


def test_a_mark_in_a_later_window_lowers_it_again():
    assert len(reductions(transfer(120, marked={20, 70}, tcp="newreno").states)) == 2


def test_reno_is_not_marked():
    assert reductions(transfer(40, marked=range(40), tcp="reno").states) == []


def test_a_window_that_is_not_used_does_not_grow():
    schedule = RateSchedule(((0, 0.24), (2, 0)), phase=0.5)  # three segments a round trip
    assert transfer(1, schedule=schedule, tcp="cubic").sender.cwnd == 2 * 6  # 3 had waited


def test_cubic_follows_its_curve_to_the_old_window_and_beyond():
    k = (1000 * (1 - 0.7) / C) ** (1 / 3)
    windows = cubic_rounds(cubic_after_a_loss_at(1000), RTT, 200)
    curve = [C * ((number + 1) * RTT - k) ** 3 + 1000 for number in range(200)]
    assert windows == pytest.approx(curve, rel=0.005)


def test_cubic_follows_its_curve_in_a_connection():
    run = transfer(700, {30: 1}, tcp="cubic")
    k = (40 * (1 - 0.7) / C) ** (1 / 3)
    curve = [C * (number * RTT - k) ** 3 + 40 for number in range(1, 16)]
    assert windows_after_recovery(run)[1:16] == pytest.approx(curve, abs=1)


def test_on_a_short_path_cubic_grows_as_reno_would_and_faster_past_the_old_window():
    windows = cubic_rounds(cubic_after_a_loss_at(100), 1e-4, 100)
    assert windows[50] - windows[10] == pytest.approx(40 * 3 * 0.3 / 1.7)
    assert windows[99] - windows[69] == pytest.approx(30)


def test_cubic_aims_lower_after_a_loss_below_the_old_window():
    sender = cubic_after_a_loss_at(100)
    sender.cwnd = 80
    assert cubic.on_congestion(sender) == pytest.approx(56)
    assert sender.w_max == pytest.approx(80 * (1 + 0.7) / 2)


def test_after_a_timeout_cubics_curve_starts_flat():
    sender = transfer(80, dict.fromkeys(range(10, 31), 1), tcp="cubic").sender
    assert (sender.k, sender.w_max) == (0, pytest.approx(14))


@given(st.floats(1e-9, 1e12))
def test_the_cube_root(number):
    assert cubic._cube_root(number) == pytest.approx(number ** (1 / 3), rel=1e-9)


# The first train passes half the RTT at the 29th gap of the flight of 40. With the longer gaps, the
# flight of 80 is the first to start behind a queue, and it takes 8 samples to know.
@pytest.mark.parametrize(("gap", "window"), [(0.0018, 40 + 29), (0.004, 80 + 8)])
def test_hystart_ends_slow_start_without_a_loss(gap, window):
    run = transfer(150, gap=gap, tcp="cubic")
    assert reductions(run.states) == [(window, window)]


def test_dctcp_cuts_by_half_of_alpha_which_follows_the_share_of_marks():
    run = transfer(300, marked=range(100, 300, 4), tcp="dctcp", window=20)
    acks = [state for state in run.states if state.snd_una]
    updates = [new for old, new in itertools.pairwise(acks) if new.alpha != old.alpha]
    alpha = 15 / 16
    start = 1
    for update in updates:  # RFC 8257, 3.3
        window = range(start, update.snd_una // MSS)
        share = sum(segment >= 100 and segment % 4 == 0 for segment in window) / len(window)
        alpha = alpha * 15 / 16 + share / 16
        assert update.alpha == pytest.approx(alpha)
        start = window.stop
    cuts = [(old, new) for old, new in itertools.pairwise(acks) if new.ssthresh != old.ssthresh]
    assert 5 < len(cuts) <= round(run.connection.finished_at / RTT) < len(updates) + 3
    for old, new in cuts:
        cwnd = old.ssthresh if old.phase == Phase.CWR else old.cwnd
        assert new.ssthresh == pytest.approx(max(cwnd * (1 - new.alpha / 2), 2))
    assert run.connection.retransmits == 0


def test_dctcp_halves_its_window_for_a_loss_that_comes_after_a_mark():
    # By then alpha is small, so the mark alone takes next to nothing from the window.
    run = transfer(900, {805: 1}, marked={800}, tcp="dctcp", window=20)
    (before_mark, after_mark), (before_loss, after_loss) = reductions(run.states)
    assert after_mark > 0.9 * before_mark
    assert after_loss == pytest.approx(before_loss / 2)


def test_dctcps_delayed_acks_echo_exactly_the_marked_segments():
    marked = {21, 22, 23, 24, 28}
    run = transfer(40, marked=marked, tcp={"kind": "dctcp", "delayed_acks": True})
    echoed = set()
    for earlier, ack in itertools.pairwise(map(Ether, run.acks)):
        if ack[TCP].flags.E:
            echoed.update(range(earlier.ack // MSS, ack.ack // MSS))
    assert echoed == marked
    assert len(run.acks) < 35
