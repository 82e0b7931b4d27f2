from graphlib import TopologicalSorter

from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.algorithms.labels.paths import Lsp, steps_between
from tests.support import network_of, networks, splits_of


def require_no_loop(network, *lsps):
    """Raise if a packet could loop, whichever of these LSPs each node follows."""
    onward = TopologicalSorter()
    for lsp in lsps:
        for link in lsp.links:
            onward.add(network.links[link].src, network.links[link].dst)
    onward.prepare()


@settings(max_examples=25)
@given(networks(max_nodes=5), st.data())
def test_no_packet_loops_while_a_label_changes_in_place(network, data):
    old = Lsp("a", data.draw(splits_of(network))["a"])
    new = Lsp("a", data.draw(splits_of(network))["a"])
    current = old
    for step in steps_between(network, old, new):
        require_no_loop(network, current, step)
        current = step
    assert current == new


def test_where_traffic_turns_round_the_node_nearer_to_the_egress_moves_first():
    triangle = network_of("ba", "ca", "bc")
    over = {link.src + link.dst: {index: 1.0} for index, link in enumerate(triangle.links)}
    old = Lsp("a", {"b": over["bc"], "c": over["ca"]})
    new = Lsp("a", {"c": over["cb"], "b": over["ba"]})
    first, *_ = steps_between(triangle, old, new)
    assert first.shares == {"b": over["ba"], "c": over["ca"]}
