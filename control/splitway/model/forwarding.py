"""What one switch should do, in the terms of the network rather than of its tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

from splitway.model.choices import AddressField
from splitway.model.tracking import Tracked

NO_LABEL = 0
ANY_GROUP = 0  # in a PinnedHop: whichever group chose the hop
LEARNT_MAC = 0  # whichever the port last had OSPF or ARP from
PIN_SLICES = 64  # the parts, by hash, in which the flows pinned to a hop are counted and released
FIRST_LABEL = 16  # MPLS reserves the labels below
LAST_LABEL = 2**20 - 1
MOST_ALTERNATIVES = 3  # backup next hops for one hop
ECHO_INTERVAL = 0.008  # seconds
FIRST_ROUTER_HOP = 512  # the ids below are ports, and the rest are for the next hops of routes
EXIT_SET_NUMBERS = range(0x400000, 0x800000)  # apart from switches' numbers and groups' ids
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


class SubnetPort(NamedTuple):
    """A port with connected `subnets`, and the switch's own MAC address there."""

    mac: int
    subnets: tuple[IPv4Network, ...]


class SubnetHop(NamedTuple):
    """A next hop on a port's subnet: the router `via`, or else whichever host a packet is for."""

    port: int
    via: IPv4Address | None = None


class ArpRates(NamedTuple):
    """The packets a second that a port with subnets may cause the controller.

    They are those for `unresolved` addresses, and ARP from `strangers` and from known `neighbors`.
    """

    unresolved: int
    strangers: int
    neighbors: int


class IcmpSource(NamedTuple):
    """A switch's address, and the messages that it may send in a second and at once."""

    address: IPv4Address
    rate: float
    burst: int


class Hop(NamedTuple):
    """A next hop: a neighbour's id, and the label that the packet leaves with."""

    next_hop: int
    label: int = NO_LABEL


class Egress(NamedTuple):
    """Where a prefix leaves the network: the number of its edge switch, or of its set of exits."""

    number: int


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
    """The timers of a switch's own test of a link.

    Traffic leaves the link after `limit` ticks without a sign of life. If the silence lasts `pause`
    seconds more, the link is dead, and back only after `hold` seconds. One that has had no data for
    `idle_after` seconds is tested less often.
    """

    limit: int
    hold: float
    pause: float = 0.0
    idle_after: float = 5.0


class TokenBucket(NamedTuple):
    """A rate limit: bytes a second, and the bytes that may come at once."""

    rate: int
    burst: int


class NoteKind(IntEnum):
    """What a note in a switch is about. Its subject and its value are in the comment."""

    LINK_LOSS = 1  # port; millionths of the packets
    LINK_MTU = 2  # port; the largest packet that was seen to cross
    PATTERN_RATE = 3  # pattern; bit/s
    PLACEMENT_INPUTS = 4  # 0; a digest of what the rules were placed for
    LINK_DRAINED = 5  # port; 1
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
    """A ternary entry: addresses with `address & mask == value` take `hop`.

    The highest priority wins.
    """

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
    """An ECMP or WCMP group, which spreads traffic over next hops.

    A flow's hash picks one of `bins`, unless the group `rotates` through them in round robin.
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
        hops = {*self.bins, *self.shares}
        if self.masks:
            hops.update(entry.hop for entry in self.masks.entries)
        return hops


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
class SwitchConfig(Tracked):
    """The whole desired state of a switch. It notes its own edits, and a commit writes those."""

    hash_seed: int = 0
    """Must differ between switches, or their choices would be correlated."""
    ports: dict[int, PortRole] = field(default_factory=dict)
    neighbors: dict[int, Neighbor] = field(default_factory=dict)
    arp_answers: dict[tuple[int, IPv4Address], int] = field(default_factory=dict)
    """The MAC address to answer with, by port and IPv4 address."""
    subnet_ports: dict[int, SubnetPort] = field(default_factory=dict)
    """Those of the hosts' `ports` that have connected subnets."""
    subnet_hops: dict[int, SubnetHop] = field(default_factory=dict)
    """The next hops whose MAC addresses are in `arp_entries`. No id is also in `neighbors`."""
    arp_entries: dict[tuple[int, IPv4Address], int | None] = field(default_factory=dict)
    """The MAC address by port and IPv4 address, or None for a neighbour that does not answer.

    A packet for any other address goes to the controller.
    """
    arp_rates: dict[int, ArpRates] = field(default_factory=dict)
    groups: dict[int, Group] = field(default_factory=dict)
    labels: dict[int, Target] = field(default_factory=dict)
    """What to do with each incoming label."""
    routes: dict[IPv4Network, Target | Egress] = field(default_factory=dict)
    egresses: dict[int, int] = field(default_factory=dict)
    """The group for the routes to each egress, by its number. One without a path is absent."""
    exits: dict[int, Egress | int] = field(default_factory=dict)
    """Where each set of exits leads now: wherever an egress does, or to a group."""
    rules: list[Rule] = field(default_factory=list)
    flows: dict[FiveTuple, Target] = field(default_factory=dict)
    """The controller's decisions on punted traffic."""
    punt_rates: dict[int, int] = field(default_factory=dict)
    """The packets that each port may punt in a second."""
    pinnable: set[PinnedHop] = field(default_factory=set)
    """The hops that flows may stay pinned to. A pin to any other is learnt again."""
    pin_slices: dict[tuple[PinnedHop, int], bool] = field(default_factory=dict)
    """The slices of pinned flows that are counted, and whether each is released."""
    epoch: int = 1
    """All pins are forgotten when this changes."""
    cached_pins: int | None = None
    """If given, all pins but this many of the newest are forgotten."""
    ecn_threshold: int | None = None
    """If given, an ECN-capable packet that finds this many in its queue, or more, is marked."""
    link_rates: dict[int, TokenBucket] = field(default_factory=dict)
    """Packets that exceed their port's rate are counted."""
    notes: dict[tuple[NoteKind, int], int] = field(default_factory=dict)
    """Values that the switch only stores for the controller, by kind and subject."""
    watches: dict[int, Watch] = field(default_factory=dict)
    """The ports that get an echo at each `echo_interval`."""
    echo_interval: float = ECHO_INTERVAL
    detours: dict[PinnedHop, tuple[Hop, ...]] = field(default_factory=dict)
    """The backup next hops of a hop, in order, for when its port is dead."""
    icmp: IcmpSource | None = None
    """With this, the switch sends ICMP errors, and answers pings to it and to its `addresses`."""
    addresses: set[IPv4Address] = field(default_factory=set)
    broadcast_addresses: set[IPv4Address] = field(default_factory=set)
    """Nothing is forwarded to these."""
    switch_prefixes: tuple[IPv4Network, ...] = ()
    switch_routes: dict[IPv4Network, int | None] = field(default_factory=dict)
    """The neighbour, or None to drop, for its own messages and for the `switch_prefixes`.

    A message of its own that matches nothing leaves by the port at which its cause came in.
    """
    mtus: dict[int, int] = field(default_factory=dict)
    """By neighbour."""
    daemon_ports: dict[int, int] = field(default_factory=dict)
    """The twin of each port: OSPF and ARP go to it, and what it sends leaves by the port."""

    @property
    def own_addresses(self) -> set[IPv4Address]:
        """Every address that the switch answers to."""
        return self.addresses | {self.icmp.address} if self.icmp else self.addresses

    def route_target(self, prefix: IPv4Network) -> Target | None:
        """What the route for just this prefix leads to, by way of its egress if it names one."""
        route = self.routes.get(prefix)
        return self.egress_target(route.number) if isinstance(route, Egress) else route

    def egress_target(self, number: int) -> int | None:
        """The group for the routes that name an edge or a set of exits, if they have any."""
        chosen = self.exits.get(number, Egress(number))
        return self.egresses.get(chosen.number) if isinstance(chosen, Egress) else chosen

    def port_of(self, next_hop: int) -> int:
        """The port by which a next hop is reached."""
        return self.subnet_hops[next_hop].port if next_hop in self.subnet_hops else next_hop

    def flush_pins(self) -> None:
        """Make the switch forget all its pins, by moving to the next epoch."""
        self.epoch = self.epoch % _LAST_EPOCH + 1
