"""A site in Mininet: hosts in namespaces, shaped links, and a switch or a router at each node."""

import contextlib
import functools
import logging
import socket
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from splitway.errors import InputError, SplitwayError
from splitway.lab import ownership
from splitway.lab.cabling import MininetCabling
from splitway.lab.links import LabLinks, LinkInterface, host_links
from splitway.lab.next_hops import NextHopHosts
from splitway.lab.prerequisites import has_netem
from splitway.lab.routers import FrrProcess
from splitway.lab.switches import SwitchProcess
from splitway.model.choices import SwitchKind
from splitway.model.programs import SwitchProgram
from splitway.model.settings.connections import Endpoint
from splitway.model.site import Site
from splitway.pipeline.schema import CPU_PORT

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recording:
    """The folders for logs and packet captures, where they are wanted."""

    logs: Path | None = None
    pcaps: Path | None = None


@dataclass(frozen=True)
class Ospf:
    """FRR's configuration for every node, by file name, and a folder for the daemons' own."""

    files: Mapping[str, str]
    folder: Path


@contextlib.contextmanager
def emulate(
    site: Site,
    endpoints: Mapping[str, Endpoint],
    kind: SwitchKind,
    recording: Recording,
    ospf: Ospf | None = None,
    programs: Mapping[str, SwitchProgram] | None = None,
) -> Iterator[Any]:
    """Yield a Mininet of blank switches. Nothing of it remains afterwards, whatever happens.

    With `ospf`, each switch has a daemon beside it, and a node with no endpoint is a router. The
    switches have the CPU ports and queues of their `programs`, or else those of our pipeline.
    """
    with ownership.owning_lab(), contextlib.ExitStack() as cleanup:
        ports = {node: _local_port(node, endpoint) for node, endpoint in endpoints.items()}
        legacy = site.network.numbers.keys() - endpoints.keys()
        cabling = MininetCabling(site, cleanup, legacy, list(endpoints) if ospf else ())
        for node, endpoint in endpoints.items():
            switch = cabling.nodes[node]
            arguments = [f"-i{port}@{name}" for port, name in cabling.interfaces[node].items()]
            if recording.pcaps:
                arguments.append(f"--pcap={recording.pcaps}")
            own = programs[node] if programs else None
            process = SwitchProcess(
                kind,
                arguments,
                device_id=endpoint.device_id,
                grpc_port=ports[node],
                cpu_port=own.cpu_port if own else CPU_PORT,
                priority_queues=own.priority_queues if own else 1,
                has_queues=own is not None and own.uses_queues,
                log=recording.logs and recording.logs / f"{switch.name}.log",
            )
            switch.process = cleanup.enter_context(process)
        cabling.net.routers = _start_frr(site, cabling, ospf, recording, cleanup) if ospf else []
        for node in endpoints:
            cabling.nodes[node].process.wait_until_listening()
        cabling.net.lab_links = _shaped_links(site, cabling, kind)
        pids = {host.name: cabling.net[host.name].pid for host in site.wiring.hosts}
        cabling.net.next_hops = NextHopHosts(site, pids)
        yield cabling.net


def _start_frr(
    site: Site,
    cabling: MininetCabling,
    ospf: Ospf,
    recording: Recording,
    cleanup: contextlib.ExitStack,
) -> list[tuple[FrrProcess, int]]:
    """Start FRR for every node. Return each, with the neighbours that it should have."""
    routers = []
    for node, mininet_node in cabling.nodes.items():
        frr_node = cabling.daemons.get(node, mininet_node)
        log = recording.logs and recording.logs / f"{frr_node.name}.log"
        configuration = ospf.files[f"{mininet_node.name}.conf"]
        forwards = node not in cabling.daemons
        frr_node.process = FrrProcess(
            frr_node, ospf.folder / mininet_node.name, configuration, forwards, log
        )
        cleanup.callback(frr_node.process.stop)
        frr_node.process.launch()
        routers.append((frr_node.process, len(site.network.links_from[node])))
    for router, _ in routers:
        router.configure()
    return routers


def _shaped_links(site: Site, cabling: MininetCabling, kind: SwitchKind) -> LabLinks:
    links = list(site.network.links)
    interfaces = [_switch_interface(cabling, node, port, kind) for node, port in site.link_at]
    for host in site.wiring.hosts:
        if host.capacity or host.delay:
            links += host_links(host)
            node = cabling.net[host.name]
            interfaces.append(LinkInterface(node.intf().name, pid=node.pid))
            bridge = cabling.bridges.get((host.node, host.port))
            if bridge:
                interfaces.append(LinkInterface(node.intf().link.intf2.name, pid=bridge.pid))
            else:
                interfaces.append(_switch_interface(cabling, host.node, host.port, kind))
    pairs = zip(links, interfaces, strict=True)
    netem = has_netem()
    if not netem and any(link.delay and not interface.set_delay for link, interface in pairs):
        logger.warning("this kernel has no netem, so only links from embedded switches have delays")
    return LabLinks(links, interfaces, netem, site.wiring)


def _switch_interface(
    cabling: MininetCabling, node: str, port: int, kind: SwitchKind
) -> LinkInterface:
    mininet_node = cabling.nodes[node]
    name = cabling.interfaces[node][port]
    if isinstance(mininet_node.process, FrrProcess):
        return LinkInterface(name, pid=mininet_node.pid)
    process = mininet_node.process
    if kind is SwitchKind.EMBEDDED:
        set_delay = functools.partial(process.set_delay, port)
        set_rate = functools.partial(process.set_rate, port) if process.has_queues else None
        return LinkInterface(name, set_delay=set_delay, set_rate=set_rate)
    return LinkInterface(name, needs_backpressure=process.has_queues)


def _local_port(node: str, endpoint: Endpoint) -> int:
    """The loopback port for a node's switch. Raises if it is elsewhere, or in use."""
    host, _, port = endpoint.address.rpartition(":")
    if host not in ("127.0.0.1", "localhost") or not 0 < int(port) < 65536:
        raise InputError(f"switch {node}", f"the lab cannot start a switch at {endpoint.address}")
    try:
        socket.create_server(("127.0.0.1", int(port))).close()
    except OSError:
        raise SplitwayError(
            f"port {port}, for switch {node}, is in use; free it or choose another --grpc-port"
        ) from None
    return int(port)
