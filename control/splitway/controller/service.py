"""The controller as a process: real switches, the real clock, and signals."""

import asyncio
import signal
import time
from collections.abc import Callable, Mapping

from splitway.controller.agent import Agent
from splitway.controller.controller import Controller
from splitway.controller.fabric import Fabric
from splitway.controller.factory import make_agents
from splitway.model.scenario import Scenario
from splitway.model.settings import Endpoint
from splitway.runtime.grpc_transport import GrpcTransport


async def serve(
    scenario: Scenario, endpoints: Mapping[str, Endpoint], on_ready: Callable[[], None]
) -> None:
    """Control the switches until SIGINT or SIGTERM. SIGUSR1 flushes their pins."""
    transports = {name: GrpcTransport(to.address, to.device_id) for name, to in endpoints.items()}
    fabric = Fabric(scenario.site, transports, time.monotonic)
    loop = asyncio.get_running_loop()

    async def control() -> None:
        agents = make_agents(fabric, scenario.policy, scenario.plan)
        async with Controller(fabric, agents) as controller, asyncio.TaskGroup() as tasks:
            loop.add_signal_handler(signal.SIGUSR1, lambda: tasks.create_task(fabric.flush_pins()))
            on_ready()
            await drive(controller)

    task = asyncio.create_task(control())
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, task.cancel)
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()


async def drive(controller: Controller) -> None:
    """Run each agent's rounds in a task of its own, and handle packet-ins, until cancelled."""
    arrival = asyncio.Event()
    controller.on_packet = arrival.set
    async with asyncio.TaskGroup() as tasks:
        for agent in controller.agents:
            tasks.create_task(_run_rounds(agent))
        while True:
            while controller.has_packets:
                await controller.handle_packets()
                await asyncio.sleep(0)
            arrival.clear()
            await arrival.wait()


async def _run_rounds(agent: Agent) -> None:
    """A late round moves the later ones, so that none follows too soon to measure anything."""
    while agent.interval:
        started = time.monotonic()
        await agent.run_round()
        await asyncio.sleep(max(started + agent.interval - time.monotonic(), agent.interval / 10))
