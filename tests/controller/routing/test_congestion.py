import itertools

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.algorithms.labels.fec import EgressFec
from splitway.controller.routing import congestion
from splitway.model.network import Link, Network
from splitway.pipeline.counters import CounterName
from tests.controller.rig import rigged
from tests.support import network_of, networks, site_of

DETOUR = site_of(network_of("ab", "bd", "ac", "ce", "ed"), edges="ad")
A_TO_B = 0


def pretend_utilisation(monkeypatch, site):
    """A dictionary whose utilisations, by link, the controller takes for its measurements."""
    utilisation = dict.fromkeys(range(len(site.network.links)), 0.0)

    def loads(*_):
        return {n: share * site.network.links[n].capacity for n, share in utilisation.items()}

    monkeypatch.setattr(congestion, "link_loads", loads)
    return utilisation


def test_new_flows_avoid_a_full_link_and_the_old_label_goes_after_its_last_flow(monkeypatch):
    utilisation = pretend_utilisation(monkeypatch, DETOUR)
    with rigged(DETOUR, routing="congestion") as rig:
        backward = rig.walk("d", "a")
        _, old = rig.walk("a", "d", 1)
        utilisation[A_TO_B] = 0.95
        for _ in range(8):
            rig.advance(0.6)
            assert rig.walk("a", "d", 1) == ("abd", old)
        path, new = rig.walk("a", "d", 2)
        assert (path, new != old, rig.walk("d", "a", 3)) == ("aced", True, backward)
        rig.advance(2.5)
        installed = rig.run(rig.fabric.read(CounterName.LABELS))["b"][CounterName.LABELS]
        assert (old,) not in installed
        assert rig.walk("a", "d", 1) == ("aced", new)


def test_a_tree_follows_the_weights_toward_its_egress():
    links = [Link("a", "c", 1, 7), Link("c", "a", 1, 1), *network_of("ab", "bc").links]
    with rigged(site_of(Network("x", tuple("abc"), tuple(links))), routing="congestion") as rig:
        assert (rig.walk("a", "c")[0], rig.walk("c", "a")[0]) == ("abc", "ca")


def test_an_empty_pool_is_reported_and_forwarding_goes_on(monkeypatch):
    utilisation = pretend_utilisation(monkeypatch, DETOUR)
    with rigged(DETOUR, routing="congestion", labels=2) as rig:
        utilisation[A_TO_B] = 1
        rig.advance(3)
        assert "all 2 labels are in use" in rig.problems["label pool"]
        assert rig.walk("a", "d")[0] == "abd"


def test_a_full_table_is_reported_and_the_move_is_made_once_there_is_room(monkeypatch):
    utilisation = pretend_utilisation(monkeypatch, DETOUR)
    with rigged(DETOUR, routing="congestion") as rig:

        async def full(updates):
            return ["UNKNOWN: the table is full"] * len(updates)

        rig.transports["e"].write = full
        utilisation[A_TO_B] = 1
        rig.advance(3)
        assert "e: 1 refused, first to insert in labels" in rig.problems["routing"]
        assert rig.walk("a", "d", 1)[0] == "abd"
        del rig.transports["e"].write
        rig.advance(1)
        assert (rig.walk("a", "d", 2)[0], rig.problems) == ("aced", {})


def test_a_flush_moves_a_live_flow(monkeypatch):
    utilisation = pretend_utilisation(monkeypatch, DETOUR)
    with rigged(DETOUR, routing="congestion", pinning=60) as rig:
        rig.walk("a", "d")
        utilisation[A_TO_B] = 1
        rig.advance(1)
        rig.run(rig.fabric.flush_pins())
        assert rig.walk("a", "d")[0] == "aced"


@settings(max_examples=8)
@given(networks(max_nodes=4), st.data())
def test_every_label_in_use_reaches_its_egress_after_every_single_write(network, data):
    check_every_write(network, data)


@pytest.mark.slow
@settings(max_examples=25)
@given(networks(max_nodes=5), st.data())
def test_that_holds_on_more_and_larger_networks(network, data):
    check_every_write(network, data)


def check_every_write(network, data):
    """Draw the links' utilisations round by round, while flows come and go."""
    site = site_of(network, edges=network.nodes[:3])
    pairs = list(itertools.permutations(site.wiring.hosts_at, 2))
    with pytest.MonkeyPatch.context() as monkeypatch:
        utilisation = pretend_utilisation(monkeypatch, site)
        with rigged(site, routing="congestion", labels=8, pinning=1.5) as rig:
            live = {}
            numbers = itertools.count()

            def check():
                """Live flows keep their path and label, and a new flow gets through."""
                for flow, taken in live.items():
                    assert rig.walk(*flow) == taken
                for source, destination in pairs:
                    assert rig.walk(source, destination, next(numbers))[0][-1] == destination

            rig.after_every_write(check)
            for _ in range(8):
                levels = st.sampled_from([0, 0.5, 1])
                utilisation |= data.draw(
                    st.dictionaries(st.sampled_from(list(utilisation)), levels)
                )
                live = {flow: taken for flow, taken in live.items() if data.draw(st.booleans())}
                for pair in pairs:
                    flow = *pair, next(numbers)
                    live[flow] = rig.walk(*flow)
                rig.advance(1)
                check()
                if not rig.problems:
                    assert_trees_are_shortest(rig, utilisation)


def assert_trees_are_shortest(rig, utilisation):
    links = rig.site.network.links
    graph = nx.MultiDiGraph()
    metric_at = {0: 1, 0.5: 1000, 1: 65535}
    costs = [metric_at[utilisation[index]] * link.weight for index, link in enumerate(links)]
    for link, cost in zip(links, costs, strict=True):
        graph.add_edge(link.src, link.dst, weight=cost)
    for egress in rig.hosts:
        distance = nx.shortest_path_length(graph, target=egress, weight="weight")
        for link in rig.routing.allocator.lsp_for(EgressFec(egress)).links:
            assert distance[links[link].src] == costs[link] + distance[links[link].dst]


def test_with_a_limit_on_trees_the_best_installed_one_is_used(monkeypatch):
    site = site_of(network_of("ab", "bz", "ac", "cz", "ad", "dz"), edges="az")
    utilisation = pretend_utilisation(monkeypatch, site)
    with rigged(site, routing={"kind": "congestion", "trees_per_egress": 2}, pinning=60) as rig:
        paths = []
        for number, full_links in enumerate([{0: 0.5}, {4: 1}]):
            utilisation |= full_links
            rig.advance(1)
            paths.append(rig.walk("a", "z", number)[0])
        assert paths == ["acz", "abz"]
