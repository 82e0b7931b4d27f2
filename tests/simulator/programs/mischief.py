"""Scenarios under `mischief.p4`, whose entries are written as BMv2's commands."""

import tempfile
from dataclasses import replace
from pathlib import Path

import splitway
from splitway.formats.programs.entries import read_entries
from splitway.model.programs import SwitchProgram
from splitway.model.wiring import mac_text
from tests.compiled import program_of
from tests.simulator.scenarios import scenario_of

PROGRAM = program_of("simulator/programs/mischief.p4")
CPU_PORT = 255
# Port 1 has the host. The others are a-b 2, b-a 2, b-c 3, c-b 2, and in the ring c-a 3 and a-c 3.
LINE = {"capacity": 10, "links": [["a", "b"], ["b", "c"]]}
RING = {"capacity": 10, "links": [["a", "b"], ["b", "c"], ["c", "a"]]}
TO_A = "10.0.1.0/24"
TO_B = "10.0.2.0/24"
TO_C = "10.0.3.0/24"


def route(action, *arguments, to=TO_C):
    return f"table_add routes {action} {to} => {' '.join(map(str, arguments))}"


def extra(action, *arguments, to=TO_C):
    return route(action, *arguments, to=to).replace("routes", "extras")


def group(*ports):
    listed = " ".join(map(str, ports))
    return f"mc_mgrp_create 1\nmc_node_create 0 {listed}\nmc_node_associate 1 0"


def scenario(entries=(), network=LINE, traffic=(), switch=(), **sections):
    """1 Mbit/s from a to c. The line routes both ways, but where `entries` has a route to c."""
    sections = {"network": network, "demands": [["a", "c", 1]]} | sections
    plain = scenario_of(sections, traffic={"duration": 1, "warmup": 0} | dict(traffic))
    macs = {f"MAC_{host.node}": mac_text(host.mac) for host in plain.site.wiring.hosts}
    forth = {"a": route("age", 2), "b": route("age", 3), "c": route("deliver", 1, "MAC_c")}
    back = {"a": route("deliver", 1, "MAC_a", to=TO_A), "b": route("age", 2, to=TO_A)}
    back["c"] = back["b"]
    programs = {}
    for node in plain.site.network.nodes:
        lines = list(dict(entries).get(node, ()))
        if not any(("routes" in line and TO_C in line) or line == "" for line in lines):
            lines.append(forth.get(node, ""))
        text = "\n".join([*lines, back.get(node, "")])
        for name, mac in macs.items():
            text = text.replace(name, mac)
        programs[node] = SwitchProgram(PROGRAM, _writes(text), **dict(switch))
    return replace(plain, programs=programs)


def run(*arguments, **more):
    """Simulate a `scenario`, and check that every packet is accounted for."""
    return conserved(splitway.simulate(scenario(*arguments, **more)))


def conserved(result):
    packets = result.packets
    dropped = sum(packets.dropped.values())
    assert packets.sent == packets.received + dropped + packets.in_flight > 0
    places = result.program.drop_places
    assert dropped == sum(place.packets for place in places if place.is_of_flows)
    return result


def _writes(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "commands.txt")
        path.write_text(text)
        return read_entries(path, PROGRAM) if text.strip() else ()
