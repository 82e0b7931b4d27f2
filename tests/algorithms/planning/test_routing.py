import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.planning.routing import Router
from splitway.errors import InputError, SplitwayError
from splitway.model.network import Link, Network
from tests.support import DIAMOND, network_of


def loads_by_link(network, demands, splits=None):
    loads = Router(network, network.weights, splits).loads(demands)
    return {f"{k.src}{k.dst}": load for k, load in zip(network.links, loads, strict=True) if load}


def test_ecmp_splits_at_each_node_rather_than_over_paths():
    network = network_of("ab", "ac", "bd", "be", "ce", "df", "ef")
    assert loads_by_link(network, {("a", "f"): 8}) == {
        "ab": 4, "ac": 4, "bd": 2, "be": 2, "ce": 4, "df": 2, "ef": 6,
    }  # fmt: skip


def test_fractional_weights_that_add_up_alike_are_equal():
    network = network_of(("a", "b", 1, 0.1), ("b", "c", 1, 0.2), ("a", "c", 1, 0.3))
    assert loads_by_link(network, {("a", "c"): 2}) == {"ab": 1, "bc": 1, "ac": 1}


def test_splits_override_the_shortest_paths():
    loads = loads_by_link(DIAMOND, {("a", "d"): 4}, {"d": {"a": {0: 0.75, 4: 0.25}}})
    assert loads == {"ab": 3, "bd": 3, "ac": 1, "cd": 1}


def test_a_loop_is_named():
    with pytest.raises(SplitwayError, match=r"toward d loop: . > . > ."):
        loads_by_link(DIAMOND, {("a", "d"): 1}, {"d": {"b": {1: 1.0}}})


def test_a_demand_without_a_path_is_named():
    with pytest.raises(InputError, match="demand from a to d: no path"):
        loads_by_link(network_of("ab", "cd"), {("a", "d"): 1})


def test_stranded_demands_can_be_skipped():
    network = network_of("ab", "cd")
    demands = {("a", "d"): 1, ("c", "d"): 2, ("d", "a"): 4}
    assert Router(network, network.weights).loads(demands, skip_stranded=True) == (0, 0, 2, 0)


NODES = tuple("abcdefg")
ARCS = st.tuples(st.permutations(NODES), st.sampled_from([0.1, 0.2, 0.3, 1, 2]), st.booleans())


@given(st.lists(ARCS, min_size=6, max_size=30), st.integers(1, 4))
def test_mended_paths_are_those_of_the_network_without_the_dead_links(arcs, most_dead):
    links = tuple(Link(*ends[:2], capacity=1, weight=weight) for ends, weight, _ in arcs)
    dead = [link for link, (*_, is_dead) in enumerate(arcs) if is_dead][:most_dead]
    network = Network("random", NODES, links)
    live, indices = network.without(dead)
    mended = Router(network, network.weights, dead=dead)
    fresh = Router(live, live.weights)
    for node in NODES:
        lengths = nx.shortest_path_length(live.to_networkx(), target=node, weight="weight")
        assert mended.distances_to(node) == lengths
        assert list(mended.shares_toward(node).items()) == [
            (source, {indices[link]: share for link, share in shares.items()})
            for source, shares in fresh.shares_toward(node).items()
        ]
