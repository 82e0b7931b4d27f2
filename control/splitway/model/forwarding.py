"""What one switch should do, in the terms of the network rather than of its tables."""

from dataclasses import dataclass, field
from enum import Enum, auto
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

NO_LABEL = 0
FIRST_LABEL = 16  # MPLS reserves the labels below
ANYWHERE = IPv4Network("0.0.0.0/0")


class PortRole(Enum):
    """What is at the far end of a port. Labels are believed only from the core."""

    HOST = auto()
    CORE = auto()


class Neighbor(NamedTuple):
    """How to reach the device at the far end of a port."""

    port: int
    src_mac: int
    dst_mac: int


class Hop(NamedTuple):
    """A neighbour's id, and the label that the packet leaves with."""

    next_hop: int
    label: int = NO_LABEL


@dataclass(frozen=True)
class Group:
    """Spreads flows over hops: a flow's hash picks one of `bins`. One bin needs no hashing."""

    bins: tuple[Hop, ...]


class Verdict(Enum):
    """What a look-up can decide other than a group."""

    DROP = auto()
    PUNT = auto()
    POP = auto()


Target = int | Verdict
"""A group's id, or a verdict."""


@dataclass(frozen=True)
class Match:
    """A class of traffic. Fragments, and protocols without ports, have port 0."""

    dst: IPv4Network = ANYWHERE
    src: IPv4Network = ANYWHERE
    protocol: int | None = None
    dscp: int | None = None
    src_ports: tuple[int, int] | None = None
    dst_ports: tuple[int, int] | None = None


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
    """

    hash_seed: int = 0
    ports: dict[int, PortRole] = field(default_factory=dict)
    neighbors: dict[int, Neighbor] = field(default_factory=dict)
    arp_answers: dict[tuple[int, IPv4Address], int] = field(default_factory=dict)
    groups: dict[int, Group] = field(default_factory=dict)
    labels: dict[int, Target] = field(default_factory=dict)
    routes: dict[IPv4Network, Target] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
