"""What one switch should do, in the terms of the network rather than of its tables."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

from splitway.model.choices import AddressField
from splitway.model.martians import LIMITED_BROADCAST, LINK_LOCAL, MULTICAST, is_martian
from splitway.model.wiring import Wiring

NO_LABEL = 0
ANY_GROUP = 0
LEARNT_MAC = 0  # whichever the port last had OSPF or ARP from
PIN_SLICES = 64
FIRST_LABEL = 16  # MPLS reserves the labels below
LAST_LABEL = 2**20 - 1
MOST_ALTERNATIVES = 3
ECHO_INTERVAL = 0.008
_LAST_EPOCH = 2**16 - 1
ANYWHERE = IPv4Network("0.0.0.0/0")


class PortRole(Enum):
    """What is at the far end of a port. Labels are believed only from the core."""

    HOST = auto()
    CORE = auto()


class Neighbor(NamedTuple):
    """How to reach the device at the far end of a port. `dst_mac` may be LEARNT_MAC."""

    port: int
    src_mac: int
    dst_mac: int


class IcmpSource(NamedTuple):
    """A switch's address, and the messages that it may send in a second and at once."""

    address: IPv4Address
    rate: float
    burst: int


class Hop(NamedTuple):
    """A neighbour's id, and the label that the packet leaves with."""

    next_hop: int
    label: int = NO_LABEL


class PinnedHop(NamedTuple):
    """A hop of a group, as pins and detours name it."""

    group: int
    next_hop: int
    label: int

    @classmethod
    def allowed(cls, group: int, hop: Hop) -> "PinnedHop":
        """What lets a group's flows stay on one of its hops. A label is safe in any group."""
        return cls(ANY_GROUP if hop.label else group, *hop)

    @property
    def hop(self) -> Hop:
        """The hop alone."""
        return Hop(self.next_hop, self.label)


class Watch(NamedTuple):
    """A link is dead after `limit` ticks without a sign of life, and back after `hold` seconds."""

    limit: int
    hold: float


class TokenBucket(NamedTuple):
    """Bytes a second, and the bytes that may come at once."""

    rate: int
    burst: int


class NoteKind(IntEnum):
    """What a note in a switch is about. Its subject and its value are in the comment."""

    LINK_LOSS = 1  # port; millionths of the packets
    LINK_MTU = 2  # port; the largest packet that was seen to cross
    PATTERN_RATE = 3  # pattern; bit/s
    PLACEMENT_INPUTS = 4  # 0; a digest of what the rules were placed for
    IDENTITY = 16  # this and the next two are laid out in `pipeline.identity`
    NODE_NAME = 17
    CABLE = 18


class FiveTuple(NamedTuple):
    """What identifies a flow. Fragments, and protocols without ports, have both ports at 0."""

    src: int
    dst: int
    protocol: int
    src_port: int
    dst_port: int


class MaskEntry(NamedTuple):
    """Addresses with `address & mask == value` take `hop`. The highest priority wins."""

    value: int
    mask: int
    priority: int
    hop: Hop


@dataclass(frozen=True)
class Masks:
    """A split by the `varying` bits of one address. The last entry matches everything."""

    field: AddressField
    varying: int
    entries: tuple[MaskEntry, ...]


@dataclass(frozen=True)
class Group:
    """Spreads traffic over hops. A flow's hash picks one of `bins`, unless the group `rotates`.

    With `modulo`, the bin is the hash's remainder. A group with `masks` has no bins.
    With an `idle` time, each flow stays on its first hop until it has paused for that long.
    `shares` is what the bins are meant to achieve; the switch counts each of those hops.
    """

    bins: tuple[Hop, ...]
    idle: float = 0.0
    rotates: bool = False
    shares: Mapping[Hop, float] = field(default_factory=dict)
    masks: Masks | None = None
    modulo: bool = False

    @property
    def hops(self) -> set[Hop]:
        """Every hop that the group names."""
        return {
            *self.bins,
            *self.shares,
            *(e.hop for e in (self.masks.entries if self.masks else ())),
        }


class Verdict(Enum):
    """What a look-up can decide other than a group."""

    DROP = auto()
    PUNT = auto()
    POP = auto()
    USE_ROUTES = auto()  # as if no rule had matched


Target = int | Hop | Verdict
"""A group's id or a verdict. A label can also lead straight to a hop."""


@dataclass(frozen=True)
class Match:
    """A class of traffic. With any ports given, it has only whole TCP and UDP datagrams."""

    dst: IPv4Network = ANYWHERE
    src: IPv4Network = ANYWHERE
    protocol: int | None = None
    dscp: int | None = None
    src_ports: tuple[int, int] | None = None
    dst_ports: tuple[int, int] | None = None

    @property
    def needs_ports(self) -> bool:
        """Whether only packets with ports can match."""
        return bool(self.src_ports or self.dst_ports)


@dataclass(frozen=True)
class Rule:
    """Overrides the routes for unlabelled traffic. The highest priority wins; the least is 1."""

    match: Match
    target: Target
    priority: int = 1


@dataclass
class SwitchConfig:
    """The whole desired state of a switch.

    `hash_seed` must differ between switches. `arp_answers` gives a MAC address by port and address.
    `flows` holds the controller's decisions on punted traffic, of which each port in `punt_rates`
    may send that many packets a second. A pin to a hop outside `pinnable` is learnt again, and
    all pins are forgotten when `epoch` changes. With `cached_pins`, so are all but that many of
    the newest. Packets that find a queue full, at `crowded_depth`, are counted, unless that is 0,
    and so are those that exceed their port's `link_rates`.
    Each slice of held flows in `pin_slices` is counted, and released if its value is true.
    The ports in `watches` get an echo at each `echo_interval`, and `detours` has the alternatives
    to a hop, in order, for when its port is dead.

    With an `icmp` source, the switch sends errors, and answers pings to that and to its other
    `addresses`. Those messages, and packets for the `switch_prefixes`, go to the neighbours in
    `switch_routes`. Nothing is forwarded to the `broadcast_addresses`. `mtus` are by neighbour.
    OSPF and ARP from a port in `daemon_ports` go to its twin, and whatever comes from the twin
    leaves by the port.
    """

    hash_seed: int = 0
    ports: dict[int, PortRole] = field(default_factory=dict)
    neighbors: dict[int, Neighbor] = field(default_factory=dict)
    arp_answers: dict[tuple[int, IPv4Address], int] = field(default_factory=dict)
    groups: dict[int, Group] = field(default_factory=dict)
    labels: dict[int, Target] = field(default_factory=dict)
    routes: dict[IPv4Network, Target] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
    flows: dict[FiveTuple, Target] = field(default_factory=dict)
    punt_rates: dict[int, int] = field(default_factory=dict)
    pinnable: set[PinnedHop] = field(default_factory=set)
    pin_slices: dict[tuple[PinnedHop, int], bool] = field(default_factory=dict)
    epoch: int = 1
    cached_pins: int | None = None
    crowded_depth: int = 0
    link_rates: dict[int, TokenBucket] = field(default_factory=dict)
    notes: dict[tuple[NoteKind, int], int] = field(default_factory=dict)
    watches: dict[int, Watch] = field(default_factory=dict)
    echo_interval: float = ECHO_INTERVAL
    detours: dict[PinnedHop, tuple[Hop, ...]] = field(default_factory=dict)
    icmp: IcmpSource | None = None
    addresses: set[IPv4Address] = field(default_factory=set)
    broadcast_addresses: set[IPv4Address] = field(default_factory=set)
    switch_prefixes: tuple[IPv4Network, ...] = ()
    switch_routes: dict[IPv4Network, int] = field(default_factory=dict)
    mtus: dict[int, int] = field(default_factory=dict)
    daemon_ports: dict[int, int] = field(default_factory=dict)

    @property
    def own_addresses(self) -> set[IPv4Address]:
        """Every address that the switch answers to."""
        return self.addresses | {self.icmp.address} if self.icmp else self.addresses

    def live_hop(self, group: int, hop: Hop, dead_ports: Container[int]) -> Hop:
        """Where a packet goes that was meant for a hop, once the switch knows those ports dead."""
        choices = hop, *self.detours.get(PinnedHop.allowed(group, hop), ())
        return next((each for each in choices if each.next_hop not in dead_ports), hop)

    def drop_reason(self, flow: FiveTuple) -> str | None:
        """The drop reason of a flow that its addresses end here, before any label, rule or route.

        A ping that is `for_switch` is answered instead.
        """
        dst = IPv4Address(flow.dst)
        is_own = dst in self.own_addresses
        if dst == LIMITED_BROADCAST or (dst in self.broadcast_addresses and not is_own):
            return "broadcast"
        if dst in MULTICAST:
            return "multicast"
        if is_martian(flow.src) or (is_martian(flow.dst) and not (is_own and dst in LINK_LOCAL)):
            return "martian"
        return "for_switch" if is_own else None

    def flush_pins(self) -> None:
        """Move to the next epoch."""
        self.epoch = self.epoch % _LAST_EPOCH + 1


def egress_prefixes(wiring: Wiring, egress: str) -> Iterator[IPv4Network]:
    """Every prefix that leaves the network at an edge node."""
    for host in wiring.hosts_at[egress]:
        yield from host.prefixes


def egress_route(config: SwitchConfig, wiring: Wiring, egress: str) -> Target | None:
    """Where a switch routes the traffic for another edge node, if it has a route of its own there.

    All the prefixes of an egress are routed alike, so any that the switch holds gives the answer.
    """
    for prefix in egress_prefixes(wiring, egress):
        if prefix in config.routes:
            return config.routes[prefix]
    return None
