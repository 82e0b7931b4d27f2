"""The addresses that switches do not forward (RFC 1812, 5.3.5 and 5.3.7).

The pipeline's parser has the same prefixes, and a packet test compares the two.
"""

from collections.abc import Iterable
from ipaddress import IPv4Address, IPv4Network

import numpy as np
from numpy.typing import NDArray

from splitway.model.wiring import Host

LIMITED_BROADCAST = IPv4Address("255.255.255.255")
MULTICAST = IPv4Network("224.0.0.0/4")
LINK_LOCAL = IPv4Network("169.254.0.0/16")  # RFC 3927
MARTIANS = (
    IPv4Network("0.0.0.0/8"),
    IPv4Network("127.0.0.0/8"),
    LINK_LOCAL,
    IPv4Network("224.0.0.0/3"),  # multicast, class E and the limited broadcast
)
"""No packet from or to one of these is forwarded."""

_MASKED_MARTIANS = [(int(prefix.network_address), int(prefix.netmask)) for prefix in MARTIANS]


def is_martian(address: int) -> bool:
    """Whether an address is in one of MARTIANS."""
    return any(address & mask == network for network, mask in _MASKED_MARTIANS)


def directed_broadcasts(host: Host) -> set[IPv4Address]:
    """Both forms of the broadcast address of a host's subnet."""
    return subnet_broadcasts(host.address.network)


def subnet_broadcasts(subnet: IPv4Network) -> set[IPv4Address]:
    """Both forms of a subnet's broadcast address. A /31 has none (RFC 3021)."""
    if subnet.prefixlen >= 31:
        return set()
    return {subnet.broadcast_address, subnet.network_address}


class UnusableAddresses:
    """What a flow between hosts cannot use: martians, and the hosts' broadcasts and gateways."""

    def __init__(self, hosts: Iterable[Host]) -> None:
        reserved: set[IPv4Address] = set()
        assigned: set[IPv4Address] = set()
        for host in hosts:
            reserved |= {host.gateway, *directed_broadcasts(host)}
            assigned.add(host.address.ip)
        self._reserved = frozenset(map(int, reserved - assigned))

    def __contains__(self, address: int) -> bool:
        return address in self._reserved or is_martian(address)

    def among(self, addresses: NDArray[np.int64] | NDArray[np.uint32]) -> NDArray[np.bool_]:
        """For each address of an array, whether it is one of these."""
        found = np.isin(addresses, list(self._reserved))
        for network, mask in _MASKED_MARTIANS:
            found |= (addresses & mask) == network
        return found
