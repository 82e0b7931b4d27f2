from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import splitway as api
from splitway.experiments.sweeps.store import digest
from splitway.formats.scenarios.python_values import SWITCHED_SECTIONS
from splitway.model.settings.base import ON_OR_OFF
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import PlanSettings
from tests.support import EXAMPLE_CONTROLLER, EXAMPLES

LINE = {"links": [(0, 1), (1, 2)], "capacity": 10}


def graph_of(graph):
    nx.set_edge_attributes(graph, 10, "capacity")
    return graph


def nameless(scenario):
    network = replace(scenario.site.network, name="")
    return digest(replace(scenario, site=replace(scenario.site, network=network)))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_an_example_means_the_same_as_a_dict_of_pythons_values(path, monkeypatch, own_registries):
    api.load_plugin(EXAMPLE_CONTROLLER)
    monkeypatch.chdir(path.parent)
    content = yaml.safe_load(path.read_text())
    assert nameless(api.load_scenario(content)) == nameless(api.load_scenario(path.name))


@pytest.mark.parametrize(
    "network",
    [
        LINE,
        {"links": np.array([[0, 1, 10.0], [1, 2, 10.0]])},
        {"links": {(0, 1): "10 Mbit/s", (1, 2): {"capacity": np.int8(10)}}},
        {"links": zip(range(2), range(1, 3), strict=True), "capacity": 10, "delay": None},
        {"links": nx.path_graph(3).edges, "capacity": 10, "positions": {0: np.zeros(2)}},
        graph_of(nx.path_graph(3)),
        api.Network("n", (0, 1, 2), [api.Link(*p, 10) for p in ((0, 1), (1, 0), (1, 2), (2, 1))]),
    ],
)
def test_numbers_are_names_in_every_form_of_a_network(network):
    scenario = api.load_scenario(
        {
            "network": network,
            "edges": {2, 0},
            "demands": {(0, 2): np.float32(1.5)},
            "events": ({"at": 1, "link": (1, np.int64(2)), "state": "down", "one_way": np.True_},),
            "failure_groups": {7: [1]},
        }
    )
    site = scenario.site
    links = [(link.src + link.dst, link.capacity) for link in site.network.links]
    assert links == [("01", 10), ("10", 10), ("12", 10), ("21", 10)]
    assert (site.demands, list(site.wiring.hosts_at)) == ({("0", "2"): 1.5}, ["0", "2"])
    assert scenario.events[0].links == (2,)
    assert scenario.failure_groups[0].nodes == {"1"}


def test_the_nodes_of_a_grid_are_names_though_they_are_tuples():
    content = {
        "network": graph_of(nx.grid_2d_graph(2, 2)),
        "edges": [(0, 0), (1, 1)],
        "events": [{"at": 1, "link": ((0, 0), (0, 1)), "state": "down"}],
    }
    scenario = api.load_scenario(content, demands={((0, 0), (1, 1)): 3})
    assert scenario.site.demands == {("(0, 0)", "(1, 1)"): 3}
    assert scenario.events[0].links == (2, 3)


@settings(max_examples=20, deadline=None)
@given(st.lists(st.floats(1e-6, 1e9), min_size=9, max_size=9))
def test_a_matrix_and_a_mapping_give_the_same_rates_exactly(rates):
    matrix = np.reshape(rates, (3, 3))
    expected = {(str(a), str(b)): rate for (a, b), rate in np.ndenumerate(matrix) if a != b}
    for demands in (matrix, dict(np.ndenumerate(matrix))):
        assert api.load_scenario({"network": LINE}, demands=demands).site.demands == expected


def test_several_matrices_are_a_series_and_an_event_takes_one():
    one = np.eye(3, k=2)
    event = {"at": 1, "demands": 5 * one.T}
    for series in (np.array([one, 3 * one]), [one, 3 * one], [{(0, 2): 1}, {(0, 2): 3}]):
        scenario = api.load_scenario({"network": LINE, "demands": series, "events": [event]})
        assert list(scenario.site.series) == [{("0", "2"): 1}, {("0", "2"): 3}]
        assert scenario.site.demands == {("0", "2"): 2}
        assert scenario.events[0].demands == {("2", "0"): 5}


def test_none_leaves_a_key_out_or_switches_a_section_off():
    content = {"network": LINE, "traffic": None, "policy": {"icmp": None, "balancer": "thr"}}
    changes = {"policy.protection": None, "policy.balancer": None, "policy.pinning": True}
    policy = api.load_scenario(content, changes=changes).policy
    assert (policy.icmp, policy.protection, policy.balancer, policy.pinning) == (None,) * 3 + (1,)
    fields = PolicySettings.model_fields | PlanSettings.model_fields
    assert {key for key in fields if ON_OR_OFF in fields[key].metadata} == {*SWITCHED_SECTIONS}


def test_a_change_that_no_file_could_hold_is_named_whole():
    with pytest.raises(api.InputError, match=r"^changes: policy.routing.method: expected"):
        api.load_scenario({"network": LINE}, changes={"policy.routing.method": len})


def test_a_path_names_a_file(tmp_path):
    path = tmp_path / "demands.csv"
    path.write_text("src,dst,rate\n0,2,4\n")
    assert api.load_scenario({"network": LINE, "demands": path}).site.demands == {("0", "2"): 4}


def circular():
    inner = []
    inner.append(inner)
    return inner


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"trafic": {}}, "trafic: unknown key; did you mean traffic"),
        ({"traffic": {"duration": True}}, "traffic.duration: expected a time"),
        ({"traffic": {"duration": float("nan")}}, "traffic.duration: expected a time"),
        ({"policy": {"balancer": len}}, "policy.balancer: .* register a planner or a balancer"),
        ({"demands": {(0, 9): 1}}, r"demands\[0\]: there is no node 9"),
        ({"demands": [{(0, 9): 1}, {(0, 2): 1}]}, "demands: there is no node 9"),
        ({"demands": np.ones((2, 2))}, r"demands: .* each of the 3 nodes, not the shape \(2, 2\)"),
        ({"demands": -np.eye(3, k=1)}, "demands: -1 from 0 to 1 is not a rate"),
        ({"demands": {0: {2: 1}}}, "demands: expected rates by pair"),
        ({"network": api.Network("n", (0,), (), {0: "top"})}, "positions.0: expected two numbers"),
        ({"prefixes": {0: [], "0": []}}, "prefixes: the key 0 is given twice"),
        ({"edges": circular()}, "edges: nested more than"),
        ({"plan": Path("missing.json")}, "missing.json"),
        ({"network": api.Network("n", (0, 1), (api.Link(0, 2, 1),))}, r"links\[0\]: .* no node 2"),
        ({"network": api.Network("n", (0, 1), (api.Link(0, 1, 0),))}, r"links\[0\]: .* than 0"),
    ],
)
def test_an_error_names_the_key(keys, message):
    with pytest.raises(api.InputError, match=message):
        api.load_scenario({"network": LINE} | keys)
