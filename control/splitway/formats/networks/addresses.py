"""The addresses and prefixes that a scenario gives its hosts, interfaces and routes."""

import re
from ipaddress import IPv4Address, IPv4Interface, IPv4Network, IPv6Interface
from typing import Annotated

from pydantic import PlainValidator

from splitway.formats.networks.hosts import MAC, mac_value
from splitway.model.martians import MARTIANS, is_martian

USUAL_LENGTH = 24
_MULTICAST_MAC = 0x01 << 40


def is_ipv6(text: str) -> bool:
    """Whether this is an IPv6 address or prefix."""
    try:
        IPv6Interface(text)
    except ValueError:
        return False
    return True


def is_broadcast(address: IPv4Address, subnet: IPv4Network) -> bool:
    """Whether an address is either form of a subnet's broadcast. A /31 has none (RFC 3021)."""
    return subnet.prefixlen < 31 and address in (subnet[0], subnet[-1])


def _parsed(given: object, example: str) -> IPv4Interface:
    text = str(given)
    try:
        return IPv4Interface(text)
    except ValueError:
        if is_ipv6(text):
            raise ValueError(f"{text} is IPv6, and switches forward only IPv4") from None
        raise ValueError(f"expected {example}, not {text[:40]!r}") from None


def _require_unicast(address: IPv4Interface) -> None:
    if is_martian(int(address.ip)):
        raise ValueError(f"switches forward nothing from or to {address.ip}")
    if is_broadcast(address.ip, address.network):
        raise ValueError(f"{address.ip} is a broadcast address of {address.network}")


def _host_address(given: object) -> IPv4Interface | IPv4Address:
    address = _parsed(given, "an address such as 10.0.1.1/24")
    _require_unicast(address)
    return address if "/" in str(given) else address.ip


def _interface_address(given: object) -> IPv4Interface:
    address = _parsed(given, "an address such as 192.168.10.1/24")
    subnet = address.network
    if "/" not in str(given):
        raise ValueError(f"give the subnet's length too, as in {address.ip}/{USUAL_LENGTH}")
    if subnet.num_addresses == 1:
        raise ValueError(f"{address} leaves no address for a neighbour")
    _require_unicast(address)
    for martian in MARTIANS:
        if subnet.overlaps(martian):
            raise ValueError(f"{subnet} holds {martian}, which switches do not forward")
    return address


def _next_hop(given: object) -> IPv4Address:
    address = _parsed(given, "an address such as 100.64.0.2")
    if "/" in str(given):
        raise ValueError(f"a next hop is an address without a length, such as {address.ip}")
    return address.ip


def _prefix(given: object) -> IPv4Network:
    try:
        return IPv4Network("0.0.0.0/0" if given == "default" else str(given))
    except ValueError:
        address = _parsed(given, "a prefix such as 198.51.100.0/24")
    raise ValueError(f"{address} has bits set beyond its length; is it {address.network}?")


def _mac(given: object) -> int:
    text = str(given)
    if not re.fullmatch(MAC, text):
        raise ValueError(f"expected a MAC address such as 08:00:00:00:01:11, not {text[:40]!r}")
    mac = mac_value(text)
    if not mac or mac & _MULTICAST_MAC:
        raise ValueError(f"{text} is not a unicast address")
    return mac


HostAddress = Annotated[IPv4Interface | IPv4Address, PlainValidator(_host_address)]
"""With its subnet's length, if that was given."""
InterfaceAddress = Annotated[IPv4Interface, PlainValidator(_interface_address)]
NextHopAddress = Annotated[IPv4Address, PlainValidator(_next_hop)]
Prefix = Annotated[IPv4Network, PlainValidator(_prefix)]
Mac = Annotated[int, PlainValidator(_mac)]
