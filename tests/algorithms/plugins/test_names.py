import pytest

import splitway
from splitway.algorithms.plugins.names import method_named
from splitway.model.choices import Method
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("own_registries")


def test_a_name_is_a_method_or_a_registered_planner():
    splitway.register_planner(abs, name="mine")
    assert method_named("sote") is Method.SOTE
    assert method_named("mine") == "mine"
    with pytest.raises(ValueError, match=r"not 'minx'.*did you mean mine"):
        method_named("minx")


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("routing: {method: mine}", "line 3, policy.routing.method: expected one of ecmp, "),
        ("balancer: {kind: mine}", "line 3, policy.balancer.kind: expected one of masks, thr, "),
    ],
)
def test_an_unknown_name_in_a_scenario_is_refused_at_its_place(tmp_path, section, message):
    path = tmp_path / "scenario.yaml"
    path.write_text(f"network: {{links: [[a, b]]}}\npolicy:\n  {section}\n")
    with pytest.raises(splitway.InputError, match=message):
        splitway.load_scenario(path)


def test_an_unknown_name_in_a_change_to_a_named_policy_is_refused():
    scenario = splitway.load_scenario(ROOT / "topo/diamond.yaml")
    with pytest.raises(splitway.InputError, match="--plugin FILE"):
        splitway.under_policy(scenario, "bins", {"policy.routing.method": "mine"})
