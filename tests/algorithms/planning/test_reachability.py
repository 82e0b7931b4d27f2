from splitway.algorithms.planning.reachability import reachable, unreachable_pairs
from splitway.model.network import Link, Network
from tests.support import DIAMOND, network_of, site_of


def test_a_one_way_link_leads_one_way():
    network = Network("", tuple("abcd"), (Link("a", "b", 1), Link("b", "c", 1)))
    assert reachable(network, "ac", "abcd").tolist() == [
        [True, True, True, False],
        [False, False, True, False],
    ]


def test_the_pairs_of_edges_without_a_path_are_counted():
    assert unreachable_pairs(site_of(DIAMOND, {}, edges="ad")) == (0, None)
    assert unreachable_pairs(site_of(network_of("ab", "cd"), {}, edges="abd")) == (4, ("a", "d"))
