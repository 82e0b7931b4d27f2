from dataclasses import replace
from ipaddress import IPv4Network

from splitway.model.forwarding import ANYWHERE, SwitchConfig, Verdict, egress_route
from tests.support import network_of, site_of


def test_an_egress_is_found_by_any_of_its_prefixes_but_not_by_the_default_route():
    wiring = site_of(network_of("ab")).wiring
    at_a, at_b = wiring.hosts
    further = IPv4Network("198.51.100.0/24")
    wiring = replace(wiring, hosts=(at_a, replace(at_b, prefixes=(*at_b.prefixes, further))))
    config = SwitchConfig(routes={further: 16, ANYWHERE: Verdict.PUNT})
    assert egress_route(config, wiring, "b") == 16
    assert egress_route(config, wiring, "a") is None
