"""Takeover on switches that keep to P4Runtime 1.1 and later, which BMv2 does not yet."""

import asyncio
import contextlib
import logging
from dataclasses import replace
from types import SimpleNamespace

import pytest
from finsy.proto import U128, p4r, rpc_code

from softswitch.p4runtime import server
from softswitch.p4runtime.arbitration import Arbiter
from splitway.model.scenario import Scenario
from splitway.model.settings.connections import Endpoint
from splitway.model.settings.policy import PolicySettings
from splitway.p4runtime.election import primary_id
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.transport import Role
from splitway.service.daemon import Daemon
from splitway.service.standby import Standby
from splitway.simulator.network import build_network
from splitway.simulator.transports import served
from tests.service.bench import carry_probes, until
from tests.support import network_of, site_of

SITE = site_of(network_of("ab"))
# In one event loop, nothing can hang, and a long lease makes a busy machine harmless.
POLICY = PolicySettings(probes={"lease": 100, "misses": 1000})


class StrictArbiter(Arbiter):
    """Nobody is promoted: the primary is whoever has the highest id that was ever seen."""

    highest = 0

    @property
    def primary(self):
        self.highest = max([self.highest, *(client.election_id for client in self.clients)])
        return next((each for each in self.clients if each.election_id == self.highest), None)

    def _notify(self, clients):
        for client in clients:
            code = rpc_code.ALREADY_EXISTS if self.primary else rpc_code.NOT_FOUND
            status = {"code": rpc_code.OK if client is self.primary else code}
            update = {"election_id": U128.encode(self.highest), "status": status}
            client.outbox.put_nowait(p4r.StreamMessageResponse(arbitration=update))


@contextlib.asynccontextmanager
async def strict_switches():
    network = build_network(SITE)
    async with served(network) as addresses:
        places = enumerate(addresses.items())
        switches = {node: Endpoint(address=at, device_id=n) for n, (node, at) in places}
        tasks = [asyncio.create_task(carry_probes(network))]

        def start(election_id=None):
            scenario = replace(Scenario(SITE, POLICY), switches=switches)
            daemon = Daemon(lambda: scenario, 0, election_id, lambda _count: None)
            tasks.append(asyncio.create_task(daemon.run()))
            return daemon, tasks[-1]

        try:
            yield start, switches
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)


@pytest.fixture(autouse=True)
def strict(monkeypatch, caplog):
    monkeypatch.setattr(server, "Arbiter", StrictArbiter)
    caplog.set_level(logging.INFO, "splitway")


@pytest.mark.parametrize("ids", [(None, None, None), (9, 5, 9)])
def test_a_standby_and_a_restart_take_over_by_raising_the_id(ids, caplog):
    async def scenario():
        async with strict_switches() as (start, _):
            first, first_task = start(ids[0])
            await until(lambda: first.fabric)
            second, second_task = start(ids[1])
            await until(lambda: "standing by" in caplog.text)
            assert first.fabric and not second.fabric
            first_task.cancel()
            await until(lambda: second.fabric)
            second_task.cancel()
            third, _ = start(ids[2])
            await until(lambda: third.fabric)
            assert third.fabric.written == 0

    asyncio.run(scenario())


def test_another_program_that_holds_one_switch_is_named_and_left_alone(caplog):
    async def scenario():
        async with strict_switches() as (start, switches):
            daemon, _ = start()
            await until(lambda: daemon.fabric)
            other = GrpcTransport(switches["b"].address, 1, election_id=2**100)
            await other.connect(print)
            await until(lambda: "the primary of switch b alone" in caplog.text)
            assert "another controller has taken over switch b" in caplog.text
            await other.close()
            await until(lambda: daemon.fabric)

    asyncio.run(scenario())


@pytest.mark.parametrize(
    ("seen", "silent_for", "is_held"),
    [(500, 4, True), (500, 8, False), (100, 24, True), (100, 32, False)],
)
def test_the_lease_of_500_switches_allows_for_the_turns_of_those_out_of_sight(
    seen, silent_for, is_held
):
    primary = primary_id()
    transports = {
        number: SimpleNamespace(
            role=Role.BACKUP if number < seen else Role.ABSENT, other_primary=primary
        )
        for number in range(500)
    }
    standby = Standby(None, transports, lease=1.5)
    for number, state in standby._states.items():
        state.primary = primary
        state.lease = (primary, 7)
        state.unchanged_reads = 100 if number else silent_for // 4  # each is read every 4 s
    assert len(standby._held_by_live_primary()) == (seen if is_held else 0)
