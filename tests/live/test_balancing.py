"""THR on real switch processes. It needs no root."""

import asyncio
import random

import pytest

from splitway.controller.balancing.bin_balancing import Balancing
from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.factory import make_agents
from splitway.lab.relay import RelayedNetwork
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.pipeline.counters import CounterName
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, udp_frame
from tests.support import network_of, site_of

SITE = site_of(network_of(*[("a", "b", 1000)] * 4), {("a", "b"): 1})
FLOWS = 24
ROUND = 0.08
PACKETS_A_ROUND = 240


async def deviation(kind, rounds, **policy):
    """The controller's clock follows the packets, so a slow machine gives the same counts."""
    generator = random.Random(0)
    sender, receiver = SITE.wiring.hosts
    now = 0
    flows = [random_flow(sender, receiver, UDP, generator) for _ in range(FLOWS)]
    frames = [(sender, udp_frame(sender, flow, 200)) for flow in flows]
    zipf = [1 / (rank + 1) for rank in range(1, FLOWS + 1)]
    with RelayedNetwork(SITE, kind) as network:
        fabric = Fabric(SITE, network.transports(), lambda: now)
        agents = make_agents(fabric, Scenario(SITE, PolicySettings(**policy)))
        async with Controller(fabric, agents):
            for _ in range(rounds):
                network.carry(generator.choices(frames, zipf, k=PACKETS_A_ROUND), lambda *_: None)
                now += ROUND
                for agent in agents:
                    if isinstance(agent, Balancing):
                        await agent.run_round()
            paths = (await fabric.read(CounterName.PATHS))["a"][CounterName.PATHS]
    packets = [count.packets for count in paths.values() if count.packets]
    assert len(packets) == 4
    return sum(abs(count / sum(packets) - 1 / 4) for count in packets)


@pytest.mark.slow
def test_thr_cuts_the_deviation_of_table_hashing_to_a_quarter(switch_kind):
    hashing = asyncio.run(deviation(switch_kind, 10, splitter="bins"))
    assert asyncio.run(deviation(switch_kind, 40, balancer="thr")) <= hashing / 4
