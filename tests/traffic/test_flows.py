import itertools
import random
from collections import Counter

import pytest

from splitway.model.wiring import default_wiring
from splitway.traffic.flows import Pareto, poisson_flows
from tests.support import DIAMOND


def test_the_flows_add_up_to_the_demands():
    demands, sizes = {("a", "d"): 30, ("b", "c"): 10}, [(0.9, Pareto(1000)), (0.1, Pareto(5000, 4))]
    arrivals = poisson_flows(default_wiring(DIAMOND), demands, sizes, 6, random.Random(0))
    flows = list(itertools.islice(arrivals, 20_000))
    rates = Counter()
    for flow in flows:
        rates[flow.sender.node, flow.receiver.node] += flow.size * 8e-6 / flows[-1].start
    assert rates == pytest.approx(demands, rel=0.05)
