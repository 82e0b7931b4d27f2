from splitway.model.failures import link_failures, node_failures
from tests.support import network_of, site_of

NETWORK = network_of("ab", "bc", "ba")


def test_a_cable_fails_in_both_directions_and_parallel_ones_are_numbered():
    failures = link_failures(site_of(NETWORK))
    assert {failure.name: failure.dead_links(NETWORK) for failure in failures} == {
        "link a - b": {0, 1},
        "link b - c": {2, 3},
        "link b - a #2": {4, 5},
    }


def test_a_switch_takes_its_links_down():
    failure = node_failures(NETWORK)[2]
    assert failure.name == "switch c"
    assert failure.dead_links(NETWORK) == {2, 3}
