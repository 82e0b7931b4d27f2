"""One switch with three hosts that runs bridge.p4, and the ways to run a controller on it."""

import asyncio
import contextlib
from dataclasses import replace

import splitway
from splitway.model.programs import SwitchProgram
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.network import build_network
from splitway.simulator.program_control import ProgramControl
from tests.compiled import program_of

CPU_PORT = 255
KIND = 0x88B5  # for experiments, so that no host answers


def frame(dst, src):
    return dst.to_bytes(6) + src.to_bytes(6) + KIND.to_bytes(2) + bytes(46)


def bridged(controller=None, entries=(), time_limit=None, **sections):
    """The scenario, under a function as its controller."""
    hosts = {f"h{port}": {"at": "s", "port": port} for port in (1, 2, 3)}
    content = {
        "network": splitway.Network("one", ("s",), ()),
        "hosts": hosts,
        "demands": [["h1", "h2", 0.1]],
    }
    scenario = splitway.load_scenario(content | sections)
    program = SwitchProgram(program_of("controller/programs/bridge.p4"), entries, CPU_PORT)
    if controller:
        splitway.register_controller(controller, name="tested", time_limit=time_limit)
    programs = dict.fromkeys(scenario.site.network.nodes, program)
    return replace(scenario, programs=programs, controller=controller and "tested")


def simulated(scenario, seconds):
    """Run the controller in virtual time, with no flows, and return it."""
    network = build_network(scenario.site, programs=scenario.programs)
    control = ProgramControl(network, scenario, 0, Hosts(network, scenario.traffic))

    async def run():
        await control.start(None)
        await control.run(seconds)
        await control.kill()

    asyncio.run(run())
    return control


class NanomsgLab:
    """Plays the lab for a controller of one real switch."""

    def __init__(self, switch):
        self._switch = switch
        self._listeners = {}

    def links(self, site):
        for port, data in self._switch.departures():
            self._listeners.get(f"h{port}", lambda _frame: None)(data)
        return set(), []

    def hosts(self):
        return contextlib.nullcontext(self)

    def send(self, host, data):
        self._switch.send(int(host[1:]), data)

    def listen(self, host, receive):
        self._listeners[host] = receive
