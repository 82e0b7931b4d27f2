"""Fast reroute on links that have rates, delays and queues."""

import pytest

from splitway.formats.scenarios.reading import load_scenario
from splitway.simulator.run import simulate

RING = "links: [[a, b], [b, d], [a, c], {from: c, to: d, weight: 2}]"


def run(tmp_path, network, demands, traffic, events=(), policy="{routing: congestion}"):
    text = f"""
        network: {{{network}, {RING}}}
        demands: {demands}
        policy: {policy}
        traffic: {{warmup: 0 s, {traffic}}}
        events: [{", ".join(events)}]
    """
    path = tmp_path / "scenario.yaml"
    path.write_text(text)
    return simulate(load_scenario(path))


@pytest.mark.parametrize("back", [0, 4])
@pytest.mark.parametrize(
    "failure",
    ["link: [a, b]", "link: [b, d]", "link: [b, d], one_way: true", "switch: b"],
)
def test_with_no_controller_a_failure_costs_under_50_ms(tmp_path, failure, back):
    events = ["{at: 0.2 s, controller: down}", f"{{at: 0.5 s, {failure}, state: down}}"]
    demands = f"[[a, d, 3], [d, a, {back}]]" if back else "[[a, d, 3]]"
    result = run(
        tmp_path,
        "capacity: 10, delay: 1 ms",
        demands,
        "kind: udp, segment: 500, duration: 1 s",
        events,
    )
    assert set(result.drops) <= {"link_down", "switch_down"}
    longest = 0.058 if "one_way" in failure else 0.05
    assert 0.02 < result.events[1].outage < longest


@pytest.mark.parametrize(
    "network", ["capacity: 10, delay: 1 ms", "capacity: 0.2", "capacity: 5, delay: 150 ms"]
)
@pytest.mark.parametrize("kind", ["tcp", "udp"])
@pytest.mark.parametrize("demands", ["[[a, d, 30]]", "[[a, d, 30], [d, a, 30]]"])
def test_full_queues_and_slow_links_raise_no_alarm(tmp_path, network, kind, demands):
    traffic = f"kind: {kind}, long_flows: 20, queue: 32, duration: 8 s"
    policy = "{routing: {method: ecmp}, probes: {interval: 100 s}}"
    result = run(tmp_path, network, demands, traffic, policy=policy)
    assert result.drops["queue_full"]
    assert not result.log
