import asyncio
import random
from dataclasses import replace

from hypothesis import given, settings

from splitway.controller.controller import Controller
from splitway.controller.planned import PlannedPolicy
from splitway.planning.planner import make_plan
from splitway.simulator.network import SimulatedNetwork
from splitway.simulator.transports import direct_transports
from splitway.traffic.datagrams import random_flow
from splitway.traffic.frames import UDP, udp_frame
from tests.support import LOPSIDED, site_of, sites


@settings(max_examples=20)
@given(sites(max_nodes=5))
def test_every_host_reaches_every_other_even_without_a_demand(site):
    async def scenario():
        network = SimulatedNetwork(site)
        policy = PlannedPolicy(site, make_plan(site.network, site.demands))
        arrived = []
        send = {
            host: network.attach(host, lambda _now, frame, host=host: arrived.append(host))
            for host in site.wiring.hosts
        }
        async with Controller(direct_transports(network), policy):
            for sender in send:
                for receiver in send.keys() - {sender}:
                    flow = random_flow(sender, receiver, UDP, random.Random(0))
                    send[sender](network.clock.now, udp_frame(sender, flow, 100))
                    network.clock.run()
                    assert arrived == [receiver]
                    arrived.clear()

    asyncio.run(scenario())


def test_new_ratios_rewrite_only_the_bins_that_must_move():
    async def scenario():
        site = site_of(LOPSIDED, {("a", "d"): 20})
        plan = make_plan(site.network, site.demands)
        policy = PlannedPolicy(site, plan)
        async with Controller(direct_transports(SimulatedNetwork(site)), policy) as controller:
            policy.adopt(replace(plan, splits={"d": {"a": {0: 0.625, 4: 0.375}}}))
            assert (await controller.reconcile()).written == (0.75 - 0.625) * 1024

    asyncio.run(scenario())
