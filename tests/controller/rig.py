"""A controller on a simulated network, driven packet by packet."""

import asyncio
import contextlib
import random

from splitway.controller.controller import Controller
from splitway.controller.fabric import Fabric
from splitway.controller.factory import make_agents
from splitway.model.settings import PolicySettings
from splitway.simulator.driver import VirtualDriver
from splitway.simulator.network import SimulatedNetwork
from splitway.simulator.transports import direct_transports
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, udp_frame


class Rig:
    def __init__(self, loop, site, policy, queue_limit=None):
        self.run = loop.run
        self.site = site
        self.network = SimulatedNetwork(site)
        self.clock = self.network.clock
        self.transports = direct_transports(self.network)
        self.fabric = Fabric(site, self.transports, lambda: self.clock.now, queue_limit)
        agents = make_agents(self.fabric, PolicySettings.model_validate(policy))
        self.routing = agents[0]
        self.controller = self.run(Controller(self.fabric, agents).__aenter__())
        self.driver = VirtualDriver(self.controller, self.clock)
        self.hosts = {host.node: host for host in site.wiring.hosts}
        self._far_ends = {
            (link.src, out): (link.dst, into)
            for link, (out, into) in zip(site.network.links, site.wiring.link_ports, strict=True)
        }

    def advance(self, seconds):
        self.run(self.driver.run(until=self.clock.now + seconds))

    def frame(self, source, destination, number=0, **fields):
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
        arrived = (node, out) == (destination, self.hosts[destination].port)
        return nodes + ("" if arrived else "!"), label

    def after_every_write(self, check):
        """Split each batch into single updates, last first, and call `check` after each."""
        for transport in self.transports.values():

            async def write(updates, whole_batch=transport.write):
                outcomes = []
                for update in reversed(updates):
                    outcomes[:0] = await whole_batch([update])
                    check()
                return outcomes

            transport.write = write


@contextlib.contextmanager
def rigged(site, queue_limit=None, **policy):
    with asyncio.Runner() as loop:
        yield Rig(loop, site, policy, queue_limit)
