import pytest

import splitway as api
from tests.support import ROOT

THR = ROOT / "topo/thr.yaml"


def test_a_change_counts_as_if_it_were_in_the_file():
    changes = {
        "policy.splitter": "bins",
        "policy.splitter.bins": "64",
        "policy.balancer.beta": "5",
        "network.links.2.delay": "0.25",
        "demand_scale": "2",
    }
    scenario = api.load_scenario(THR, changes=changes)
    splitter = scenario.policy.splitter
    balancer = scenario.policy.balancer
    assert (splitter.kind, splitter.bins, balancer.kind, balancer.beta) == ("bins", 64, "thr", 5)
    assert {(x.capacity, x.delay) for x in scenario.site.network.links} == {(20, 0), (20, 0.25)}
    assert scenario.site.demands == {("a", "d"): 32}


def test_a_balancers_key_gives_the_baseline_no_balancer():
    scenario = api.load_scenario(ROOT / "topo/hybrid.yaml")
    changes = {"policy.balancer.interval": "1 s", "policy.routing.iterations": "7"}
    bins, thr = (api.under_policy(scenario, name, changes).policy for name in ("bins", "thr"))
    assert (bins.balancer, thr.balancer.kind, thr.balancer.interval) == (None, "thr", 1)
    assert (bins.routing.method, bins.routing.iterations) == ("sote", 7)
    with pytest.raises(api.InputError, match="unknown key"):
        api.under_policy(scenario, "balanced", {"policy.balancer.beta": "1"})
