import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.algorithms.planning.rule_traffic import Workload
from splitway.controller.assessment.detours import Detours
from splitway.controller.factory import initial_configs, with_plan
from splitway.controller.forwarding.model import ForwardingModel
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from tests.support import sites


@settings(max_examples=40)
@given(sites(), st.sampled_from(["optimal", "fixed"]), st.sampled_from(["on", "off"]), st.data())
def test_following_the_difference_gives_what_following_everything_does(site, method, mode, data):
    policy = PolicySettings.model_validate({"routing": {"method": method}, "protection": mode})
    scenario = with_plan(Scenario(site, policy))
    dead = data.draw(st.frozensets(st.integers(0, len(site.network.links) - 1), max_size=4))
    loads, lost, _ = Detours(scenario, Workload(site.demands, {})).carry(dead)
    expected = ForwardingModel(site, initial_configs(scenario), dead).carry(site.demands)
    assert loads == pytest.approx(expected.loads, abs=1e-7)
    in_all = sum(site.demands[pair] * part for pair, part in expected.lost.items())
    assert lost == pytest.approx(in_all, abs=1e-3)
