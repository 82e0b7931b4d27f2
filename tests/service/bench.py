"""Daemons in this process, on simulated switches that serve gRPC at their default endpoints."""

import asyncio
import contextlib
import json
import random
import signal

from finsy.proto import p4r

from softswitch.errors import SwitchError
from softswitch.p4runtime.server import P4RuntimeService, serve
from splitway.formats.scenarios.reading import load_scenario
from splitway.lab.switches import free_port
from splitway.p4runtime.switch import Switch
from splitway.pipeline.compiled import pipeline_config, pipeline_configs
from splitway.service.daemon import Daemon
from splitway.simulator.network import build_network
from splitway.simulator.transports import ObservingTransport
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, five_tuple_of, udp_frame

# In one event loop, nothing can hang, and a long lease makes a busy machine harmless.
POLICY = {"probes": {"lease": 100, "misses": 1000}, "protection": "off", "splitter": "direct"}
DIAMOND = "pq qs pr rs"
_PACKETS = 12


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


def profile_run_by(device):
    """The profile that a switch runs, or the default for one that runs an older pipeline."""
    cookie = device.get_pipeline(p4r.GetForwardingPipelineConfigRequest.COOKIE_ONLY).cookie
    matching = (config for config in pipeline_configs() if config.cookie == cookie)
    return next(matching, pipeline_config())


async def carry_probes(network):
    """Run the simulated network beside the daemons, until cancelled."""
    while True:
        network.clock.run()
        await asyncio.sleep(0.01)


class Bench:
    """A scenario's file, its daemons and its switches, which stay wired as the first file says."""

    def __init__(self, path, caplog, links, **sections):
        self.path = path
        self.log = caplog
        self.daemon = None
        self._sections = sections
        self._tasks = {}
        self._servers = {}
        self.write(links)
        self.site = load_scenario(path).site
        self.network = build_network(self.site)

    def write(self, links, **sections):
        """`links` is like "ab bc", or else as in a scenario."""
        links = [list(link) for link in links.split()] if isinstance(links, str) else links
        content = {"network": {"capacity": 10, "links": links}} | self._sections | sections
        content["policy"] = POLICY | content.get("policy", {})
        self.path.write_text(json.dumps(content))

    def endpoint(self, node):
        index = self.site.network.numbers[node]
        return {"address": f"127.0.0.1:{self.first_port + index}", "device_id": index}

    async def plug_in(self, node):
        switch = self.network.switches[node]
        service = P4RuntimeService(switch.device, switch.packet_out)
        switch.connect_cpu(service.packet_in)
        self._servers[node] = contextlib.AsyncExitStack()
        address = self.endpoint(node)["address"]
        await self._servers[node].enter_async_context(serve(service, address))

    async def unplug(self, node):
        """The switch keeps its entries, and cannot be reached."""
        await self._servers.pop(node).aclose()

    def launch(self, **options):
        daemon = Daemon(lambda: load_scenario(self.path), self.first_port, None, id, **options)
        self._tasks[daemon] = asyncio.create_task(daemon.run())
        self.daemon = daemon
        return daemon

    async def restart(self, **options):
        """Return once a new daemon is in charge, or raise what ends it."""
        for daemon in list(self._tasks):
            await self.stop(daemon)
        daemon = self.launch(**options)
        task = self._tasks[daemon]
        await until(lambda: daemon.fabric or task.done())
        error = task.exception() if task.done() else None
        while isinstance(error, ExceptionGroup):
            error = error.exceptions[0]
        if error:
            raise error

    async def stop(self, daemon):
        task = self._tasks.pop(daemon)
        task.cancel()
        await asyncio.wait([task])

    async def reload(self):
        """Return why it was refused, or None once the daemon is in charge again."""
        before = self.daemon.fabric
        self.log.clear()
        signal.raise_signal(signal.SIGHUP)
        await until(lambda: self.daemon.fabric not in (None, before) or self.errors)
        return self.errors[0] if self.errors else None

    @property
    def errors(self):
        return [record.getMessage() for record in self.log.records if record.levelname == "ERROR"]

    def delivers(self, source, destination):
        """Whether flows between two nodes' hosts, as they were first addressed, all arrive."""
        sender, receiver = (self.site.wiring.hosts_at[node][0] for node in (source, destination))
        flows = {random_flow(sender, receiver, UDP, random.Random(n)) for n in range(_PACKETS)}
        arrived = set()
        self.network.attach(receiver, lambda frame: arrived.add(five_tuple_of(frame)))
        for flow in flows:
            self.network.switches[source].receive(sender.port, udp_frame(sender, flow, 100))
        self.network.clock.run(self.network.clock.now + 0.1)
        return flows <= arrived

    async def entries(self):
        """All that the switches hold, but for the lease."""
        held = {}
        for node, simulated in self.network.switches.items():
            switch = Switch(node, ObservingTransport(simulated), profile_run_by(simulated.device))
            held[node] = await switch.read_tables() | {"lease": {}}
        return held

    async def __aenter__(self):
        while not self._servers:
            self.first_port = free_port()
            try:
                for node in self.site.network.nodes:
                    await self.plug_in(node)
            except SwitchError:  # one of the next ports is taken
                await self._unplug_all()
        self._carrying = asyncio.create_task(carry_probes(self.network))
        return self

    async def __aexit__(self, *_):
        for daemon in list(self._tasks):
            await self.stop(daemon)
        self._carrying.cancel()
        await self._unplug_all()

    async def _unplug_all(self):
        for node in list(self._servers):
            await self.unplug(node)
