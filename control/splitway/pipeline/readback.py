"""From the entries that a switch holds back to a `SwitchConfig`, so that they can be adopted."""

import functools
from collections import defaultdict
from collections.abc import Mapping
from ipaddress import IPv4Address, IPv4Network
from typing import Any

from splitway.model.choices import AddressField
from splitway.model.forwarding import (
    ANYWHERE,
    EXIT_SET_NUMBERS,
    Egress,
    FiveTuple,
    Group,
    Hop,
    MaskEntry,
    Masks,
    Match,
    NoteKind,
    PinnedHop,
    Rule,
    SubnetHop,
    SwitchConfig,
    Target,
    Verdict,
)
from splitway.p4runtime.entries import DEFAULT_KEY, Action, Tables

_Tables = Mapping[str, Mapping[Any, Action]]

_VERDICTS = {
    "drop": Verdict.DROP,
    "punt": Verdict.PUNT,
    "pop": Verdict.POP,
    "use_routes": Verdict.USE_ROUTES,
}
_FIELDS = {"mask_destination": AddressField.DST, "mask_source": AddressField.SRC}
_WILDCARD = (0, 0)  # the value and mask of a ternary field that an entry leaves out
_ALL_PORTS = (0, 65535)


def config_of(tables: Tables) -> SwitchConfig:
    """The configuration that a switch's entries amount to.

    A group that lacks some of its entries is left out.
    """
    entries: _Tables = defaultdict(dict, tables)  # a profile lacks some tables
    groups = {number: action.arguments[0] for (number,), action in entries["egresses"].items()}
    egresses = {number: to for number, to in groups.items() if number not in EXIT_SET_NUMBERS}
    by_group = {group: Egress(number) for number, group in egresses.items()}
    return SwitchConfig(
        subnet_hops={
            next_hop: _subnet_hop(action)
            for (next_hop,), action in entries["next_hops"].items()
            if action.name == "to_subnet"
        },
        arp_entries=arp_entries_of(tables),
        groups=_groups(entries),
        labels={label: _target(action) for (label,), action in entries["labels"].items()},
        routes={
            IPv4Network(prefix) if prefix else ANYWHERE: _route(action)
            for (prefix,), action in entries["routes"].items()
            if action.name != "to_other_switch"
        },
        egresses=egresses,
        exits={n: by_group.get(group, group) for n, group in groups.items() if n not in egresses},
        rules=[_rule(key, action) for key, action in entries["policy"].items()],
        flows={FiveTuple(*key): _target(action) for key, action in entries["flows"].items()},
        epoch=entries["flow_epoch"][DEFAULT_KEY].arguments[0],
        ecn_threshold=_ecn_threshold(entries["queue_watch"].get(DEFAULT_KEY)),
        detours={
            PinnedHop(*key): _alternatives(action) for key, action in entries["detours"].items()
        },
        notes={
            (NoteKind(kind), subject): action.arguments[0]
            for (kind, subject), action in entries["notes"].items()
            if kind in list(NoteKind)
        },
    )


def arp_entries_of(tables: _Tables) -> dict[tuple[int, IPv4Address], int | None]:
    """The neighbours that a switch holds. An older release's pipeline has none."""
    return {
        (port, IPv4Address(address)): action.arguments[-1] if action.name == "resolved" else None
        for (port, address), action in tables.get("neighbors", {}).items()
    }


def _subnet_hop(action: Action) -> SubnetHop:
    port, via, _mtu = action.arguments
    return SubnetHop(port, IPv4Address(via) if via else None)


def _ecn_threshold(action: Action | None) -> int | None:
    return action.arguments[0] if action and action.name == "watch_and_mark" else None


@functools.lru_cache(maxsize=4096)
def _route(action: Action) -> Target | Egress:
    return Egress(*action.arguments) if action.name == "to_egress" else _target(action)


def _target(action: Action) -> Target:
    if action.name == "forward":
        return Hop(*action.arguments)
    if action.name in _VERDICTS:
        return _VERDICTS[action.name]
    return action.arguments[0] if action.arguments else Verdict.DROP  # a group's id, if any


def _alternatives(action: Action) -> tuple[Hop, ...]:
    """The hops of a detour, without the repeats that fill its parameters."""
    next_hops = action.arguments[::2]
    labels = action.arguments[1::2]
    return tuple(dict.fromkeys(map(Hop, next_hops, labels)))


def _groups(tables: _Tables) -> dict[int, Group]:
    all_shares = _shares(tables)
    all_masks = _mask_entries(tables)
    groups = {}
    for (group_id,), action in tables["groups"].items():
        if action.name == "forward":
            groups[group_id] = Group((Hop(*action.arguments),))
            continue
        *arguments, idle_microseconds = action.arguments
        idle = idle_microseconds / 1e6
        shares = dict(sorted(all_shares[group_id].items()))
        if action.name == "single_hop":
            groups[group_id] = Group((Hop(*arguments),), idle, shares=shares)
        elif action.name in _FIELDS:
            entries = sorted(all_masks[group_id], key=lambda entry: -entry.priority)
            has_catch_all = entries and not entries[-1].mask
            if has_catch_all:
                masks = Masks(_FIELDS[action.name], 0, tuple(entries))
                groups[group_id] = Group((), idle, shares=shares, masks=masks)
        else:
            keys = [(group_id, number) for number in range(arguments[0])]
            if all(key in tables["bins"] for key in keys):
                bins = tuple(Hop(*tables["bins"][key].arguments) for key in keys)
                rotates = action.name == "rotate_over_bins"
                modulo = action.name == "divide_into_bins"
                groups[group_id] = Group(bins, idle, rotates, shares, modulo=modulo)
    return groups


def _shares(tables: _Tables) -> defaultdict[int, dict[Hop, float]]:
    """Each group's wanted shares, which the switch keeps in billionths."""
    shares: defaultdict[int, dict[Hop, float]] = defaultdict(dict)
    for (group_id, next_hop, label), action in tables["paths"].items():
        shares[group_id][Hop(next_hop, label)] = action.arguments[0] / 1e9
    return shares


def _mask_entries(tables: _Tables) -> defaultdict[int, list[MaskEntry]]:
    entries = defaultdict(list)
    for (group_id, address, priority), action in tables["masks"].items():
        value, mask = address or _WILDCARD
        entries[group_id].append(MaskEntry(value, mask, priority, Hop(*action.arguments)))
    return entries


def _rule(key: Any, action: Action) -> Rule:
    dst, src, protocol, dscp, has_ports, src_ports, dst_ports, priority = key
    if has_ports and not (src_ports or dst_ports):  # the switch leaves out a range that is whole
        dst_ports = _ALL_PORTS
    match = Match(_prefix(dst), _prefix(src), _value(protocol), _value(dscp), src_ports, dst_ports)
    return Rule(match, _target(action), priority)


def _prefix(ternary: tuple[int, int] | None) -> IPv4Network:
    value, mask = ternary or _WILDCARD
    return IPv4Network((IPv4Address(value), mask.bit_count()), strict=False)


def _value(ternary: tuple[int, int] | None) -> int | None:
    return ternary[0] if ternary else None
