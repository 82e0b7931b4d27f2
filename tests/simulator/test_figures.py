"""Each figure against a value that can be worked out by hand."""

from dataclasses import replace

import pytest

from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulator.document import as_json
from splitway.simulator.figures import MEASURES
from splitway.simulator.run import simulate
from splitway.simulator.summary import event_table, summary_rows, unexplained_losses
from tests.simulator.scenarios import DETOUR, ECMP, scenario_of, simulated
from tests.support import network_of, site_of

PAIR = {"network": {"links": [["x", "y", 4]]}}
STEADY = {"duration": 4, "warmup": 0, "long_flows": 20}
CUT = {"at": 1, "link": ["x", "y"], "state": "down"}


def test_an_overloaded_link_carries_its_capacity_and_is_offered_the_demand():
    result = simulated(PAIR, demands=[["x", "y", 10]], traffic=STEADY | {"warmup": 1, "queue": 900})
    assert 0.995 < result.measured_mlu <= result.peak_mlu <= 1  # probes take the rest
    assert result.offered_mlu == pytest.approx(2.5, rel=0.01)
    assert dict(summary_rows({"": result}))["Busiest link, mean carried"] == "99.8%"


def test_a_small_figure_is_not_shown_as_none():
    by_key = {figure.key: figure for figure in MEASURES}
    assert [by_key["dropped_percent"].text(x) for x in (0, 0.001)] == ["0.00%", "< 0.01%"]
    assert by_key["delay"].text(12e-6) == "12.0 µs"


def test_a_queue_is_sent_at_the_rate_that_its_link_has_by_then():
    slower = {"at": 1, "link": ["x", "y"], "capacity": 1}
    traffic = STEADY | {"warmup": 1, "queue": 900}
    result = simulated(PAIR, demands=[["x", "y", 10]], traffic=traffic, events=[slower])
    assert (result.loads[0], result.peak_mlu) == (pytest.approx(1, rel=0.01), 1)
    assert result.goodput == pytest.approx(1460 / 1506, rel=0.01)


def test_the_mean_and_the_peak_differ_when_the_demand_does():
    burst = [{"at": 2, "demands": [["x", "y", 3]]}, {"at": 3, "demands": [["x", "y", 1]]}]
    traffic = STEADY | {"long_flows": 1, "duration": 20}
    result = simulated(PAIR, demands=[["x", "y", 1]], traffic=traffic, events=burst)
    assert result.measured_mlu == pytest.approx((19 * 1 + 3) / 20 / 4, rel=0.01)
    assert result.peak_mlu == pytest.approx(3 / 4, rel=0.03)


def test_a_packet_that_waits_for_long_is_still_delivered():
    traffic = {"duration": 12, "warmup": 0, "queue": 9999}
    result = simulated(PAIR, demands=[["x", "y", 8]], traffic=traffic)
    assert (result.drops, result.completions["all"].unfinished) == ({}, 0)
    assert result.completions["all"].median == pytest.approx(6, rel=0.1)


def test_lost_acknowledgements_are_a_share_of_all_packets():
    back = {"at": 0, "link": ["y", "x"], "one_way": True, "loss": "10%"}
    traffic = STEADY | {"kind": "tcp", "duration": 20}
    result = simulated(PAIR, demands=[["x", "y", 2]], traffic=traffic, events=[back])
    assert as_json(result)["dropped_percent"] == pytest.approx(5, abs=0.7)


def test_probes_at_a_blank_switch_are_no_drops():
    events = [
        {"at": 0.3, "controller": "down"},
        {"at": 0.5, "switch": "e", "state": "down"},
        {"at": 0.6, "switch": "e", "state": "up"},
        {"at": 1, "controller": "up"},
    ]
    result = simulated(DETOUR, policy=ECMP, traffic=STEADY, events=events)
    assert (result.drops, result.dropped_fraction) == ({}, 0)


@pytest.mark.parametrize(("switches", "drops"), [(63, set()), (64, {"ttl_expired"})])
def test_a_packet_crosses_as_many_switches_as_one_from_linux(switches, drops):
    line = {"capacity": 1, "links": [[f"n{n}", f"n{n + 1}"] for n in range(switches - 1)]}
    ends = ["n0", f"n{switches - 1}"]
    traffic = {"duration": 0.2, "warmup": 0, "segment": 64, "long_flows": 1}
    policy = ECMP | {"protection": "off"}
    result = simulated(
        network=line, edges=ends, demands=[[*ends, 0.1]], policy=policy, traffic=traffic
    )
    assert set(result.drops) == drops
    assert (as_json(result)["delay"] is None) == bool(drops)


def test_an_outage_that_outlasts_the_run_is_a_bound_and_a_late_event_has_no_row():
    mended = CUT | {"at": 2, "state": "up"}
    events = [CUT, mended, CUT | {"at": 3}, mended | {"at": 9}]
    result = simulated(PAIR, demands=[["x", "y", 2]], traffic=STEADY, events=events)
    assert [event.is_ongoing for event in result.events] == [False, False, True]
    _, rows = event_table({"": result.events})
    assert [row[-1].startswith("≥") for row in rows] == [False, False, True]


def test_losses_that_no_event_has_are_told():
    idle = CUT | {"at": 3, "link": ["y", "x"], "one_way": True}
    traffic = STEADY | {"queue": 10}
    policy = {"protection": "off"}
    result = simulated(PAIR, demands=[["x", "y", 6]], policy=policy, traffic=traffic, events=[idle])
    (line,) = unexplained_losses({"": result})
    assert line.startswith(f"{result.drops['queue_full']:,} more packets")


def test_deviation_is_from_the_shares_that_were_wanted_at_the_time():
    wider = {"at": 2, "link": ["a", "b"], "capacity": 1}
    policy = {"splitter": "round_robin"}
    result = simulated(
        DETOUR, policy=policy, demands=[["a", "d", 4]], traffic=STEADY, events=[wider]
    )
    (split,) = result.splits
    assert min(split.wanted.values()) == pytest.approx((1 / 2 + 1 / 5) / 2, abs=0.02)
    assert result.deviation < 0.01


def test_labels_are_counted_in_the_switches_whatever_becomes_of_the_controller():
    events = [
        {"at": 1, "controller": "down"},
        {"at": 1.5, "controller": "up"},
        {"at": 3, "controller": "down"},
        {"at": 3.5, "switch": "d", "state": "down"},
    ]
    result = simulated(DETOUR, traffic=STEADY, events=events)
    (before,) = {sample.labels["d"] for sample in result.samples if sample.time <= 3.5}
    assert before > result.samples[-1].labels["d"] == 0


def test_scaling_takes_a_placements_capacities_along():
    flows = {"flows.csv": "pattern,ingress,egress,rate\n10.9.0.0/16,a,d,1\n"}
    limits = {"controller": "d", "memory": 1, "egress_capacity": 8, "controller_capacity": 2}
    routing = {"kind": "placement", "flows": "flows.csv", "egress_capacity_at": {"d": 4}} | limits
    scenario = scenario_of(network=DETOUR["network"], policy={"routing": routing}, files=flows)
    scaled = scenario.scaled(0.5).policy.routing
    assert (scaled.egress_capacity, scaled.egress_capacity_at) == (4, {"d": 2})
    assert scaled.controller_capacity == 1
    assert scenario.with_demands_scaled(2).policy == scenario.policy


def test_the_hosts_mtu_follows_segments_that_a_program_sets():
    scenario = Scenario(site_of(network_of("ab"), {("a", "b"): 2}))
    jumbo = TrafficSettings(segment=8972, duration=0.5, warmup=0)
    scenario = replace(scenario, traffic=jumbo)
    assert scenario.site.wiring.host_mtu == 9000
    result = simulate(scenario)
    assert not result.drops
    assert result.goodput > 1
    assert replace(scenario, traffic=TrafficSettings()).site.wiring.host_mtu == 1500


def test_messages_are_a_rate_over_the_time_after_the_warmup():
    policy = {"balancer": "thr"}
    traffic = STEADY | {"warmup": 1, "long_flows": 1}
    result = simulated(DETOUR, demands=[["a", "d", 0.1]], policy=policy, traffic=traffic)
    document = as_json(result)
    assert result.supervision_messages > 0
    assert document["supervision_messages"] == pytest.approx(result.supervision_messages / 3)
    assert document["control_messages"] == pytest.approx(sum(result.messages.values()) / 3)


def test_the_queue_toward_a_slow_host_fills_at_the_excess_rate_and_is_the_longest():
    result = simulated(
        PAIR,
        hosts={"fast": {"at": "x"}, "slow": {"at": "y", "capacity": 1}},
        demands=[["fast", "slow", 2.2]],
        traffic=STEADY | {"queue": 900, "long_flows": 1},
    )
    last = result.queues[-1]
    assert last.longest == pytest.approx(last.time * 1.2e6 / 8 / 1502, rel=0.02)
    # Those that have left by 4 s came in the first 4 / 2.2 s, and waited 1.2 times their start.
    assert result.longest_queueing_delay == pytest.approx(1.2 * 4 / 2.2 / 2, rel=0.03)
