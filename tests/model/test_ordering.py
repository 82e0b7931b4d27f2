"""A file's order changes nothing that a running controller would write."""

import random
from dataclasses import replace

import pytest

from splitway.controller.factory import initial_configs, with_plan
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.inventory import inventory_of
from splitway.model.ordering import in_order_of, running_link_order
from splitway.model.renumbering import fit_to_inventory

LINKS = ["ab", "ac", "ad", "be", "ce", "de", "bc"]
DEMANDS = [["a", "e", 12], ["e", "a", 7], ["b", "d", 9], ["d", "c", 3]]


def scenario_of(links, demands=DEMANDS):
    network = {"capacity": 10, "links": [list(link) for link in links]}
    return load_scenario({"network": network, "demands": demands})


def fitted(scenario, running):
    edited, _ = fit_to_inventory(scenario, inventory_of(running.site))
    return edited


@pytest.mark.parametrize("seed", range(3))
def test_a_shuffled_file_gets_the_running_entries_and_keeps_a_saved_plan(seed):
    chance = random.Random(seed)
    running = scenario_of(LINKS)
    links = [link[:: chance.choice([1, -1])] for link in chance.sample(LINKS, len(LINKS))]
    edited = fitted(scenario_of(links, chance.sample(DEMANDS, len(DEMANDS))), running)
    order = running_link_order(edited.site, running.site)
    ordered = in_order_of(edited, running.site, order)
    assert inventory_of(ordered.site) == inventory_of(running.site)
    assert initial_configs(ordered) == initial_configs(running)

    def egress_shares(plan):
        links = plan.network.links
        return {
            (egress, links[index]): share
            for egress, by_node in plan.splits.items()
            for shares in by_node.values()
            for index, share in shares.items()
        }

    saved = with_plan(edited).plan
    moved = in_order_of(replace(edited, plan=saved), running.site, order).plan
    assert egress_shares(moved) == egress_shares(saved) != {}
    assert dict(zip(moved.network.links, moved.loads, strict=True)) == dict(
        zip(saved.network.links, saved.loads, strict=True)
    )


def test_a_file_with_other_links_keeps_its_own_order():
    running = scenario_of(LINKS)
    assert running_link_order(fitted(scenario_of(LINKS[1:]), running).site, running.site) is None
