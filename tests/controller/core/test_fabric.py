import asyncio
from ipaddress import IPv4Address, IPv4Network

from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.controller.core.fabric import Fabric
from splitway.model.forwarding import (
    FiveTuple,
    Group,
    Hop,
    IcmpSource,
    MaskEntry,
    Masks,
    Match,
    Neighbor,
    PinnedHop,
    Rule,
    Verdict,
)
from splitway.p4runtime.transport import SwitchUnavailableError
from splitway.pipeline import schema
from splitway.pipeline.entries import desired_entries, table_entries
from splitway.simulator.network import build_network
from splitway.simulator.transports import direct_transports
from tests.support import network_of, site_of

SITE = site_of(network_of("ab"))

nodes = st.sampled_from("ab")
small = st.integers(1, 2)
hops = st.builds(Hop, small, st.integers(16, 17))
pinned = st.builds(PinnedHop, small, small, st.just(16))
prefixes = small.map(lambda number: IPv4Network((number << 8, 24)))
targets = small | st.just(Verdict.DROP)
flows = small.map(lambda port: FiveTuple(1, 2, 17, port, 80))
shares = st.dictionaries(hops, st.sampled_from([0.25, 0.5]), max_size=2)
groups = st.builds(Group, st.lists(hops, min_size=1, max_size=3).map(tuple), shares=shares)
groups |= hops.map(lambda hop: Group((), masks=Masks("dst", 0, (MaskEntry(0, 0, 1, hop),))))
ITEMS = {
    "groups": (small, groups),
    "labels": (st.integers(16, 17), small | hops),
    "routes": (prefixes, targets),
    "flows": (flows, targets),
    "detours": (pinned, st.tuples(hops)),
    "neighbors": (small, st.builds(Neighbor, small, small, small)),
    "mtus": (small, st.integers(1400, 1401)),
}
VALUES = {
    "hash_seed": small,
    "switch_prefixes": st.tuples(prefixes),
    "icmp": st.builds(IcmpSource, small.map(IPv4Address), st.just(10), small),
    "pinnable": st.sets(pinned),
    "rules": st.lists(st.builds(Rule, st.builds(Match, prefixes), targets), max_size=1),
} | {field: st.dictionaries(*item, max_size=2) for field, item in ITEMS.items()}


class Bench:
    """Two switches, whose writes can be made to fail. Its other methods are the test's steps."""

    def __init__(self):
        self.transports = direct_transports(build_network(SITE))
        self.fabric = Fabric(SITE, self.transports, lambda: 0)
        self.fabric.on_log = lambda *_: None
        self.faults = {}
        for node, transport in self.transports.items():
            transport.write = self._faulty(node, transport.write)

    def _faulty(self, node, write):
        async def faulty_write(updates):
            fault, batches = self.faults.pop(node, (None, 0))
            if batches:
                self.faults[node] = fault, batches - 1
            if batches or not fault:
                return await write(updates)
            outcomes = [*await write(updates[1:])] if updates[1:] else []
            if fault == "refusal":
                return ["refused", *outcomes]
            raise SwitchUnavailableError("gone") if fault == "loss" else asyncio.CancelledError

        return faulty_write

    async def put(self, node, field, key, value):
        getattr(self.fabric.configs[node], field)[key] = value

    async def remove(self, node, field, key):
        getattr(self.fabric.configs[node], field).pop(key, None)

    async def assign(self, node, field, value):
        setattr(self.fabric.configs[node], field, value)

    async def add_flow(self, node, flow, target):
        await self.fabric.add_flows(node, {flow: target})

    async def fail(self, node, fault, batches):
        self.faults[node] = fault, batches

    async def commit(self):
        await self.fabric.commit()

    async def commit_sparing(self):
        async with self.fabric.keeping_old_paths():
            await self.fabric.commit()

    async def restart(self, node):
        self.fabric.mark_down(node, "restarted")
        self.transports[node].__dict__.update(
            vars(direct_transports(build_network(SITE))[node]), write=self.transports[node].write
        )

    async def bring_back(self):
        for node in sorted(self.fabric.down):
            await self.fabric.bring_back(node)


def step(method, *arguments):
    return st.tuples(st.just(method), *arguments)


edits = st.one_of(
    *(step(Bench.put, nodes, st.just(field), *item) for field, item in ITEMS.items()),
    *(step(Bench.remove, nodes, st.just(field), keys) for field, (keys, _) in ITEMS.items()),
    *(step(Bench.assign, nodes, st.just(field), values) for field, values in VALUES.items()),
)
events = st.one_of(
    step(Bench.add_flow, nodes, flows, targets),
    step(Bench.fail, nodes, st.sampled_from(["refusal", "loss", "cancel"]), st.integers(0, 2)),
    step(Bench.commit_sparing),
    step(Bench.restart, nodes),
    step(Bench.bring_back),
)
rounds = st.tuples(st.lists(events, max_size=2), st.lists(edits, min_size=2, max_size=8))


async def connected():
    bench = Bench()
    for node in "ab":
        await bench.fabric.adopt(node)
    await bench.commit()
    return bench


async def assert_as_if_rebuilt(fabric):
    for node in fabric.configs.keys() - fabric.down:
        held = await fabric.switches[node].read_tables()
        del held[schema.LEASE_TABLE]
        assert held == table_entries(fabric.configs[node], held)


@settings(max_examples=40)
@given(st.lists(rounds, min_size=3, max_size=8))
def test_after_any_edits_and_faults_a_commit_gives_what_a_full_rebuild_would(history):
    async def scenario():
        bench = await connected()
        for own_events, own_edits in history:
            try:
                for method, *arguments in [*own_events, *own_edits]:
                    await method(bench, *arguments)
                if not (await bench.fabric.commit()).problems:
                    await assert_as_if_rebuilt(bench.fabric)
            except asyncio.CancelledError:
                continue
        bench.faults.clear()
        await bench.bring_back()
        assert not (await bench.fabric.commit()).problems
        assert not bench.fabric.down
        await assert_as_if_rebuilt(bench.fabric)

    asyncio.run(scenario())


def test_a_flow_that_comes_and_goes_between_two_commits_is_deleted():
    async def scenario():
        bench = await connected()
        await bench.add_flow("a", FiveTuple(1, 2, 17, 3, 4), 1)
        bench.fabric.configs["a"].flows.clear()
        assert (await bench.fabric.commit()).written == 1
        await assert_as_if_rebuilt(bench.fabric)

    asyncio.run(scenario())


def test_an_edit_builds_only_its_own_entries():
    config = Bench().fabric.configs["a"]
    config.labels = dict.fromkeys(range(16, 1000), 1)
    desired = desired_entries(config)
    desired.whole()
    assert desired.changes() == {}
    config.labels = {label: 1 for label in config.labels if label != 16}
    config.labels[17] = Verdict.POP
    assert desired.changes() == {"labels": {(16,): None, (17,): ("pop", ())}}


def test_a_switch_that_reconnects_between_two_phases_ends_the_update_and_is_served_again():
    async def scenario():
        bench = await connected()
        fabric = bench.fabric
        is_reading = asyncio.Event()
        may_answer = asyncio.Event()
        write = bench.transports["b"].write
        read = bench.transports["a"].read

        async def write_while_a_restarts(updates):
            bench.transports["b"].write = write
            await bench.restart("a")
            bench.transports["a"].read = slow_read
            fabric.spawn(fabric.bring_back("a"))
            await is_reading.wait()
            return await write(updates)

        async def slow_read(requests):
            is_reading.set()
            await may_answer.wait()
            return await read(requests)

        bench.transports["b"].write = write_while_a_restarts
        for config in fabric.configs.values():
            config.groups[16] = Group((Hop(1, 16),))
            config.egresses[1] = 16
        async with fabric.lock:
            assert (await fabric.commit()).problems.keys() == {"a"}
        may_answer.set()
        await fabric.finish_jobs()
        assert not fabric.down
        assert not (await fabric.commit()).problems
        await assert_as_if_rebuilt(fabric)

    asyncio.run(scenario())
