"""What a host makes of an IPv4 address."""

from softswitch.native.marks import native
from splitway.simulator.engine.native.flow_state import Traffic

NO_ROUTE = -1
BROADCAST_MAC = (1 << 48) - 1

_LIMITED_BROADCAST = 0xFFFFFFFF
_ALL_HOSTS = 0xE0000001
_MULTICAST = 0xE  # the first four bits
_LOOPBACK = 127  # the first eight


@native
def is_broadcast(traffic: Traffic, host: int, address: int) -> bool:
    """Whether an address stands for all the hosts on this one's link."""
    if address == _LIMITED_BROADCAST:
        return True
    return either_is(address, _ALL_HOSTS, traffic.stack.interfaces[host].broadcast)


@native
def either_is(number: int, first: int, second: int) -> bool:
    """Whether a number is one of two. Machine code has no `in`."""
    if number == first:
        return True
    return number == second


@native
def is_martian_source(traffic: Traffic, host: int, address: int) -> bool:
    """Whether no packet that comes to a host can rightly be from an address."""
    if not address or address >> 28 == _MULTICAST or address >> 24 == _LOOPBACK:
        return True
    return either_is(address, traffic.hosts[host].ip, _LIMITED_BROADCAST)


@native
def next_hop(traffic: Traffic, host: int, destination: int) -> int:
    """The address whose MAC address a packet needs, or `NO_ROUTE`."""
    interface = traffic.stack.interfaces[host]
    for index in range(interface.first_route, interface.route_end):
        route = traffic.stack.routes[index]
        if destination & route.mask == route.network:
            return route.via if route.via else destination
    return NO_ROUTE
