"""A controller on a simulated network, driven packet by packet."""

import asyncio
import contextlib
import functools
import json
import random

from finsy.proto import p4r

from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.factory import make_agents, take_charge, with_plan
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.pipeline.compiled import pipeline_codec, pipeline_config
from splitway.pipeline.echoes import is_echo
from splitway.pipeline.schema import CPU_PORT
from splitway.simulator.driver import VirtualDriver
from splitway.simulator.engine.network import DEFAULT_QUEUE_LIMIT
from splitway.simulator.network import build_network
from splitway.simulator.transports import direct_transports
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, five_tuple_of, udp_frame

ETHERTYPE = slice(12, 14)
IPV4_SOURCE = slice(26, 30)
IPV4 = b"\x08\x00"
MPLS = b"\x88\x47"
SWITCHES_ADDRESSES = bytes([172, 31])


@functools.cache
def pipeline_with(**sizes):
    """The pipeline with smaller tables, which the switches enforce."""
    config = p4r.ForwardingPipelineConfig()
    config.CopyFrom(pipeline_config())
    program = json.loads(config.p4_device_config)
    tables = {table["name"]: table for each in program["pipelines"] for table in each["tables"]}
    for table in config.p4info.tables:
        table.size = sizes.get(table.preamble.alias, table.size)
        tables[table.preamble.name]["max_size"] = table.size
    config.p4_device_config = json.dumps(program).encode()
    return config


class Rig:
    """A simulated network, and a controller for it with the given policy.

    Only a `supervised` controller watches for faults. `sizes` makes some tables smaller.
    """

    def __init__(
        self, loop, site, policy, queue_limit=None, supervised=False, sizes=None, programmed=True
    ):
        self.run = loop.run
        self.site = site
        self.set_policy(**policy)
        self.network = build_network(site, queue_limit or DEFAULT_QUEUE_LIMIT)
        self.clock = self.network.clock
        self.log = []
        self._check = None
        self._pipelines = [pipeline_with(**sizes)] if sizes else ()
        self._queue_limit = queue_limit
        self.frame = functools.cache(self._frame)
        if supervised:
            self.start_controller()
        elif programmed:
            self.connect()
            self.drive(Controller(self.fabric, make_agents(self.fabric, self.scenario)))
            self.run(self.controller.__aenter__())
        self.hosts = {host.node: host for host in site.wiring.hosts}
        self._far_ends = {
            (link.src, out): (link.dst, into)
            for link, (out, into) in zip(site.network.links, site.wiring.link_ports, strict=True)
        }

    def set_policy(self, plan=None, **policy):
        """For the next controller that starts. It has no protection unless that is asked for."""
        policy = {"protection": "off"} | policy
        self.scenario = with_plan(
            Scenario(self.site, PolicySettings.model_validate(policy), plan=plan)
        )

    def start_controller(self):
        """Start a controller that watches for faults. It deposes any that is running."""

        async def sleep(seconds):
            self.clock.run(self.clock.now + seconds)

        async def start():
            for node in self.site.network.nodes:
                await self.fabric.adopt(node)
            return await take_charge(self.fabric, self.scenario, sleep)

        self.connect()
        if self._check:
            self.after_every_write(self._check)
        self.drive(self.run(start()))

    def connect(self, site=None):
        """Make a fabric for the site, or for an edited one that has only some of its switches."""
        site = site or self.site
        transports = direct_transports(self.network)
        self.transports = {node: transports[node] for node in site.network.nodes}
        self.fabric = Fabric(site, self.transports, lambda: self.clock.now, self._pipelines)
        self.fabric.longest_pause = 0
        self.fabric.on_log = lambda _level, subject, text: self.log.append(f"{subject}: {text}")
        if self._queue_limit:
            self.fabric.queue_occupancy = lambda link: self.network.links[link].occupancy()

    def drive(self, controller):
        self.controller = controller
        self.routing = controller.agents[0]
        self.driver = VirtualDriver(controller, self.clock)

    @property
    def problems(self):
        """The controller's open problems, by their subjects' names in the log."""
        return {str(subject): problem for subject, problem in self.fabric.problems.items()}

    def move_to(self, plan):
        """Have the running controller follow another plan, without a restart."""
        self.routing._set_plan(plan)
        self.run(self.routing.follow_topology())

    def advance(self, seconds):
        self.run(self.driver.run(until=self.clock.now + seconds))

    def cut(self, *links, is_cut=True):
        for link in links:
            self.network.links[link].set_faults(is_cut=is_cut)

    def undelivered(self, flows, seconds=0.1):
        """Send a packet of each (source, destination, number) over the wires. Return the lost."""
        arrived = set()
        for node, host in self.hosts.items():
            self.network.attach(host, lambda f, node=node: arrived.add((node, five_tuple_of(f))))
        for flow in flows:
            self.network.switches[flow[0]].receive(1, self.frame(*flow))
        self.advance(seconds)
        return [
            flow for flow in flows if (flow[1], five_tuple_of(self.frame(*flow))) not in arrived
        ]

    def _frame(self, source, destination, number=0, **fields):
        sender = self.hosts[source]
        receiver = self.hosts[destination]
        flow = random_flow(sender, receiver, UDP, random.Random(number))._replace(**fields)
        return udp_frame(sender, flow, 100)

    def walk(self, source, destination, number=0, **fields):
        """Carry a packet of a numbered flow through the switches in no time.

        Returns the nodes that it crossed, then "!" if it did not reach its host, and its label.
        """
        frame = self.frame(source, destination, number, **fields)
        place = (source, self.hosts[source].port)
        nodes = ""
        label = None
        seen = set()
        while place:
            node, port = place
            assert (node, label) not in seen, f"a loop: {nodes}{node}"
            seen.add((node, label))
            nodes += node
            out, frame = self._through(node, port, frame)
            if frame[ETHERTYPE] == MPLS:
                label = int.from_bytes(frame[14:17]) >> 4
            place = self._far_ends.get((node, out))
            if place and self.network.switches[node].links[out].is_cut:
                break
        arrived = (node, out) == (destination, self.hosts[destination].port)
        return nodes + ("" if arrived else "!"), label

    def _through(self, node, port, frame):
        """The port and the frame that leave. Any echoes that it causes take no time either."""
        switch = self.network.switches[node]
        leaving = (None, b"")
        for out, sent in switch.device.process(port, frame, int(self.clock.now * 1e6)):
            if out == CPU_PORT and is_echo(sent[2:]):
                switch.taps[CPU_PORT](sent)
            elif sent[ETHERTYPE] == IPV4 and sent[IPV4_SOURCE].startswith(SWITCHES_ADDRESSES):
                pass  # the packet has been dropped, and this is the ICMP error
            elif not is_echo(sent):
                leaving = out, sent
            elif not switch.links[out].is_cut:
                self._through(*self._far_ends[node, out], sent)
        return leaving

    def after_every_write(self, check):
        """Split each batch into single updates, last first, and call `check` after each.

        Entries that only count the slices of pins change no packet's way, and there are many.
        """
        self._check = check
        slices = pipeline_codec().tables["pin_slices"].id
        for transport in self.transports.values():

            async def write(updates, whole_batch=transport.write):
                outcomes = []
                for encoded in reversed(updates):
                    outcomes[:0] = await whole_batch([encoded])
                    (update,) = p4r.WriteRequest.FromString(encoded).updates
                    entry = update.entity.table_entry
                    if entry.table_id != slices or update.type == p4r.Update.MODIFY:
                        check()
                return outcomes

            transport.write = write


@contextlib.contextmanager
def rigged(site, queue_limit=None, supervised=False, sizes=None, programmed=True, **policy):
    """A Rig, with an event loop of its own."""
    with asyncio.Runner() as loop:
        yield Rig(loop, site, policy, queue_limit, supervised, sizes, programmed)


def settle(rig, dead):
    """Have just these links cut, and give every switch the traffic to notice."""
    for index, wire in enumerate(rig.network.links):
        wire.set_faults(is_cut=index in dead)
    for _ in range(9):
        rig.clock.now += 0.01
        for node in rig.hosts:
            rig.walk(node, node)
