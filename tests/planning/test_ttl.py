from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.planning.routing import Router
from splitway.planning.rule_traffic import Workload
from splitway.planning.ttl import expired_traffic, has_long_path
from tests.support import network_of


@given(st.lists(st.integers(2, 70), min_size=1, max_size=4))
def test_the_traffic_that_expires_is_that_of_the_paths_of_over_63_switches(inner_switches):
    paths = [["a", *(f"{way}.{n}" for n in range(k)), "z"] for way, k in enumerate(inner_switches)]
    network = network_of(*(ends for path in paths for ends in pairwise(path)))
    # A weight of 1 for each path, so that ECMP takes them all.
    lengths = {node: len(path) - 1 for path in paths for node in path[1:-1]}
    weights = [1 / (lengths.get(x.src) or lengths[x.dst]) for x in network.links]
    router = Router(network, weights)
    demands = {("a", "z"): len(paths)}
    too_long = sum(len(path) > 63 for path in paths)
    assert expired_traffic(network, router, Workload(demands, {})) == pytest.approx(too_long)
    assert has_long_path(network, np.array([router.loads(demands)])) == bool(too_long)
