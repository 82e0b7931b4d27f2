from ipaddress import IPv4Network

from splitway.model.forwarding import ANYWHERE, Egress, SwitchConfig, Verdict


def test_a_route_leads_to_its_egresss_group_while_that_has_one():
    prefix = IPv4Network("198.51.100.0/24")
    config = SwitchConfig(routes={prefix: Egress(2), ANYWHERE: Verdict.PUNT}, egresses={2: 16})
    assert config.route_target(prefix) == 16
    assert config.route_target(ANYWHERE) is Verdict.PUNT
    del config.egresses[2]
    assert config.route_target(prefix) is None
