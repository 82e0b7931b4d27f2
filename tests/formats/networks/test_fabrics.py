"""Fat trees and leaf-spine fabrics."""

from collections import Counter

import networkx as nx
import pytest

import splitway
from splitway.controller.factory import initial_configs, with_plan
from splitway.errors import InputError
from splitway.model.forwarding import Egress
from splitway.views.drawing.layout import layout

FAT_TREE = "network: {{kind: fat_tree, capacity: 10G, {}}}\n"
LEAF_SPINE = "network: {{kind: leaf_spine, leaves: 2, spines: 2, hosts: 3, capacity: 40G, {}}}\n"


@pytest.mark.parametrize("k", [2, 4, 6])
def test_every_switch_of_a_fat_tree_has_k_ports_and_pods_are_joined_by_every_core(network, k):
    site = network("s.yaml", FAT_TREE.format(f"k: {k}"))
    ports = Counter(link.src for link in site.network.links)
    ports.update(host.node for host in site.wiring.hosts)
    assert list(ports.values()) == [k] * (5 * k**2 // 4)
    assert [host.name for host in site.wiring.hosts] == [f"h{n + 1}" for n in range(k**3 // 4)]
    graph = nx.DiGraph(site.network.to_networkx())
    paths = list(nx.all_shortest_paths(graph, "edge1", site.wiring.hosts[-1].node))
    assert sorted(path[2] for path in paths) == sorted(f"core{n + 1}" for n in range(k**2 // 4))


def test_a_leaf_spine_has_its_hosts_by_leaf_and_its_switches_in_tiers(network):
    site = network("s.yaml", LEAF_SPINE.format("host_capacity: 10G, delay: 1 us"))
    assert site.network.nodes == ("leaf1", "leaf2", "spine1", "spine2")
    assert [y for _, y in site.network.positions.values()] == [0, 0, 1, 1]
    assert {(link.capacity, link.delay) for link in site.network.links} == {(40_000, 1e-6)}
    assert {(host.capacity, host.delay) for host in site.wiring.hosts} == {(10_000, 1e-6)}
    fifth = site.wiring.hosts[4]
    assert (fifth.name, fifth.node, fifth.port) == ("h5", "leaf2", 2)
    assert str(fifth.address) == "10.2.2.1/24"


def test_a_fat_tree_is_drawn_in_tiers_with_its_hosts_at_the_bottom(network):
    points, _ = layout(network("s.yaml", FAT_TREE.format("k: 4")).network)
    edge, agg, core = points[[0, 8, 16], 1]
    assert edge - agg == pytest.approx(agg - core, abs=1)
    assert edge - agg > 100


def test_a_plan_sees_the_cables_that_are_cut_or_slowed(write):
    changes = "cables: 2, cut: [[spine1, leaf1]], slow: [[leaf1, spine2, 20G]]"
    content = LEAF_SPINE.format(changes) + "demands: [[leaf1, leaf2, 50G]]"
    scenario = splitway.load_scenario(write("s.yaml", content))
    assert with_plan(scenario).plan.mlu == pytest.approx(50 / (40 + 40 + 20))


def test_drawn_demands_fit_the_hosts_links(network):
    site = network("s.yaml", LEAF_SPINE.format("host_capacity: 1G"))
    assert max(site.demands.values()) == pytest.approx(0.9 * 3 * 1000)


@pytest.mark.parametrize("method", ["ecmp", "optimal"])
def test_an_edge_has_one_route_for_each_other_edge(write, method):
    content = FAT_TREE.format("k: 4, hosts: 8") + f"policy: {{routing: {{method: {method}}}}}"
    scenario = splitway.load_scenario(write("s.yaml", content))
    routes = initial_configs(scenario)["edge1"].routes
    remote = sorted(str(prefix) for prefix, to in routes.items() if isinstance(to, Egress))
    assert remote == [f"10.{edge}.0.0/20" for edge in range(2, 9)]
    assert len(routes) == 7 + 8


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FAT_TREE.format("k: 5"), "network.k: .* should be even, not 5"),
        (FAT_TREE.format("k: 0"), "network.k: should be greater than or equal to 2"),
        (FAT_TREE.format("k: 1000000"), "network: .* 1,250,000,000,000 switches"),
        (FAT_TREE.format("k: 36"), "network: .* 11,664 hosts, and the limit is 10,000"),
        (FAT_TREE.format("k: 4, hosts: 508"), "network: .* 510 ports on edge1"),
        (FAT_TREE.format("k: 4, leaves: 2"), "network.leaves: unknown key"),
        (FAT_TREE.format(""), "network: the key k is missing"),
        ("network: {kind: clos}", "network: the kind should be fat_tree or leaf_spine"),
        (LEAF_SPINE.format("cut: [[leaf1, leaf2]]"), r"cut\[0\]: no link joins leaf1 and leaf2"),
        (LEAF_SPINE.format("cut: [[leaf1, spine3]]"), r"cut\[0\]: there is no node spine3"),
        (LEAF_SPINE.format("slow: [[leaf1, spine1]]"), r"slow\[0\]: give the link's capacity"),
        (
            LEAF_SPINE.format("cut: [[leaf1, spine1]], slow: [[spine1, leaf1, 1G]]"),
            r"slow\[0\]: every cable between spine1 and leaf1 is cut or slowed already",
        ),
        (LEAF_SPINE.format("") + "hosts: {h2: spine1}", "hosts.h2: the network already has"),
        (LEAF_SPINE.format("") + "edges: [leaf1, leaf2]", "edges: the switches that have"),
    ],
)
def test_a_wrong_parameter_is_named(network, content, message):
    with pytest.raises(InputError, match=message):
        network("s.yaml", content)
