"""What the formats that wire their own hosts share."""

import re
from collections.abc import Mapping
from ipaddress import IPv4Address

from splitway.formats.files.document import Document, Place
from splitway.model.wiring import Host

HOST_NAME = r"[A-Za-z][A-Za-z0-9_]*"
MAC = r"(?:[0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}"
NO_GATEWAY = IPv4Address("169.254.0.1")  # link-local, so it is no host's address


def mac_value(text: str) -> int:
    """A MAC address with colons, as a number."""
    return int(text.replace(":", ""), 16)


def checked_hosts(
    document: Document, place: Place, names: Mapping[str, object], hosts: Mapping[str, Host]
) -> tuple[Host, ...]:
    """The hosts in the order of `names`, if each has a link, a usable name and its own address."""
    owners: dict[IPv4Address, str] = {}
    for name in names:
        if name not in hosts:
            raise document.error((*place, name), "the host has no link")
        if not re.fullmatch(HOST_NAME, name):
            raise document.error((*place, name), "a host's name is letters and digits")
        owner = owners.setdefault(hosts[name].address.ip, name)
        if owner != name:
            raise document.error((*place, name, "ip"), f"{owner} has this address too")
    return tuple(hosts[name] for name in names)
