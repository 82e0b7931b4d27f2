"""A switch's routed interfaces, and the next hops on their subnets."""

from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Interface, IPv4Network


@dataclass(frozen=True)
class Interface:
    """A port with the switch's own `addresses` and `mac`, and any number of hosts behind it.

    Subnets do not overlap, except that the same one may be at several switches.
    """

    node: str
    port: int
    addresses: tuple[IPv4Interface, ...]
    mac: int

    @property
    def subnets(self) -> tuple[IPv4Network, ...]:
        """Its connected subnets, each once."""
        return tuple(dict.fromkeys(address.network for address in self.addresses))

    def address_toward(self, neighbor: IPv4Address) -> IPv4Interface | None:
        """Its first address on the subnet of a neighbour, or None if that is on none of them."""
        return next((own for own in self.addresses if neighbor in own.network), None)


@dataclass(frozen=True)
class NextHop:
    """A router on the subnet of an interface, and the prefixes that lead to it, each once.

    A prefix may lead to several next hops, at one switch or at several, but is never a subnet.
    """

    node: str
    port: int
    address: IPv4Address
    prefixes: tuple[IPv4Network, ...] = field(hash=False, repr=False)  # there may be very many
