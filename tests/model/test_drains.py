"""Which drained cables are needed after all."""

import networkx as nx
from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.model.drains import detach
from splitway.model.network import Link, Network

NODES = "abcdef"
_PAIRS = st.lists(st.sampled_from(NODES), min_size=2, max_size=2, unique=True)


@settings(max_examples=30)
@given(st.lists(_PAIRS, min_size=1, max_size=10), st.data())
def test_just_enough_cables_are_used_to_join_the_ends(pairs, data):
    links = tuple(Link(*ends, 1) for pair in pairs for ends in (pair, pair[::-1]))
    network = Network("", tuple(NODES), links)
    cables = [frozenset({2 * number, 2 * number + 1}) for number in range(len(pairs))]
    drained = data.draw(st.lists(st.sampled_from(cables), unique=True))
    dead = data.draw(st.frozensets(st.integers(0, len(links) - 1), max_size=4))
    ends = data.draw(st.sets(st.sampled_from(NODES), min_size=2))

    def joined(gone):
        graph = network.without(gone | dead)[0].to_networkx()
        return {(end, other) for end in ends for other in nx.descendants(graph, end) & ends}

    detached = detach(network, ends, drained, dead)
    assert joined(detached.idle) == joined(detached.avoided) == joined(frozenset())
    for cable in drained:
        assert cable <= detached.idle or joined(detached.idle | cable) != joined(frozenset())
