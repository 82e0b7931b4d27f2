import pytest

from splitway.model.settings.traffic import TrafficSettings


@pytest.mark.parametrize(
    ("traffic", "cause"),
    [
        ({"duration": 1, "warmup": 1}, "shorter than the duration"),
        ({"flow_size": "1 MB", "flow_size_unit": "kB"}, "names none"),
        ({"flow_size": 0.5}, "at least a byte"),
        ({"replay": 1, "shift_every": 1}, "either replay or shift_every"),
        ({"replay": "0.5 ms"}, "at least 1 ms"),
    ],
)
def test_traffic_that_cannot_be_sent_is_refused(traffic, cause):
    with pytest.raises(ValueError, match=cause):
        TrafficSettings(**traffic)


@pytest.mark.parametrize(("given", "size"), [("2 kB", 2000), ("web", "web"), ("1.cdf", "1.cdf")])
def test_a_flow_size_is_a_number_or_a_file(given, size):
    assert TrafficSettings(flow_size=given).flow_size == size
