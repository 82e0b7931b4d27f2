"""What a `p4app.json` says of its topology, and the ends of its cables."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from splitway.formats.files.document import Place
from splitway.formats.files.keys import ForeignSection
from splitway.formats.programs.network_files import APP_KEYS

_OLDER_DEFAULTS = {
    "default_bw": "bw",
    "default_delay": "delay",
    "default_loss": "loss",
    "default_queue_length": "max_queue_size",
    "default_link_weight": "weight",
}
_ARP_KEYS = ("auto_arp_tables", "auto_gw_arp")

_Options = Annotated[dict[str, Any], BeforeValidator(lambda given: given or {})]
_Link = Annotated[
    tuple[str, str, _Options],
    BeforeValidator(
        lambda link: [*link, {}] if isinstance(link, list) and len(link) == 2 else link
    ),
]


class Topology(ForeignSection):
    """The file's `topology`."""

    owner = "topology"

    assignment_strategy: Annotated[
        Literal["l2", "l3", "mixed", "manual"],
        BeforeValidator(lambda s: str(s or "manual").lower()),
    ] = "manual"
    default: _Options = Field(default_factory=dict)
    hosts: dict[str, _Options] = Field(default_factory=dict)
    switches: dict[str, _Options]
    routers: _Options = Field(default_factory=dict)
    links: list[_Link]
    default_bw: Any = None
    default_delay: Any = None
    default_loss: Any = None
    default_queue_length: Any = None
    default_link_weight: Any = None
    auto_arp_tables: Any = True
    auto_gw_arp: Any = True

    @property
    def link_defaults(self) -> dict[str, Any]:
        """The options of a link that does not give its own. Older files have a key for each."""
        older = {
            option: getattr(self, key)
            for key, option in _OLDER_DEFAULTS.items()
            if key in self.model_fields_set
        }
        return older | {key: value for key, value in self.default.items() if key not in _ARP_KEYS}

    def has_static_arp(self, key: str) -> bool:
        """Whether one of the `_ARP_KEYS` is on. Older files have them beside `default`."""
        return bool(self.default.get(key, getattr(self, key)))


class App(ForeignSection):
    """The whole file."""

    owner = "application"
    read_elsewhere = APP_KEYS

    topology: Topology


@dataclass
class Cable:
    """A link as it is listed, and the port at each end."""

    number: int
    ends: tuple[str, str]
    options: Mapping[str, Any]
    ports: list[int] = field(default_factory=lambda: [0, 0])

    @property
    def place(self) -> Place:
        return "topology", "links", self.number


class End(NamedTuple):
    """One end of a cable. Its `side` is 0 or 1, where the file's keys end in 1 or 2."""

    cable: Cable
    side: int

    @property
    def name(self) -> str:
        return self.cable.ends[self.side]

    @property
    def far(self) -> "End":
        return End(self.cable, 1 - self.side)

    @property
    def port(self) -> int:
        return self.cable.ports[self.side]

    def key(self, stem: str) -> str:
        """The key of this end's option, such as `port1`."""
        return f"{stem}{self.side + 1}"

    def option(self, stem: str, default: Any = None) -> Any:
        return self.cable.options.get(self.key(stem), default)


def ends_among(cables: Iterable[Cable], names: Collection[str]) -> list[End]:
    """The cables' ends at these hosts or switches."""
    ends = (End(cable, side) for cable in cables for side in (0, 1))
    return [end for end in ends if end.name in names]
