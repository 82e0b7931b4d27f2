"""Congestion marks in whole runs: the pipeline sets them, and DCTCP keeps the queue short."""

import pytest

from splitway.simulator.document import as_json
from tests.simulator.scenarios import scenario_of, simulated

# The queue builds at b, where a packet has a label unless the routing is hop by hop.
NARROWING = {
    "network": {"delay": "0.1 ms", "links": [["a", "b", 400], ["b", "c", 100]]},
    "edges": ["a", "c"],
    "demands": [["a", "c", 200]],
}
HOP_BY_HOP = {"routing": {"method": "fixed"}}
TRAFFIC = {"long_flows": 2, "warmup": 0.2, "duration": 0.5, "drain": 0}


def mean_queue(result):
    """The packets that waited at the narrow link, by Little's law."""
    waits = zip(result.queueing_delays, result.link_packets, strict=True)
    return max(delay * packets for delay, packets in waits) / result.seconds


@pytest.mark.parametrize(
    ("threshold", "policy"), [(10, {}), pytest.param(40, HOP_BY_HOP, marks=pytest.mark.slow)]
)
def test_dctcp_fills_the_link_and_holds_the_queue_at_the_threshold(threshold, policy):
    traffic = TRAFFIC | {"tcp": "dctcp", "ecn_threshold": threshold}
    result = simulated(NARROWING, traffic=traffic, policy=policy)
    assert mean_queue(result) == pytest.approx(threshold, rel=0.25)
    assert result.goodput > 94
    assert 0 < result.ecn_marked < max(result.link_packets)
    assert not result.drops


def test_a_packet_is_counted_once_however_many_switches_would_mark_it():
    traffic = TRAFFIC | {"tcp": "dctcp", "ecn_threshold": 0, "warmup": 0}
    result = simulated(NARROWING, traffic=traffic)
    assert as_json(result)["ecn_marked"] == pytest.approx(result.packets.sent, rel=0.01)


def test_traffic_that_is_not_ecn_capable_runs_as_without_a_threshold():
    traffic = TRAFFIC | {"kind": "tcp"}
    marking = simulated(NARROWING, traffic=traffic | {"ecn_threshold": 5})
    assert marking.ecn_marked == 0
    assert marking.packets == simulated(NARROWING, traffic=traffic).packets


@pytest.mark.parametrize(
    ("traffic", "threshold"),
    [({"tcp": "dctcp"}, 65), ({"tcp": "dctcp", "queue": 40}, 20), ({"tcp": "cubic"}, None)],
)
def test_only_dctcp_has_a_threshold_by_default(traffic, threshold):
    assert scenario_of(NARROWING, traffic=traffic).traffic.marking_threshold == threshold


def test_marking_goes_on_through_a_change_of_controller():
    traffic = TRAFFIC | {"tcp": "dctcp", "ecn_threshold": 10}
    events = [{"at": 0.05, "controller": "down"}, {"at": 0.25, "controller": "up"}]
    result = simulated(NARROWING, traffic=traffic, events=events)
    assert mean_queue(result) == pytest.approx(10, rel=0.25)
    assert not result.drops
