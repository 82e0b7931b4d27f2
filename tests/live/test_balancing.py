"""THR on real switch processes and the real clock. It needs no root."""

import asyncio
import contextlib
import random
import time

from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.rounds import drive
from splitway.controller.factory import make_agents
from splitway.lab.relay import RelayedNetwork
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.pipeline.counters import Tally
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, udp_frame
from tests.support import network_of, site_of

SITE = site_of(network_of(*[("a", "b", 1000)] * 4), {("a", "b"): 1})
FLOWS = 24


def zipf_traffic(seconds):
    generator, (sender, receiver) = random.Random(0), SITE.wiring.hosts
    frames = [
        udp_frame(sender, random_flow(sender, receiver, UDP, generator), 200) for _ in range(FLOWS)
    ]
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        for frame in generator.choices(
            frames, [1 / (rank + 1) for rank in range(1, FLOWS + 1)], k=30
        ):
            yield sender, frame
        time.sleep(0.01)


async def deviation(kind, seconds, **policy):
    with RelayedNetwork(SITE, kind) as network:
        fabric = Fabric(SITE, network.transports(), time.monotonic)
        async with Controller(
            fabric, make_agents(fabric, Scenario(SITE, PolicySettings(**policy)))
        ) as controller:
            control = asyncio.create_task(drive(controller))
            await asyncio.to_thread(network.carry, zipf_traffic(seconds), lambda *_: None)
            control.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await control
            paths = (await fabric.read(Tally.PATHS))["a"][Tally.PATHS]
    packets = [count.packets for count in paths.values() if count.packets]
    assert len(packets) == 4
    return sum(abs(count / sum(packets) - 1 / 4) for count in packets)


def test_thr_cuts_the_deviation_of_table_hashing_to_a_quarter(switch_kind):
    hashing = asyncio.run(deviation(switch_kind, 1, splitter="bins"))
    assert asyncio.run(deviation(switch_kind, 4, balancer="thr")) <= hashing / 4
