from collections import Counter

import numpy as np
import pytest

from splitway.model.flow_sizes import Pareto
from splitway.model.wiring import default_wiring
from splitway.traffic.flows import poisson_flows
from tests.support import DIAMOND


def test_the_flows_add_up_to_the_demands():
    demands, sizes = {("a", "d"): 30, ("b", "c"): 10}, [(0.9, Pareto(1000)), (0.1, Pareto(5000, 4))]
    generator, rates = np.random.default_rng(0), Counter()
    for batch in poisson_flows(
        wiring := default_wiring(DIAMOND), demands, sizes, 6, generator, (1, 7)
    ):
        assert ((batch.starts >= 1) & (batch.starts < 7)).all()
        for sender, receiver, size in zip(batch.senders, batch.receivers, batch.sizes, strict=True):
            rates[wiring.hosts[sender].node, wiring.hosts[receiver].node] += size * 8e-6 / 6
    assert rates == pytest.approx(demands, rel=0.05)
