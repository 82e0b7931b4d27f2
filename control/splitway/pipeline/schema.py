"""The one module that knows the names of the pipeline's tables, fields and counters."""

import functools
from collections.abc import Iterable
from ipaddress import IPv4Network

from splitway.model.forwarding import Group, Hop, PortRole, Rule, SwitchConfig, Target, Verdict
from splitway.pipeline.compiled import pipeline_codec
from splitway.pipeline.hashing import multiplier
from splitway.runtime.entries import Action, Count, Entries, Key, MatchValue, Operation, Tables
from splitway.runtime.reconciler import Step
from splitway.runtime.switch import Switch

CPU_PORT = 510

# Each table's entries refer only to tables before it. A new entry of an inner table is out of
# reach until something points to it, whereas a new route or rule steers traffic at once.
_INNER_TABLES = ("ports", "arp_answers", "next_hops", "bins", "groups", "labels")
_STEERING_TABLES = ("routes", "policy")
WRITE_ORDER: tuple[Step, ...] = (
    *((Operation.INSERT, table) for table in _INNER_TABLES),
    *((Operation.MODIFY, table) for table in _INNER_TABLES + _STEERING_TABLES),
    *((Operation.INSERT, table) for table in _STEERING_TABLES),
    *((Operation.DELETE, table) for table in reversed(_INNER_TABLES + _STEERING_TABLES)),
)


def table_entries(config: SwitchConfig) -> Tables:
    """The entries that make a switch behave as `config` says."""
    bins: Entries = {}
    for group_id, group in config.groups.items():
        bins.update(_bin_entries(group_id, group))
    return {
        "ports": {
            _key("ports", port=port): _action("host_port" if role is PortRole.HOST else "core_port")
            for port, role in config.ports.items()
        },
        "arp_answers": {
            _key("arp_answers", port=port, address=int(address)): _action("answer", mac=mac)
            for (port, address), mac in config.arp_answers.items()
        },
        "next_hops": {
            _key("next_hops", next_hop=next_hop): _action("to_neighbor", **neighbor._asdict())
            for next_hop, neighbor in config.neighbors.items()
        },
        "bins": bins,
        "groups": {
            _key("groups", group=group_id): _group_action(group, config.hash_seed)
            for group_id, group in config.groups.items()
        },
        "labels": {
            _key("labels", label=label): _target_action(target)
            for label, target in config.labels.items()
        },
        "routes": {
            _key("routes", dst=(int(prefix.network_address), prefix.prefixlen)): _target_action(to)
            for prefix, to in config.routes.items()
        },
        "policy": {_rule_key(rule): _target_action(rule.target) for rule in config.rules},
    }


async def read_received(switch: Switch, ports: Iterable[int]) -> dict[int, Count]:
    """What has arrived at each port."""
    return await switch.read_counters("received", ports)


async def read_sent(switch: Switch, ports: Iterable[int]) -> dict[int, Count]:
    """What each port has sent. The bytes are counted before any push or pop."""
    return await switch.read_counters("sent", ports)


async def read_drops(switch: Switch) -> dict[str, int]:
    """The packets dropped for each reason that has occurred."""
    reasons = switch.codec.enum("DropReason")
    counts = await switch.read_counters("drops", reasons.values())
    return {name.lower(): counts[n].packets for name, n in reasons.items() if counts[n].packets}


async def read_bin_traffic(switch: Switch) -> dict[Key, Count]:
    """What has crossed each bin, by (group, bin)."""
    return await switch.read_direct_counters("bins")


async def send_from_port(switch: Switch, port: int, frame: bytes) -> None:
    """Have a switch transmit a frame as it is."""
    await switch.send_packet(frame, {"egress_port": port})


@functools.lru_cache(maxsize=65536)
def _key(table: str, /, *, priority: int = 1, **values: MatchValue) -> Key:
    return pipeline_codec().tables[table].key(priority=priority, **values)


@functools.lru_cache(maxsize=65536)
def _action(name: str, /, **arguments: int) -> Action:
    return pipeline_codec().action(name, **arguments)


def _forward(hop: Hop) -> Action:
    return _action("forward", next_hop=hop.next_hop, label=hop.label)


def _group_action(group: Group, hash_seed: int) -> Action:
    if len(group.bins) == 1:
        return _forward(group.bins[0])
    return _action("hash_to_bin", bin_count=len(group.bins), multiplier=multiplier(hash_seed))


def _bin_entries(group_id: int, group: Group) -> Iterable[tuple[Key, Action]]:
    if len(group.bins) == 1:
        return ()
    actions = {hop: _forward(hop) for hop in set(group.bins)}
    return zip(
        _bin_keys(group_id, len(group.bins)), map(actions.__getitem__, group.bins), strict=True
    )


@functools.lru_cache(maxsize=256)
def _bin_keys(group_id: int, bin_count: int) -> list[Key]:
    table = pipeline_codec().tables["bins"]
    return [table.key(group=group_id, bin=number) for number in range(bin_count)]


def _target_action(target: Target) -> Action:
    match target:
        case Verdict.DROP:
            return _action("drop", reason=pipeline_codec().enum("DropReason")["POLICY"])
        case Verdict.PUNT:
            return _action("punt")
        case Verdict.POP:
            return _action("pop")
    return _action("to_group", group=target)


def _rule_key(rule: Rule) -> Key:
    def masked(prefix: IPv4Network) -> MatchValue:
        return int(prefix.network_address), int(prefix.netmask)

    match = rule.match
    return _key(
        "policy",
        dst=masked(match.dst),
        src=masked(match.src),
        protocol=None if match.protocol is None else (match.protocol, 0xFF),
        dscp=None if match.dscp is None else (match.dscp, 0x3F),
        src_port=match.src_ports,
        dst_port=match.dst_ports,
        priority=rule.priority,
    )
