"""A scenario's `hosts`, and the demands that name them."""

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import splitway
from splitway.controller.factory import with_plan
from splitway.errors import InputError
from splitway.formats.exports.plans import save_plan
from splitway.model.host_demands import host_link_loads
from splitway.model.inventory import inventory_of
from splitway.model.prefixes import PrefixMap
from splitway.model.renumbering import fit_to_inventory
from splitway.simulator.workload import scenario_flows

NETWORK = "network: {capacity: 100, links: [[a, b], [b, c]]}\n"
HOSTS = """hosts:
  web: {at: a, capacity: 10, delay: 2 us}
  db: {at: a, port: 1, address: 192.168.1.10/24, mac: "08:00:00:00:aa:01"}
  far: c
"""
DEMANDS = "demands: [[web, db, 1], [web, far, 2], [c, a, 6]]\n"
BY_HOST = {("web", "db"): 1, ("web", "far"): 2, ("far", "web"): 3, ("far", "db"): 3}


def test_hosts_take_the_free_ports_and_links_the_rest(network):
    wiring = network("s.yaml", NETWORK + HOSTS).wiring
    assert [(h.name, h.port, str(h.address), str(h.gateway)) for h in wiring.hosts] == [
        ("web", 2, "10.1.1.1/24", "10.1.1.254"),
        ("db", 1, "192.168.1.10/24", "192.168.1.254"),
        ("far", 1, "10.2.1.1/24", "10.2.1.254"),
    ]
    assert [(h.capacity, h.delay) for h in wiring.hosts] == [(10, 2e-6), (None, 0), (None, 0)]
    assert wiring.link_ports == ((3, 2), (2, 3), (3, 2), (2, 3))


def test_hosts_that_share_a_subnet_are_routed_by_address_and_avoid_the_gateway(network):
    hosts = "hosts: {x: {at: a, address: 10.9.0.1}, y: {at: c, address: 10.9.0.254}}"
    x, y = network("s.yaml", NETWORK + hosts).wiring.hosts
    assert list(map(str, x.prefixes + y.prefixes)) == ["10.9.0.1/32", "10.9.0.254/32"]
    assert str(x.gateway) == str(y.gateway) == "10.9.0.253"


ADDRESSES = st.builds(
    "10.{}.{}.{}/{}".format,
    st.integers(1, 2),
    st.integers(0, 3),
    st.sampled_from([1, 2, 254]),
    st.sampled_from([8, 22, 24, 30, 32]),
)
ANY_HOST = st.fixed_dictionaries(
    {"at": st.sampled_from("abc")}, optional={"port": st.integers(1, 6), "address": ADDRESSES}
)


@settings(max_examples=50)
@given(st.lists(ANY_HOST, min_size=1, max_size=6))
def test_no_port_is_shared_and_every_hosts_prefix_leads_to_its_switch(hosts):
    network = {"capacity": 1, "links": [["a", "b"], ["b", "c"]]}
    named = {f"h{number}": host for number, host in enumerate(hosts)}
    try:
        site = splitway.load_scenario({"network": network, "hosts": named}).site
    except InputError:
        reject()
    ports = [*site.link_at, *((host.node, host.port) for host in site.wiring.hosts)]
    assert len(set(ports)) == len(ports)
    routes = PrefixMap({prefix: node for node, own in site.announced.items() for prefix in own})
    for host in site.wiring.hosts:
        for address in (host.address.ip, host.prefixes[0][0], host.prefixes[0][-1]):
            assert routes.lookup(int(address))[1] == host.node


def test_a_summary_is_not_announced_over_another_switchs_prefix(network):
    hosts = NETWORK + "hosts: {x: a, y: a, z: c}\n"
    assert list(map(str, network("s.yaml", hosts).announced["a"])) == ["10.1.0.0/22"]
    site = network("s.yaml", hosts + "prefixes: {c: [0.0.0.0/0]}")
    assert list(map(str, site.announced["a"])) == ["10.1.1.0/24", "10.1.2.0/24"]


def test_demands_are_kept_by_host_and_summed_by_switch(network):
    site = network("s.yaml", NETWORK + HOSTS + DEMANDS)
    assert site.host_demands == BY_HOST
    assert site.demands == {("a", "c"): 2, ("c", "a"): 6}
    assert network("s.yaml", NETWORK + HOSTS + "demands: [[c, a, 6]]").host_demands == {}


def test_a_file_of_demands_may_name_hosts(with_demands):
    site = with_demands("src,dst,rate\nweb,db,1\nweb,far,2\nc,a,6\n", NETWORK + HOSTS)
    assert site.host_demands == BY_HOST


def test_an_event_may_name_hosts_where_the_demands_do_not(write):
    events = "events: [{at: 2, demands: [[db, web, 4]]}]\ntraffic: {long_flows: 2}"
    content = NETWORK + HOSTS + "demands: [[c, a, 6]]\n" + events
    _, later = scenario_flows(splitway.load_scenario(write("s.yaml", content)), seed=0)
    assert (later.sender.name, later.receiver.name) == ("db", "web")


@pytest.mark.parametrize("demands", [DEMANDS, "demands: [[a, c, 6], [c, a, 6]]"])
def test_a_hosts_link_carries_its_own_demands_and_its_share_of_its_switchs(network, demands):
    site = network("s.yaml", NETWORK + HOSTS + demands)
    loads = host_link_loads(site.host_demands or site.demands, site.wiring)
    assert {(link.src, link.dst): load for link, load in loads.items()} == {
        ("web", "a"): 3,
        ("a", "web"): 3,
    }


def test_a_series_is_summed_by_switch(with_demands):
    rows = "time,src,dst,rate\n0,web,far,1\n0,db,far,2\n1,db,far,5\n1,db,web,1\n"
    site = with_demands(rows, NETWORK + HOSTS)
    assert site.series.rates.tolist() == [[3], [5]]
    assert site.demands == {("a", "c"): 4}
    assert "in a series, a host stands for all the hosts of its switch" in site.assumptions


def test_demand_scale_leaves_the_hosts_links_and_a_link_rate_does_not(write):
    content = NETWORK + HOSTS + DEMANDS + "demand_scale: 2"
    scenario = splitway.load_scenario(write("s.yaml", content))
    assert scenario.site.host_demands["web", "db"] == 2
    assert scenario.site.wiring.hosts[0].capacity == 10
    assert scenario.scaled(0.5).site.wiring.hosts[0].capacity == 5


def test_a_saved_plan_keeps_the_hosts_and_their_demands(write, tmp_path):
    scenario = splitway.load_scenario(write("s.yaml", NETWORK + HOSTS + DEMANDS))
    plan = with_plan(scenario).plan
    save_plan(plan, scenario.site, tmp_path / "plan.json")
    saved = splitway.load_scenario(tmp_path / "plan.json")
    assert saved.site.wiring == scenario.site.wiring
    assert saved.site.host_demands == BY_HOST
    assert saved.plan.lower_bound == plan.lower_bound > 0


def test_a_running_networks_cables_keep_their_ports_from_new_hosts(write):
    def fitted(hosts):
        edited = splitway.load_scenario(write("s.yaml", f"{NETWORK}hosts: {{{hosts}}}"))
        return fit_to_inventory(edited, inventory_of(running))[0].site

    running = splitway.load_scenario(write("s.yaml", NETWORK + "hosts: {x: a, y: a, z: c}")).site
    assert fitted("x: a, z: c").wiring.link_ports == running.wiring.link_ports
    with pytest.raises(InputError, match="host w: port 3 of a has a cable"):
        fitted("x: a, y: a, w: a, z: c")


@pytest.mark.parametrize(
    ("hosts", "message"),
    [
        ("x: d", "hosts.x.at: there is no node d"),
        ("b: a", "hosts.b: the switch b has this name"),
        ("s2: a", "hosts.s2: the switch b has this name in the lab"),
        ("x-1: a", "hosts.x-1: a host's name is a letter"),
        ("x: {at: a, port: 510}", "hosts.x.port: expected a port from 0 to 509"),
        ("x: {at: c, address: 10.2.1.1}, y: a", "hosts.x.address: y has this address too"),
        ("x: {at: a, address: 10.1.1.0/24}", "hosts.x.address: 10.1.1.0 is a broadcast address"),
        ("x: {at: a, address: 127.0.0.2}", "hosts.x.address: switches forward nothing"),
        ("x: {at: a, address: [1]}", "hosts.x.address: expected an address"),
        ("x: a, y: {at: a, mac: '08:00:00:00:01:11'}", "hosts.y.mac: x has this mac too"),
        ("x: {at: a, mac: 'ff:ff:ff:ff:ff:ff'}", "hosts.x.mac: .* is not a unicast address"),
        ("x: {at: a, capacty: 1}", "hosts.x.capacty: unknown key.*capacity"),
        pytest.param(
            ", ".join(f"h{n}: a" for n in range(509)), "a needs more than .* 509 ports", id="full"
        ),
    ],
)
def test_a_wrong_host_is_named(network, hosts, message):
    with pytest.raises(InputError, match=message):
        network("s.yaml", f"{NETWORK}hosts: {{{hosts}}}")
