"""Explains, switch by switch, what the first packet of a flow meets."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from splitway.controller.forwarding.model import ForwardingModel
from splitway.controller.forwarding.switch import Decision, Place, Refusal, Table
from splitway.controller.forwarding.traffic import Packet
from splitway.errors import InputError, suggestion
from splitway.formats.files.document import Document
from splitway.model.forwarding import FiveTuple, Group, Match, SwitchConfig, Verdict
from splitway.model.interfaces import Interface
from splitway.model.prefixes import PrefixMap
from splitway.model.settings.base import Name, Settings
from splitway.model.settings.rules import Dscp, Port, Protocol
from splitway.model.site import Site
from splitway.model.ttl import HOST_TTL
from splitway.model.wiring import Host, Wiring, node_names
from splitway.traffic.frames import TCP, UDP

_REFUSALS = {
    Refusal.BROADCAST: "a broadcast address",
    Refusal.MULTICAST: "a multicast address",
    Refusal.MARTIAN: "a martian address",
    Refusal.FOR_SWITCH: "the switch's own address, where at most a ping is answered",
    Refusal.TTL_EXPIRED: f"the TTL of {HOST_TTL} has run out",
    Refusal.TO_SENDER: "a route back to the host that sent it",
    Refusal.HOST_UNREACHABLE: "a host that does not answer ARP",
}


@dataclass(frozen=True)
class Step:
    """One switch of a trace: the entries that the packet matches there, and how it leaves.

    `match` and `split` are in words. `next` is a node, a host, the address of an unlisted one,
    `controller`, `drop` or `lost`, which is on a dead link.
    """

    node: str
    match: str
    split: str | None
    label: int | None
    port: int | None
    next: str


class _Question(Settings):
    src: Name
    dst: Name
    src_port: Port = 49152
    dst_port: Port = 5201
    protocol: Protocol = TCP
    dscp: Dscp = 0


def flow_between(site: Site, question: Mapping[str, str]) -> Packet:
    """The packet that a user asks about.

    `question` has `src` and `dst`, each an address, a prefix, a host or a node, and any further
    fields.
    """
    given = Document("trace", question).check(_Question)
    named = _hosts_by_name(site)
    src = _address(given.src, named)
    dst = _address(given.dst, named)
    sender = named.get(given.src) or _entrance(site.wiring, src)
    if not sender:
        raise InputError("trace", f"no host has {given.src}, so it is not known where that enters")
    ports = (given.src_port, given.dst_port) if given.protocol in (TCP, UDP) else (0, 0)
    flow = FiveTuple(src, dst, given.protocol, *ports)
    return Packet(sender.node, flow, given.dscp, sender.port)


def _entrance(wiring: Wiring, address: int) -> Host | Interface | None:
    """Where packets from an address enter. Of several places for one prefix, it is the first."""
    owners: dict[IPv4Network, Host | Interface] = {}
    for host in reversed(wiring.hosts):
        owners |= dict.fromkeys(host.prefixes, host)
    for interface in reversed(wiring.interfaces):
        owners |= dict.fromkeys(interface.subnets, interface)
    found = PrefixMap(owners).lookup(address)
    return found[1] if found else None


def _hosts_by_name(site: Site) -> dict[str, Host]:
    """A node's name, or its name in Mininet, stands for its first host."""
    hosts = site.wiring.hosts
    named = {host.node: host for host in reversed(hosts)} | {host.name: host for host in hosts}
    nodes = node_names(site.network)
    aliases = {alias: named[node] for alias, node in nodes.items() if node in named}
    return aliases | named


def _address(text: str, named: Mapping[str, Host]) -> int:
    if text in named:
        return int(named[text].address.ip)
    try:
        given = IPv4Interface(text)
    except ValueError:
        cause = f"{text} is no address, host or node with a host" + suggestion(text, named)
        raise InputError("trace", cause) from None
    prefix = given.network
    # A prefix's first and last addresses may be broadcasts, and those beside them gateways.
    return int(prefix[prefix.num_addresses // 2] if given.ip == prefix[0] else given.ip)


def failed_links(site: Site, failures: Iterable[str]) -> frozenset[int]:
    """The links of some failures, each a switch, or two with a comma for the cables between."""
    network = site.network
    known = node_names(network)
    dead: set[int] = set()
    for failure in failures:
        names = [failure] if failure in known else map(str.strip, failure.split(","))
        nodes = {known.get(name, name) for name in names}
        unknown = nodes.difference(network.nodes)
        if unknown:
            name = min(unknown)
            cause = f"there is no switch {name}" + suggestion(name, network.nodes)
            raise InputError("--fail", cause)
        links = {n for n, link in enumerate(network.links) if nodes <= {link.src, link.dst}}
        if not links and len(nodes) > 1:
            raise InputError("--fail", f"no link joins {' and '.join(sorted(nodes))}")
        dead |= links
    return frozenset(dead)


def trace(
    site: Site, configs: Mapping[str, SwitchConfig], packet: Packet, dead: Set[int] = frozenset()
) -> list[Step]:
    """The path of a packet that no pin holds. It ends at a host, the controller or a drop.

    The switches have noticed the `dead` links, and the controller has not yet acted.
    """
    model = ForwardingModel(site, configs, dead)
    start = Place(packet.node)
    path = model.walk(packet).path(start, most_links=HOST_TTL - 1)
    places = [start, *(step.onward for step in path)]
    steps = []
    for links_crossed, place in enumerate(places):
        decision = model.decide(packet, place, ttl=HOST_TTL - links_crossed)
        step = _explained(configs[place.node], packet, place, decision)
        if step.port is not None and decision.neighbor:
            step = replace(step, next=_neighbor_name(site, place.node, *decision.neighbor))
        elif step.port is not None:
            step = replace(step, next=_beyond(site, place.node, step.port, dead))
        steps.append(step)
    return steps


def _explained(config: SwitchConfig, packet: Packet, place: Place, decision: Decision) -> Step:
    """A switch's decision in words. What lies beyond its port is not filled in."""
    if decision.refusal:
        return Step(place.node, _REFUSALS[decision.refusal], None, None, None, "drop")
    entries = (_entry_words(table, config, packet, place.label) for table in decision.tables)
    match = ", then ".join(filter(None, entries))
    if not decision.shares:
        end = "controller" if decision.target is Verdict.PUNT else "drop"
        return Step(place.node, match, None, None, None, end)
    (chosen,) = decision.shares
    hop = decision.detours.get(chosen, chosen)
    remarks = []
    if isinstance(decision.target, int):
        remarks.append(_split_words(config, config.groups[decision.target], packet))
    if hop != chosen:
        remarks.append(f"port {chosen.next_hop} is dead: detour")
    split = "; ".join(filter(None, remarks))
    port = config.port_of(hop.next_hop)
    return Step(place.node, match, split or None, hop.label or None, port, "")


def _neighbor_name(site: Site, node: str, port: int, address: IPv4Address) -> str:
    """The name of the listed host that has an address on a subnet, or else that address."""
    for host in site.wiring.hosts_at[node]:
        if (host.port, host.address.ip) == (port, address) and not host.is_stand_in:
            return host.name
    return str(address)


def _beyond(site: Site, node: str, port: int, dead: Set[int]) -> str:
    link = site.link_at.get((node, port))
    if link is not None:
        return "lost" if link in dead else site.network.links[link].dst
    hosts = site.wiring.hosts_at.get(node, ())
    return next((host.name for host in hosts if host.port == port), "drop")


def _entry_words(table: Table, config: SwitchConfig, packet: Packet, label: int) -> str | None:
    """What a look-up met. A miss that only passes the packet on is not worth a word."""
    match table:
        case Table.LABELS:
            return f"label {label}" if label in config.labels else f"unknown label {label}"
        case Table.RULES:
            rule = packet.best_rule(config)
            return f"rule {_match_words(rule.match)}" if rule else None
        case Table.ROUTES:
            prefix = packet.longest_prefix(config)
            if prefix and config.route_target(prefix) is None:
                return f"no route: the egress of {prefix} is out of reach"
            return f"route {prefix}" if prefix else "no route"
        case Table.SWITCH_ROUTES:
            route = packet.switch_route(config)
            return f"switch route {route[0]}" if route else "no route"
        case Table.FLOWS:
            return "exact entry" if packet.flow in config.flows else None


def _match_words(match: Match) -> str:
    wildcards = vars(Match())
    words = []
    for field, value in vars(match).items():
        if value != wildcards[field]:
            text = "-".join(map(str, value)) if isinstance(value, tuple) else value
            words.append(f"{field} {text}")
    return " ".join(words) or "for everything"


def _split_words(config: SwitchConfig, group: Group, packet: Packet) -> str | None:
    if group.masks:
        entry = packet.mask_entry(group.masks)
        return f"mask {group.masks.field} & {IPv4Address(entry.mask)} = {IPv4Address(entry.value)}"
    if len(group.bins) == 1:
        return None
    if group.rotates:
        return f"in turn over {len(set(group.bins))} hops; this is the first"
    return f"bin {packet.bin(config, group)} of {len(group.bins)}"
