import inspect
import pickle

import networkx as nx
import numpy as np
import pytest

import splitway as api
from splitway.arguments import checks_of
from tests.support import ROOT

FUNCTIONS = [name for name in api.__all__ if inspect.isfunction(getattr(api, name))]
RING = api.Network.from_networkx(nx.cycle_graph(4), capacity=10)


@pytest.fixture(scope="module")
def right_arguments():
    """What each parameter without a default takes."""
    scenario = api.load_scenario(ROOT / "topo/placement.yaml", flows=ROOT / "topo/flows.csv")
    return {
        "scenario": scenario,
        "site": scenario.site,
        "flows": scenario.site.flows,
        "limits": api.PlacementLimits(controller="d", memory=1),
        "network": RING,
        "source": RING,
        "demands": {(0, 2): 1},
        "matrix": np.ones((4, 4)),
        "plan": api.make_plan(RING, {}),
        "path": "missing/file",
        "name": "ecmp",
        "ratios": [1, 3],
    }


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_refuses_a_wrong_type_by_its_name(name, right_arguments):
    function = getattr(api, name)
    parameters = inspect.signature(function).parameters
    assert parameters.keys() <= checks_of(name).keys()
    needed = {key: right_arguments[key] for key, p in parameters.items() if p.default is p.empty}
    for key in parameters:
        for wrong in (object(), [object()], 1j):
            with pytest.raises(api.InputError, match=f"{key}.*(expected|should be)|^sdn: only"):
                function(**needed | {key: wrong})


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: api.simulate(RING), r"scenario: expected a Scenario.*load_scenario\(\)"),
        (lambda: api.assess("topo/diamond.yaml"), r"not 'topo/diamond.yaml'; load_scenario"),
        (lambda: api.Scenario(RING, {("0", "2"): 1}), r"load_scenario\(network, demands="),
        (lambda: api.make_plan(nx.cycle_graph(4), {}), "Network.from_networkx"),
        (lambda: api.make_plan(RING, {"0": {"2": 1}}), r"expected \(source, destination\)"),
        (lambda: api.make_plan(RING, {(0, 2): "1G"}), "a number in Mbit/s"),
        (lambda: api.make_plan(RING, [(0, 2, 1)]), r"rates by \(source, destination\)"),
        (lambda: api.make_plan(api.Network("n", (0, 1), [(0, 1, 5)]), {}), r"links\[0\].*a Link"),
        (lambda: api.Network.from_networkx({0: [1]}), "expected a graph of networkx"),
        (lambda: api.register_planner("mine"), "a name is given as name="),
        (lambda: api.sweep(RING, vary={"traffic.kind": "tcp"}), "goes in changes"),
        (lambda: api.simulate(api.load_scenario(RING), seed=-1), "seed: .*0 or more, not -1"),
        (lambda: api.sweep(RING, seeds=[0, -1]), "seeds: .*0 or more"),
        (lambda: api.load_scenario(RING).scaled("1G"), "factor: expected a number above 0"),
        (lambda: api.load_scenario(RING).scaled(0), "factor: expected a number above 0"),
    ],
)
def test_a_likely_mistake_is_told_what_to_do(call, advice):
    with pytest.raises(api.InputError, match=advice):
        call()


def test_a_plan_takes_a_graphs_own_names_and_numpys_numbers():
    demands = {(0, np.int64(2)): np.float32(4)}
    assert api.make_plan(RING, demands, seed=np.int64(1), iterations=1e3).mlu == pytest.approx(0.2)
    with pytest.raises(api.InputError, match="sdn: there is no node 7"):
        api.make_plan(RING, [demands, demands], "fixed", sdn=[0, 7])


def test_a_public_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(api.simulate)) is api.simulate
