"""Turns a switch's desired state into table entries. `readback` goes the other way."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from ipaddress import IPv4Network

from splitway.model.forwarding import (
    MOST_ALTERNATIVES,
    FiveTuple,
    Hop,
    IcmpSource,
    PortRole,
    SwitchConfig,
    Target,
)
from splitway.p4runtime.entries import (
    CLONE_SESSIONS,
    DEFAULT_KEY,
    Action,
    Change,
    Entries,
    Operation,
    Tables,
    rate_limit,
    replicas,
)
from splitway.pipeline.compiled import pipeline_codec
from splitway.pipeline.desired import Builder, ByEntry, DesiredEntries, SameKeys
from splitway.pipeline.group_entries import bin_entries, group_entry, mask_entries, path_entries
from splitway.pipeline.keys import (
    microseconds,
    named_action,
    named_key,
    route_key,
    rule_key,
    target_action,
)
from splitway.pipeline.neighbor_entries import known_sender, neighbor_entry, subnet_senders
from splitway.pipeline.schema import (
    BINS_TABLE,
    CPU_PORT,
    DETOURS_TABLE,
    FLOWS_TABLE,
    GROUPS_TABLE,
    LABELS_TABLE,
    LEASE_TABLE,
    MASKS_TABLE,
    NEIGHBORS_TABLE,
    NEXT_HOPS_TABLE,
    NOTES_TABLE,
    PATHS_TABLE,
    PIN_SLICES_TABLE,
    PINNABLE_TABLE,
    PORTS_TABLE,
)

_ECHO_SESSION = 1
_NOTIFICATION_SESSION = 2
_LARGEST_PACKET = 65535


def table_entries(config: SwitchConfig, tables: Iterable[str] | None = None) -> Tables:
    """The entries, of all tables or of some, that make a switch behave as `config` says."""
    return {table: _BUILDERS[table](config) for table in tables or _BUILDERS}


def entry_counts(config: SwitchConfig) -> dict[str, int]:
    """How many entries each table has. Those of the largest tables are not built for this."""
    counts = {
        LABELS_TABLE: len(config.labels),
        "routes": len(config.routes) + len(config.switch_prefixes),
        "egresses": len(config.egresses) + len(config.exits),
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


def lease_change(holder: int, serial: int) -> Change:
    """The write that renews the lease."""
    action = pipeline_codec().action("hold_lease", holder=holder, serial=serial % 2**32)
    return Change(Operation.MODIFY, LEASE_TABLE, DEFAULT_KEY, action)


def _flow_action(target: Target) -> Action:
    if isinstance(target, int):
        return named_action("to_flow_group", group=target)
    return target_action(target)


def _meter_action(rate: int, burst: int) -> Action:
    """A meter's setting, with the rate rounded up to one that reads back as it was written.

    BMv2 keeps a rate as a float for each microsecond.
    """
    while int(rate / 1e6 * 1e6) != rate:
        rate += 1
    return rate_limit(rate, burst)


def _packet_limit(rate: int) -> Action:
    return _meter_action(rate, burst=max(1, rate // 4))


def _epoch_action(config: SwitchConfig) -> Action:
    if config.cached_pins:
        return named_action("use_cache", epoch=config.epoch, entries=config.cached_pins)
    return named_action("use_epoch", epoch=config.epoch)


@functools.lru_cache(maxsize=65536)
def _detour_action(alternatives: tuple[Hop, ...]) -> Action:
    """The action that tries some hops in order. The last is repeated to fill its parameters."""
    padding = (alternatives[-1],) * MOST_ALTERNATIVES
    hops = (alternatives + padding)[:MOST_ALTERNATIVES]
    return Action("detour", tuple(itertools.chain(*hops)))


def _watch_action(config: SwitchConfig, port: int) -> Action:
    watch = config.watches[port]
    _, src_mac, dst_mac = config.neighbors[port]
    return named_action(
        "watch",
        next_hop=port,
        detect_multiplier=watch.limit,
        longest_pause=microseconds(watch.pause),
        hold_down=microseconds(watch.hold),
        idle_after=microseconds(watch.idle_after),
        guard_time=microseconds(config.echo_interval / 4),
        src_mac=src_mac,
        dst_mac=dst_mac,
    )


def _clone_sessions(config: SwitchConfig) -> Entries:
    sessions: Entries = {}
    if config.watches:
        sessions[(_ECHO_SESSION,)] = replicas(list(config.watches))
    if config.watches or config.subnet_ports:
        sessions[(_NOTIFICATION_SESSION,)] = replicas([CPU_PORT])
    return sessions


def _queue_action(config: SwitchConfig) -> Action:
    if config.ecn_threshold is None:
        return named_action("watch_queue")
    return named_action("watch_and_mark", threshold=config.ecn_threshold)


def _icmp_action(source: IcmpSource | None) -> Action:
    if source is None:
        return named_action("send_icmp", source=0, interval=0, tolerance=0)
    interval = math.ceil(1e6 / source.rate)
    tolerance = interval * (source.burst - 1)
    return named_action(
        "send_icmp", source=int(source.address), interval=interval, tolerance=tolerance
    )


def _ports(config: SwitchConfig) -> Entries:
    entries: Entries = {}
    for port, role in config.ports.items():
        name = "host_port" if role is PortRole.HOST else "core_port"
        entries[named_key(PORTS_TABLE, port=port)] = named_action(name)
    for port, own in config.subnet_ports.items():
        entries[(port,)] = named_action("subnet_port", mac=own.mac)
    for port, twin in config.daemon_ports.items():
        entries[(twin,)] = named_action("daemon_port", port=port)
    return entries


def _routes_to_switches(config: SwitchConfig) -> Entries:
    return {route_key(prefix): named_action("to_other_switch") for prefix in config.switch_prefixes}


def _exits(config: SwitchConfig) -> Entries:
    targets = {number: config.egress_target(number) for number in config.exits}
    return {(number,): target_action(target) for number, target in targets.items() if target}


def _next_hops(config: SwitchConfig) -> Entries:
    entries: Entries = {}
    for next_hop, neighbor in config.neighbors.items():
        mtu = config.mtus.get(next_hop, _LARGEST_PACKET)
        entries[named_key(NEXT_HOPS_TABLE, next_hop=next_hop)] = Action(
            "to_neighbor", (*neighbor, mtu)
        )
    for next_hop, (port, via) in config.subnet_hops.items():
        mtu = config.mtus.get(next_hop, _LARGEST_PACKET)
        entries[(next_hop,)] = Action("to_subnet", (port, int(via or 0), mtu))
    return entries


def _addresses(config: SwitchConfig) -> Entries:
    actions = dict.fromkeys(config.broadcast_addresses, "broadcast_address")
    actions |= dict.fromkeys(config.own_addresses, "own_address")
    return {(int(address),): named_action(name) for address, name in actions.items()}


def _switch_routes(config: SwitchConfig) -> Entries:
    # These keep a default route from taking the switch's messages for its own subnets.
    entries: Entries = {
        route_key(subnet): named_action("send_back")
        for own in config.subnet_ports.values()
        for subnet in own.subnets
    }
    # A packet may claim to be from a broadcast address, and no ICMP error must go there.
    entries |= {
        route_key(IPv4Network(address)): named_action("no_switch_route")
        for address in config.broadcast_addresses
    }
    for prefix, neighbor in config.switch_routes.items():
        if neighbor is None:
            action = named_action("no_switch_route")
        else:
            action = Action("send_unlabelled", tuple(config.neighbors[neighbor]))
        entries[route_key(prefix)] = action
    return entries


# What makes each table's entries. Meters and clone sessions count as tables here.
_BUILDERS: dict[str, Builder] = {
    PORTS_TABLE: _ports,
    "daemon_ports": lambda config: {
        (port,): named_action("to_daemon", port=twin) for port, twin in config.daemon_ports.items()
    },
    "addresses": _addresses,
    "icmp_source": lambda config: {DEFAULT_KEY: _icmp_action(config.icmp)},
    "switch_routes": _switch_routes,
    "arp_answers": lambda config: {
        named_key("arp_answers", port=port, address=int(address)): named_action("answer", mac=mac)
        for (port, address), mac in config.arp_answers.items()
    },
    "arp_senders": ByEntry("arp_entries", known_sender, beneath=subnet_senders),
    "neighbor_arp_limits": lambda config: {
        (port,): _packet_limit(rates.neighbors) for port, rates in config.arp_rates.items()
    },
    "stranger_arp_limits": lambda config: {
        (port,): _packet_limit(rates.strangers) for port, rates in config.arp_rates.items()
    },
    "resolve_limits": lambda config: {
        (port,): _packet_limit(rates.unresolved) for port, rates in config.arp_rates.items()
    },
    NEIGHBORS_TABLE: ByEntry("arp_entries", neighbor_entry),
    LABELS_TABLE: ByEntry("labels", lambda _, label, target: {(label,): target_action(target)}),
    "policy": lambda config: {rule_key(rule): target_action(rule.target) for rule in config.rules},
    "routes": ByEntry(
        "routes",
        lambda _, prefix, target: {route_key(prefix): target_action(target)},
        beneath=_routes_to_switches,
    ),
    "egresses": ByEntry(
        "egresses", lambda _, number, group: {(number,): target_action(group)}, beneath=_exits
    ),
    FLOWS_TABLE: SameKeys("flows", _flow_action),
    "punt_limits": lambda config: {
        (port,): _packet_limit(rate) for port, rate in config.punt_rates.items()
    },
    GROUPS_TABLE: ByEntry("groups", group_entry),
    BINS_TABLE: ByEntry("groups", bin_entries),
    MASKS_TABLE: ByEntry("groups", mask_entries),
    PATHS_TABLE: ByEntry("groups", path_entries),
    "flow_epoch": lambda config: {DEFAULT_KEY: _epoch_action(config)},
    PINNABLE_TABLE: ByEntry("pinnable", lambda _, hop, __: {hop: Action("follow_pin")}),
    PIN_SLICES_TABLE: lambda config: {
        (*hop, number): named_action("release_pin" if is_released else "keep_pin")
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
        DEFAULT_KEY: named_action("ignore_marks" if config.ecn_threshold is None else "copy_marks")
    },
    "echo_clock": lambda config: {
        DEFAULT_KEY: named_action("tick", interval=microseconds(config.echo_interval))
    },
    "watches": lambda config: {(port,): _watch_action(config, port) for port in config.watches},
    CLONE_SESSIONS: _clone_sessions,
    DETOURS_TABLE: SameKeys("detours", _detour_action),
}
