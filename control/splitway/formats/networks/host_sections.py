"""A file's `hosts`, as it gives them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator

from splitway.formats.files.document import Document, Place
from splitway.formats.networks.addresses import HostAddress, Mac
from splitway.formats.numbering import PortNumber
from splitway.model.settings.base import Capacity, Name, Settings, Time


class HostSection(Settings):
    """A host, and its link to the switch that it is `at`."""

    at: Name
    capacity: Capacity | None = None
    delay: Time = 0.0
    port: PortNumber | None = None
    address: HostAddress | None = None
    mac: Mac | None = None


HostsSection = dict[
    Name,
    Annotated[
        HostSection, BeforeValidator(lambda host: {"at": host} if isinstance(host, str) else host)
    ],
]
"""Hosts by name. One that has only defaults can be written as just its switch."""


class ListedHost(NamedTuple):
    """A host as its file gives it, and the place there that errors should name."""

    name: str
    given: HostSection
    place: Place


def listed_hosts(section: Mapping[str, HostSection]) -> list[ListedHost]:
    """The hosts of a file's `hosts`."""
    return [ListedHost(name, given, ("hosts", name)) for name, given in section.items()]


def require_distinct(
    document: Document, listed: Sequence[ListedHost], key: str, values: Sequence[object]
) -> None:
    """Raise if two hosts have the same value, at one of them that gives it in the file."""
    owners: dict[object, ListedHost] = {}
    for host, value in zip(listed, values, strict=True):
        other = owners.setdefault(value, host)
        if other is not host:
            blamed, owner = (host, other) if getattr(host.given, key) else (other, host)
            raise document.error((*blamed.place, key), f"{owner.name} has this {key} too")
