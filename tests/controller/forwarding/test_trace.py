import pytest

from splitway.controller.factory import initial_configs
from splitway.controller.forwarding.trace import failed_links, flow_between, trace
from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from tests.controller.rig import rigged, settle
from tests.rings import ring
from tests.simulator.scenarios import ECMP
from tests.support import DIAMOND, site_of


def test_ends_are_addresses_hosts_or_nodes():
    site = site_of(DIAMOND)
    packets = {flow_between(site, {"src": name, "dst": "d"}) for name in ("a", "h1", "10.0.1.1")}
    assert len({(packet.node, packet.flow) for packet in packets}) == 1
    with pytest.raises(InputError, match="did you mean h1"):
        flow_between(site, {"src": "H1", "dst": "d"})


@pytest.mark.parametrize("failure", ["a,b", "b, d", "b"])
def test_a_detour_is_traced_as_the_switches_take_it(failure):
    site = site_of(DIAMOND, {("a", "d"): 15})
    with rigged(site, protection="on", splitter="single") as rig:
        dead = failed_links(site, [failure])
        settle(rig, dead)
        steps = trace(site, rig.fabric.configs, flow_between(site, {"src": "a", "dst": "d"}), dead)
        assert "".join(step.node for step in steps) == rig.walk("a", "d")[0]
        assert sum("is dead: detour" in (step.split or "") for step in steps) == 1


@pytest.mark.parametrize(("failure", "cause"), [("a,x", "no switch x"), ("a,d", "no link joins")])
def test_a_failure_that_cannot_be_is_refused(failure, cause):
    with pytest.raises(InputError, match=cause):
        failed_links(site_of(DIAMOND), [failure])


@pytest.mark.parametrize(("switches", "end"), [(63, "h2"), (64, "drop")])
def test_a_packet_ends_where_its_ttl_does(switches, end):
    scenario = ring(switches, policy=ECMP)
    site = scenario.site
    packet = flow_between(site, {"src": "n0", "dst": "n1"})
    steps = trace(site, initial_configs(scenario), packet, failed_links(site, ["n0,n1"]))
    assert (len(steps), steps[-1].next) == (switches, end)


@pytest.mark.parametrize(
    ("address", "node", "words"),
    [
        ("224.0.0.251", "a", "multicast"),
        ("127.0.0.1", "a", "martian"),
        ("10.0.2.255", "b", "broad"),
        ("10.0.1.7", "a", "back to the host"),
    ],
)
def test_an_address_that_a_router_does_not_forward_to_is_named(address, node, words):
    site = site_of(DIAMOND)
    with rigged(site) as rig:
        last = trace(site, rig.fabric.configs, flow_between(site, {"src": "a", "dst": address}))[-1]
    assert (last.node, last.next) == (node, "drop") and words in last.match


def test_a_packet_for_another_switch_takes_the_switch_routes():
    scenario = ring(4, policy=ECMP)
    configs = initial_configs(scenario)
    address = configs["n1"].icmp.address
    packet = flow_between(scenario.site, {"src": "n0", "dst": str(address)})
    first, last = trace(scenario.site, configs, packet)
    assert (first.match, first.next) == (f"switch route {address}/32", "n1")
    assert "the switch's own address" in last.match


@pytest.mark.parametrize(
    ("src", "dst", "first", "last"),
    [
        ("198.51.100.9", "192.168.11.77", "b", ("a", 10, "192.168.11.77")),
        ("via1", "192.168.10.5", "b", ("a", 10, "nas")),
        ("192.168.11.77", "198.51.100.0/24", "a", ("b", 0, "100.64.0.2")),
    ],
)
def test_a_trace_starts_and_ends_on_subnets(src, dst, first, last):
    scenario = load_scenario(
        {
            "network": {"links": [["a", "b"]]},
            "interfaces": [
                {"at": "a", "port": 10, "addresses": ["192.168.10.1/24", "192.168.11.1/24"]},
                {"at": "b", "port": 0, "addresses": "100.64.0.1/30"},
            ],
            "hosts": {"nas": {"at": "a", "address": "192.168.10.5"}},
            "routes": [{"prefix": "198.51.100.0/24", "via": "100.64.0.2"}],
        }
    )
    packet = flow_between(scenario.site, {"src": src, "dst": dst})
    start, end = trace(scenario.site, initial_configs(scenario), packet)
    assert (start.node, (end.node, end.port, end.next)) == (first, last)
