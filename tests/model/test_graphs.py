import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import splitway
from splitway import InputError, Network
from tests.support import DIAMOND, networks


@given(networks())
def test_a_network_comes_back_whole_from_networkx(network):
    assert Network.from_networkx(network.to_networkx()) == network


def test_an_undirected_edge_is_a_cable_and_whatever_is_assumed_gives_a_warning():
    graph = nx.path_graph(3)
    graph.edges[0, 1].update(bw="1 Gbit/s", delay=0.002, weight=np.int64(4))
    with pytest.warns(UserWarning, match="assumed 1,000 Mbit/s for 1 edge"):
        network = Network.from_networkx(graph)
    assert network.links[1] == splitway.Link("1", "0", 1000, 4, 0.002)
    assert Network.from_networkx(graph, capacity=5).links[-1].capacity == 5
    graph.edges[1, 2]["capacity"] = -1
    with pytest.raises(InputError, match="edge from 1 to 2: capacity: -1 is negative"):
        Network.from_networkx(graph)


def test_a_matrix_has_its_sources_down_the_side():
    matrix = np.eye(4)
    matrix[0, 2] = 16
    assert splitway.demands_from_matrix(DIAMOND, matrix) == {("a", "d"): 16}
    assert splitway.make_plan(DIAMOND, matrix).mlu == pytest.approx(0.8)
    with pytest.raises(InputError, match=r"shape \(4, 4\), not \(3, 4\)"):
        splitway.demands_from_matrix(DIAMOND, matrix[:3])
    matrix[1, 0] = np.nan
    with pytest.raises(InputError, match="row 1, column 0: nan"):
        splitway.demands_from_matrix(DIAMOND, matrix)
