"""Networks and strategies that many tests share."""

from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import strategies as st

from splitway.algorithms.planning.routing import Router
from splitway.model.default_wiring import default_wiring
from splitway.model.network import Link, Network
from splitway.model.site import Site

ROOT = Path(__file__).parents[1]
EXAMPLES = sorted(ROOT.glob("topo/*.yaml"))
EXAMPLE_CONTROLLER = ROOT / "topo/letflow.py"  # which one of them names


def network_of(*cables):
    """A network from (a, b) or (a, b, capacity, weight) cables, each making two links."""
    links = []
    for a, b, *rest in cables:
        links += [Link(a, b, *(rest or [10])), Link(b, a, *(rest or [10]))]
    return Network("test", tuple(dict.fromkeys(link.src for link in links)), tuple(links))


def site_of(network, demands=None, edges=None):
    return Site(network, demands or {}, default_wiring(network, edges))


DIAMOND = network_of(("a", "b"), ("b", "d"), ("a", "c"), ("c", "d"))
LOPSIDED = network_of(("a", "b", 30), ("b", "d", 30), ("a", "c", 10), ("c", "d", 10))


@st.composite
def networks(draw, max_nodes=7):
    """A connected network with mixed capacities and weights, and perhaps parallel links."""
    count = draw(st.integers(2, max_nodes))
    pairs = [(draw(st.integers(0, node - 1)), node) for node in range(1, count)]
    node = st.integers(0, count - 1)
    pairs += draw(st.lists(st.tuples(node, node).filter(lambda p: p[0] != p[1]), max_size=8))
    capacity = st.sampled_from([1, 10, 40])
    weight = st.integers(1, 3)
    return network_of(
        *(("abcdefghij"[a], "abcdefghij"[b], draw(capacity), draw(weight)) for a, b in pairs)
    )


@st.composite
def sites(draw, max_nodes=7):
    network = draw(networks(max_nodes))
    pairs = [(a, b) for a in network.nodes for b in network.nodes if a != b]
    rates = st.floats(0.001, 100)
    return site_of(network, draw(st.dictionaries(st.sampled_from(pairs), rates, min_size=1)))


def shared_data(name):
    """A folder of the public data, or else the test is skipped."""
    folder = ROOT.parent / "shared" / "data" / name
    if not folder.is_dir():
        pytest.skip(f"../shared/data/{name} is not here")
    return folder


@st.composite
def splits_of(draw, network, like=None):
    """Any loop-free splits at all. With `like`, they are over the same links as those."""
    splits = {}
    for egress in network.nodes:
        splits[egress] = {}
        placed = {egress}
        while ready := [x.src for x in network.links if x.dst in placed and x.src not in placed]:
            node = draw(st.sampled_from(ready))
            links = [n for n in network.links_from[node] if network.links[n].dst in placed]
            chosen = draw(st.lists(st.sampled_from(links), min_size=1, max_size=3, unique=True))
            parts = {n: draw(st.integers(1, 9)) for n in (like[egress][node] if like else chosen)}
            splits[egress][node] = {n: part / sum(parts.values()) for n, part in parts.items()}
            placed.add(node)
    return splits


@st.composite
def tight_moves(draw, max_nodes=5):
    """A site and two splits. Every link that either uses is 90% full under one of them."""
    site = draw(sites(max_nodes))
    old = draw(splits_of(site.network))
    new = draw(splits_of(site.network, draw(st.sampled_from([None, old]))))
    loads = (Router(site.network, site.network.weights, s).loads(site.demands) for s in (old, new))
    links = (
        replace(link, capacity=max(*both, 1e-3) / 0.9)
        for link, *both in zip(site.network.links, *loads, strict=True)
    )
    return site_of(replace(site.network, links=tuple(links)), site.demands), old, new
