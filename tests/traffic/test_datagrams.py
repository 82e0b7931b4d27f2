from collections import Counter

import pytest

from splitway.traffic.datagrams import Datagrams
from tests.support import DIAMOND, site_of


def test_the_frames_sent_over_the_duration_have_the_demands_rates():
    traffic = Datagrams(site_of(DIAMOND).wiring, {("a", "d"): 6, ("b", "c"): 2}, count=40, seed=0)
    rates = Counter()
    for sender, frame in traffic:
        rates[sender.node] += len(frame) * 8e-6 / traffic.duration
    assert rates == pytest.approx({"a": 6, "b": 2})
