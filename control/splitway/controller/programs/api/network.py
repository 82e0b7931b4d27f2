"""The switches, ports and hosts, as a user's controller sees them."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from ipaddress import IPv4Network
from typing import SupportsBytes

from splitway.algorithms.planning.shortest import Spf, spf_for
from splitway.controller.programs.api.directory import Directory
from splitway.controller.programs.api.table import Table, as_rates
from splitway.controller.programs.channel import Channel
from splitway.controller.programs.context import Context
from splitway.errors import suggestion
from splitway.model import wiring
from splitway.model.host_frames import HostFrames, require_packet_out
from splitway.p4runtime.entries import Count
from splitway.p4runtime.named.values import Value

Frame = bytes | bytearray | SupportsBytes
"""A whole Ethernet frame. A packet of Scapy's is one."""
Replicas = Iterable[int | tuple[int, int]]
"""Where copies go: each a port's number, or that and the copy's `egress_rid`."""


class Topology:
    """Makes the objects of one plug-in's network. `ports` are those of the links, by index."""

    def __init__(self, context: Context) -> None:
        self.context = context
        site = context.controller.site
        self.switches = {node: Switch(self, node) for node in site.network.nodes}
        self.hosts: dict[str, Host] = {}
        self.ports: list[Port] = []
        for index, link in enumerate(site.network.links):
            out, into = site.wiring.link_ports[index]
            far = self.switches[link.dst]
            self.ports.append(Port(self.switches[link.src], out, far, into, link.delay, index))
        for wired in site.wiring.hosts:
            switch = self.switches[wired.node]
            host = Host(context, wired, switch)
            self.hosts[host.name] = host
            switch.hosts = (*switch.hosts, host)
        by_switch: dict[Switch, dict[int, Port]] = {one: {} for one in self.switches.values()}
        ports = [*self.ports, *(host.port for host in self.hosts.values())]
        for port in sorted(ports, key=lambda port: port.number):
            by_switch[port.switch][port.number] = port
        for switch, own in by_switch.items():
            switch.ports = Directory("port", own, owner=f"switch {switch.name}")

    @cached_property
    def spf(self) -> Spf:
        """The shortest paths by the links' weights."""
        network = self.context.controller.site.network
        return spf_for(network, network.weights)

    def named(self, name: str) -> "Switch | Host":
        """The switch or else the host of this name."""
        found = self.switches.get(name) or self.hosts.get(name)
        if found is None:
            hint = suggestion(str(name), [*self.switches, *self.hosts])
            raise ValueError(f"there is no switch or host {name!r}{hint}")
        return found

    def channel(self, node: str) -> Channel:
        """The P4Runtime of a switch."""
        return self.switches[node]._channel


class Switch:
    """A switch, with its `ports` by number and its `hosts`. `number` counts from 1.

    `program` is the name of its P4 program. While it is down, writes and packet-outs are dropped,
    and reads raise SplitwayError.
    """

    def __init__(self, topology: Topology, name: str) -> None:
        controller = topology.context.controller
        program = controller.scenario.programs[name]
        self.name = name
        self.number = controller.site.network.switch_numbers[name]
        self.program = program.program.name
        self.cpu_port = program.cpu_port
        self.ports: Mapping[int, Port] = {}
        self.hosts: Sequence[Host] = ()
        self._topology = topology
        self._controller = controller
        self._channel = Channel(topology.context, name)
        self._messages = self._channel.messages

    def __repr__(self) -> str:
        return f"Switch({self.name!r})"

    @property
    def is_up(self) -> bool:
        """Whether it has its program, and answers."""
        return self.name not in self._controller.down

    def next_hops(self, destination: "Switch | Host | str") -> "list[Port]":
        """The ports that begin a shortest path, by the links' weights, over the links that are up.

        There is none to this switch itself, or to what cannot be reached.
        """
        if not isinstance(destination, Switch | Host):
            destination = self._topology.named(destination)
        if isinstance(destination, Host):
            if destination.switch is self:
                return [destination.port]
            destination = destination.switch
        shares = self._topology.spf.ecmp_shares(destination.name, self._controller.dead_links)
        return [self._topology.ports[link] for link in shares.get(self.name, ())]

    def table(self, name: str) -> Table:
        """A table, by its full name or by the end of that."""
        return Table(self._channel, name)

    def read_counter(self, name: str, index: int = 0) -> Count:
        """Read one cell of a counter."""
        if index is None:
            raise ValueError(f"expected an index of {name}; read_counters reads all its cells")
        (entity,) = self._channel.read(self._messages.counter(name, index))
        _, count = self._messages.read.counter(entity)
        return count

    def read_counters(self, name: str) -> list[Count]:
        """Read all the cells of a counter, in one request."""
        request = self._messages.counter(name)
        if not request.HasField("counter_entry"):
            raise ValueError(f"{name} is a direct counter; use its table's read_counter")
        cells = dict(map(self._messages.read.counter, self._channel.read(request)))
        return [cells[index] for index in range(len(cells))]

    def set_meter(self, name: str, index: int, rates: tuple[int, int, int, int] | None) -> None:
        """Set a cell to (CIR, CBS, PIR, PBS), in the meter's bytes or packets, and seconds.

        With None, every packet is green.
        """
        entity = self._messages.meter(name, index, as_rates(rates))
        self._channel.modify(f"the meter {name}", entity)

    def set_multicast_group(self, group: int, ports: Replicas) -> None:
        """Add or replace a multicast group."""
        entity = self._messages.multicast_group(group, ports)
        self._channel.put(f"multicast group {group}", entity)

    def set_clone_session(self, session: int, ports: Replicas) -> None:
        """Add or replace a clone session."""
        entity = self._messages.clone_session(session, ports)
        self._channel.put(f"clone session {session}", entity)

    def packet_out(self, frame: Frame, header: Mapping[str, Value] | None = None) -> None:
        """Send a frame in by the CPU port. `header` has the fields of the `packet_out` header."""
        if self.cpu_port is None:
            raise ValueError(f"switch {self.name} has no CPU port; give the scenario a cpu_port")
        payload = _as_bytes(frame)
        wires = self._controller.site.wiring
        require_packet_out(payload, max(wires.host_mtu, wires.link_mtu), bool(header))
        self._channel.send(self._messages.packet_out(payload, header or {}))


class Port:
    """A port of a `switch`, and the link that leaves by it, with its `delay` in seconds.

    `neighbor` is the switch or the host at the far end, and `neighbor_port` that switch's port.
    """

    def __init__(
        self,
        switch: Switch,
        number: int,
        neighbor: "Switch | Host",
        neighbor_port: int | None,
        delay: float,
        link: int | None = None,
    ) -> None:
        self.switch = switch
        self.number = number
        self.neighbor = neighbor
        self.neighbor_port = neighbor_port
        self.delay = delay
        self._link = link

    def __repr__(self) -> str:
        return f"Port({self.switch.name!r}, {self.number}, to {self.neighbor.name!r})"

    @property
    def is_up(self) -> bool:
        """Whether the link is not cut, and the switches at its ends are up."""
        return self.switch.is_up and self._link not in self.switch._controller.dead_links

    @property
    def capacity(self) -> float | None:
        """The link's Mbit/s. It is None toward a host that has no limit."""
        if isinstance(self.neighbor, Host):
            return self.neighbor._capacity
        assert self._link is not None
        return self.switch._controller.capacities[self._link]


class Host:
    """A host, on a `port` of a `switch`. Its addresses are text, which Scapy and tables both take.

    `prefixes` are what the network should route to it. It sends to `gateway_mac` what is for
    another subnet.
    """

    def __init__(self, context: Context, wired: wiring.Host, switch: Switch) -> None:
        self.name = wired.name
        self.switch = switch
        self.port = Port(switch, wired.port, self, None, wired.delay)
        self.ip = str(wired.address.ip)
        self.mac = wiring.mac_text(wired.mac)
        self.prefixes: tuple[IPv4Network, ...] = wired.prefixes
        self.gateway = str(wired.gateway)
        self.gateway_mac = wiring.mac_text(wired.gateway_mac)
        self._capacity = wired.capacity
        self._context = context

    def __repr__(self) -> str:
        return f"Host({self.name!r})"

    def send(self, frame: Frame) -> None:
        """Send a frame from this host. That takes the simulator or the lab."""
        self._context.wait(self._send, _as_bytes(frame))

    async def _send(self, frame: bytes) -> None:
        host_frames(self._context).send(self.name, frame)


def host_frames(context: Context) -> HostFrames:
    """The hosts' interfaces. Raises ValueError where they are out of reach."""
    if context.runtime.hosts is None:
        raise ValueError("a controller reaches the hosts only in the simulator and in the lab")
    return context.runtime.hosts


def _as_bytes(frame: Frame) -> bytes:
    if not isinstance(frame, bytearray | memoryview | SupportsBytes):
        raise TypeError(f"expected a frame as bytes or a Scapy packet, not {type(frame).__name__}")
    return bytes(frame)
