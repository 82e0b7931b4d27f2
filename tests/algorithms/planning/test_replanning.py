from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.planning import replanning
from splitway.algorithms.planning.optimal import FlowProgram
from splitway.algorithms.planning.planner import make_plan
from splitway.algorithms.planning.replanning import Replanner, loads_under
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.model.plan import max_utilisation
from tests.support import sites


@pytest.mark.parametrize("method", ["optimal", "ecmp", "fixed"])
@given(site=sites(), data=st.data(), small=st.sampled_from([0, 0, 2000]))
def test_the_splits_give_the_loads_keep_to_the_sdn_nodes_and_strand_only_what_has_no_path(
    method, site, data, small
):
    network = site.network
    workload = Workload(site.demands, {})
    plan = make_plan(network, site.demands, method, sdn="50%" if method == "fixed" else None)
    replanner = Replanner(network, plan)
    for _ in range(2):
        dead = data.draw(st.frozensets(st.integers(0, len(network.links) - 1), max_size=4))
        with mock.patch.object(replanning, "_SMALL", small):
            response = replanner.respond(workload, dead)
        splits = response.splits()
        router = Router(network, plan.weights, splits, dead)
        loads = loads_under(network, router, workload)
        routable = router.routable(site.demands)
        assert not any(loads[link] for link in dead)
        assert all(at.keys() <= set(plan.sdn_nodes) for at in splits.values())
        assert max_utilisation(network, loads) == pytest.approx(response.mlu, rel=2e-4, abs=1e-9)
        total = sum(site.demands.values())
        assert response.stranded == pytest.approx(total - sum(routable.values()), abs=1e-9)
        if routable and method == "optimal":
            optimum = FlowProgram(network.without(dead)[0], routable).mlu
            assert response.mlu == pytest.approx(optimum, rel=2e-4)
