import pytest

from splitway.controller.factory import initial_configs, with_plan
from splitway.controller.forwarding.downstream import Downstream
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from tests.support import network_of, site_of

# A diamond from a to d, with a stem from s. Its links are 0, 2, 4, 6 and 8 in that direction.
SITE = site_of(network_of("sa", "ab", "ac", "bd", "cd"), {("s", "d"): 1})


def first_hop(routing):
    """The answers for a routing, and the group and the hop by which s sends to d."""
    policy = PolicySettings.model_validate({"routing": routing})
    configs = initial_configs(with_plan(Scenario(SITE, policy)))
    group_id = configs["s"].egresses[SITE.network.switch_numbers["d"]]
    (hop,) = configs["s"].groups[group_id].hops
    return Downstream(SITE, configs), group_id, hop


@pytest.mark.parametrize(
    ("routing", "is_labelled"),
    [({"method": "ecmp"}, True), ({"method": "fixed", "sdn": "b"}, False)],
)
def test_a_hops_traffic_is_followed_through_the_splits_behind_it(routing, is_labelled):
    downstream, group_id, hop = first_hop(routing)
    assert bool(hop.label) == is_labelled
    assert downstream.links_after("s", group_id, hop) == {0: 1, 2: 0.5, 4: 0.5, 6: 0.5, 8: 0.5}


def test_a_label_ends_at_its_egress():
    downstream, _, hop = first_hop({"method": "ecmp"})
    assert downstream.egress_of("s", hop) == "d"
