"""A site in Mininet: hosts in namespaces, shaped links, and one switch process a node."""

import contextlib
import logging
import resource
import shlex
import socket
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mininet.net import Mininet
from mininet.node import Switch

from splitway.errors import InputError, SplitwayError
from splitway.lab import ownership
from splitway.lab.links import CUT_QDISC, LabLinks
from splitway.lab.prerequisites import has_netem
from splitway.lab.switches import SwitchProcess
from splitway.model.choices import SwitchKind
from splitway.model.settings.connections import Endpoint
from splitway.model.site import Site
from splitway.model.wiring import HOST_MTU, LABEL_BYTES, Host, cables, mac_text, switch_names

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recording:
    """The folders for logs and packet captures, where they are wanted."""

    logs: Path | None = None
    pcaps: Path | None = None


class _P4Switch(Switch):  # type: ignore[misc]
    """Gives Mininet's `switch s1 stop` and `switch s1 start` their meaning."""

    process: SwitchProcess

    def start(self, _controllers: object) -> None:
        self.process.stop()
        self.process.start()
        self.process.wait_until_listening()

    def stop(self, deleteIntfs: bool = False) -> None:
        self.process.stop()


class _Network(Mininet):  # type: ignore[misc]
    """`link s1 s2 down` makes a link lose everything, as a cut cable does."""

    lab_links: LabLinks

    def __init__(self) -> None:
        super().__init__(controller=None, build=False)

    def configLinkStatus(self, src: str, dst: str, status: str) -> None:
        pairs = self[src].connectionsTo(self[dst]) if src in self and dst in self else []
        if not pairs:
            logger.warning("no link joins %s and %s", src, dst)
        for interface in (each for pair in pairs for each in pair):
            if interface.name in (shaped := self.lab_links.interfaces):
                self.lab_links.set_state(shaped.index(interface.name), status != "down")
            elif status == "down":
                _run(interface.node, "tc", "qdisc", "replace", "dev", interface, *CUT_QDISC)
            else:
                interface.node.cmd(f"tc qdisc del dev {interface.name} root")


@contextlib.contextmanager
def emulate(
    site: Site, endpoints: Mapping[str, Endpoint], kind: SwitchKind, recording: Recording
) -> Iterator[Any]:
    """Yield a Mininet of blank switches. Nothing of it remains afterwards, whatever happens."""
    with ownership.owning_lab(), contextlib.ExitStack() as cleanup:
        builder = _Builder(site, cleanup)
        ports = {node: _local_port(node, endpoint) for node, endpoint in endpoints.items()}
        builder.wire()
        for node, switch in builder.switches.items():
            arguments = [f"-i{port}@{name}" for port, name in builder.interfaces[node].items()]
            if recording.pcaps:
                arguments.append(f"--pcap={recording.pcaps}")
            process = SwitchProcess(
                kind,
                arguments,
                device_id=endpoints[node].device_id,
                grpc_port=ports[node],
                log=recording.logs and recording.logs / f"{switch.name}.log",
            )
            switch.process = cleanup.enter_context(process)
        for switch in builder.switches.values():
            switch.process.wait_until_listening()
        yield builder.net


class _Builder:
    def __init__(self, site: Site, cleanup: contextlib.ExitStack) -> None:
        self._site = site
        self._cleanup = cleanup
        self._names = switch_names(site.network)
        # Mininet's own start-up would change the machine's sysctls and leave them changed.
        Mininet.inited = True
        hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard_limit, 65536), hard_limit))
        self.net = _Network()
        self.switches: dict[str, Any] = {}
        self.interfaces: dict[str, dict[int, str]] = {node: {} for node in self._names}
        self._existing = ownership.interfaces()

    def wire(self) -> None:
        network, wiring = self._site.network, self._site.wiring
        for number, (node, name) in enumerate(self._names.items(), start=1):
            self.switches[node] = self.net.addSwitch(name, cls=_P4Switch, dpid=f"{number:x}")
            self._cleanup.callback(self.switches[node].cleanup)
            self._cleanup.callback(self.switches[node].shell.kill)

        has_room = True
        for link, out, into in cables(network, wiring):
            ends = self._name_port(link.src, out), self._name_port(link.dst, into)
            near, far = self.switches[link.src], self.switches[link.dst]
            self.net.addLink(near, far, out, into, intfName1=ends[0], intfName2=ends[1])
            for name in ends:
                _quieten(near, name)
                has_room &= not near.cmd(f"ip link set {name} mtu {HOST_MTU + LABEL_BYTES}")
        if not has_room:
            logger.warning("core links cannot have a larger MTU, so the hosts' is lowered instead")
        for host in wiring.hosts:
            self._add_host(host, HOST_MTU if has_room else HOST_MTU - LABEL_BYTES)

        has_delays = has_netem()
        if any(link.delay for link in network.links) and not has_delays:
            logger.warning("this kernel has no netem, so links have their rates but no delays")
        names = [self.interfaces[node][port] for node, port in self._site.link_at]
        self.net.lab_links = LabLinks(network.links, names, has_delays)

    def _name_port(self, node: str, port: int) -> str:
        name = f"{self._names[node]}-eth{port}"
        if name in self._existing:
            raise SplitwayError(f"the interface {name} exists already; is another Mininet running?")
        self.interfaces[node][port] = name
        return name

    def _add_host(self, host: Host, mtu: int) -> None:
        node, switch = self.net.addHost(host.name), self.switches[host.node]
        self._cleanup.callback(node.cleanup)
        self._cleanup.callback(node.shell.kill)
        name = self._name_port(host.node, host.port)
        _run(node, "sysctl", "-qew", "net.ipv6.conf.default.disable_ipv6=1")
        self.net.addLink(node, switch, 0, host.port, intfName1="eth0", intfName2=name)
        _quieten(switch, name)
        node.setMAC(mac_text(host.mac))
        node.setIP(str(host.address))
        _run(node, "ip", "link", "set", "lo", "up")
        _run(node, "ip", "link", "set", "eth0", "mtu", mtu)
        _run(node, "ip", "route", "add", "default", "via", host.gateway, "dev", "eth0", "onlink")
        # With offload, Linux leaves checksums and segmentation to a card that is not there.
        node.cmd("ethtool --offload eth0 tx off rx off sg off gso off")


def _quieten(node: Any, interface: str) -> None:
    """Mark a switch's interface as the lab's, and keep the machine's own stack off it."""
    _run(node, "ip", "link", "set", interface, "alias", ownership.INTERFACE_ALIAS, "arp", "off")
    _run(node, "sysctl", "-qew", f"net.ipv6.conf.{interface}.disable_ipv6=1")


def _run(node: Any, *words: object) -> None:
    """Run a command that says nothing when it succeeds."""
    command = shlex.join(map(str, words))
    if complaint := node.cmd(command).strip():
        raise SplitwayError(f"`{command}` failed on {node.name}: {complaint}")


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
