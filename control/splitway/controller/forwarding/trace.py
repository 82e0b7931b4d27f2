"""Explains, switch by switch, what the first packet of a flow meets."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import NamedTuple

from splitway.controller.forwarding.model import ports_given_up
from splitway.errors import InputError, suggestion
from splitway.formats.files.document import Document
from splitway.model.forwarding import FiveTuple, Group, Hop, Match, SwitchConfig, Target, Verdict
from splitway.model.prefixes import PrefixMap
from splitway.model.settings.base import Name, Settings
from splitway.model.settings.rules import Dscp, Port, Protocol
from splitway.model.site import Site
from splitway.model.ttl import HOST_TTL
from splitway.model.wiring import node_names
from splitway.pipeline.hashing import flow_bin
from splitway.traffic.frames import TCP, UDP

_REFUSALS = {
    "broadcast": "a broadcast address",
    "multicast": "a multicast address",
    "martian": "a martian address",
    "for_switch": "the switch's own address, where at most a ping is answered",
    "ttl_expired": f"the TTL of {HOST_TTL} has run out",
}


class Packet(NamedTuple):
    """A flow's first packet, and the node at which it enters."""

    node: str
    flow: FiveTuple
    dscp: int


@dataclass(frozen=True)
class Step:
    """`match` and `split` are in words. `next` is a node, a host, `controller`, `drop` or
    `lost`, which is on a dead link.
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
    """Read `src` and `dst`, each an address, a host or a node, and any further fields."""
    given = Document("trace", question).check(_Question)
    hosts = site.wiring.hosts
    named = {host.node: host for host in reversed(hosts)} | {host.name: host for host in hosts}

    named = {k: named[v] for k, v in node_names(site.network).items() if v in named} | named

    def address(text: str) -> int:
        try:
            return int(named[text].address.ip if text in named else IPv4Address(text))
        except ValueError:
            cause = f"{text} is no address, host or node with a host" + suggestion(text, named)
            raise InputError("trace", cause) from None

    src = address(given.src)
    dst = address(given.dst)
    if not (sender := PrefixMap({p: host for host in hosts for p in host.prefixes}).lookup(src)):
        raise InputError("trace", f"no host has {given.src}, so it is not known where that enters")
    ports = (given.src_port, given.dst_port) if given.protocol in (TCP, UDP) else (0, 0)
    return Packet(sender[1].node, FiveTuple(src, dst, given.protocol, *ports), given.dscp)


def failed_links(site: Site, failures: Iterable[str]) -> frozenset[int]:
    """Read failures, each of which is a switch, or two with a comma for the cables between them."""
    links = site.network.links
    dead = set[int]()
    known = node_names(site.network)
    for failure in failures:
        names = [failure] if failure in known else map(str.strip, failure.split(","))
        nodes = {known.get(name, name) for name in names}
        if unknown := nodes - site.network.numbers.keys():
            cause = f"there is no switch {min(unknown)}" + suggestion(
                min(unknown), site.network.nodes
            )
            raise InputError("--fail", cause)
        found = {n for n, link in enumerate(links) if nodes <= {link.src, link.dst}}
        if not found and len(nodes) > 1:
            raise InputError("--fail", f"no link joins {' and '.join(sorted(nodes))}")
        dead |= found
    return frozenset(dead)


def trace(
    site: Site, configs: Mapping[str, SwitchConfig], packet: Packet, dead: Set[int] = frozenset()
) -> list[Step]:
    """The way of a packet that no pin holds. It ends at a host, the controller or a drop.

    The switches have noticed the `dead` links, and the controller has not yet acted.
    """
    links = zip(site.network.links, site.wiring.link_ports, strict=True)
    switches = {(link.src, out): link.dst for link, (out, _) in links}
    hosts = {(host.node, host.port): host.name for host in site.wiring.hosts}
    steps: list[Step] = []
    node = packet.node
    label = 0
    for ttl in range(HOST_TTL, 0, -1):
        config = configs[node]
        refusal = config.drop_reason(packet.flow) or ("ttl_expired" if ttl == 1 else None)
        if refusal:
            return [*steps, Step(node, _REFUSALS[refusal], None, None, None, "drop")]
        match, target = _look_up(config, packet, label)
        split = None
        group_id = target if isinstance(target, int) else 0
        if isinstance(target, int) and target in config.groups:
            split, target = _split(config.groups[target], packet.flow, config.hash_seed)
        if not isinstance(target, Hop):
            end = "controller" if target is Verdict.PUNT else "drop"
            return [*steps, Step(node, match, None, None, None, end)]
        hop = config.live_hop(group_id, target, ports_given_up(site, config, node, dead))
        if hop != target:
            split = "; ".join(filter(None, [split, f"port {target.next_hop} is dead: detour"]))
        place = (node, hop.next_hop)
        label = hop.label
        if site.link_at.get(place) in dead:
            return [*steps, Step(node, match, split, label or None, hop.next_hop, "lost")]
        onward = switches.get(place) or hosts.get(place, "drop")
        steps.append(Step(node, match, split, label or None, hop.next_hop, onward))
        if place not in switches:
            break
        node = onward
    return steps


def _look_up(config: SwitchConfig, packet: Packet, label: int) -> tuple[str, Target]:
    met: list[str] = []
    target: Target | None = None
    if label:
        target = config.labels.get(label, Verdict.DROP)
        met.append(f"label {label}" if label in config.labels else f"unknown label {label}")
    elif rules := [rule for rule in config.rules if _matches(rule.match, packet)]:
        rule = max(rules, key=lambda each: each.priority)
        met = [f"rule {_described(rule.match)}"]
        target = rule.target
    if target is None or target in (Verdict.POP, Verdict.USE_ROUTES):
        prefix, target = PrefixMap(config.routes).lookup(packet.flow.dst) or (None, Verdict.DROP)
        met.append(f"route {prefix}" if prefix else "no route")
    if target is Verdict.PUNT and packet.flow in config.flows:
        met = [*met, "exact entry"]
        target = config.flows[packet.flow]
    return ", then ".join(met), target


def _matches(match: Match, packet: Packet) -> bool:
    flow = packet.flow
    ranges = ((match.src_ports, flow.src_port), (match.dst_ports, flow.dst_port))
    return (
        IPv4Address(flow.dst) in match.dst
        and IPv4Address(flow.src) in match.src
        and match.protocol in (None, flow.protocol)
        and match.dscp in (None, packet.dscp)
        and (flow.protocol in (TCP, UDP) or not match.needs_ports)
        and all(ports is None or ports[0] <= port <= ports[1] for ports, port in ranges)
    )


def _described(match: Match) -> str:
    given = {key: value for key, value in vars(match).items() if value != getattr(Match(), key)}
    words = (f"{k} {'-'.join(map(str, v)) if type(v) is tuple else v}" for k, v in given.items())
    return " ".join(words) or "for everything"


def _split(group: Group, flow: FiveTuple, seed: int) -> tuple[str | None, Hop]:
    if masks := group.masks:
        address = flow.src if masks.field == "src" else flow.dst
        entry = next(each for each in masks.entries if address & each.mask == each.value)
        return (
            f"mask {masks.field} & {IPv4Address(entry.mask)} = {IPv4Address(entry.value)}",
            entry.hop,
        )
    if len(group.bins) == 1:
        return None, group.bins[0]
    if group.rotates:
        return f"in turn over {len(set(group.bins))} hops; this is the first", group.bins[0]
    hashed = flow.src, flow.dst, flow.src_port, flow.dst_port
    number = flow_bin(*hashed, None if group.modulo else seed, len(group.bins))
    return f"bin {number} of {len(group.bins)}", group.bins[number]
