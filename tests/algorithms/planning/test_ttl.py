from itertools import pairwise, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.planning.kernels.arrays import graph_of
from splitway.algorithms.planning.replanning import Replanner
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.algorithms.planning.ttl import expired_in_flows, expired_traffic
from tests.rings import ring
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
    flows = np.array([router.loads(demands)])
    assert expired_in_flows(graph_of(network, demands), flows) == pytest.approx(too_long)


def test_the_arrays_find_what_expires_after_a_failure_in_a_ring_with_traffic_for_all():
    network = ring(66).site.network
    workload = Workload(dict.fromkeys(permutations(network.nodes, 2), 1.0), {})
    response = Replanner(network).respond(workload, frozenset({0, 1}))
    # In the line that is left, 3 + 2 + 1 pairs are over 62 links apart, each way.
    assert response.expired() == pytest.approx(12)
