import networkx as nx
import pytest
from hypothesis import given

from splitway.algorithms.planning.optimal import max_throughput
from splitway.algorithms.planning.planner import make_plan
from splitway.algorithms.planning.routing import Router
from splitway.formats.scenarios.reading import load_scenario
from tests.support import LOPSIDED, network_of, networks, sites


@pytest.mark.parametrize(
    ("name", "ratio"), [("geant", 1.546), ("abilene", 1.472), ("janos-us-ca", 1.809)]
)
def test_ecmp_against_the_optimum_matches_the_reference(name, ratio):
    site = load_scenario(f"sndlib/{name}").site
    ecmp, optimal = (make_plan(site.network, site.demands, m) for m in ("ecmp", "optimal"))
    assert ecmp.mlu / optimal.mlu == pytest.approx(ratio, abs=5e-4)
    assert ecmp.lower_bound == pytest.approx(optimal.mlu)


def test_shares_follow_capacity():
    plan = make_plan(LOPSIDED, {("a", "d"): 20})
    assert plan.mlu == pytest.approx(0.5)
    assert plan.splits["d"]["a"] == pytest.approx({0: 0.75, 4: 0.25})


def test_traffic_off_the_bottleneck_takes_the_fewest_links():
    network = network_of(("x", "y", 1), ("a", "b", 100), ("b", "c", 100), ("a", "c", 100, 9))
    plan = make_plan(network, {("x", "y"): 1, ("a", "c"): 10})
    assert sum(plan.loads) == pytest.approx(11)


def test_no_demands_give_no_load():
    plan = make_plan(LOPSIDED, {("a", "d"): 0})
    assert (plan.mlu, plan.lower_bound, plan.splits) == (0, 0, {})


@given(networks())
def test_one_demand_reaches_the_maximum_flow(network):
    graph = nx.DiGraph()
    for link in network.links:
        parallel = graph.get_edge_data(link.src, link.dst, {"capacity": 0})["capacity"]
        graph.add_edge(link.src, link.dst, capacity=parallel + link.capacity)
    source = network.nodes[0]
    sink = network.nodes[-1]
    plan = make_plan(network, {(source, sink): 1})
    assert plan.mlu == pytest.approx(1 / nx.maximum_flow_value(graph, source, sink))


@given(sites())
def test_the_optimal_plan_is_loop_free_and_attains_its_bound(site):
    network = site.network
    plan = make_plan(network, site.demands)
    assert plan.mlu == pytest.approx(plan.lower_bound, rel=1e-5)
    assert plan.mlu <= make_plan(network, site.demands, "ecmp").mlu * (1 + 1e-6)
    router = Router(network, plan.weights, plan.splits)
    for destination in network.nodes:
        shares = router.shares_toward(destination)
        assert all(sum(each.values()) == pytest.approx(1) for each in shares.values())
        edges = [(node, network.links[i].dst) for node, each in shares.items() for i in each]
        assert nx.is_directed_acyclic_graph(nx.DiGraph(edges))


@pytest.mark.parametrize(("wanted", "delivered"), [(20, 25), (100, 40)])
def test_the_most_throughput_is_bounded_by_demands_and_by_capacity(wanted, delivered):
    demands = {("a", "d"): wanted, ("b", "d"): 5}
    assert max_throughput(LOPSIDED, demands) == pytest.approx(delivered)
