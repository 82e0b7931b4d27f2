"""Repairs and moves on a network that counts as large. Here, batches are small instead."""

import asyncio
import collections
import itertools
import random
import sys

import pytest

from splitway.algorithms.labels import batches
from splitway.algorithms.labels.fec import EgressFec
from splitway.algorithms.protection.trees import detour_costs
from splitway.controller.core.fabric import Fabric
from splitway.controller.routing.detour_writer import DetourWriter
from tests.controller.rig import rigged
from tests.support import network_of, site_of

NODES = "abcdefghi"
GRID = network_of("ab", "bc", "de", "ef", "gh", "hi", "ad", "dg", "be", "eh", "cf", "fi")
PAIRS = list(itertools.permutations(NODES, 2))
SITE = site_of(GRID, {pair: random.Random(n).random() / 4 for n, pair in enumerate(PAIRS)})
LINK = {link.src + link.dst: index for index, link in enumerate(GRID.links)}


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_SIZE", 2 * len(NODES))


def cable(ends):
    return {LINK[ends], LINK[ends[::-1]]}


def labels_of(routing):
    return [routing.allocator.current[EgressFec(node)] for node in NODES]


def links_in_use(routing):
    return set().union(*(lsp.links for lsp in routing.installed_lsps().values()))


def detours_from_scratch(rig):
    fabric = Fabric(SITE, {}, lambda: 0.0)
    costs = detour_costs(GRID, rig.scenario.plan.loads)
    DetourWriter(fabric, costs).write(rig.routing.allocator, rig.fabric.excluded_links)
    return [dict(config.detours) for config in fabric.configs.values()]


@pytest.mark.parametrize("method", ["optimal", "ecmp"])
def test_a_repair_keeps_the_labels_and_the_move_that_follows_ends_as_on_a_small_network(
    method, monkeypatch
):
    async def repair():
        labels = labels_of(rig.routing)
        written = rig.fabric.written
        await rig.routing.follow_topology()
        assert labels_of(rig.routing) == labels
        assert dead.isdisjoint(links_in_use(rig.routing))
        assert all(rig.walk(*pair)[0][-1] == pair[1] for pair in PAIRS)
        mending = rig.fabric.written - written
        await rig.fabric.finish_jobs()
        assert 0 < mending < (rig.fabric.written - written) / 2

    dead = cable("be")
    policy = {"protection": "on", "routing": {"method": method}}
    with rigged(SITE, **policy) as rig:
        rig.fabric.silent_links |= dead
        rig.cut(*dead)
        rig.run(repair())
        held = [dict(config.detours) for config in rig.fabric.configs.values()]
        assert held == detours_from_scratch(rig)
        assert not rig.problems
    monkeypatch.undo()
    with rigged(SITE, **policy) as small:
        small.fabric.silent_links |= dead
        small.run(small.routing.follow_topology())
        small.run(small.fabric.finish_jobs())
        assert rig.routing.installed_lsps() == small.routing.installed_lsps()


def test_a_cable_is_mended_both_ways_as_soon_as_one_is_found_dead():
    async def repair():
        assert cable("be") <= links_in_use(rig.routing)
        rig.fabric.silent_links.add(LINK["be"])
        await rig.routing.follow_topology()
        assert cable("be").isdisjoint(links_in_use(rig.routing))
        await rig.fabric.finish_jobs()

    with rigged(SITE, routing={"method": "ecmp"}) as rig:
        rig.run(repair())
        assert LINK["eb"] in links_in_use(rig.routing)


def test_a_second_dead_link_waits_for_one_batch_and_not_for_the_whole_move():
    async def fail_twice():
        fabric = rig.fabric
        fabric.silent_links |= cable("be")
        await rig.routing.follow_topology()
        before = labels_of(rig.routing)
        while labels_of(rig.routing) == before:
            await asyncio.sleep(0)
        before = labels_of(rig.routing)
        fabric.silent_links |= cable("hi")
        await rig.routing.follow_topology()
        assert fabric.silent_links.isdisjoint(links_in_use(rig.routing))
        assert sum(map(int.__ne__, before, labels_of(rig.routing))) <= 2
        await fabric.finish_jobs()
        assert fabric.silent_links.isdisjoint(links_in_use(rig.routing))

    with rigged(SITE, routing={"method": "ecmp"}) as rig:
        rig.run(fail_twice())


def test_the_event_loop_neither_plans_nor_does_much_of_a_repair_in_one_turn():
    """Work is counted in function calls, so that the machine's speed does not matter."""
    calls = [0]  # in each turn
    functions = set()

    def count(frame, event, _argument):
        if event == "call":
            calls[-1] += 1
            functions.add(frame.f_code.co_qualname)

    async def note_turns():
        while True:
            calls.append(0)
            await asyncio.sleep(0)

    async def repair():
        turns = asyncio.create_task(note_turns())
        sys.setprofile(count)
        try:
            await rig.routing.follow_topology()
            await rig.fabric.finish_jobs()
        finally:
            sys.setprofile(None)
            turns.cancel()

    with rigged(SITE, protection="on") as rig:
        rig.fabric.silent_links |= cable("be")
        rig.run(repair())
    assert {"Mender.steps", "DetourWriter.write"} <= functions
    assert not functions & {"Replanner.respond", "RedundantTrees.toward", "next_step"}
    work = [each for each in calls if each > 100]  # not the turns that wait for a thread
    assert max(work) < sum(work) / 10


def test_no_write_makes_a_loop_and_a_switch_that_returns_is_served_again():
    def check():
        for pair in ("ai", "ga", "fd", "bh"):
            rig.walk(*pair)  # which raises on a loop

    with rigged(SITE, routing={"method": "ecmp"}) as rig:
        rig.after_every_write(check)
        for dead in (cable("ab") | cable("eh"), cable("cf") | cable("bc"), set()):
            rig.fabric.silent_links = dead
            rig.run(rig.routing.follow_topology())
            rig.run(rig.fabric.finish_jobs())
            assert dead.isdisjoint(links_in_use(rig.routing))
        assert all(rig.walk(*pair)[0][-1] == pair[1] for pair in PAIRS)


def test_idle_labels_are_deleted_a_batch_at_a_time_and_none_is_left_for_a_repair_to_delete():
    def note_labels():
        held.append(len(rig.routing.allocator.installed))

    held = []
    with rigged(SITE, routing={"method": "ecmp"}) as rig:
        rig.fabric.silent_links |= cable("be")
        rig.run(rig.routing.follow_topology())
        rig.run(rig.fabric.finish_jobs())
        assert len(rig.routing.allocator.retired) > 2
        note_labels()
        rig.after_every_write(note_labels)
        rig.clock.run(rig.clock.now + 100)
        rig.run(rig.routing._collect_labels())
        assert held[-1] == len(NODES)
        assert max(before - after for before, after in itertools.pairwise(held)) == 2
        assert rig.run(rig.fabric.commit()).written == 0


def test_no_batch_is_written_while_a_thread_plans_or_finds_backups(monkeypatch):
    async def slowly(function, *arguments):
        written = rig.fabric.written
        for _ in range(200):
            await asyncio.sleep(0)
        written_during[function.__name__] += rig.fabric.written - written
        return function(*arguments)

    written_during = collections.Counter()
    monkeypatch.setattr(asyncio, "to_thread", slowly)
    with rigged(SITE, protection="on") as rig:
        rig.fabric.silent_links |= cable("be")
        rig.run(rig.routing.follow_topology())
        rig.run(rig.fabric.finish_jobs())
    assert {"_optimum", "trees_without"} <= written_during.keys()
    assert written_during.total() == 0


def test_backups_that_a_second_dead_link_has_outdated_are_not_written_before_the_plan(monkeypatch):
    async def with_second_fault(function, *arguments):
        if function.__name__ in ("trees_without", "_optimum"):
            calls.append((function.__name__, arguments[-1], rig.fabric.written))
            rig.fabric.silent_links |= cable("hi")
        return function(*arguments)

    calls = []
    monkeypatch.setattr(asyncio, "to_thread", with_second_fault)
    with rigged(SITE, protection="on") as rig:
        rig.fabric.silent_links |= cable("be")
        rig.run(rig.routing.follow_topology())
        rig.run(rig.fabric.finish_jobs())
    both = cable("be") | cable("hi")
    written = calls[0][-1]
    assert calls[1:] == [("trees_without", both, written), ("_optimum", both, written)]
