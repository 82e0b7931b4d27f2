"""Turns a switch's desired state into table entries, and says in which order to write them.

`readback` goes the other way.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from ipaddress import IPv4Network

from splitway.model.forwarding import (
    MOST_ALTERNATIVES,
    Egress,
    FiveTuple,
    Group,
    Hop,
    IcmpSource,
    MaskEntry,
    PortRole,
    Rule,
    SwitchConfig,
    Target,
    Verdict,
)
from splitway.p4runtime.entries import (
    CLONE_SESSIONS,
    DEFAULT_KEY,
    Action,
    Change,
    Entries,
    Key,
    MatchValue,
    Operation,
    Tables,
    rate_limit,
    replicas,
)
from splitway.p4runtime.reconciler import Phase
from splitway.p4runtime.switch import Switch
from splitway.pipeline.compiled import pipeline_codec
from splitway.pipeline.desired import Builder, ByEntry, DesiredEntries, SameKeys
from splitway.pipeline.hashing import multiplier

CPU_PORT = 510
DROP_PORT = 511
CPU_HEADER_BYTES = 2  # of a packet-in or a packet-out
# What a switch may send before it next hears from the controller. Linux gives a connection a send
# buffer of at least 85 KiB, so the switch never blocks, even if the controller's machine is gone.
PACKET_IN_WINDOW_KIB = 56
PACKET_IN_OVERHEAD = 40  # the bytes that gRPC adds to each, at most

PORTS_TABLE = "ports"
LABELS_TABLE = "labels"
FLOWS_TABLE = "flows"
GROUPS_TABLE = "groups"
BINS_TABLE = "bins"
MASKS_TABLE = "masks"
PATHS_TABLE = "paths"
PINNABLE_TABLE = "pinnable_hops"
PIN_SLICES_TABLE = "pin_slices"
DETOURS_TABLE = "detours"
NEXT_HOPS_TABLE = "next_hops"
NOTES_TABLE = "notes"
LEASE_TABLE = "lease"  # written apart from the desired state, so that it never waits for a commit

# These have only a default entry each.
SETTINGS = ("flow_epoch", "queue_watch", "label_marks", "echo_clock", "icmp_source", LEASE_TABLE)

_ECHO_SESSION = 1
_NOTIFICATION_SESSION = 2
_FEW_BINS = 64
_LARGEST_PACKET = 65535

# A new entry of an inner table is out of reach until something points to it, whereas a new entry
# of a steering table takes traffic at once.
_INNER = (
    PORTS_TABLE,
    "arp_answers",
    "punt_limits",
    NEXT_HOPS_TABLE,
    "link_rates",
    PINNABLE_TABLE,
    PIN_SLICES_TABLE,
    NOTES_TABLE,
    LABELS_TABLE,
    GROUPS_TABLE,
    BINS_TABLE,
    MASKS_TABLE,
    PATHS_TABLE,
)
_STEERING = (
    "policy",
    FLOWS_TABLE,
    DETOURS_TABLE,
    "watches",
    CLONE_SESSIONS,
    *SETTINGS,
    "addresses",
    "switch_routes",
    "daemon_ports",
)
# A path over a link needs these. One that is left over steers nothing by itself, as a mask would.
PATH_TABLES = (PORTS_TABLE, NEXT_HOPS_TABLE, LABELS_TABLE, GROUPS_TABLE, BINS_TABLE)
# Make before break: each phase is a batch of its own, which all switches finish before the next.
WRITE_PHASES: tuple[Phase, ...] = (
    [(Operation.INSERT, table) for table in _INNER],
    [(Operation.MODIFY, table) for table in _INNER + _STEERING]
    + [(Operation.INSERT, table) for table in (*_STEERING, "egresses")],
    # A route without the rules that override it could send their traffic back.
    [(Operation.INSERT, "routes")],
    # Traffic moves here, perhaps to plain IP, for which the core has only just got its routes.
    [(Operation.MODIFY, "routes"), (Operation.MODIFY, "egresses")],
    [(Operation.DELETE, "routes"), (Operation.DELETE, "egresses")],
    [(Operation.DELETE, table) for table in _STEERING],
    [(Operation.DELETE, table) for table in _INNER],
)


def table_entries(config: SwitchConfig, tables: Iterable[str] | None = None) -> Tables:
    """The entries, of all tables or of some, that make a switch behave as `config` says."""
    return {table: _BUILDERS[table](config) for table in tables or _BUILDERS}


def entry_counts(config: SwitchConfig) -> dict[str, int]:
    """How many entries each table has. Those of the largest tables are not built for this."""
    counts = {
        LABELS_TABLE: len(config.labels),
        "egresses": len(config.egresses),
        GROUPS_TABLE: len(config.groups),
        PINNABLE_TABLE: len(config.pinnable),
        DETOURS_TABLE: len(config.detours),
    }
    return {
        table: counts[table] if table in counts else len(builder(config))
        for table, builder in _BUILDERS.items()
    }


def desired_entries(config: SwitchConfig) -> DesiredEntries:
    """The same entries, kept up with the edits to `config`."""
    return DesiredEntries(config, _BUILDERS)


def flow_entries(flows: Mapping[FiveTuple, Target]) -> Entries:
    """The entries of FLOWS_TABLE, whose key is a 5-tuple as it is."""
    return {flow: _flow_action(target) for flow, target in flows.items()}


def mask_key(group_id: int, entry: MaskEntry) -> Key:
    """The key under which a mask's counter is read."""
    return _key("masks", group=group_id, address=(entry.value, entry.mask), priority=entry.priority)


def lease_change(holder: int, serial: int) -> Change:
    """The write that renews the lease."""
    action = pipeline_codec().action("hold_lease", holder=holder, serial=serial % 2**32)
    return Change(Operation.MODIFY, LEASE_TABLE, DEFAULT_KEY, action)


def billionths(share: float) -> int:
    """A share as the `paths` table stores it."""
    return round(share * 1e9)


def ingress_port(packet_in_header: Mapping[str, int]) -> int:
    """Where a packet-in entered the switch."""
    return packet_in_header["ingress_port"]


def send_from_port(switch: Switch, port: int, frame: bytes) -> bool:
    """Have a switch transmit a frame as it is, and return whether the order was sent.

    At CPU_PORT, the frame enters the pipeline instead. It also renews the window for packet-ins.
    """
    return switch.send_packet(frame, {"egress_port": port, "window": PACKET_IN_WINDOW_KIB})


@functools.lru_cache(maxsize=65536)
def _key(table: str, /, *, priority: int = 1, **values: MatchValue) -> Key:
    return pipeline_codec().tables[table].key(priority=priority, **values)


@functools.lru_cache(maxsize=65536)
def _action(name: str, /, **arguments: int) -> Action:
    return pipeline_codec().action(name, **arguments)


@functools.lru_cache(maxsize=65536, typed=True)
def _target_action(target: Target | Egress) -> Action:
    match target:
        case Egress():
            return _action("to_egress", egress=target.number)
        case int():
            return _action("to_group", group=target)
        case Hop():
            return _action("forward", next_hop=target.next_hop, label=target.label)
        case Verdict.DROP:
            return _action("drop", reason=pipeline_codec().enum("DropReason")["POLICY"])
        case Verdict.USE_ROUTES:
            return _action("use_routes")
    return _action("punt" if target is Verdict.PUNT else "pop")


def _flow_action(target: Target) -> Action:
    if isinstance(target, int):
        return _action("to_flow_group", group=target)
    return _target_action(target)


def _meter_action(rate: int, burst: int) -> Action:
    """A meter's setting, with the rate rounded up to one that reads back as it was written.

    BMv2 keeps a rate as a float for each microsecond.
    """
    while int(rate / 1e6 * 1e6) != rate:
        rate += 1
    return rate_limit(rate, burst)


def _microseconds(seconds: float) -> int:
    return round(seconds * 1e6)


def _group_action(group: Group, hash_seed: int) -> Action:
    idle = _microseconds(group.idle)
    if group.masks:
        name = "mask_source" if group.masks.field == "src" else "mask_destination"
        return _action(name, idle=idle)
    if len(group.bins) == 1:
        (hop,) = group.bins
        if not idle and not group.shares:
            return _target_action(hop)
        return _action("single_hop", next_hop=hop.next_hop, label=hop.label, idle=idle)
    if group.modulo:
        return _action("divide_into_bins", bin_count=len(group.bins), idle=idle)
    name = "rotate_over_bins" if group.rotates else "hash_to_bin"
    return _action(name, bin_count=len(group.bins), multiplier=multiplier(hash_seed), idle=idle)


def _epoch_action(config: SwitchConfig) -> Action:
    if config.cached_pins:
        return _action("use_cache", epoch=config.epoch, entries=config.cached_pins)
    return _action("use_epoch", epoch=config.epoch)


def _group(config: SwitchConfig, group_id: int, group: Group) -> Entries:
    return {(group_id,): _group_action(group, config.hash_seed)}


def _bins(_config: SwitchConfig, group_id: int, group: Group) -> Entries:
    if len(group.bins) <= 1:
        return {}
    make = _few_bin_entries if len(group.bins) <= _FEW_BINS else _bin_entries
    return make(group_id, group.bins)


def _bin_entries(group_id: int, bins: tuple[Hop, ...]) -> Entries:
    return dict(zip(_bin_keys(group_id, len(bins)), map(_target_action, bins), strict=True))


# ECMP groups are alike at many switches, which share these entries. So nobody may change them.
_few_bin_entries = functools.lru_cache(maxsize=2048)(_bin_entries)


@functools.lru_cache(maxsize=256)
def _bin_keys(group_id: int, bin_count: int) -> list[Key]:
    table = pipeline_codec().tables["bins"]
    return [table.key(group=group_id, bin=number) for number in range(bin_count)]


@functools.lru_cache(maxsize=65536)
def _detour_action(alternatives: tuple[Hop, ...]) -> Action:
    """The action that tries some hops in order. The last is repeated to fill its parameters."""
    padding = (alternatives[-1],) * MOST_ALTERNATIVES
    hops = (alternatives + padding)[:MOST_ALTERNATIVES]
    return Action("detour", tuple(itertools.chain(*hops)))


def _watch_action(config: SwitchConfig, port: int) -> Action:
    watch = config.watches[port]
    _, src_mac, dst_mac = config.neighbors[port]
    return _action(
        "watch",
        next_hop=port,
        detect_multiplier=watch.limit,
        longest_pause=_microseconds(watch.pause),
        hold_down=_microseconds(watch.hold),
        idle_after=_microseconds(watch.idle_after),
        guard_time=_microseconds(config.echo_interval / 4),
        src_mac=src_mac,
        dst_mac=dst_mac,
    )


def _clone_sessions(config: SwitchConfig) -> Entries:
    if not config.watches:
        return {}
    return {
        (_ECHO_SESSION,): replicas(list(config.watches)),
        (_NOTIFICATION_SESSION,): replicas([CPU_PORT]),
    }


def _queue_action(config: SwitchConfig) -> Action:
    if config.ecn_threshold is None:
        return _action("watch_queue")
    return _action("watch_and_mark", threshold=config.ecn_threshold)


def _icmp_action(source: IcmpSource | None) -> Action:
    if source is None:
        return _action("send_icmp", source=0, interval=0, tolerance=0)
    interval = math.ceil(1e6 / source.rate)
    tolerance = interval * (source.burst - 1)
    return _action("send_icmp", source=int(source.address), interval=interval, tolerance=tolerance)


def _ports(config: SwitchConfig) -> Entries:
    entries: Entries = {}
    for port, role in config.ports.items():
        name = "host_port" if role is PortRole.HOST else "core_port"
        entries[_key(PORTS_TABLE, port=port)] = _action(name)
    for port, twin in config.daemon_ports.items():
        entries[(twin,)] = _action("daemon_port", port=port)
    return entries


def _routes_to_switches(config: SwitchConfig) -> Entries:
    return {route_key(prefix): _action("to_other_switch") for prefix in config.switch_prefixes}


def _masks(_config: SwitchConfig, group_id: int, group: Group) -> Entries:
    entries = group.masks.entries if group.masks else ()
    return {mask_key(group_id, entry): _target_action(entry.hop) for entry in entries}


def _paths(_config: SwitchConfig, group_id: int, group: Group) -> Entries:
    return _share_entries(group_id, tuple(group.shares.items())) if group.shares else {}


@functools.lru_cache(maxsize=2048)
def _share_entries(group_id: int, shares: tuple[tuple[Hop, float], ...]) -> Entries:
    """Switches with the same group share these entries, so nobody may change them."""
    return {(group_id, *hop): Action("note_share", (billionths(share),)) for hop, share in shares}


def _next_hops(config: SwitchConfig) -> Entries:
    entries: Entries = {}
    for next_hop, neighbor in config.neighbors.items():
        mtu = config.mtus.get(next_hop, _LARGEST_PACKET)
        entries[_key(NEXT_HOPS_TABLE, next_hop=next_hop)] = Action("to_neighbor", (*neighbor, mtu))
    return entries


def _addresses(config: SwitchConfig) -> Entries:
    actions = dict.fromkeys(config.broadcast_addresses, "broadcast_address")
    actions |= dict.fromkeys(config.own_addresses, "own_address")
    return {(int(address),): _action(name) for address, name in actions.items()}


def _switch_routes(config: SwitchConfig) -> Entries:
    # A packet may claim to be from a broadcast address, and no ICMP error must go there.
    entries: Entries = {
        route_key(IPv4Network(address)): _action("no_switch_route")
        for address in config.broadcast_addresses
    }
    for prefix, neighbor in config.switch_routes.items():
        if neighbor is None:
            action = _action("no_switch_route")
        else:
            action = Action("send_unlabelled", tuple(config.neighbors[neighbor]))
        entries[route_key(prefix)] = action
    return entries


@functools.lru_cache(maxsize=65536)
def route_key(prefix: IPv4Network) -> Key:
    """The key under which a route's counter is read."""
    return _key("routes", dst=(int(prefix.network_address), prefix.prefixlen))


def rule_key(rule: Rule) -> Key:
    """The key under which a rule's counter is read."""

    def masked(prefix: IPv4Network) -> MatchValue:
        return int(prefix.network_address), int(prefix.netmask)

    match = rule.match
    return _key(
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


# What makes each table's entries. Meters and clone sessions count as tables here.
_BUILDERS: dict[str, Builder] = {
    PORTS_TABLE: _ports,
    "daemon_ports": lambda config: {
        (port,): _action("to_daemon", port=twin) for port, twin in config.daemon_ports.items()
    },
    "addresses": _addresses,
    "icmp_source": lambda config: {DEFAULT_KEY: _icmp_action(config.icmp)},
    "switch_routes": _switch_routes,
    "arp_answers": lambda config: {
        _key("arp_answers", port=port, address=int(address)): _action("answer", mac=mac)
        for (port, address), mac in config.arp_answers.items()
    },
    LABELS_TABLE: ByEntry("labels", lambda _, label, target: {(label,): _target_action(target)}),
    "policy": lambda config: {rule_key(rule): _target_action(rule.target) for rule in config.rules},
    "routes": ByEntry(
        "routes",
        lambda _, prefix, target: {route_key(prefix): _target_action(target)},
        beneath=_routes_to_switches,
    ),
    "egresses": ByEntry("egresses", lambda _, number, group: {(number,): _target_action(group)}),
    FLOWS_TABLE: SameKeys("flows", _flow_action),
    "punt_limits": lambda config: {
        (port,): _meter_action(rate, burst=max(1, rate // 4))
        for port, rate in config.punt_rates.items()
    },
    GROUPS_TABLE: ByEntry("groups", _group),
    BINS_TABLE: ByEntry("groups", _bins),
    MASKS_TABLE: ByEntry("groups", _masks),
    PATHS_TABLE: ByEntry("groups", _paths),
    "flow_epoch": lambda config: {DEFAULT_KEY: _epoch_action(config)},
    PINNABLE_TABLE: ByEntry("pinnable", lambda _, hop, __: {hop: Action("follow_pin")}),
    PIN_SLICES_TABLE: lambda config: {
        (*hop, number): _action("release_pin" if is_released else "keep_pin")
        for (hop, number), is_released in config.pin_slices.items()
    },
    NOTES_TABLE: lambda config: {
        (int(kind), subject): pipeline_codec().action("note", value=value)
        for (kind, subject), value in config.notes.items()
    },
    "link_rates": lambda config: {
        (port,): _meter_action(*bucket) for port, bucket in config.link_rates.items()
    },
    NEXT_HOPS_TABLE: _next_hops,
    "queue_watch": lambda config: {DEFAULT_KEY: _queue_action(config)},
    "label_marks": lambda config: {
        DEFAULT_KEY: _action("ignore_marks" if config.ecn_threshold is None else "copy_marks")
    },
    "echo_clock": lambda config: {
        DEFAULT_KEY: _action("tick", interval=_microseconds(config.echo_interval))
    },
    "watches": lambda config: {(port,): _watch_action(config, port) for port in config.watches},
    CLONE_SESSIONS: _clone_sessions,
    DETOURS_TABLE: SameKeys("detours", _detour_action),
}
