"""The controller of a simulated network whose switches run the user's own programs."""

from collections import Counter
from collections.abc import Awaitable, Callable

from splitway.controller.programs.controller import ProgramController
from splitway.model.scenario import Scenario
from splitway.simulator.control import VirtualControl
from splitway.simulator.engine.network import SimulatedNetwork
from splitway.simulator.transports import direct_transports


class ProgramControl(VirtualControl):
    """Runs a `ProgramController` in virtual time. It learns of faults as soon as they happen."""

    def __init__(self, network: SimulatedNetwork, scenario: Scenario, seed: int = 0) -> None:
        super().__init__(network, scenario)
        self._seed = seed
        self._controllers: list[ProgramController] = []

    def messages(self) -> tuple[Counter[str], int]:
        """The messages by kind. None is for supervision."""
        sent: Counter[str] = Counter()
        for controller in self._controllers:
            for session in controller.sessions.values():
                sent += session.messages
        return sent, 0

    async def start(self, sleep: Callable[[float], Awaitable[None]]) -> None:
        """Start a controller in place of any other. The first raises if an entry is refused."""
        await self.kill()
        is_first = not self._controllers
        controller = ProgramController(self.scenario, direct_transports(self._network))
        controller.on_log = self._add_to_log
        self._controllers.append(controller)
        self.is_alive = True
        await self._look_at_network(is_first)

    async def kill(self) -> None:
        """End the controller. The switches go on."""
        if self.is_alive:
            self.is_alive = False
            await self._controllers[-1].close()

    async def run(self, until: float) -> None:
        """Advance the network, and the controller if one is alive."""
        if self.is_alive:
            await self._look_at_network()
        self._network.clock.run(until)

    async def _look_at_network(self, is_strict: bool = False) -> None:
        """Learn what the scenario's events have done since the last run."""
        controller = self._controllers[-1]
        links = self._network.links
        cut = {link.index for link in links if link.is_cut}
        controller.set_links(cut, [link.rate for link in links])
        for node, session in controller.sessions.items():
            if not session.is_up:
                await controller.connect(node, is_strict)
                if not self.scenario.controller:
                    self._network.switches[node].connect_cpu(None)
