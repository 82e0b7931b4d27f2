import itertools
import math
from dataclasses import replace

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.planning.compact_routing import CompactRouter
from splitway.algorithms.planning.routing import Router
from tests.support import network_of, networks


def path_length(network, next_link, source, destinations):
    """Follow the links from a source. The length is infinite if they end early."""
    length = 0
    seen = set()
    node = source
    while node not in destinations:
        assert node not in seen, "a loop"
        seen.add(node)
        link = next_link(node)
        if link is None:
            return math.inf
        assert network.links[link].src == node
        length += network.weights[link]
        node = network.links[link].dst
    return length


@st.composite
def broken_networks(draw):
    network = draw(networks(max_nodes=9))
    return network, draw(st.frozensets(st.sampled_from(range(len(network.links)))))


@given(broken_networks(), st.integers(1, 9))
def test_paths_are_shortest_in_a_vicinity_and_no_longer_than_by_the_root(broken, size):
    network, dead = broken
    tables = CompactRouter(network, network.weights, size, dead).tables()
    router = Router(network, network.weights, dead=dead)
    distance = {node: router.distances_to(node) for node in network.nodes}
    roots = [node for node, table in tables.items() if table.uplink is None]
    for table in tables.values():
        assert dead.isdisjoint([table.uplink, *table.links.values()])
    for source, target in itertools.permutations(network.nodes, 2):

        def next_link(node, target=target):
            return tables[node].links.get(target, tables[node].uplink)

        length = path_length(network, next_link, source, {target})
        least = distance[target].get(source, math.inf)
        if sum(other <= least for other in distance[target].values()) <= size:
            assert length == pytest.approx(least)
        elif least < math.inf and target in distance[source]:
            (root,) = (n for n in roots if source in distance[n] and n in distance[source])
            assert length <= distance[root][source] + distance[target][root] + 1e-9


@given(broken_networks(), st.integers(1, 6))
def test_once_remote_nodes_are_known_to_all_only_shortest_paths_are_too_long(broken, most_hops):
    network, dead = broken
    network = replace(network, links=tuple(replace(link, weight=1) for link in network.links))
    compact = CompactRouter(network, network.weights, 2, dead)
    tables = compact.tables(known_to_all=compact.remote_nodes(most_hops))
    router = Router(network, network.weights, dead=dead)
    for target in network.nodes:

        def next_link(node, target=target):
            return tables[node].links.get(target, tables[node].uplink)

        for source, least in router.distances_to(target).items():
            if target in router.distances_to(source):
                assert path_length(network, next_link, source, {target}) <= max(least, most_hops)


@given(broken_networks(), st.integers(1, 3))
def test_every_node_is_led_to_its_nearest_destination(broken, count):
    network, dead = broken
    destinations = network.nodes[:count]
    links = CompactRouter(network, network.weights, 1, dead).toward_nearest(destinations)
    router = Router(network, network.weights, dead=dead)
    for node in network.nodes:
        least = min(router.distances_to(end).get(node, math.inf) for end in destinations)
        assert path_length(network, links.get, node, destinations) == pytest.approx(least)


def test_a_large_network_needs_few_entries_and_a_failure_changes_few():
    grid = nx.relabel_nodes(nx.grid_2d_graph(15, 15), str)
    network = network_of(*grid.edges)

    def entries(dead):
        tables = CompactRouter(network, network.weights, 16, dead).tables()
        return {(node, *entry) for node, table in tables.items() for entry in table.links.items()}

    intact = entries(frozenset())
    assert len(intact) < len(network.nodes) ** 2 / 8
    assert 0 < len(intact - entries(frozenset({200, 201}))) < len(intact) / 20
