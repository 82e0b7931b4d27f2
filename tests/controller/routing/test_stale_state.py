"""Faults that come in the middle of moves leave nothing behind that a new controller would not."""

import asyncio
import itertools
import random

import networkx as nx
import pytest

from splitway.algorithms.labels import batches
from splitway.algorithms.protection.trees import detour_costs
from splitway.controller.core.fabric import Fabric
from splitway.controller.routing.detour_writer import DetourWriter
from splitway.controller.routing.label_writer import LabelWriter
from splitway.pipeline import schema
from splitway.pipeline.entries import table_entries
from tests.controller.rig import rigged
from tests.support import network_of, site_of

GRID = network_of("ab", "bc", "de", "ef", "gh", "hi", "ad", "dg", "be", "eh", "cf", "fi", "ij")
EDGES = "acegj"
PAIRS = list(itertools.permutations(EDGES, 2))
SITE = site_of(GRID, {pair: random.Random(n).random() for n, pair in enumerate(PAIRS)}, EDGES)
PLANES = {"dst_port": "0-30000", "planes": [{"path": list("abe")}, {"path": list("ade")}]}
ROUTINGS = [{"method": "optimal"}, {"method": "ecmp"}, "adaptive", "congestion"]


class Storm:
    """Tells a rig's routing of random faults, a random number of the event loop's turns apart."""

    def __init__(self, rig, generator):
        self.rig = rig
        self.random = generator
        self.refusals = 0
        rig.after_every_write(self.look_for_a_loop)
        for transport in rig.transports.values():
            transport.write = self.refusing(transport.write)

    def look_for_a_loop(self):
        self.rig.walk(*self.random.choice(PAIRS), self.random.randrange(20))

    def refusing(self, write):
        async def write_or_refuse(updates):
            await asyncio.sleep(0)
            if not self.refusals or self.random.random() < 0.8:
                return await write(updates)
            self.refusals -= 1
            return ["UNKNOWN: refused", *(await write(updates[1:]) if updates[1:] else [])]

        return write_or_refuse

    async def rage(self):
        fabric = self.rig.fabric
        for _ in range(3):
            self.inject()
            fabric.spawn(self.rig.routing.follow_topology())
            for _ in range(self.random.choice([1, 10, 100])):
                await asyncio.sleep(0)
        await fabric.finish_jobs()
        self.refusals = 0

    def inject(self):
        fabric = self.rig.fabric
        cable = 2 * self.random.randrange(len(GRID.links) // 2)
        match self.random.choice(["cable", "cable", "way", "heal", "hang", "return", "refuse"]):
            case "cable":
                fabric.silent_links |= {cable, cable + 1}
            case "way":
                fabric.silent_links.add(cable + self.random.getrandbits(1))
            case "heal":
                fabric.silent_links.clear()
            case "hang":
                fabric.mark_down(self.random.choice(GRID.nodes), "no answer")
            case "return":
                for node in sorted(fabric.down):
                    fabric.spawn(fabric.bring_back(node))
            case "refuse":
                fabric.silent_links ^= {cable, cable + 1}
                self.refusals = 2

    async def settle(self, rounds):
        await self.rig.routing.follow_topology()
        for _ in range(rounds):
            await self.rig.fabric.finish_jobs()
            self.rig.clock.now += 2
            await self.rig.routing.run_round()
        await self.rig.fabric.finish_jobs()


def assert_connected_pairs_are_served(rig):
    dead = rig.fabric.excluded_links
    graph = nx.DiGraph((link.src, link.dst) for n, link in enumerate(GRID.links) if n not in dead)
    graph.add_nodes_from(EDGES)
    dead_hops = {GRID.links[link].src + GRID.links[link].dst for link in dead}
    for pair, flow in itertools.product(PAIRS, range(3)):
        if nx.has_path(graph, *pair):
            nodes, _ = rig.walk(*pair, flow)
            assert nodes[-1] == pair[1]
            assert not any(hop in nodes for hop in dead_hops)


def assert_as_if_written_anew(rig):
    """What a retired label has at an ingress is compared in `test_label_writer`."""
    allocator = rig.routing.allocator
    excluded = rig.fabric.excluded_links
    fresh = Fabric(SITE, {}, lambda: 0.0)
    LabelWriter(fresh, rig.scenario.policy).write(allocator, {}, excluded)
    if allocator.backup_pool:
        plan = rig.scenario.plan
        DetourWriter(fresh, detour_costs(GRID, plan.loads if plan else ())).write(
            allocator, excluded
        )
    for node, wanted in fresh.configs.items():
        config = rig.fabric.configs[node]
        assert config.labels == wanted.labels
        assert config.detours == wanted.detours
        assert config.rules == wanted.rules
        assert config.egresses.items() >= wanted.egresses.items()
        assert set(config.egresses.values()) <= config.groups.keys()
        assert {pin for pin in config.pinnable if pin.label not in allocator.retired} == (
            wanted.pinnable
        )
        in_use = config.groups.keys() - allocator.retired
        hops = {group_id: group.hops for group_id, group in wanted.groups.items()}
        assert {group_id: config.groups[group_id].hops for group_id in in_use} == hops
        if node not in rig.fabric.down:
            held = rig.run(rig.fabric.switches[node].read_tables())
            del held[schema.LEASE_TABLE]
            assert held == table_entries(config, held)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))]
)
def test_after_faults_within_moves_the_switches_hold_what_new_writers_would(seed, monkeypatch):
    generator = random.Random(seed)
    is_large = seed % 4 != 0
    if is_large:
        monkeypatch.setattr(batches, "BATCH_SIZE", 2 * len(GRID.nodes))
    policy = {
        "routing": generator.choice(ROUTINGS),
        "protection": generator.choice(["on", "on", "off"]),
        "pinning": generator.choice([0, 1]),
        "splitter": {"kind": generator.choice(["bins", "direct", "masks"]), "bins": 4, "rules": 4},
        "rules": generator.choice([[], [PLANES]]),
        "labels": generator.choice([8, 18, 200]),
    }
    with rigged(SITE, **policy) as rig:
        storm = Storm(rig, generator)
        for _ in range(3):
            rig.run(storm.rage())
            rig.run(storm.settle(rounds=1))
            assert_connected_pairs_are_served(rig)
            assert_as_if_written_anew(rig)
        rig.fabric.silent_links.clear()
        for node in sorted(rig.fabric.down):
            rig.run(rig.fabric.bring_back(node))
        # Moves that wait for a spare label take turns, and threads decide how many are waiting.
        rig.run(storm.settle(rounds=40))
        assert not rig.routing.allocator.retired
        assert not rig.problems
        assert_connected_pairs_are_served(rig)
        assert_as_if_written_anew(rig)


def cable(ends):
    return {n for n, link in enumerate(GRID.links) if {link.src, link.dst} == set(ends)}


def test_on_a_large_network_a_rule_leaves_its_broken_path_before_the_move(monkeypatch):
    async def repair():
        await rig.routing.follow_topology()
        assert rig.walk("a", "e")[0] == "ade"
        await rig.fabric.finish_jobs()

    monkeypatch.setattr(batches, "BATCH_SIZE", 2 * len(GRID.nodes))
    with rigged(SITE, routing={"method": "ecmp"}, rules=[{"path": list("abe")}]) as rig:
        assert rig.walk("a", "e")[0] == "abe"
        rig.fabric.silent_links |= cable("be")
        rig.cut(*cable("be"))
        rig.run(repair())


def test_on_a_large_network_an_exact_flow_does_not_outlast_its_broken_label(monkeypatch):
    """The edge is cut off and keeps its last label, and then comes back by its other cable."""

    def fail(dead):
        rig.fabric.silent_links = dead
        for index, wire in enumerate(rig.network.links):
            wire.set_faults(is_cut=index in dead)
        rig.run(follow())

    async def follow():
        for agent in rig.controller.agents:
            await agent.follow_topology()
        await rig.fabric.finish_jobs()

    monkeypatch.setattr(batches, "BATCH_SIZE", 2 * len(GRID.nodes))
    flow = ("a", "c", 0)
    with rigged(SITE, routing={"method": "ecmp"}, rules=[{"action": "controller"}]) as rig:
        fail(cable("ab") | cable("ad"))
        assert rig.undelivered([flow])
        assert rig.fabric.configs["a"].flows
        fail(cable("ab"))
        assert not rig.undelivered([flow])


def test_on_a_large_network_a_plane_whose_first_cable_fails_backwards_is_mended(monkeypatch):
    """Its hop keeps a stale detour for a while, although it is no longer protected."""
    monkeypatch.setattr(batches, "BATCH_SIZE", 2 * len(GRID.nodes))
    with rigged(SITE, routing={"method": "ecmp"}, protection="on", rules=[PLANES]) as rig:
        rig.fabric.silent_links.add(max(cable("ab")))
        rig.run(rig.routing.follow_topology())
        rig.run(rig.fabric.finish_jobs())
        assert_connected_pairs_are_served(rig)
        assert_as_if_written_anew(rig)
