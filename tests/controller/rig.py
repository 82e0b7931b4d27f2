"""A controller on a simulated network, driven packet by packet."""

import asyncio
import contextlib
import functools
import random

from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.factory import make_agents, take_charge
from splitway.model.settings.policy import PolicySettings
from splitway.simulator.driver import VirtualDriver
from splitway.simulator.network import SimulatedNetwork
from splitway.simulator.transports import direct_transports
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, udp_frame


class Rig:
    def __init__(self, loop, site, policy, queue_limit=None, supervised=False):
        self.run = loop.run
        self.site = site
        self.policy = PolicySettings.model_validate(policy)
        self.network = SimulatedNetwork(site)
        self.clock = self.network.clock
        self._check = None
        self.frame = functools.cache(self._frame)
        if supervised:
            self.start_controller()
        else:
            self.transports = direct_transports(self.network)
            self.fabric = Fabric(site, self.transports, lambda: self.clock.now, queue_limit)
            self._drive(Controller(self.fabric, make_agents(self.fabric, self.policy)))
            self.run(self.controller.__aenter__())
        self.hosts = {host.node: host for host in site.wiring.hosts}
        self._far_ends = {
            (link.src, out): (link.dst, into)
            for link, (out, into) in zip(site.network.links, site.wiring.link_ports, strict=True)
        }

    def start_controller(self):
        """Start a controller that watches for faults. It deposes any that is running."""

        async def sleep(seconds):
            self.clock.run(self.clock.now + seconds)

        async def start():
            for node in self.site.network.nodes:
                if held := await self.fabric.connect(node):
                    self.fabric.adopted[node] = held
            return await take_charge(self.fabric, self.policy, None, sleep)

        self.transports = direct_transports(self.network)
        self.fabric = Fabric(self.site, self.transports, lambda: self.clock.now)
        if self._check:
            self.after_every_write(self._check)
        self._drive(self.run(start()))

    def _drive(self, controller):
        self.controller, self.routing = controller, controller.agents[0]
        self.driver = VirtualDriver(controller, self.clock)

    def advance(self, seconds):
        self.run(self.driver.run(until=self.clock.now + seconds))

    def _frame(self, source, destination, number=0, **fields):
        sender, receiver = self.hosts[source], self.hosts[destination]
        flow = random_flow(sender, receiver, UDP, random.Random(number))._replace(**fields)
        return udp_frame(sender, flow, 100)

    def walk(self, source, destination, number=0, **fields):
        """Carry a packet of a numbered flow through the switches in no time.

        Returns the nodes that it crossed, then "!" if it did not reach its host, and its label.
        """
        frame = self.frame(source, destination, number, **fields)
        place, nodes, label = (source, self.hosts[source].port), "", None
        while place:
            node, port = place
            assert node not in nodes, f"a loop: {nodes}{node}"
            nodes += node
            sent = self.network.switches[node].device.process(
                port, frame, int(self.clock.now * 1e6)
            )
            out, frame = sent or (None, b"")
            if frame[12:14] == b"\x88\x47":
                label = int.from_bytes(frame[14:17]) >> 4
            place = self._far_ends.get((node, out))
            if place and self.network.switches[node].wires[out].is_cut:
                break
        arrived = (node, out) == (destination, self.hosts[destination].port)
        return nodes + ("" if arrived else "!"), label

    def after_every_write(self, check):
        """Split each batch into single updates, last first, and call `check` after each."""
        self._check = check
        for transport in self.transports.values():

            async def write(updates, whole_batch=transport.write):
                outcomes = []
                for update in reversed(updates):
                    outcomes[:0] = await whole_batch([update])
                    check()
                return outcomes

            transport.write = write


@contextlib.contextmanager
def rigged(site, queue_limit=None, supervised=False, **policy):
    with asyncio.Runner() as loop:
        yield Rig(loop, site, policy, queue_limit, supervised)
