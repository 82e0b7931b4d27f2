"""What a problem or a log message is about: a switch, a link, a host, or a part of the controller.

`str()` of a subject is its name in the log, in `status` and in JSON, and is public.
"""

from dataclasses import dataclass
from enum import Enum
from typing import Self

from splitway.model.site import Site


class _Text(str):
    """Equal to its text, for callers that still use that as the key."""

    def __new__(cls, *args: object) -> Self:
        draft = super().__new__(cls)
        draft.__init__(*args)  # type: ignore[misc]
        return super().__new__(cls, str(draft))

    def __reduce_ex__(self, _protocol: object) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


class Component(_Text, Enum):
    """A part of the controller, or the network as a whole."""

    def __new__(cls, text: str) -> Self:
        member = str.__new__(cls, text)
        member._value_ = text
        return member

    BALANCER = "balancer"
    CONTROLLER = "controller"
    LABEL_POOL = "label pool"
    NETWORK = "network"
    OSPF = "OSPF"
    PINS = "pins"
    PLACEMENT = "placement"
    PLANNER = "planner"
    PROBES = "probes"
    PROTECTION = "protection"
    ROUTING = "routing"
    UPGRADE = "upgrade"
    WIRING = "wiring"

    __hash__ = str.__hash__

    def __str__(self) -> str:
        return self.value


class SwitchPart(Enum):
    """The parts of a switch that can each have a problem. The value precedes the node's name."""

    WHOLE = "switch"
    FLOWS = "flows of"
    OSPFD = "ospfd of"
    PORTS = "ports of"
    TABLES = "tables of"


@dataclass(frozen=True, eq=False)
class SwitchSubject(_Text):
    """A switch, or one part of it."""

    node: str
    part: SwitchPart = SwitchPart.WHOLE

    def __str__(self) -> str:
        return f"{self.part.value} {self.node}"


@dataclass(frozen=True, eq=False)
class LinkSubject(_Text):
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


@dataclass(frozen=True, eq=False)
class HostSubject(_Text):
    """A host."""

    name: str

    def __str__(self) -> str:
        return f"host {self.name}"


Subject = Component | SwitchSubject | LinkSubject | HostSubject
