"""What NewReno, CUBIC and DCTCP share: SACK, RACK, probes, PRR, undoing, and the timers."""

import asyncio
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.inet import IP, TCP
from scapy.layers.l2 import Ether

from softswitch.native.memory import Bytes
from splitway import load_scenario, simulate
from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulator.engine.native.tcp import wire
from splitway.simulator.engine.native.tcp.state import Phase
from splitway.simulator.run import run_flows
from tests.simulator.engine.tcp.path import (
    MSS,
    RTT,
    SITE,
    SYN,
    exchange,
    flights,
    flow_of,
    gaps,
    reductions,
    transfer,
)

KINDS = ["reno", "newreno", "cubic", "dctcp"]


def test_the_initial_window_is_ten_and_no_receive_window_limits_slow_start():
    assert flights(transfer(150, tcp="newreno").sent, RTT) == [10, 20, 40, 80]


def test_the_initial_window_and_the_receive_window_can_be_set():
    run = transfer(30, tcp={"kind": "newreno", "initial_window": 3}, window=7)
    assert flights(run.sent, RTT) == [3, 6, 7, 7, 7]


def test_several_losses_are_repaired_in_one_round_trip_with_one_reduction():
    run = transfer(70, {12: 1, 15: 1, 16: 1, 22: 1}, tcp="newreno")
    assert [gaps(run.sent[lost]) for lost in (12, 15, 16, 22)] == [pytest.approx([RTT])] * 4
    assert run.connection.retransmits == 4
    assert len(reductions(run.states)) == 1


def test_prr_sends_one_segment_for_every_two_that_arrive():
    run = transfer(80, {0: 1}, gap=0.001, tcp={"kind": "newreno", "initial_window": 40})
    times = sorted(time for sent in run.sent.values() for time in sent if 2 * RTT < time < 3 * RTT)
    assert len(times) == 20
    assert gaps(times)[3:15] == pytest.approx([0.002] * 12)


def test_a_lost_retransmission_needs_no_timeout():
    run = transfer(70, {12: 2}, tcp="newreno")
    assert gaps(run.sent[12]) == pytest.approx([RTT, RTT])


def test_a_probe_finds_a_lost_tail_after_two_round_trips():
    run = transfer(10, {7: 1, 8: 1, 9: 1}, tcp="newreno")
    assert run.sent[9][1] == pytest.approx(2 * RTT + 2 * RTT + 0.002)
    assert Phase.LOSS not in {state.phase for state in run.states}


def test_a_loss_that_the_probe_itself_repairs_still_costs_half_the_window():
    run = transfer(14, {9: 1}, tcp="newreno", window=1)
    [(cwnd, ssthresh)] = reductions(run.states)
    assert ssthresh == cwnd / 2


def test_a_segment_that_only_two_overtake_has_a_quarter_of_a_round_trip():
    assert transfer(10, late={7: 0.2 * RTT}, tcp="newreno").connection.retransmits == 0
    assert transfer(10, late={7: 0.3 * RTT}, tcp="newreno").connection.retransmits == 1


@pytest.mark.parametrize("kind", KINDS[1:])
def test_the_first_reordering_is_undone_and_the_next_costs_nothing(kind):
    run = transfer(120, late={12: 0.2 * RTT, 100: 0.2 * RTT}, tcp=kind)
    assert [segment for segment, times in run.sent.items() if len(times) > 1] == [12]
    (cwnd, lowered), (_, restored) = reductions(run.states)
    assert lowered < cwnd < restored


def test_each_dsack_widens_the_reordering_window_by_a_quarter_of_a_round_trip():
    late = dict.fromkeys([10, 60, 110, 160], 0.6 * RTT)
    run = transfer(180, late=late, tcp="newreno", window=10)
    assert [len(run.sent[segment]) for segment in late] == [2, 2, 1, 1]


def test_a_spurious_timeout_is_undone():
    def delay_of(now, _frame, _is_forward):
        return RTT / 2 + (max(0.8 - now, 0) if now > 1.9 * RTT else 0)  # the path stalls

    run = exchange(flow_of(80 * MSS), delay_of, tcp="newreno")
    assert Phase.LOSS in {state.phase for state in run.states}
    assert run.sender.cwnd >= 20
    assert run.connection.retransmits == 3  # until an original is known to have come


def test_a_real_timeout_is_not_undone_because_the_queues_have_emptied_meanwhile():
    def delay_of(now, _frame, is_forward):
        if is_forward and RTT / 2 < now < 5 * RTT:  # the first flight, and the probe
            return None
        return RTT / 2 if now < 5 * RTT else RTT / 10

    run = exchange(flow_of(10 * MSS), delay_of, tcp="newreno")
    assert run.sender.ssthresh == 5
    assert run.connection.finished_at == pytest.approx(6 * RTT + 4 * RTT / 5, abs=0.003)  # 4 rounds


def test_a_retransmission_that_gets_through_ends_the_doubling_of_the_timeout():
    run = transfer(2, {0: 4, 1: 3}, tcp="newreno")
    assert gaps(run.sent[0])[-1] > 2
    assert gaps(run.sent[1])[-1] == pytest.approx(0.3)


@pytest.mark.parametrize("min_rto", [0.2, 0.5])
def test_a_lost_syn_costs_the_least_timeout_and_leaves_the_window(min_rto):
    run = transfer(10, {SYN: 2}, tcp={"min_rto": min_rto})
    assert gaps(run.sent[SYN]) == pytest.approx([min_rto, 2 * min_rto], abs=0.002)
    assert run.sent[9] == run.sent[0]


@pytest.mark.parametrize("kind", ["cubic", "reno"])
def test_syns_that_were_lost_together_do_not_collide_again_and_again(kind):
    star = {"kind": "leaf_spine", "leaves": 1, "spines": 1, "hosts": 25, "capacity": "10G"}
    traffic = {"tcp": kind, "pattern": "incast", "flow_size": 100, "queue": 2}
    flows = simulate(load_scenario({"network": star, "traffic": traffic})).flows
    assert flows["completion"].max() < 1  # in step, two would pass at each doubling of the timer


def test_a_timeout_is_the_least_one_above_the_rtt_and_then_doubles():
    run = transfer(1, {0: 4}, tcp={"min_rto": 0.7})
    assert gaps(run.sent[0]) == pytest.approx([0.8, 0.8, 1.6, 3.2])  # the first is the probe


def test_delayed_acks_cover_two_segments_but_for_the_first_and_the_last():
    run = transfer(41, tcp={"delayed_acks": True})
    acked = [Ether(ack).ack // MSS for ack in run.acks]
    assert acked == [*range(17), *range(18, 41, 2), 41]


def test_a_lone_segment_is_acknowledged_after_40_ms():
    run = transfer(20, tcp={"delayed_acks": True}, window=1)
    assert run.sent[18][0] - run.sent[17][0] == pytest.approx(RTT + 0.04)


@pytest.mark.parametrize("kind", KINDS)
def test_fragmentation_needed_has_the_flight_sent_again_with_the_same_window(kind):
    # Three segments of 999 bytes leave too few for the last one's stamp.
    run = exchange(flow_of(3000), lambda *_: RTT / 2, lambda _now: 1039, tcp=kind)
    assert (run.sender.mss, run.delivery.useful_bytes) == (999, 3000)
    assert run.connection.finished_at == pytest.approx(2.5 * RTT)
    assert reductions(run.states) == []
    assert list(run.world.traffic.tcp.path_mss) == [0, 999, 0, 0]
    assert run.world.traffic.strays == 0


def test_a_spurious_timeout_does_not_undo_the_loss_before_it():
    late = dict.fromkeys(range(20, 60), 9 * RTT)
    run = transfer(60, {12: 2}, late, tcp="newreno")
    assert Phase.LOSS in {state.phase for state in run.states}
    assert run.sender.ssthresh < 20


def test_scapy_reads_the_options():
    run = transfer(10, {1: 1, 4: 1}, late={8: 2 * RTT}, tcp="dctcp")
    frames = [Ether(ack) for ack in run.acks]
    options = [dict(frame[TCP].options) for frame in frames]
    assert options[0] == {"MSS": MSS, "NOP": None, "SAckOK": b"", "WScale": 14}
    assert options[4]["SAck"] == (5001, 6001, 2001, 4001)
    assert (frames[-1].ack, options[-1]["SAck"]) == (10001, (8001, 9001))  # a D-SACK
    checksum = frames[0][IP].chksum
    del frames[0][IP].chksum
    assert Ether(bytes(frames[0]))[IP].chksum == checksum


@given(st.integers(0, 2**40), st.integers(-(2**30), 2**30))
def test_sequence_numbers_wrap(near, ahead):
    frame = Bytes(8)
    wire.write_block(frame, 0, near + ahead, 0)
    assert wire.sequence_number(frame, 0, near) == near + ahead


@settings(max_examples=40)
@given(
    kind=st.sampled_from(KINDS),
    delayed_acks=st.booleans(),
    size=st.integers(12, 60 * MSS),
    trouble=st.sampled_from([0.02, 0.1, 0.3]),
    narrows_at=st.sampled_from([0, 0.25, 0.7, float("inf")]),
    seed=st.integers(0, 2**32),
)
def test_every_flow_completes_under_loss_and_reordering(
    kind, delayed_acks, size, trouble, narrows_at, seed
):
    rng = random.Random(seed)

    def delay_of(_now, _frame, _is_forward):
        if rng.random() < trouble:
            return None
        return RTT / 2 + (rng.expovariate(1 / RTT) if rng.random() < trouble else 0)

    def mtu_at(now):
        return 777 if now >= narrows_at else 1500

    options = {"kind": kind, "delayed_acks": delayed_acks}
    run = exchange(flow_of(size), delay_of, mtu_at, tcp=options)
    tcp = run.world.traffic.tcp
    assert run.connection.finished_at < float("inf")
    assert run.delivery.useful_bytes == run.sender.flow_bytes >= size  # a tiny tail is padded
    assert run.sender.in_flight == run.sender.lost == 0
    assert tcp.free_spans == len(tcp.spans) - 1


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_few_flows_fill_a_link(kind):
    traffic = TrafficSettings(duration=5, queue=30, access_delay=0.005, tcp=kind)
    flows = [flow_of(10**9, number) for number in range(4)]
    result = asyncio.run(run_flows(Scenario(SITE, traffic=traffic), flows))
    assert 9.3 < result.goodput < 10 * 1460 / 1518 + 0.1
