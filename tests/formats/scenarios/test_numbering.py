"""Ports and switches' numbers that a scenario names, in a file and in a running network."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.controller.factory import with_plan
from splitway.errors import InputError
from splitway.formats.exports.plans import save_plan
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.inventory import inventory_of
from splitway.model.renumbering import fit_to_inventory


def link(text, **keys):
    """`a21-b7`, with either port left out, and `>` for one way."""
    near, far = text.replace(">", "-").split("-")
    ports = {key: int(end[1:]) for key, end in (("from_port", near), ("to_port", far)) if end[1:]}
    return {"from": near[0], "to": far[0], "one_way": ">" in text, **ports, **keys}


def scenario_of(links, numbers=None, **keys):
    switches = {node: {"number": number} for node, number in (numbers or {}).items()}
    network = {"capacity": 10, "links": [link(text) for text in links.split()]}
    return load_scenario({"network": network, "switches": switches, **keys})


def ends(scenario):
    site = scenario.site
    links = zip(site.network.links, site.wiring.link_ports, strict=True)
    return [f"{link.src}{out}>{link.dst}{into}" for link, (out, into) in links]


def host_ports(scenario):
    return {host.name: host.port for host in scenario.site.wiring.hosts}


def edited(*scenarios):
    inventory = inventory_of(scenarios[0].site)
    for scenario in scenarios[1:]:
        fitted, inventory = fit_to_inventory(scenario, inventory)
    return fitted


def test_other_links_and_default_hosts_take_the_ports_that_are_not_named():
    scenario = scenario_of("a-b a2-c0 b1-c")
    assert ends(scenario) == ["a3>b3", "b3>a3", "a2>c0", "c0>a2", "b1>c2", "c2>b1"]
    assert host_ports(scenario) == {"h1": 1, "h2": 2, "h3": 1}


def test_one_way_links_share_a_cable_only_if_they_name_the_same_ports():
    scenario = scenario_of("a5>b6 a-b b8>a7 a7>b8")
    assert ends(scenario) == ["a5>b6", "a2>b2", "b2>a2", "b8>a7", "a7>b8"]
    assert scenario.site.opposite == {1: 2, 2: 1, 3: 4, 4: 3}


def test_listed_hosts_keep_clear_of_named_ports():
    assert host_ports(scenario_of("a1-b2", hosts={"x": "a", "y": "b"})) == {"x": 2, "y": 1}


def test_a_number_gives_the_endpoint_and_addresses_and_displaces_only_its_holder():
    scenario = scenario_of("a-b b-c c-d", {"d": 1, "c": 40})
    assert scenario.site.network.switch_numbers == {"a": 3, "b": 2, "c": 40, "d": 1}
    assert dict(scenario.endpoints()["c"]) == {"address": "127.0.0.1:50090", "device_id": 39}
    (host,) = scenario.site.wiring.hosts_at["c"]
    assert (host.name, str(host.address)) == ("h40", "10.0.40.1/24")
    again = load_scenario(scenario.site.network)
    assert again.endpoints() == scenario.endpoints()


@pytest.mark.parametrize(
    ("links", "keys", "message"),
    [
        ("a3-b4 c-a3", {}, r"links\[1\].*port 3 of a already has a link with port 4 of b"),
        ("a3>b4 a3>b4", {}, "port 3 of a already has"),
        ("a3>b4 b5>a3", {}, "port 5 of b|port 3 of a"),
        ("a510-b", {}, "from_port.*510 is the CPU port"),
        ("a-b", {"numbers": {"a": 2, "b": 2}}, "b.number.*a has the number 2 too"),
        ("a-b", {"numbers": {"a": 0}}, "from 1 to 10,000"),
        ("a-b", {"numbers": {"x": 1}}, "there is no node x"),
        ("a3-b", {"hosts": {"x": {"at": "a", "port": 3}, "y": "b"}}, "x.port.*link with b"),
    ],
)
def test_a_clash_is_named(links, keys, message):
    with pytest.raises(InputError, match=message):
        scenario_of(links, **keys)


@pytest.mark.parametrize("keys", [{}, {"hosts": {"x": "a", "y": "c"}}])
def test_a_saved_plan_keeps_ports_and_numbers(tmp_path, keys):
    scenario = scenario_of("a1-b0 b-c7 c9>a9 a-c", {"b": 7}, **keys)
    save_plan(with_plan(scenario).plan, scenario.site, tmp_path / "plan.json")
    saved = load_scenario(tmp_path / "plan.json")
    assert saved.site.wiring == scenario.site.wiring
    assert saved.endpoints() == scenario.endpoints()


def test_a_named_port_moves_a_running_cable_whose_other_end_stays():
    moved = edited(scenario_of("a-b b-c a-c"), scenario_of("a9-c a-b b-c"))
    assert ends(moved)[::2] == ["a9>c3", "a2>b2", "b3>c2"]


def test_a_number_tells_which_switch_a_renamed_node_is():
    renamed = edited(scenario_of("a-b b-c a-c"), scenario_of("x-y y-z x-z", {"x": 3, "y": 1}))
    assert renamed.site.network.switch_numbers == {"x": 3, "y": 1, "z": 2}


def test_a_default_host_stays_when_the_link_that_displaced_it_goes():
    edits = [scenario_of(links) for links in ("a-c b-c a1-b", "a-c b-c", "a-c b-c a-d")]
    assert host_ports(edited(*edits))["h1"] == 2
    assert ends(edited(*edits))[4] == "a4>d2"


@pytest.mark.parametrize(
    ("links", "numbers", "message"),
    [
        ("a-b b-c", {"a": 4}, "switches.a.number.*a is switch 1 in the running network"),
        ("a-b b-c c-d", {"d": 2}, "switches.d.number.*b is switch 2 in the running network"),
        ("a-b b-c a2-c", {}, "switch a.*port 2, which leads to b"),
        ("a-b b-c a1-c", {}, "host h1.*from port 1 of a to port 3"),
    ],
)
def test_an_edit_that_contradicts_the_running_network_is_refused(links, numbers, message):
    with pytest.raises(InputError, match=message):
        edited(scenario_of("a-b b-c"), scenario_of(links, numbers))


ENDS = st.tuples(st.sampled_from("abc"), st.sampled_from(["", "", *"012345"])).map("".join)
LINKS = st.lists(
    st.tuples(ENDS, ENDS).filter(lambda e: e[0][0] != e[1][0]).map("-".join), max_size=3
)


@given(LINKS, LINKS)
def test_an_accepted_edit_has_its_named_ports_and_no_port_twice(before, after):
    try:
        first, second = (scenario_of(" ".join(["a-b b-c", *more])) for more in (before, after))
        fitted, inventory = fit_to_inventory(second, inventory_of(first.site))
    except InputError:
        return
    for text, actual in zip(after, ends(fitted)[4::2], strict=True):
        pairs = zip(text.split("-"), actual.split(">"), strict=True)
        assert all(end in (is_at, is_at[0]) for end, is_at in pairs)
    ports = [end.split(">")[0] for end in ends(fitted)]
    ports += [f"{host.node}{host.port}" for host in fitted.site.wiring.hosts]
    assert len(set(ports)) == len(ports)
    assert host_ports(fitted) == host_ports(first)
    assert fit_to_inventory(second, inventory) == (fitted, inventory)


CABLING = "device_a,port_a,device_b,port_b,capacity\na,21,b,7,10G\nb,,c,0,1G\n"


def listed(folder, text):
    (folder / "links.csv").write_text(text)
    network = {"file": str(folder / "links.csv"), "from_port": "port_a", "to_port": "port_b"}
    return load_scenario({"network": network})


def test_an_edge_list_gives_its_ports_only_to_a_scenario_that_names_their_columns(tmp_path):
    assert ends(listed(tmp_path, CABLING))[::2] == ["a21>b7", "b2>c0"]
    assert ends(load_scenario(tmp_path / "links.csv"))[::2] == ["a2>b2", "b3>c2"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("b,,c", "b,7,c", "network.file: port 7 of b already has a link with port 21 of a"),
        ("21", "eth1", "line 2.*port_a.*expected a port's number"),
        ("port_b", "port_z", "there is no column port_b"),
    ],
)
def test_an_edge_lists_bad_ports_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        listed(tmp_path, CABLING.replace(old, new))


def test_nodes_give_the_order_and_must_have_links():
    links = [link("a-b"), link("b-c")]
    scenario = load_scenario({"network": {"nodes": ["c"], "links": links}})
    assert scenario.site.network.nodes == ("c", "a", "b")
    with pytest.raises(InputError, match=r"nodes\[0\]: no link leads to or from x"):
        load_scenario({"network": {"nodes": ["x"], "links": links}})


def test_a_trace_shows_port_0(splitway):
    file = splitway.write("zero.yaml", json.dumps({"network": {"links": [link("a0-b7")]}}))
    assert re.search(r" 0 +b \(s2\)", splitway("trace", "a", "b", "--scenario", file).stdout)
