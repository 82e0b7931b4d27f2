"""A series of matrices, replayed as traffic."""

import pytest

import splitway
from tests.simulator.scenarios import ECMP, scenario_of

LINE = {"network": {"capacity": 100, "links": [["a", "b"]]}, "demands": "s.csv", "policy": ECMP}
FILES = {"s.csv": "time,a>b\n0,20\n300,0\n600,70\n"}


@pytest.mark.parametrize(
    ("replay", "events", "rates"),
    [
        (None, [], [20, 20, 0, 0, 70, 70]),
        ("1 s", [], [20, 0, 70, 20, 0, 70]),
        ("off", [], [30] * 6),
        ("1 s", [{"at": 3, "demands": [["a", "b", 50]]}], [20, 0, 70, 50, 50, 50]),
    ],
)
def test_a_series_is_the_traffic_matrix_by_matrix(replay, events, rates):
    traffic = {"duration": 6, "warmup": 0, "replay": replay, "long_flows": 5}
    scenario = scenario_of(LINE, files=FILES, traffic=traffic, events=events)
    samples = splitway.simulate(scenario).samples
    for second, rate in enumerate(rates):
        inside = [sample for sample in samples if second + 0.59 < sample.time < second + 1.21]
        assert inside[0].loads[0] == pytest.approx(rate, abs=2)


def test_replay_needs_a_series():
    with pytest.raises(splitway.InputError, match="the demands are not a series"):
        scenario_of(LINE, demands=[["a", "b", 1]], traffic={"replay": 1})
