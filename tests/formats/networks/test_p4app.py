import json

import pytest

from splitway.errors import InputError
from splitway.model.wiring import mac_text
from tests.formats.sites import links, notes

# Listed out of order, since p4-utils sorts them by their names to number the ports.
LINKS = [["s2", "s10"], ["s10", "web"], ["h7", "s2"], ["s1", "s2"], ["h3", "s10"], ["s1", "s10"]]


def app(strategy=None, links=LINKS, **more):
    topology = {
        "assignment_strategy": strategy,
        "hosts": {"h3": {}, "h7": {}, "web": {}},
        "switches": {"s10": {}, "s2": {}, "s1": {}},
        "links": links,
    }
    return json.dumps({"p4_src": "any.p4", "topology": topology | more})


@pytest.mark.parametrize(
    ("strategy", "addresses", "gateway"),
    [
        ("mixed", ["10.0.3.3/24", "10.0.2.7/24", "10.0.3.1/24"], "10.0.3.254"),
        ("l3", ["10.3.3.2/24", "10.2.7.2/24", "10.3.1.2/24"], "10.3.3.1"),
        ("l2", ["10.0.0.3/16", "10.0.0.7/16", "10.0.0.1/16"], "169.254.0.1"),
        (None, ["10.0.0.1/8", "10.0.0.2/8", "10.0.0.3/8"], "169.254.0.1"),
    ],
)
def test_ports_and_addresses_are_those_that_p4_utils_gives(network, strategy, addresses, gateway):
    wiring = network("p4app.json", app(strategy)).wiring
    assert [str(host.address) for host in wiring.hosts] == addresses
    assert str(wiring.hosts[0].gateway) == gateway
    assert [(host.node, host.port) for host in wiring.hosts] == [("s10", 1), ("s2", 1), ("s10", 4)]
    assert wiring.link_ports[::2] == ((3, 3), (1, 2), (2, 2))


def test_a_strategy_derives_the_macs_from_the_address(network):
    host = network("p4app.json", app("mixed")).wiring.hosts[1]
    assert list(map(mac_text, (host.mac, host.gateway_mac))) == [
        "00:00:0a:00:02:07",
        "00:01:0a:00:02:07",
    ]


def test_what_a_manual_file_gives_holds(network):
    own = {
        "params2": {"ip": "192.0.2.9/25"},
        "sw_ip1": "192.0.2.1/25",
        "addr2": "02:00:00:00:00:09",
    }
    changed = [["s2", "s10", {"port1": 9}], ["s10", "web", own | {"port1": 1}], *LINKS[2:]]
    wiring = network("p4app.json", app("manual", changed)).wiring
    web = wiring.hosts[2]
    assert (str(web.address), str(web.gateway), web.port) == ("192.0.2.9/25", "192.0.2.1", 1)
    assert (web.mac, wiring.hosts[0].port, wiring.link_ports[0]) == (0x020000000009, 2, (9, 4))


def test_older_files_have_a_key_for_each_default(network):
    site = network("p4app.json", app("l3", default_bw=7, default_delay=3, default={"bw": 9}))
    assert links(site, "capacity", "delay")[0] == ("s2>s10", 9, 0.003)
    assert "default_" not in notes(site)


def test_link_options_override_the_defaults_and_the_rest_is_noted(network):
    changed = [["s2", "s10", {"bw": 0.5, "delay": "20ms", "weight": 5, "loss": 1}], *LINKS[1:]]
    site = network("p4app.json", app("l3", changed, default={"bw": 10, "auto_arp_tables": False}))
    values = links(site, "capacity", "weight", "delay")
    assert (values[0], values[2]) == (("s2>s10", 0.5, 5, 0.02), ("s1>s2", 10, 1, 0))
    assert "loss of 1 link" in notes(site) and "3 links to a host" in notes(site)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (app(routers={"r1": {}}), "topology.routers: FRR routers"),
        (app(links=[*LINKS, ["h7", "s1"]]), r"links\[6\]: the host h7 has a second link"),
        (app(links=[["h3", "h7"]]), "no switch between"),
        (app(links=[["s1", "s3"]]), "s3 should be either a host or a switch"),
        (app(links=LINKS[:2]), "hosts.h3: the host has no link"),
        (
            app(links=[["s1", "s2", {"port1": 2}], ["s1", "s10", {"port1": 2}]]),
            "s1 needs a free port",
        ),
        (app("l4"), "assignment_strategy: should be 'l2'"),
    ],
)
def test_what_cannot_run_is_refused_with_its_reason(network, text, message):
    with pytest.raises(InputError, match=message):
        network("p4app.json", text)


@pytest.mark.parametrize(
    ("strategy", "default", "known", "routes"),
    [
        ("l2", {}, ["10.0.0.7", "10.0.0.1"], 0),
        ("l2", {"auto_arp_tables": False}, [], 0),
        ("mixed", {}, ["10.0.3.1", "10.0.3.254"], 1),
        ("mixed", {"auto_gw_arp": False}, ["10.0.3.1"], 1),
        ("l3", {}, ["10.3.3.1"], 1),
    ],
)
def test_linux_hosts_have_the_arp_entries_and_links_that_p4_utils_gives(
    network, strategy, default, known, routes
):
    site = network("p4app.json", app(strategy, default=default | {"bw": 7, "delay": "2ms"}))
    plain = site.wiring.hosts[0]
    host = site.with_linux_hosts().wiring.hosts[0]
    assert ([str(address) for address, _ in host.static_arp], len(host.routes)) == (known, routes)
    assert (plain.capacity, plain.delay, host.capacity, host.delay) == (None, 0, 7, 0.002)
    assert "auto_" not in notes(site)


def test_a_linux_host_sends_to_a_neighbour_itself_and_to_others_by_its_gateway(network):
    h3, h7, web = network("p4app.json", app("mixed")).wiring.hosts
    assert (h3.mac_toward(web), h3.mac_toward(h7)) == (web.mac, h3.gateway_mac)
    h3, h7, _ = network("p4app.json", app("l2", default={"auto_arp_tables": False})).wiring.hosts
    assert (h3.mac_toward(h7), h3.next_hop(h3.gateway)) == (h7.mac, None)
