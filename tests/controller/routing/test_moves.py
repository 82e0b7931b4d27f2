"""The writes of a move, one at a time and in any order, judged by what the tables then hold."""

import asyncio
import copy
import random
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.controller.forwarding.model import ForwardingModel
from splitway.controller.routing import hop_by_hop, label_routing
from splitway.model.plan import Plan, max_utilisation
from splitway.p4runtime.entries import Operation
from splitway.pipeline.readback import config_of
from tests.algorithms.planning.test_moves import SWAP, SWAP_DEMANDS, swapped
from tests.controller.rig import rigged
from tests.support import DIAMOND, site_of, tight_moves


def plan_of(site, splits, method="optimal"):
    network = site.network
    return Plan(
        network, method, network.weights, splits, network.nodes, (0,) * len(network.links), 0
    )


def watch_writes(rig, seed):
    """Return a list that gets the MLU after each write. The switches take turns at random."""
    switches = rig.fabric.switches
    generator = random.Random(seed)
    mlus = []
    tables = {node: copy.deepcopy(rig.run(each.read_tables())) for node, each in switches.items()}
    configs = {node: by_bins(config_of(own)) for node, own in tables.items()}

    def watched(node, write):
        async def one_by_one(changes):
            for _ in range(generator.choice([0, 0, 50, 500])):
                await asyncio.sleep(0)
            for change in generator.sample(list(changes), len(changes)):
                await asyncio.sleep(0)
                if change.operation is Operation.DELETE:
                    del tables[node][change.table][change.key]
                else:
                    tables[node][change.table][change.key] = change.action
                configs[node] = by_bins(config_of(tables[node]))
                loads, lost = ForwardingModel(rig.site, configs, set()).carry(rig.site.demands)
                assert not lost
                mlus.append(max_utilisation(rig.site.network, loads))
            return await write(changes)

        return one_by_one

    for node, switch in switches.items():
        switch.write = watched(node, switch.write)
    return mlus


def by_bins(config):
    for number, group in config.groups.items():
        shares = {hop: count / len(group.bins) for hop, count in Counter(group.bins).items()}
        config.groups[number] = replace(group, shares=shares)
    return config


@settings(max_examples=12)
@given(tight_moves(max_nodes=4), st.integers(0, 99))
def test_no_order_of_the_writes_overloads_a_link_when_both_plans_leave_a_tenth_free(move, seed):
    site, old, new = move
    with rigged(site, plan=plan_of(site, old), splitter={"accuracy": 0.4}) as rig:
        mlus = watch_writes(rig, seed)
        rig.move_to(plan_of(site, new))
        assert max(mlus, default=0) <= 1
        assert rig.routing.installed_lsps() == rig.routing.wanted_lsps()


def highest_in_a_swap(method):
    """A new controller starts with another plan, as after a reload."""
    site = site_of(SWAP, SWAP_DEMANDS, edges="stxy")
    wide = tuple(replace(x, capacity=10 if {x.src, x.dst} & {"b", "c"} else 99) for x in SWAP.links)
    site = replace(site, network=replace(SWAP, links=wide))
    old, new = (plan_of(site, swapped(*ways), method) for ways in ("bc", "cb"))
    with rigged(site, supervised=True, plan=old, splitter={"bins": 64}) as rig:
        rig.scenario = replace(rig.scenario, plan=new)
        connect = rig.connect
        found = []

        def connect_and_watch():
            connect()
            for switch in rig.fabric.switches.values():
                rig.run(switch.open())
            found.append(watch_writes(rig, seed=0))

        rig.connect = connect_and_watch
        rig.start_controller()
        assert (rig.walk("s", "x")[0], rig.walk("t", "y")[0]) == ("sacdx", "tabdy")
        return max(found[0])


@pytest.mark.parametrize(("method", "module"), [("optimal", label_routing), ("fixed", hop_by_hop)])
def test_two_large_flows_change_places_safely_only_in_steps(method, module, monkeypatch):
    assert highest_in_a_swap(method) <= 1
    monkeypatch.setattr(module, "next_step", lambda _network, _old, new, *_, **__: new)
    assert highest_in_a_swap(method) == pytest.approx(1.8)


@pytest.mark.parametrize("ends", [(0.5, 0.53), (0.53, 0.5), (0.75, 0.71), (0.71, 0.75)])
def test_shares_stay_between_the_old_and_the_new_though_they_need_other_numbers_of_bins(ends):
    site = site_of(DIAMOND, {("a", "d"): 10}, edges="ad")
    old, new = (plan_of(site, {"d": {"a": {0: share, 4: 1 - share}}}) for share in ends)
    with rigged(site, plan=old) as rig:
        mlus = watch_writes(rig, seed=0)
        rig.move_to(new)
        assert max(mlus) <= max(ends) + 0.001 and mlus[-1] == pytest.approx(ends[1], abs=0.001)
