"""Decides which program and which entries each switch gets, and reads them."""

import functools
import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from splitway.errors import InputError, switches_in_words
from splitway.formats.programs.compiling import has_compiler
from splitway.formats.programs.entries import read_entries
from splitway.formats.programs.network_files import NetworkPrograms, read_network_programs
from splitway.formats.programs.reading import is_source, read_program
from splitway.formats.programs.value_sets import with_value_sets
from splitway.model.programs import (
    InitialWrite,
    P4Program,
    ProgramSetup,
    SwitchProgram,
    SwitchSetup,
)
from splitway.model.site import Site
from splitway.notes import Notes, some


def assign_programs(
    site: Site, setup: ProgramSetup, program: Path | None, notes: Notes
) -> dict[str, SwitchProgram]:
    """Each switch's program, which is `program` unless it has its own.

    What the scenario says of a switch comes first, then what it says of all, and then what the
    network's file says.
    """
    ports = _ports_in_use(site)
    network = NetworkPrograms()
    if setup.network_file:
        network = read_network_programs(setup.network_file, ports, notes)
    paths = _program_paths(site, setup, network, program)
    if len(set(paths.values())) > 1:
        notes.add(_who_runs_what(paths))

    @functools.cache
    def program_at(path: Path) -> P4Program:
        includes = (f"-I{os.path.relpath(folder, path.parent)}" for folder in network.includes)
        return read_program(path, notes, (*network.options, *includes))

    assigned = {}
    for node, path in paths.items():
        own = setup.switches.get(node, SwitchSetup())
        filed = network.switches.get(node, SwitchSetup())
        cpu_ports = (own.cpu_port, setup.cpu_port, filed.cpu_port)
        cpu_port = next((port for port in cpu_ports if port is not None), None)
        if cpu_port in ports[node]:
            cause = f"the port {cpu_port} of {node} has a link, so it cannot be the CPU port"
            raise InputError(site.network.name, cause, place="cpu_port")
        queues = own.priority_queues or setup.priority_queues or filed.priority_queues or 1
        compiled = program_at(path)
        entries: list[InitialWrite] = []
        for file in own.entries or filed.entries:
            entries += read_entries(file, compiled, notes, is_variant=path == program)
        assigned[node] = SwitchProgram(*with_value_sets(compiled, entries), cpu_port, queues)
    return assigned


def _program_paths(
    site: Site, setup: ProgramSetup, network: NetworkPrograms, program: Path | None
) -> dict[str, Path]:
    """A network's file may name several programs, and `program` stands in for its namesake.

    So `solution/firewall.p4` runs where the file has `build/firewall.json`. If it has no namesake,
    it runs on the switches that have no program of their own.
    """
    own = {node: switch.program for node, switch in network.switches.items() if switch.program}
    named = {**network.usual, **own}
    if program and program.stem not in {path.stem for path in named.values()}:
        named = own
    paths = {}
    for node in site.network.nodes:
        path = setup.switches.get(node, SwitchSetup()).program
        if not path and node in named and not (program and named[node].stem == program.stem):
            path = _source_or_built(named[node], program)
        path = path or program
        if path:
            paths[node] = path
    without = [node for node in site.network.nodes if node not in paths]
    if without:
        cause = f"there is none for {switches_in_words(without)}"
        remedy = "Splitway's pipeline cannot run beside other programs"
        raise InputError(site.network.name, f"{cause}, and {remedy}", place="program")
    return paths


def _source_or_built(named: Path, program: Path | None) -> Path:
    """For `build/X.json`, its source, since the tutorials' `make run` builds it first.

    The JSON itself is taken if it is there, and the user gives JSON too or has no p4c.
    """
    if is_source(named):
        return named
    takes_built = not has_compiler() or (program is not None and not is_source(program))
    if takes_built and os.path.exists(named):  # noqa: PTH110, which never raises
        return named
    folders = [named.parent.parent, named.parent]
    if program:
        folders.insert(0, program.parent)
    sources = (folder / f"{named.stem}.p4" for folder in folders)
    return next(filter(os.path.exists, sources), named)


def _ports_in_use(site: Site) -> dict[str, set[int]]:
    ports: dict[str, set[int]] = {node: set() for node in site.network.nodes}
    for link, (out, into) in zip(site.network.links, site.wiring.link_ports, strict=True):
        ports[link.src].add(out)
        ports[link.dst].add(into)
    for host in site.wiring.hosts:
        ports[host.node].add(host.port)
    return ports


def _who_runs_what(paths: Mapping[str, Path]) -> str:
    nodes = defaultdict(list)
    for node, path in paths.items():
        nodes[path].append(node)
    return "; ".join(f"{path} runs on {some(names, 5)}" for path, names in nodes.items())
