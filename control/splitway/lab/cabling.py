"""A site's nodes and cables in Mininet, with nothing running on them yet."""

import contextlib
import logging
import resource
from collections import Counter
from collections.abc import Collection
from typing import Any

from mininet.net import Mininet

from splitway.errors import SplitwayError
from splitway.lab import ownership
from splitway.lab.mininet_classes import LabBridge, LabNetwork, LabSwitch, run_on
from splitway.lab.names import bridge_name, daemon_name
from splitway.model.addressing import TWIN_PORT_OFFSET
from splitway.model.interfaces import Interface
from splitway.model.site import Site
from splitway.model.wiring import (
    EVERYWHERE,
    HOST_MTU,
    LABEL_BYTES,
    Host,
    PortOrigin,
    Route,
    Wiring,
    cables,
    mac_text,
    port_mac,
    switch_names,
)

_MOST_OPEN_FILES = 65536
_LONGEST_INTERFACE_NAME = 15
_NO_IPV6 = "net.ipv6.conf.default.disable_ipv6=1"

logger = logging.getLogger(__name__)


class MininetCabling:
    """Builds a site's namespaces and veth pairs, and leaves their removal to `cleanup`.

    `legacy` nodes get a namespace each, and so does the daemon of each node `beside_ospf`.
    `interfaces` are by node and port. They include the ports that lead to a node's daemon.
    `bridges` are by node and port too. An interface has one if it has several hosts.
    """

    def __init__(
        self,
        site: Site,
        cleanup: contextlib.ExitStack,
        legacy: Collection[str],
        beside_ospf: Collection[str],
    ) -> None:
        self._site = site
        self._cleanup = cleanup
        self._legacy = legacy
        self._names = switch_names(site.network)
        # Mininet's own start-up would change the machine's sysctls and leave them changed.
        Mininet.inited = True
        _raise_open_file_limit()
        self.net = LabNetwork()
        self.interfaces: dict[str, dict[int, str]] = {node: {} for node in self._names}
        self._existing = ownership.interfaces()
        self.nodes = {
            node: self._add_node(name, has_namespace=node in legacy)
            for node, name in self._names.items()
        }
        self.daemons = {
            node: self._add_node(daemon_name(self._names[node]), has_namespace=True)
            for node in beside_ospf
        }
        self._mtu = site.wiring.link_mtu
        took_mtu = [
            self._add_cable((link.src, out), (link.dst, into))
            for link, out, into in cables(site.network, site.wiring)
        ]
        host_mtu = site.wiring.host_mtu
        if not all(took_mtu):
            logger.warning("core links cannot have a larger MTU, so the hosts' is lowered instead")
            self._mtu = HOST_MTU
            host_mtu = min(host_mtu, HOST_MTU - LABEL_BYTES)
        sharing = Counter((host.node, host.port) for host in site.wiring.hosts)
        self.bridges = {
            place: self._add_bridge(interface, host_mtu)
            for place, interface in site.wiring.interface_at.items()
            if sharing[place] > 1
        }
        for host in site.wiring.hosts:
            self._add_host(host, host_mtu)
        for node in beside_ospf:
            self._add_twins(node)

    def _add_node(self, name: str, has_namespace: bool, kind: type = LabSwitch) -> Any:
        number = f"{len(self.net.switches) + 1:x}"
        node = self.net.addSwitch(name, cls=kind, dpid=number, inNamespace=has_namespace)
        self._cleanup.callback(node.cleanup)
        self._cleanup.callback(node.shell.kill)
        if has_namespace:
            run_on(node, "ip", "link", "set", "lo", "up")
            run_on(node, "sysctl", "-qew", _NO_IPV6)
        return node

    def _add_cable(self, *ends: tuple[str, int]) -> bool:
        """Join two nodes' ports. Return whether both ends took the MTU."""
        (near, out), (far, into) = ends
        names = [self._name_port(*end) for end in ends]
        self.net.addLink(
            self.nodes[near], self.nodes[far], out, into, intfName1=names[0], intfName2=names[1]
        )
        complaints = []
        for (node, port), name in zip(ends, names, strict=True):
            self._prepare(node, name, self._mac(node, port))
            complaints.append(self.nodes[node].cmd(f"ip link set {name} mtu {self._mtu}"))
        return not any(complaints)

    def _add_bridge(self, interface: Interface, mtu: int) -> Any:
        name = bridge_name(self._names[interface.node], interface.port)
        if name in self.net or any(host.name == name for host in self._site.wiring.hosts):
            raise SplitwayError(f"the lab needs the name {name} for a LAN; rename that host")
        bridge = self._add_node(name, has_namespace=True, kind=LabBridge)
        # A bridge that snoops also sends IGMP, which the switch would count as drops.
        run_on(bridge, "ip", "link", "add", bridge.DEVICE, "type", "bridge", "mcast_snooping", 0)
        self._plug_in(bridge, bridge.UPLINK, interface.node, interface.port, interface.mac, mtu)
        _join_bridge(bridge, bridge.UPLINK, mtu)
        bridge.start()
        return bridge

    def _plug_in(self, device: Any, name: str, node: str, port: int, mac: int, mtu: int) -> None:
        """Join an interface of a host or a bridge to a node's port, which has this MAC address."""
        switch = self.nodes[node]
        far_name = self._name_port(node, port)
        self.net.addLink(device, switch, 0, port, intfName1=name, intfName2=far_name)
        self._prepare(node, far_name, mac)
        run_on(switch, "ip", "link", "set", far_name, "mtu", max(mtu, HOST_MTU))

    def _add_host(self, host: Host, mtu: int) -> None:
        node = self.net.addHost(host.name)
        self._cleanup.callback(node.cleanup)
        self._cleanup.callback(node.shell.kill)
        run_on(node, "sysctl", "-qew", _NO_IPV6)
        interface = _host_interface(host, self._site.wiring)
        bridge = self.bridges.get((host.node, host.port))
        if bridge:
            port = bridge.newPort()
            self.net.addLink(node, bridge, 0, port, intfName1=interface, intfName2=f"port{port}")
            _join_bridge(bridge, f"port{port}", mtu)
        else:
            self._plug_in(node, interface, host.node, host.port, host.gateway_mac, mtu)
        node.setMAC(mac_text(host.mac))
        node.setIP(str(host.address))
        run_on(node, "ip", "link", "set", "lo", "up")
        run_on(node, "ip", "link", "set", interface, "mtu", mtu)
        if self._site.wiring.has_linux_hosts:
            _set_routes_and_arp(node, interface, host)
        else:
            _add_route(node, interface, Route(EVERYWHERE, host.gateway))
        _disable_offload(node, interface)
        if (
            host.node in self._legacy
            and (host.node, host.port) not in self._site.wiring.interface_at
        ):
            # A switch gives the host all of its subnet, and drawn flows have any address in it.
            name = self.interfaces[host.node][host.port]
            via_host = ("via", host.address.ip, "dev", name, "onlink")
            for half in host.address.network.subnets():
                run_on(self.nodes[host.node], "ip", "route", "add", half, *via_host)

    def _add_twins(self, node: str) -> None:
        """Give a node's OSPF daemon a twin of each of the switch's interfaces.

        The daemon only advertises a host's subnet, so the twin of that port leads nowhere.
        """
        daemon = self.daemons[node]
        switch = self.nodes[node]
        for port, name in list(self.interfaces[node].items()):
            if (node, port) in self._site.link_at:
                twin = port + TWIN_PORT_OFFSET
                outer = self._name_port(node, twin)
                self.net.addLink(daemon, switch, port, twin, intfName1=name, intfName2=outer)
                self._prepare(node, outer, 0)
                run_on(switch, "ip", "link", "set", outer, "mtu", self._mtu)
                mac = mac_text(self._mac(node, port))
                run_on(daemon, "ip", "link", "set", name, "address", mac, "mtu", self._mtu)
            else:
                run_on(daemon, "ip", "link", "add", name, "type", "veth", "peer", f"end{port}")
                for end in (name, f"end{port}"):
                    run_on(daemon, "ip", "link", "set", end, "up")

    def _name_port(self, node: str, port: int) -> str:
        name = f"{self._names[node]}-eth{port}"
        if name in self._existing:
            raise SplitwayError(f"the interface {name} exists already; is another Mininet running?")
        self.interfaces[node][port] = name
        return name

    def _mac(self, node: str, port: int) -> int:
        return port_mac(self._site.network.switch_numbers[node], port)

    def _prepare(self, node: str, interface: str, mac: int) -> None:
        """Set up an interface. A switch's is marked as the lab's, and Linux's stack kept off it."""
        owner = self.nodes[node]
        start = ("ip", "link", "set", interface)
        if node in self._legacy:
            run_on(owner, *start, "address", mac_text(mac))
            _disable_offload(owner, interface)
        else:
            run_on(owner, *start, "alias", ownership.INTERFACE_ALIAS, "arp", "off")
            run_on(owner, "sysctl", "-qew", f"net.ipv6.conf.{interface}.disable_ipv6=1")


def _join_bridge(bridge: Any, interface: str, mtu: int) -> None:
    settings = ("mtu", max(mtu, HOST_MTU), "master", bridge.DEVICE)
    run_on(bridge, "ip", "link", "set", interface, *settings)


def _host_interface(host: Host, wiring: Wiring) -> str:
    """`eth0`, as in the tutorials. The scripts that go with a p4app.json look for `h1-eth0`."""
    name = f"{host.name}-eth0"
    is_p4_utils = wiring.has_linux_hosts and wiring.origin is PortOrigin.COUNTED
    return name if is_p4_utils and len(name) <= _LONGEST_INTERFACE_NAME else "eth0"


def _set_routes_and_arp(node: Any, interface: str, host: Host) -> None:
    """Give a host these and no others, since a user's program may answer no ARP request."""
    for route in host.routes:
        _add_route(node, interface, route)
    for address, mac in host.static_arp:
        entry = (address, "lladdr", mac_text(mac), "dev", interface, "nud", "permanent")
        run_on(node, "ip", "neighbour", "replace", *entry)


def _add_route(node: Any, interface: str, route: Route) -> None:
    via = ("via", route.via, "onlink") if route.via else ()
    run_on(node, "ip", "route", "replace", route.prefix, "dev", interface, *via)


def _disable_offload(node: Any, interface: str) -> None:
    """Have Linux do checksums and segmentation, and not leave them to a NIC that is not there."""
    node.cmd(f"ethtool --offload {interface} tx off rx off sg off gso off")


def _raise_open_file_limit() -> None:
    _, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard_limit, _MOST_OPEN_FILES), hard_limit))
