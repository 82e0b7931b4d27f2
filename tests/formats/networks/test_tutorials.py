import json

import pytest
from hypothesis import given, settings

from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from tests.fuzzing import damaged, survives
from tests.support import ROOT

TOPOLOGY = ROOT / "topo/topology.json"


def test_ports_hosts_rates_and_endpoints_follow_the_tutorials():
    scenario = load_scenario(TOPOLOGY)
    network = scenario.site.network
    wiring = scenario.site.wiring
    assert [(k.capacity, k.delay) for k in network.links[::2]] == [
        (10, 0.002),
        (10, 0.0005),
        (5, 0),
    ]
    assert wiring.link_ports[:2] == ((2, 1), (1, 2))
    h3 = wiring.hosts[2]
    assert (h3.node, h3.port, str(h3.gateway), h3.gateway_mac) == (
        "s3",
        7,
        "10.0.3.30",
        0x080000000300,
    )
    assert set(scenario.site.demands) == {("s1", "s3"), ("s3", "s1")}
    assert dict(scenario.endpoints()["s3"]) == {"address": "127.0.0.1:50053", "device_id": 2}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("s1-p4", "s1-p2", "s1-p2 is already in use"),
        ("s1-p4", "s4-p1", "there is no switch s4"),
        ("s1-p4", "s1-p510", "from 0 to 509"),
        ("s1-p4", "s1", "neither a host nor a switch port"),
        ('["h2", "s1-p4"],', "", "hosts.h2: the host has no link"),
        ("10.0.1.2/24", "10.0.1.1/24", "h1 has this address too"),
        ("0, 5]", "0, 0]", "greater than 0"),
        ("0, 5]", "0, NaN]", "expected a rate"),
        ("0, 5]", "0, 5],", "line 2.: not JSON"),
    ],
)
def test_errors_name_the_place_and_the_cause(tmp_path, old, new, message):
    (tmp_path / "t.json").write_text(TOPOLOGY.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "t.json")


@settings(max_examples=200)
@given(damaged(TOPOLOGY.read_text()))
def test_damage_never_gives_a_traceback(tmp_path_factory, text):
    survives(load_scenario, tmp_path_factory.getbasetemp() / "fuzz.json", text)


def test_the_rate_and_delay_of_a_hosts_link_count_only_for_linux_hosts(tmp_path):
    path = tmp_path / "topology.json"
    path.write_text(TOPOLOGY.read_text().replace('["h2", "s1-p4"]', '["h2", "s1-p4", "3ms", 8]'))
    scenario = load_scenario(path).scaled(0.5)
    hosts = [each.site.wiring.hosts[1] for each in (scenario, scenario.with_linux_hosts())]
    assert [(host.capacity, host.delay) for host in hosts] == [(None, 0), (4, 0.003)]


def test_under_a_program_a_link_without_a_rate_is_no_bottleneck(tmp_path):
    path = tmp_path / "topology.json"
    path.write_text(TOPOLOGY.read_text().replace('"s2-p1", 2, 10]', '"s2-p1"]'))
    program = ROOT / "topo/letflow.json"
    sites = (load_scenario(path, program=given).site for given in (None, program))
    assert [site.network.links[0].capacity for site in sites] == [10, 1000]


def _lan(tmp_path, second_port="s1-p1", commands=("route add default gw 10.0.1.10 dev eth0",)):
    hosts = {
        "h1": {"ip": "10.0.1.1/24", "mac": "08:00:00:00:01:11", "commands": commands},
        "h2": {"ip": "10.0.1.2/24", "commands": commands},
        "h3": {"ip": "10.0.3.3/24", "mac": "08:00:00:00:02:11"},
    }
    links = [["h1", "s1-p1"], ["h2", second_port], ["h3", "s2-p1"], ["s1-p2", "s2-p2"]]
    path = tmp_path / "topology.json"
    path.write_text(json.dumps({"hosts": hosts, "switches": {"s1": {}, "s2": {}}, "links": links}))
    return load_scenario(path).site.wiring


def test_hosts_may_share_a_port_and_lack_a_mac(tmp_path):
    wiring = _lan(tmp_path)
    (interface,) = wiring.interfaces
    assert (interface.node, interface.port, str(*interface.addresses)) == ("s1", 1, "10.0.1.10/24")
    assert [host.is_resolved for host in wiring.hosts] == [False, True, False]
    assert len({host.mac for host in wiring.hosts}) == 3


def test_a_host_that_is_to_be_resolved_needs_a_gateway_and_its_ports_subnet(tmp_path):
    with pytest.raises(InputError, match=r"hosts\.h1: it shares its port, so it needs a default"):
        _lan(tmp_path, commands=())
    with pytest.raises(InputError, match=r"hosts\.h2: it has no mac, so all of .* but h1 is not"):
        _lan(tmp_path, second_port="s1-p3")
