"""Runs a controller on the real clock."""

import asyncio
import time
from dataclasses import dataclass

from splitway.controller.core.agent import Agent
from splitway.controller.core.controller import Controller


@dataclass
class RoundTimes:
    """How many rounds an agent has made, and how long they took."""

    count: int = 0
    seconds: float = 0.0


async def drive(controller: Controller, times: dict[str, RoundTimes] | None = None) -> None:
    """Run each agent's rounds in a task of its own, and handle packet-ins, until cancelled."""
    times = {} if times is None else times
    arrival = asyncio.Event()
    controller.fabric.packets.on_arrival = arrival.set
    try:
        async with asyncio.TaskGroup() as tasks:
            for agent in controller.agents:
                tasks.create_task(_run_rounds(agent, times.setdefault(agent.name, RoundTimes())))
            while True:
                while controller.has_packets:
                    await controller.handle_packets()
                    await asyncio.sleep(0)
                arrival.clear()
                await arrival.wait()
    finally:
        controller.fabric.packets.stop_resolving()


async def _run_rounds(agent: Agent, times: RoundTimes) -> None:
    """Run an agent's rounds, with at least a tenth of its interval between them.

    A late round moves the later ones, so that none follows too soon to measure anything.
    """
    while agent.interval:
        started = time.monotonic()
        await agent.run_round()
        took = time.monotonic() - started
        times.count += 1
        times.seconds += took
        await asyncio.sleep(max(agent.interval - took, agent.interval / 10))
