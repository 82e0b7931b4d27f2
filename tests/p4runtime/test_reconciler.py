import asyncio
from ipaddress import IPv4Network

from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.model.forwarding import Group, Hop, Neighbor, SwitchConfig
from splitway.p4runtime.reconciler import Reconciler
from splitway.p4runtime.switch import Switch
from splitway.p4runtime.transport import SwitchUnavailableError
from splitway.pipeline import schema
from splitway.pipeline.compiled import pipeline_config
from splitway.pipeline.entries import table_entries
from splitway.simulator.network import build_network
from splitway.simulator.transports import DirectTransport
from tests.support import network_of, site_of


def lone_switch():
    return build_network(site_of(network_of("ab"))).switches["a"]


class CheckedSwitch(Switch):
    """Writes each batch backwards, one entry at a time, and checks that no route dangles."""

    def __init__(self):
        device = lone_switch()
        super().__init__("s", DirectTransport(device), pipeline_config())
        self.writes_until_failure = None

    async def read_tables(self):
        tables = await super().read_tables()
        del tables[schema.LEASE_TABLE]
        return tables

    async def write(self, changes):
        outcomes = []
        for change in reversed(changes):
            if self.writes_until_failure is not None:
                self.writes_until_failure -= 1
                if self.writes_until_failure < 0:
                    raise SwitchUnavailableError("gone")
            outcomes[:0] = await super().write([change])
            assert_nothing_dangles(await self.read_tables())
        return outcomes


def assert_nothing_dangles(tables):
    """Follow every route to its next hops."""
    for route in tables["routes"].values():
        group = tables["groups"][route.arguments]
        hops = [group]
        if group.name == "hash_to_bin":
            hops = [tables["bins"][(*route.arguments, n)] for n in range(group.arguments[0])]
        assert all(hop.arguments[:1] in tables["next_hops"] for hop in hops)


@st.composite
def desired_tables(draw):
    ports = draw(st.lists(st.integers(1, 4), min_size=1, unique=True))
    bins = st.lists(st.sampled_from(ports).map(Hop), min_size=1, max_size=4)
    groups = draw(st.dictionaries(st.integers(1, 3), bins.map(tuple).map(Group), min_size=1))
    prefixes = st.integers(0, 3).map(lambda n: IPv4Network((n << 8, 24)))
    config = SwitchConfig(
        neighbors={port: Neighbor(port, 1, 2) for port in ports},
        groups=groups,
        routes=draw(st.dictionaries(prefixes, st.sampled_from(list(groups)))),
        labels=draw(st.dictionaries(st.integers(16, 18), st.sampled_from(list(groups)))),
    )
    return table_entries(config)


async def connected(*names):
    switches = {name: CheckedSwitch() for name in names}
    for switch in switches.values():
        await switch.open()
    return switches, Reconciler(switches, schema.WRITE_PHASES)


@settings(max_examples=20)
@given(desired_tables(), desired_tables())
def test_it_writes_just_the_difference_and_a_new_reconciler_writes_nothing(first, second):
    async def scenario():
        switches, reconciler = await connected("s")
        await reconciler.apply({"s": first})
        outcome = await reconciler.apply({"s": second})
        differing = sum(
            first[table].get(key) != second[table].get(key)
            for table in first
            for key in first[table].keys() | second[table].keys()
        )
        assert (outcome.written, outcome.problems) == (differing, {})
        assert await switches["s"].read_tables() == second
        assert (await Reconciler(switches, schema.WRITE_PHASES).apply({"s": second})).written == 0

    asyncio.run(scenario())


@settings(max_examples=20)
@given(desired_tables(), desired_tables(), st.integers(0, 10))
def test_an_interrupted_update_is_finished_by_the_next(first, second, writes):
    async def scenario():
        switches, reconciler = await connected("s")
        await reconciler.apply({"s": first})
        switches["s"].writes_until_failure = writes
        await reconciler.apply({"s": second})
        switches["s"].writes_until_failure = None
        assert not (await reconciler.apply({"s": second})).problems
        assert await switches["s"].read_tables() == second

    asyncio.run(scenario())


def test_no_switch_steers_traffic_when_another_could_not_prepare():
    async def scenario():
        switches, reconciler = await connected("edge", "core")
        config = SwitchConfig(neighbors={1: Neighbor(1, 1, 2)}, groups={1: Group((Hop(1),))})
        config.routes[IPv4Network("10.0.0.0/8")] = config.labels[16] = 1
        switches["core"].writes_until_failure = 2
        outcome = await reconciler.apply(dict.fromkeys(switches, table_entries(config)))
        assert outcome.problems == {"core": "gone"}
        assert (await switches["edge"].read_tables())["routes"] == {}

    asyncio.run(scenario())


def test_a_state_that_cannot_fit_is_refused_before_any_write():
    async def scenario():
        _, reconciler = await connected("s")
        config = SwitchConfig(neighbors={n: Neighbor(1, 1, 2) for n in range(1025)})
        outcome = await reconciler.apply({"s": table_entries(config)})
        assert outcome.written == 0
        assert outcome.problems == {"s": "next_hops holds 1,024 entries, not 1,025"}

    asyncio.run(scenario())


def test_a_table_too_small_for_old_and_new_together_loses_the_old_first():
    async def scenario():
        switch = Switch("s", DirectTransport(lone_switch()), pipeline_config())
        await switch.open()
        reconciler = Reconciler({"s": switch}, schema.WRITE_PHASES)
        for first in (0, 600):
            config = SwitchConfig(neighbors={first + n: Neighbor(1, 1, 2) for n in range(600)})
            assert not (await reconciler.apply({"s": table_entries(config)})).problems
        assert sorted((await switch.read_tables())["next_hops"]) == [(n,) for n in range(600, 1200)]

    asyncio.run(scenario())
