"""A scenario's events, and what each costs a whole run."""

import pytest

from tests.simulator.scenarios import DETOUR, ECMP, load_on, said, simulated

STEADY = {"duration": 6, "warmup": 0, "long_flows": 10}
PACKETS_PER_SECOND = 1e6 / 8 / 1506
CUT = {"at": 1, "link": ["a", "b"], "state": "down"}


def run(*events, policy=ECMP, traffic=(), **more):
    """The controller alone repairs these networks."""
    policy = policy | {"protection": "off"}
    return simulated(DETOUR, policy=policy, traffic=STEADY | dict(traffic), events=events, **more)


def test_a_cut_costs_five_probes_and_its_end_costs_nothing():
    result = run(CUT, CUT | {"at": 3, "state": "up"})
    down, up = result.events
    assert (down.at, down.event) == (1, "link a - b down")
    assert down.outage == pytest.approx(0.5, abs=0.05)
    assert down.lost_packets == pytest.approx(0.5 * PACKETS_PER_SECOND, abs=10)
    assert (up.lost_packets, up.outage, result.drops) == (0, 0, {"link_down": down.lost_packets})
    assert result.delivery.sent - result.delivery.received - down.lost_packets in range(3)
    assert [round(s.loads[0]) for s in result.samples if s.time in (0.6, 3, 6)] == [1, 0, 1]
    assert {s.time <= 1.56 for s in result.samples if s.lost_percent} == {True}


def test_a_cut_of_the_other_direction_alone_costs_nothing():
    assert run(CUT | {"link": ["b", "a"], "one_way": True}).drops == {}


def test_a_switch_comes_up_blank_and_is_used_again():
    switch = {"at": 1, "switch": "b", "state": "down"}
    result = run(switch, switch | {"at": 2, "state": "up"}, traffic={"warmup": 4})
    assert 0 < result.events[0].outage < 0.1 and result.events[1].lost_packets == 0
    assert (load_on(result, "ab"), result.drops) == (pytest.approx(1, abs=0.05), {})


def test_without_a_controller_a_cut_lasts_until_a_new_one_has_probed():
    result = run({"at": 0.5, "controller": "down"}, CUT, {"at": 3, "controller": "up"})
    assert [event.lost_packets > 0 for event in result.events] == [False, True, False]
    assert result.events[1].outage == pytest.approx(2.6, abs=0.1)


def test_a_controller_that_is_killed_while_it_starts_writes_nothing():
    states = ({"at": at, "controller": s} for at, s in ((0.5, "down"), (2, "up"), (2.2, "down")))
    assert run(CUT, *states).events[1].outage == pytest.approx(5, abs=0.1)


def test_packets_for_a_dead_controller_are_counted():
    traffic = {"long_flows": None, "duration": 3}
    result = run({"at": 2, "controller": "down"}, policy={"routing": "reactive"}, traffic=traffic)
    assert set(result.drops) == {"no_controller", "controller_silent"}
    assert result.events[0].lost_packets == sum(result.drops.values())
    assert result.delivery.sent - result.delivery.received - sum(result.drops.values()) in range(3)


@pytest.mark.parametrize("traffic", [{}, {"long_flows": None}, {"kind": "tcp"}])
def test_new_demands_come_from_a_list_or_a_file(traffic):
    events = {"at": 1, "demands": [["a", "d", 3]]}, {"at": 2, "demands": "evening.csv"}
    files = {"evening.csv": "src,dst,rate\nd,a,2 Mbit/s\n"}
    result = run(*events, traffic=traffic | {"warmup": 2.5}, files=files)
    assert (load_on(result, "ab"), load_on(result, "db")) == pytest.approx((0, 2), abs=0.2)
    during = [sample.loads[0] for sample in result.samples if 1.1 < sample.time <= 2]
    assert sum(during) / len(during) == pytest.approx(3, rel=0.15)


def test_a_lower_capacity_is_planned_for_and_utilisation_is_of_the_new_one():
    event = {"at": 1, "link": ["a", "b"], "capacity": "1 Mbit/s"}
    result = run(
        event, policy={}, demands=[["a", "d", 4]], traffic={"warmup": 3, "long_flows": 999}
    )
    assert (result.capacities[0], result.drops) == (1, {})
    assert result.measured_mlu == pytest.approx(0.8, abs=0.1)


def test_loss_that_began_before_an_event_is_not_put_down_to_it():
    idle_link = CUT | {"at": 4, "link": ["c", "e"]}
    result = run(idle_link, demands=[["a", "d", 6]], traffic={"queue": 20})
    assert result.drops["queue_full"] > 500 and result.events[0].lost_packets == 0
    assert not said(result, "loss on")


@pytest.mark.parametrize("kind", ["udp", "tcp"])
def test_long_flows_carry_the_demands_and_none_ends(kind):
    demands = [["a", "d", 3], ["d", "a", 0.001]]
    result = run(policy={"pinning": 60, **ECMP}, demands=demands, traffic={"kind": kind})
    assert load_on(result, "ab") == pytest.approx(3, rel=0.02)
    assert result.pin_events["learnt"] in ((9, 10) if kind == "udp" else (20,))


def test_a_seed_repeats_exactly():
    first, again, other = (
        run({"at": 1, "link": ["a", "b"], "loss": 0.3}, seed=n) for n in (1, 1, 2)
    )
    assert (first.samples, first.log) == (again.samples, again.log)
    assert first.samples != other.samples
