"""Path MTU discovery in whole runs: the switches send fragmentation needed, and TCP heeds it."""

import pytest

from splitway.simulator.icmp import without_idle_icmp
from tests.simulator.scenarios import scenario_of, simulated

LINE = {
    "network": {"capacity": 10, "delay": "1 ms", "links": [["a", "b"], ["b", "c"]]},
    "edges": ["a", "c"],
    "demands": [["a", "c", 4]],
}
TCP = {"kind": "tcp", "long_flows": 4, "warmup": 1, "duration": 2, "drain": 0}


def assert_conserved(packets):
    assert packets.sent == packets.received + sum(packets.dropped.values()) + packets.in_flight


@pytest.mark.parametrize("tcp", [None, "cubic"])
def test_tcp_sends_less_where_a_label_leaves_no_room(tcp):
    result = simulated(LINE, mtu=1500, traffic=TCP | {"tcp": tcp})
    assert result.goodput == pytest.approx(4, rel=0.1)
    assert result.packets.dropped["too_big"] > 0
    assert not result.drops  # after the warm-up
    assert_conserved(result.packets)


@pytest.mark.slow
@pytest.mark.parametrize("policy", [{}, {"routing": "reactive"}])
def test_an_error_from_the_far_edge_is_heeded_and_accounted_for(policy):
    result = simulated(LINE, mtu=1504, host_mtu=1400, traffic=TCP, policy=policy)
    assert result.goodput == pytest.approx(4, rel=0.1)
    assert_conserved(result.packets)


@pytest.mark.slow
def test_tcp_recovers_once_the_controller_has_found_a_narrowed_link():
    events = [{"at": 1, "link": ["b", "c"], "mtu": 1300}]
    result = simulated(LINE, events=events, traffic=TCP | {"warmup": 35, "duration": 40})
    assert result.goodput > 3.6
    assert_conserved(result.packets)


@pytest.mark.parametrize(
    ("sections", "is_on"),
    [
        ({"traffic": TCP}, False),
        ({"traffic": TCP, "mtu": 1503}, True),
        ({"traffic": TCP | {"segment": 1456}, "mtu": 1500}, False),
        ({"traffic": TCP, "events": [{"at": 1, "link": ["a", "b"], "mtu": 1500}]}, True),
        ({"traffic": {"kind": "udp"}, "mtu": 1400}, False),
    ],
)
def test_icmp_is_left_out_where_no_host_would_act_upon_it(sections, is_on):
    assert bool(without_idle_icmp(scenario_of(LINE, sections)).policy.icmp) == is_on
