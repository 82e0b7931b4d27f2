"""Sets up hosts that behave as Linux: their addresses, routes and static ARP entries."""

from softswitch.native.memory import Array, Bytes
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.wiring import Host, Route, Wiring
from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.native.linux import arp, state

_NEIGHBOURS_A_HOST = 1024  # gc_thresh3. The hosts share a table, which takes memory as it is used
_MOST_NEIGHBOURS = 1 << 22
_PLAIN_BYTES = 128
_LIMITED_BROADCAST = 0xFFFFFFFF
_LONGEST_WITH_BROADCAST = 30


def configure_linux_hosts(clock: Clock, wiring: Wiring, settings: TrafficSettings) -> None:
    """Turn the layer of `native.linux` on, before any flow starts."""
    traffic = clock.world.traffic
    hosts = wiring.hosts
    tables = [_routing_table(host) for host in hosts]
    static_entries = sum(len(host.static_arp) for host in hosts)
    neighbours = 1 + static_entries + min(_NEIGHBOURS_A_HOST * len(hosts), _MOST_NEIGHBOURS)
    traffic.has_linux_hosts = True
    stack = traffic.stack
    stack.update(
        mtu=wiring.host_mtu,
        has_udp_checksums=settings.udp_checksum,
        interfaces=Array(state.Interface, len(hosts)),
        routes=Array(state.Route, sum(map(len, tables))),
        neighbours=Array(state.Neighbour, neighbours),
        neighbour_buckets=Array(int, 1 << (neighbours // 8).bit_length()),
        datagram=state.Datagram(),
        plain=Bytes(_PLAIN_BYTES),
    )
    clock.fit_sockets()
    first = 0
    for number, (host, table) in enumerate(zip(hosts, tables, strict=True)):
        stack.interfaces[number].update(
            broadcast=_broadcast(host), first_route=first, route_end=first + len(table)
        )
        for index, (prefix, via) in enumerate(table, first):
            stack.routes[index].update(
                network=int(prefix.network_address), mask=int(prefix.netmask), via=int(via or 0)
            )
        first += len(table)
        for address, mac in host.static_arp:
            clock.compiled[arp.add_static](clock.world, number, int(address), mac)


def _routing_table(host: Host) -> list[Route]:
    """The longest prefix first. Of two that are equal, that of the host's own address holds."""
    routes = (Route(host.address.network), *host.routes)
    return sorted(routes, key=lambda route: -route.prefix.prefixlen)


def _broadcast(host: Host) -> int:
    subnet = host.address.network
    has_own = subnet.prefixlen <= _LONGEST_WITH_BROADCAST
    return int(subnet.broadcast_address) if has_own else _LIMITED_BROADCAST
