import itertools

import networkx as nx
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from splitway.algorithms.labels.mending import Mender
from splitway.algorithms.labels.paths import Lsp, changed_nodes
from tests.support import network_of, networks, splits_of


def graph_of(network, links):
    graph = nx.DiGraph((network.links[link].src, network.links[link].dst) for link in links)
    graph.add_nodes_from(network.nodes)
    return graph


@given(st.data())
def test_every_node_that_has_a_path_is_served_and_no_mix_of_two_steps_loops(data):
    network = data.draw(networks(max_nodes=9))
    egress = data.draw(st.sampled_from(network.nodes))
    lsp = Lsp(egress, data.draw(splits_of(network))[egress])
    every_link = range(len(network.links))
    dead = data.draw(st.sets(st.sampled_from(every_link), max_size=5))
    states = [lsp, *Mender(network, dead).steps(lsp)]
    for before, after in itertools.pairwise(states):
        assert nx.is_directed_acyclic_graph(graph_of(network, before.links | after.links))
    connected = nx.ancestors(graph_of(network, set(every_link) - dead), egress)
    mended = states[-1].shares
    assert mended.keys() == lsp.shares.keys()
    for node in connected:
        assert dead.isdisjoint(mended[node])
        assert {network.links[link].dst for link in mended[node]} <= connected | {egress}
        assert sum(mended[node].values()) == approx(1)
    if dead.isdisjoint(lsp.links):
        assert states == [lsp]


def test_only_the_nodes_on_the_way_round_change():
    network = network_of("ab", "bc", "cd", "de", "ea", "cx", "xy")
    link = {each.src + each.dst: index for index, each in enumerate(network.links)}
    lsp = Lsp("a", {ends[0]: {link[ends]: 1.0} for ends in ("ba", "cb", "de", "ea", "xc", "yx")})
    first, second = Mender(network, {link["ba"]}).steps(lsp)
    assert (changed_nodes(lsp, first), changed_nodes(first, second)) == ({"c"}, {"b"})
