import random
from itertools import compress

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.protection.trees import RedundantTrees, detour_costs
from splitway.algorithms.protection.ways import NO_WAY, Ways
from tests.support import network_of, networks, site_of


def random_site(generator, most_nodes):
    """Perhaps with bridges, parallel cables and separate parts."""
    names = [f"n{number}" for number in range(generator.randint(2, most_nodes))]
    count = generator.randint(1, 2 * len(names))
    cables = [(*generator.sample(names, 2), generator.choice([1, 10, 40])) for _ in range(count)]
    return site_of(network_of(*cables))


def way(network, tree, node):
    """The links from a node to the egress."""
    links = []
    while node != tree.egress:
        links += tree.shares[node]
        node = network.links[links[-1]].dst
        assert len(links) < len(network.nodes)
    return links


@pytest.mark.parametrize("seed", range(6))
def test_the_two_ways_share_only_what_every_way_has(seed):
    generator = random.Random(seed)
    for _ in range(25):
        site = random_site(generator, 14)
        network = site.network
        opposite = site.opposite
        dead = set(generator.sample(list(opposite), generator.randint(0, 2)))
        graph = nx.MultiGraph()
        graph.add_nodes_from(network.nodes)
        for index, link in enumerate(network.links):
            if dead.isdisjoint({index, opposite[index]}):
                graph.add_edge(link.src, link.dst, key=min(index, opposite[index]))
        egress = generator.choice(network.nodes)
        trees = RedundantTrees(network, opposite, detour_costs(network), dead).toward(egress)
        assert trees[0].nodes == trees[1].nodes == nx.node_connected_component(graph, egress)
        for node in trees[0].shares:
            ways = [way(network, tree, node) for tree in trees]
            cables = [{min(link, opposite[link]) for link in links} for links in ways]
            inner = [{network.links[link].src for link in links[1:]} for links in ways]
            for shared in cables[0] & cables[1]:
                cable = network.links[shared].src, network.links[shared].dst, shared
                assert not nx.has_path(nx.restricted_view(graph, [], [cable]), node, egress)
            for shared in inner[0] & inner[1]:
                assert not nx.has_path(nx.restricted_view(graph, [shared], []), node, egress)


@given(networks(), st.data())
def test_the_index_of_a_tree_agrees_with_a_walk_along_it(network, data):
    costs = detour_costs(network)
    some_links = st.sets(st.sampled_from(range(len(network.links))), max_size=2)
    finder = RedundantTrees(network, site_of(network).opposite, costs, data.draw(some_links))
    tree, _ = finder.toward(data.draw(st.sampled_from(network.nodes)))
    ways = Ways(network, tree, costs)
    walked = {node: way(network, tree, node) for node in tree.shares}
    for node, number in network.numbers.items():
        links = walked.get(node, [])
        assert ways.first_link[number] == (links[0] if links else NO_WAY)
        assert ways.cost[number] == pytest.approx(sum(costs[link] for link in links))
        crossed = set(compress(network.nodes, ways.crossed(number, network.numbers.values())))
        assert crossed == {network.links[link].dst for link in links}
    dead = data.draw(some_links)
    assert ways.nodes_over(dead) == {node for node, links in walked.items() if dead & set(links)}


def test_a_detour_prefers_spare_capacity():
    site = site_of(network_of("ad", "ab", "bd", "ac", "cd"))
    for busy, idle in ("bc", "cb"):
        loads = [9 if link.src == busy else 0 for link in site.network.links]
        costs = detour_costs(site.network, loads)
        trees = RedundantTrees(site.network, site.opposite, costs, set()).toward("d")
        firsts = {site.network.links[way(site.network, tree, "a")[0]].dst for tree in trees}
        assert firsts == {"d", idle}
