import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import splitway
from splitway import InputError, Network
from tests.support import networks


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


def test_loops_and_edges_that_are_down_are_left_out():
    graph = nx.DiGraph([("a", "b", {"bw": 1}), ("b", "b", {"bw": 1})])
    graph.add_edge("b", "a", bw=1, up=False)
    with pytest.warns(UserWarning) as warned:
        network = Network.from_networkx(graph)
    assert network.links == (splitway.Link("a", "b", 1),)
    assert [str(warning.message) for warning in warned] == [
        "network: left out 1 edge marked as out of service",
        "network: dropped 1 self-loop",
    ]
    assert warned[0].filename == __file__
