"""Events that drain and restore links and switches under traffic."""

import pytest

from tests.simulator.scenarios import said, simulated

LINKS = [list(ends) for ends in ("ab", "bd", "ac", "cd", "bc")]
NETWORK = {
    "network": {"capacity": 4, "delay": "3 ms", "links": LINKS},
    "edges": ["a", "d"],
    "demands": [["a", "d", 2], ["d", "a", 1]],
}
STEP = 0.4


def test_each_link_and_core_switch_is_drained_and_restored_without_a_loss():
    events = []
    for member in (*LINKS, "b", "c"):
        for drained in ([member], []):
            events.append({"at": (len(events) + 1) * STEP, "drained": drained})
    traffic = {"duration": (len(events) + 1) * STEP, "long_flows": 32, "warmup": 0}
    result = simulated(NETWORK, events=events, traffic=traffic, policy={"protection": "off"})
    assert result.packets.received > 1000 and not result.packets.dropped
    assert [entry for entry in result.log if entry.level != "info"] == []
    for event in result.scenario.events:
        settled = event.at + STEP / 2, event.at + STEP
        samples = [each for each in result.samples if settled[0] < each.time <= settled[1]]
        assert samples
        links = event.drained[0].links if event.drained else (0, 2, 4, 6)  # from a to d
        for link in links:
            load = sum(sample.loads[link] for sample in samples) / len(samples)
            assert load < 0.02 if event.drained else load > 0.1, (event, load)  # probes count too


@pytest.mark.parametrize(("rate", "is_overloaded"), [(3.9, False), (6, True)])
def test_a_drain_that_overloads_a_link_is_warned_of(rate, is_overloaded):
    events = [{"at": 0.05, "drained": ["c"]}]
    traffic = {"duration": 0.2, "long_flows": 4, "warmup": 0}
    result = simulated(NETWORK, demands=[["a", "d", rate]], events=events, traffic=traffic)
    words = "is offered 150% of its capacity; with nothing drained, the busiest has 75%"
    assert bool(said(result, words)) == bool(said(result, "drains:")) == is_overloaded
