"""What one switch does with a packet, stage by stage, as the ingress of `p4src/splitway.p4` does.

It leaves out what a `SwitchConfig` cannot tell: pins, meters and the turn of a round robin. It
also takes every packet to fit the MTU, and a neighbour that is not yet known to answer ARP.
"""

from collections.abc import Iterable, Mapping, Set
from enum import Enum, StrEnum, auto
from ipaddress import IPv4Address
from typing import NamedTuple

from splitway.controller.forwarding.traffic import Packet, Traffic
from splitway.model.forwarding import (
    ANY_GROUP,
    NO_LABEL,
    FiveTuple,
    Hop,
    PinnedHop,
    SwitchConfig,
    Target,
    Verdict,
)
from splitway.model.martians import LIMITED_BROADCAST, LINK_LOCAL, MULTICAST, is_martian
from splitway.model.ttl import HOST_TTL


class Place(NamedTuple):
    """A switch, and the label that packets reach it with.

    With a `group`, a rule of that switch is known to have sent them there.
    """

    node: str
    label: int = NO_LABEL
    group: int | None = None


class Refusal(StrEnum):
    """Why a switch does not forward a packet. Each is named as the pipeline's drop reason."""

    BROADCAST = auto()
    MULTICAST = auto()
    MARTIAN = auto()
    FOR_SWITCH = auto()  # a ping is answered instead
    TTL_EXPIRED = auto()
    TO_SENDER = auto()
    HOST_UNREACHABLE = auto()


class Table(Enum):
    """The tables that lead from a packet to its target."""

    LABELS = auto()
    RULES = auto()
    ROUTES = auto()
    SWITCH_ROUTES = auto()
    FLOWS = auto()


class Decision(NamedTuple):
    """What a switch makes of some traffic.

    `tables` are those that were looked up, in order, and `target` is what came of them.
    `shares` has the next hops that were chosen, and none if the traffic is dropped or punted.
    `detours` has the hop that is taken in place of each of those whose port is dead.
    A single packet for a connected subnet has a `neighbor`: its port, and the address to resolve.
    """

    tables: tuple[Table, ...]
    target: Target
    shares: Mapping[Hop, float]
    detours: Mapping[Hop, Hop]
    refusal: Refusal | None = None
    neighbor: tuple[int, IPv4Address] | None = None


def forward(
    config: SwitchConfig, dead_ports: Set[int], traffic: Traffic, place: Place, ttl: int = HOST_TTL
) -> Decision:
    """Take traffic through a switch that knows some of its ports to be dead."""
    packet = traffic if isinstance(traffic, Packet) else None
    refusal = admission_refusal(config, packet.flow, ttl) if packet else None
    if refusal:
        return Decision((), Verdict.DROP, {}, {}, refusal)

    tables, target = _look_up(config, traffic, place)

    shares: Mapping[Hop, float] = {}
    group_id = ANY_GROUP
    if isinstance(target, Hop):
        shares = {target: 1.0}
    elif isinstance(target, int) and target in config.groups:
        group_id = target
        shares = traffic.split(config, config.groups[target])

    neighbor = _neighbor(config, packet, shares) if packet else None
    if neighbor in config.arp_entries and config.arp_entries[neighbor] is None:
        return Decision(tables, Verdict.DROP, {}, {}, Refusal.HOST_UNREACHABLE, neighbor)

    # A rule may send a packet back to its host, since that is a choice of egress. A route may not.
    if packet and Table.ROUTES in tables and _turns_back(packet, place, shares, neighbor):
        return Decision(tables, Verdict.DROP, {}, {}, Refusal.TO_SENDER)

    detours = {}
    if dead_ports:
        blocked = (hop for hop in shares if hop.next_hop in dead_ports)
        detours = {hop: _detour(config, dead_ports, group_id, hop) for hop in blocked}
    return Decision(tables, target, shares, detours, neighbor=neighbor)


def admission_refusal(config: SwitchConfig, flow: FiveTuple, ttl: int = HOST_TTL) -> Refusal | None:
    """Why a packet's addresses or TTL end it at a switch, before any label, rule or route."""
    dst = IPv4Address(flow.dst)
    is_own = dst in config.own_addresses
    if dst == LIMITED_BROADCAST or (dst in config.broadcast_addresses and not is_own):
        return Refusal.BROADCAST
    if dst in MULTICAST:
        return Refusal.MULTICAST
    is_link_local_gateway = is_own and dst in LINK_LOCAL
    if is_martian(flow.src) or (is_martian(flow.dst) and not is_link_local_gateway):
        return Refusal.MARTIAN
    if is_own:
        return Refusal.FOR_SWITCH
    return Refusal.TTL_EXPIRED if ttl <= 1 else None


def _look_up(
    config: SwitchConfig, traffic: Traffic, place: Place
) -> tuple[tuple[Table, ...], Target]:
    """From a label or a rule, and perhaps then a route and an exact entry, to a target."""
    node, label, group = place
    tables: tuple[Table, ...]
    target: Target
    if label:
        tables = (Table.LABELS,)
        target = config.labels.get(label, Verdict.DROP)
    else:
        tables = (Table.RULES,)
        target = group or traffic.rule(node, config) or Verdict.USE_ROUTES
    if target is Verdict.POP or target is Verdict.USE_ROUTES:
        if isinstance(traffic, Packet) and traffic.is_for_other_switch(config):
            route = traffic.switch_route(config)
            return (*tables, Table.SWITCH_ROUTES), Hop(route[1]) if route else Verdict.DROP
        tables += (Table.ROUTES,)
        target = traffic.route(node, config) or Verdict.DROP
    if target is Verdict.PUNT:
        tables += (Table.FLOWS,)
        target = traffic.exact_flow(node, config) or Verdict.PUNT
    return tables, target


def _neighbor(
    config: SwitchConfig, packet: Packet, hops: Iterable[Hop]
) -> tuple[int, IPv4Address] | None:
    for hop in hops:
        if hop.next_hop in config.subnet_hops:
            port, via = config.subnet_hops[hop.next_hop]
            return port, via or IPv4Address(packet.flow.dst)
    return None


def _turns_back(
    packet: Packet, place: Place, hops: Iterable[Hop], neighbor: tuple[int, IPv4Address] | None
) -> bool:
    """Whether a packet that is fresh from its host would go back to that host.

    On a subnet, the switch compares MAC addresses. Here the source address stands for the sender.
    """
    if place != Place(packet.node):
        return False
    if neighbor:
        return neighbor == (packet.port, IPv4Address(packet.flow.src))
    return any(hop.next_hop == packet.port for hop in hops)


def _detour(config: SwitchConfig, dead_ports: Set[int], group_id: int, hop: Hop) -> Hop:
    """The first alternative whose port is alive. With none, the packet is still sent to its hop."""
    alternatives = config.detours.get(PinnedHop.allowed(group_id, hop), ())
    return next((other for other in alternatives if other.next_hop not in dead_ports), hop)
