import itertools

import pytest

from splitway.algorithms.labels.metrics import Level, next_level
from splitway.model.settings.routing import CongestionSettings


@pytest.mark.parametrize(
    ("hysteresis", "expected"),
    [(0, "NORM WARN NORM CONG WARN NORM"), (0.1, "NORM WARN WARN CONG CONG NORM")],
)
def test_levels_follow_the_thresholds(hysteresis, expected):
    settings = CongestionSettings(hysteresis=hysteresis)
    levels = itertools.accumulate(
        [0.4, 0.41, 0.35, 0.91, 0.85, 0.2],
        lambda level, utilisation: next_level(level, utilisation, settings),
        initial=Level.NORM,
    )
    assert [level.name for level in levels][1:] == expected.split()
