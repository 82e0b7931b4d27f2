"""What a problem or a log message is about: a switch, a link, a host, or a part of the controller.

`str()` of a subject is its name in the log, in `status` and in JSON, and is public.
"""

from dataclasses import dataclass
from enum import Enum
from ipaddress import IPv4Address
from typing import Self

from splitway.model.site import Site


class Component(Enum):
    """A part of the controller, or the network as a whole."""

    BALANCER = "balancer"
    CONTROLLER = "controller"
    DRAINS = "drains"
    LABEL_POOL = "label pool"
    NETWORK = "network"
    OSPF = "OSPF"
    PINS = "pins"
    PLACEMENT = "placement"
    PLANNER = "planner"
    PLUGIN = "plug-in"  # what a user's controller says itself
    PROBES = "probes"
    PROTECTION = "protection"
    ROUTES = "routes"
    ROUTING = "routing"
    UPGRADE = "upgrade"
    WIRING = "wiring"

    def __str__(self) -> str:
        return self.value


class SwitchPart(Enum):
    """The parts of a switch that can each have a problem. The value precedes the node's name."""

    WHOLE = "switch"
    FLOWS = "flows of"
    OSPFD = "ospfd of"
    PORTS = "ports of"
    TABLES = "tables of"


@dataclass(frozen=True)
class SwitchSubject:
    """A switch, or one part of it."""

    node: str
    part: SwitchPart = SwitchPart.WHOLE

    def __str__(self) -> str:
        return f"{self.part.value} {self.node}"


@dataclass(frozen=True)
class LinkSubject:
    """One direction of a cable, which leaves `src` by `port`."""

    src: str
    port: int
    dst: str

    @classmethod
    def of(cls, site: Site, index: int) -> Self:
        """The subject for the link with this index."""
        link = site.network.links[index]
        port, _ = site.wiring.link_ports[index]
        return cls(link.src, port, link.dst)

    def __str__(self) -> str:
        return f"link from {self.src} port {self.port} to {self.dst}"


class LinkLossSubject(LinkSubject):
    """The packet loss on a link, which is a problem apart from whether the link is up."""

    def __str__(self) -> str:
        return f"loss on the {super().__str__()}"


@dataclass(frozen=True)
class HostSubject:
    """A host."""

    name: str

    def __str__(self) -> str:
        return f"host {self.name}"


@dataclass(frozen=True)
class PortSubject:
    """A switch's port that has connected subnets."""

    node: str
    port: int

    def __str__(self) -> str:
        return f"interface {self.node} port {self.port}"


@dataclass(frozen=True)
class NeighborSubject:
    """The next hop of some routes, as one switch's port sees it."""

    node: str
    port: int
    address: IPv4Address

    def __str__(self) -> str:
        return f"next hop {self.address} at {self.node} port {self.port}"


@dataclass(frozen=True)
class DrainSubject:
    """A drained link or switch, by the drain's name."""

    name: str

    def __str__(self) -> str:
        return f"drained {self.name}"


Subject = (
    Component
    | SwitchSubject
    | LinkSubject
    | HostSubject
    | DrainSubject
    | PortSubject
    | NeighborSubject
)


def is_drained(subject: Subject, site: Site) -> bool:
    """Whether a subject is a drained link, or a switch that drains have isolated."""
    match subject:
        case SwitchSubject(node=node):
            links = site.network.links_from[node]
            return node in site.detached.isolated and not site.drained_links.isdisjoint(links)
        case LinkSubject(src=src, port=port):
            return site.link_at.get((src, port)) in site.drained_links
    return False
