from dataclasses import replace

import pytest

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.controller.factory import initial_configs
from splitway.controller.routing.adoption import adopt_labels
from splitway.model.forwarding import Hop
from splitway.model.scenario import Scenario
from tests.controller.rig import rigged
from tests.support import network_of, site_of

# The plan splits at a, over b and over c and e.
SITE = site_of(network_of("ab", "bd", "ac", "ce", "ed"), {("a", "d"): 10}, edges="ad")


def lose_an_entry(configs, label):
    del configs["e"].labels[label]


def turn_back(configs, label):
    configs["e"].labels[label] = Hop(2, label)


def change_the_label(configs, label):
    configs["e"].labels[label] = Hop(3, label + 7)


def lose_a_share(configs, label):
    group = configs["a"].groups[label]
    configs["a"].groups[label] = replace(group, shares=dict([*group.shares.items()][:1]))


@pytest.mark.parametrize(
    ("damage", "whole"),
    [
        (None, "abce"),
        (lose_an_entry, "b"),
        (turn_back, "b"),
        (change_the_label, "b"),
        (lose_a_share, "bce"),
    ],
)
def test_only_nodes_from_which_every_way_reaches_the_egress_are_adopted(damage, whole):
    configs = initial_configs(Scenario(SITE))
    allocator = LabelAllocator(range(16, 99), 1)
    label = configs["a"].egresses[SITE.network.switch_numbers["d"]]
    if damage:
        damage(configs, label)
    adopt_labels(allocator, SITE, configs)
    assert "".join(sorted(allocator.installed[label].shares)) == whole


def test_a_loop_that_was_left_in_the_switches_is_not_kept():
    with rigged(SITE, supervised=True, routing="adaptive") as rig:
        configs = rig.fabric.configs
        label = configs["a"].egresses[SITE.network.switch_numbers["d"]]
        configs["b"].labels[label] = Hop(2, label)
        configs["a"].labels[label] = Hop(2, label)
        rig.run(rig.fabric.commit())
        rig.start_controller()
        assert rig.walk("a", "d")[0] == "abd"


def test_a_reload_with_another_splitter_loses_no_packet():
    with rigged(SITE, supervised=True) as rig:
        ends = set()
        rig.after_every_write(lambda: ends.update(rig.walk("a", "d", n)[0][-1] for n in range(9)))
        for splitter in ("masks", {"bins": 16}, "round_robin", "single", "auto"):
            rig.set_policy(splitter=splitter)
            rig.start_controller()
        assert ends == {"d"}


@pytest.mark.parametrize(
    "policy",
    [{}, {"pinning": "on", "protection": "on"}, {"routing": {"method": "fixed", "sdn": "40%"}}],
    ids=["labels", "pins", "hop by hop"],
)
def test_a_link_that_the_scenario_has_lost_is_left_before_its_entries_go(policy):
    with rigged(SITE, supervised=True, **policy) as rig:

        def ways():
            found = {rig.walk(*ends, number)[0] for ends in ("ad", "da") for number in range(6)}
            assert not any(way.endswith("!") for way in found)
            return found

        assert {"abd", "dba"} <= ways()
        port_at_a, port_at_b = SITE.wiring.link_ports[0]
        network, kept = SITE.network.without({0, 1})
        link_ports = tuple(SITE.wiring.link_ports[index] for index in kept)
        rig.site = replace(
            SITE, network=network, wiring=replace(SITE.wiring, link_ports=link_ports)
        )
        rig.set_policy(**policy)
        rig.after_every_write(ways)
        rig.start_controller()
        assert ways() == {"aced", "deca"}
        rig.start_controller()
        for node, port in (("a", port_at_a), ("b", port_at_b)):
            held = rig.fabric.adopted[node]
            assert port not in {*held.ports, *held.neighbors}
