"""The keys and actions of single entries. They are cached, as most recur at many switches."""

import functools
from ipaddress import IPv4Network

from splitway.model.forwarding import (
    Egress,
    Hop,
    MaskEntry,
    Rule,
    Target,
    Verdict,
)
from splitway.p4runtime.entries import (
    Action,
    Key,
    MatchValue,
)
from splitway.pipeline.compiled import pipeline_codec


@functools.lru_cache(maxsize=65536)
def named_key(table: str, /, *, priority: int = 1, **values: MatchValue) -> Key:
    """A key of a table, from its fields by name."""
    return pipeline_codec().tables[table].key(priority=priority, **values)


@functools.lru_cache(maxsize=65536)
def named_action(name: str, /, **arguments: int) -> Action:
    """An action, from its arguments by name."""
    return pipeline_codec().action(name, **arguments)


@functools.lru_cache(maxsize=65536, typed=True)
def target_action(target: Target | Egress) -> Action:
    """The action that sends a packet to a target."""
    match target:
        case Egress():
            return named_action("to_egress", egress=target.number)
        case int():
            return named_action("to_group", group=target)
        case Hop():
            return named_action("forward", next_hop=target.next_hop, label=target.label)
        case Verdict.DROP:
            return named_action("drop", reason=pipeline_codec().enum("DropReason")["POLICY"])
        case Verdict.USE_ROUTES:
            return named_action("use_routes")
    return named_action("punt" if target is Verdict.PUNT else "pop")


def microseconds(seconds: float) -> int:
    """A time as the switches count it."""
    return round(seconds * 1e6)


def route_key(prefix: IPv4Network) -> Key:
    """The key of a route. There may be more than any cache holds, so it is made directly."""
    length = prefix.prefixlen
    return ((int(prefix.network_address), length) if length else None,)


def rule_key(rule: Rule) -> Key:
    """The key under which a rule's counter is read."""

    def masked(prefix: IPv4Network) -> MatchValue:
        return int(prefix.network_address), int(prefix.netmask)

    match = rule.match
    return named_key(
        "policy",
        dst=masked(match.dst),
        src=masked(match.src),
        protocol=None if match.protocol is None else (match.protocol, 0xFF),
        dscp=None if match.dscp is None else (match.dscp, 0x3F),
        has_ports=(1, 1) if match.needs_ports else None,
        src_port=match.src_ports,
        dst_port=match.dst_ports,
        priority=rule.priority,
    )


def mask_key(group_id: int, entry: MaskEntry) -> Key:
    """The key under which a mask's counter is read."""
    return named_key(
        "masks", group=group_id, address=(entry.value, entry.mask), priority=entry.priority
    )
