"""Runs a controller in virtual time, in which its own work takes none."""

from splitway.controller.core.controller import Controller
from splitway.simulator.engine.clock import Clock


class VirtualDriver:
    """Runs the network and the controller in turns.

    The network pauses whenever an agent's round is due or a packet-in arrives.
    """

    def __init__(self, controller: Controller, clock: Clock) -> None:
        self._controller = controller
        self._clock = clock
        self._due = {agent: clock.now for agent in controller.agents if agent.interval}
        controller.fabric.packets.on_arrival = clock.pause

    async def run(self, until: float) -> None:
        """Advance the network and the controller to a time."""
        while True:
            while self._controller.has_packets:
                await self._controller.handle_packets()
            for agent, due in self._due.items():
                if due <= self._clock.now and agent.interval:
                    await agent.run_round()
                    self._due[agent] = round(self._clock.now + agent.interval, 9)
            await self._controller.fabric.finish_jobs()
            if self._controller.has_packets:
                continue
            if self._clock.now >= until:
                return
            self._clock.run(min([until, *self._due.values()]))
