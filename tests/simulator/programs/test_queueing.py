"""What a user's program can do with a port's queues: priorities, and ECN's marks."""

import pytest

from tests.simulator.programs.mischief import TO_B, TO_C, extra, route, run

NARROW = {"links": [["a", "b", 2], ["b", "c", 10]]}
TO_BOTH = {"b": [route("deliver", 1, "MAC_b", to=TO_B)]}


def competing(preferred, rates, **more):
    """Flows from a to b and to c, of which one has the higher priority on the narrow link."""
    entries = TO_BOTH | {"a": [route("age", 2, to=TO_B), extra("prefer", 2, to=preferred)]}
    demands = [["a", node, rate] for node, rate in zip("bc", rates, strict=True)]
    traffic = {"long_flows": 2, "queue": 20, "duration": 2}
    return run(entries, NARROW, traffic, {"priority_queues": 3}, demands=demands, **more)


@pytest.mark.parametrize(("preferred", "high", "low"), [(TO_B, "b", "c"), (TO_C, "c", "b")])
def test_the_higher_priority_loses_nothing_and_waits_for_one_frame_at_most(preferred, high, low):
    deliveries = competing(preferred, (1.5, 1.5)).deliveries
    assert deliveries[high].sent - deliveries[high].received <= 2
    assert deliveries[high].delay / deliveries[high].received < 2 * 1502 * 8 / 2e6 + 0.002
    assert deliveries[low].received == pytest.approx(deliveries[high].received / 3, rel=0.1)
    assert deliveries[high].reordered == deliveries[low].reordered == 0


def test_each_priority_has_a_limit_of_its_own():
    result = competing(TO_B, (3, 3))
    assert max(sample.longest for sample in result.queues) == 2 * 19
    assert result.deliveries["c"].received <= 1


def test_a_cut_empties_every_priority():
    cut = {"at": 1, "link": ["a", "b"], "state": "down"}
    result = competing(TO_B, (3, 3), events=[cut, cut | {"at": 1.1, "state": "up"}])
    assert max(sample.longest for sample in result.queues if sample.time > 1.5) == 2 * 19


def test_dctcp_backs_off_from_a_programs_marks():
    def under(*marking):
        traffic = {"tcp": "dctcp", "long_flows": 2, "queue": 60, "duration": 4, "warmup": 2}
        return run({"a": marking}, NARROW, traffic, demands=[["a", "c", 8]])

    marked = under(extra("mark", 5))
    plain = under()
    assert plain.ecn_marked == 0 < marked.ecn_marked
    assert marked.longest_queueing_delay < plain.longest_queueing_delay / 3
    assert marked.goodput == pytest.approx(plain.goodput, rel=0.1)


def test_a_mark_inside_a_tunnel_counts_once():
    traffic = {"tcp": "dctcp", "long_flows": 2, "segment": 1000}
    network = {"links": [["a", "b", 10], ["b", "c", 2]]}
    entries = {"a": [extra("push")], "b": [extra("mark", 5)], "c": [extra("pop")]}
    result = run(entries, network, traffic, demands=[["a", "c", 8]])
    assert 0 < result.ecn_marked < result.delivery.sent
