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
from splitway.lab.cabling import Cabling
from splitway.lab.links import LabLinks, Outlet
from splitway.lab.prerequisites import has_netem
from splitway.lab.routers import FrrProcess
from splitway.lab.switches import SwitchProcess
from splitway.model.choices import SwitchKind
from splitway.model.settings.connections import Endpoint
from splitway.model.site import Site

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
) -> Iterator[Any]:
    """Yield a Mininet of blank switches. Nothing of it remains afterwards, whatever happens.

    With `ospf`, each switch has a daemon beside it, and a node with no endpoint is a router.
    """
    with ownership.owning_lab(), contextlib.ExitStack() as cleanup:
        ports = {node: _local_port(node, endpoint) for node, endpoint in endpoints.items()}
        legacy = site.network.numbers.keys() - endpoints.keys()
        cabling = Cabling(site, cleanup, legacy, list(endpoints) if ospf else ())
        for node, endpoint in endpoints.items():
            switch = cabling.nodes[node]
            arguments = [f"-i{port}@{name}" for port, name in cabling.interfaces[node].items()]
            if recording.pcaps:
                arguments.append(f"--pcap={recording.pcaps}")
            process = SwitchProcess(
                kind,
                arguments,
                device_id=endpoint.device_id,
                grpc_port=ports[node],
                log=recording.logs and recording.logs / f"{switch.name}.log",
            )
            switch.process = cleanup.enter_context(process)
        cabling.net.routers = _start_frr(site, cabling, ospf, recording, cleanup) if ospf else []
        for node in endpoints:
            cabling.nodes[node].process.wait_until_listening()
        cabling.net.lab_links = _shaped_links(site, cabling, kind)
        yield cabling.net


def _start_frr(
    site: Site, cabling: Cabling, ospf: Ospf, recording: Recording, cleanup: contextlib.ExitStack
) -> list[tuple[FrrProcess, int]]:
    routers = []
    for node, own in cabling.nodes.items():
        place = cabling.daemons.get(node, own)
        log = recording.logs and recording.logs / f"{place.name}.log"
        configuration = ospf.files[f"{own.name}.conf"]
        place.process = FrrProcess(place, ospf.folder / own.name, configuration, place is own, log)
        cleanup.callback(place.process.stop)
        place.process.launch()
        routers.append((place.process, len(site.network.links_from[node])))
    for router, _ in routers:
        router.configure()
    return routers


def _shaped_links(site: Site, cabling: Cabling, kind: SwitchKind) -> LabLinks:
    outlets = []
    for node, port in site.link_at:
        own = cabling.nodes[node]
        name = cabling.interfaces[node][port]
        if isinstance(own.process, FrrProcess):
            outlets.append(Outlet(name, pid=own.pid))
        elif kind is SwitchKind.EMBEDDED:
            outlets.append(Outlet(name, set_delay=functools.partial(own.process.set_delay, port)))
        else:
            outlets.append(Outlet(name))
    pairs = zip(site.network.links, outlets, strict=True)
    netem = has_netem()
    if not netem and any(link.delay and not outlet.set_delay for link, outlet in pairs):
        logger.warning("this kernel has no netem, so only links from embedded switches have delays")
    return LabLinks(site.network.links, outlets, netem, site.wiring)


def _local_port(node: str, endpoint: Endpoint) -> int:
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
