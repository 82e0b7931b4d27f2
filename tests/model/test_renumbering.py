"""Fitting an edited file to a running network, and the notes that a switch keeps of it."""

import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.addressing import cable_addresses, switch_addresses
from splitway.model.inventory import Identity, inventory_of, merge_inventories
from splitway.model.renumbering import describe_renumbering, fit_to_inventory
from splitway.model.scenario import Scenario
from splitway.pipeline.identity import identity_in, notes_of
from tests.support import network_of, site_of

CABLES = st.lists(
    st.tuples(*[st.sampled_from("abcdef")] * 2).filter(lambda ends: ends[0] != ends[1]),
    min_size=1,
    max_size=9,
)


def scenario_of(cables):
    return Scenario(site_of(network_of(*(cables.split() if isinstance(cables, str) else cables))))


def after_edits(first, *edits):
    scenario = scenario_of(first)
    inventory = inventory_of(scenario.site)
    for edit in edits:
        scenario, inventory = fit_to_inventory(scenario_of(edit), inventory)
    return scenario


def as_remembered(inventory, numbers):
    """What a new controller learns from the notes of these switches."""
    identities = (Identity(number, inventory.part_around([number])) for number in numbers)
    return merge_inventories(identity_in(notes_of(each)).part for each in identities)


def identities(scenario):
    """All that a switch, a host or a router keeps: by node, and by a link's ends and capacity."""
    site = scenario.site
    found = {
        node: (endpoint, switch_addresses(site)[node], site.wiring.hosts_at[node])
        for node, endpoint in scenario.endpoints().items()
    }
    addresses = cable_addresses(site)
    for link, ports in zip(site.network.links, site.wiring.link_ports, strict=True):
        found[link.src, link.dst, link.capacity] = ports, addresses[link.src, ports[0]]
    return found


@given(CABLES, st.data())
def test_whatever_stays_in_the_file_keeps_its_identity(pairs, data):
    """Each step reorders and turns the links, and either adds some or deletes some."""
    everything = [(*ends, 10 + number) for number, ends in enumerate(pairs)]
    cables = everything[: data.draw(st.integers(1, len(everything)))]
    scenario = scenario_of(cables)
    inventory = inventory_of(scenario.site)
    for _ in range(4):
        chosen = data.draw(st.sets(st.sampled_from(everything), min_size=1))
        cables = sorted(chosen & set(cables)) or sorted(chosen | set(cables))
        if data.draw(st.booleans()):
            cables = sorted(set(cables) | chosen | set(cables_in(scenario, everything)))
        written = [
            (b, a, capacity) if data.draw(st.booleans()) else (a, b, capacity)
            for a, b, capacity in data.draw(st.permutations(cables))
        ]
        before = identities(scenario)
        remembered = as_remembered(inventory, scenario.site.network.switch_numbers.values())
        assert remembered == inventory
        scenario, inventory = fit_to_inventory(scenario_of(written), remembered)
        after = identities(scenario)
        assert all(after[key] == before[key] for key in after.keys() & before.keys())
        site = scenario.site
        assert len(site.link_at) == len(site.network.links)
        assert len(set(site.network.switch_numbers.values())) == len(site.network.nodes)
        assert len(set(cable_addresses(site).values())) == len(site.network.links)
        again, unchanged = fit_to_inventory(scenario_of(written), inventory)
        assert (identities(again), unchanged) == (after, inventory)


def cables_in(scenario, cables):
    capacities = {link.capacity for link in scenario.site.network.links}
    return [cable for cable in cables if cable[2] in capacities]


@given(CABLES, CABLES)
def test_appending_to_a_file_gives_what_a_fresh_start_would(first, more):
    written = scenario_of(first + more)
    scenario = after_edits(first, first + more)
    assert scenario.site.wiring.link_ports == written.site.wiring.link_ports
    assert not describe_renumbering(written.site, scenario.site)


def test_links_that_return_in_another_order_get_their_own_ports():
    whole = "ab ac ad bc cd"
    returned = after_edits(whole, "ad bc cd", "ac ad bc cd", "cd bc ad ac ab")
    assert identities(returned) == identities(scenario_of(whole))


@pytest.mark.parametrize(
    ("edit", "numbers"),
    [
        ("cd ac xd ax", {"x": 2}),
        ("ax xd ay yd", {"x": 2, "y": 4}),
        ("wx xy wz zy", {"w": 1, "x": 2, "y": 3, "z": 4}),
        ("ea ab bd ac cd", {"e": 5, "a": 1}),
    ],
)
def test_a_renamed_node_keeps_its_switch_and_a_new_one_takes_none(edit, numbers):
    assert numbers.items() <= after_edits("ab bd ac cd", edit).site.network.switch_numbers.items()


@pytest.mark.parametrize("edit", ["ax xd ac cd xc", "xa ya xd yd"])
def test_a_rename_that_could_be_taken_two_ways_is_refused(edit):
    with pytest.raises(InputError, match=r"lacks the running switch.* b.*unclear which is which"):
        after_edits("ab bd ac cd", edit)


@given(st.text(max_size=40), st.text(max_size=40))
def test_a_name_is_whole_after_each_phase_of_a_rename(old, new):
    inventory = inventory_of(scenario_of("ab").site)
    before, after = (
        notes_of(Identity(1, replace(inventory, names={1: name, 2: "b"}))) for name in (old, new)
    )
    phases = [{**after, **before}, {**before, **after}, after]
    assert [identity_in(notes).name for notes in phases] == [old, new, new]


def test_extra_prefixes_stay_with_their_node_and_may_not_take_a_running_subnet(tmp_path):
    def load(links, prefix):
        content = {"network": {"links": links}, "prefixes": {"c": [prefix]}}
        (tmp_path / "net.yaml").write_text(json.dumps(content))
        return load_scenario(tmp_path / "net.yaml")

    running = inventory_of(load([["a", "b"], ["b", "c"], ["c", "d"]], "192.0.2.0/24").site)
    scenario, _ = fit_to_inventory(load([["c", "d"]], "192.0.2.0/24"), running)
    (host,) = scenario.site.wiring.hosts_at["c"]
    assert list(map(str, host.prefixes)) == ["10.0.3.0/24", "192.0.2.0/24"]
    with pytest.raises(InputError, match=r"10\.0\.4\.0/24 would lead to c and d"):
        fit_to_inventory(load([["c", "d"]], "10.0.4.0/24"), running)


def test_named_ports_are_obeyed_and_counted_ones_may_not_shift(tmp_path):
    def load(name, content):
        (tmp_path / name).write_text(json.dumps(content))
        return load_scenario(tmp_path / name)

    def tutorial(switches, port):
        hosts = {f"h{n}": {"ip": f"10.0.{n}.1/24", "mac": f"08:00:00:00:0{n}:11"} for n in (1, 2)}
        links = [["h1", "s1-p1"], ["h2", "s2-p1"], [f"s1-p{port}", "s2-p2"]]
        content = {"hosts": hosts, "switches": {name: {} for name in switches}, "links": links}
        return load("topology.json", content)

    def p4app(*cables):
        topology = {
            "assignment_strategy": "mixed",
            "hosts": {"h1": {}, "h2": {}},
            "switches": {"s1": {}, "s2": {}, "s3": {}},
            "links": [["h1", "s1"], ["h2", "s3"], *(cable.split() for cable in cables)],
        }
        return load("p4app.json", {"topology": topology})

    first = tutorial(["s1", "s2"], 2)
    recabled = fit_to_inventory(tutorial(["s2", "s1"], 7), inventory_of(first.site))[0]
    assert recabled.site.wiring.link_ports == ((7, 2), (2, 7))
    assert recabled.endpoints() == first.endpoints()
    assert recabled.site.wiring.hosts == first.site.wiring.hosts

    running = inventory_of(p4app("s1 s2", "s1 s3", "s2 s3").site)
    assert len(fit_to_inventory(p4app("s1 s2", "s1 s3"), running)[0].site.network.links) == 4
    with pytest.raises(InputError, match="switch s1: its port 2 would lead elsewhere"):
        fit_to_inventory(p4app("s1 s3", "s2 s3"), running)
