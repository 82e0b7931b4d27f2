"""From the entries that a switch holds back to a `SwitchConfig`, so that they can be adopted."""

from collections import defaultdict
from collections.abc import Mapping
from ipaddress import IPv4Address, IPv4Network
from typing import Any

from splitway.model.choices import AddressField
from splitway.model.forwarding import (
    ANYWHERE,
    FiveTuple,
    Group,
    Hop,
    MaskEntry,
    Masks,
    Match,
    NoteKind,
    PinnedHop,
    Rule,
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


def config_of(tables: Tables) -> SwitchConfig:
    """How the switch forwards. A group that lacks some of its entries is left out."""
    held: _Tables = tables
    return SwitchConfig(
        groups=_groups(held),
        labels={label: _target(action) for (label,), action in held["labels"].items()},
        routes={
            IPv4Network(prefix) if prefix else ANYWHERE: _target(action)
            for (prefix,), action in held["routes"].items()
            if not action.name.endswith("_switch")
        },
        rules=[_rule(key, action) for key, action in held["policy"].items()],
        flows={FiveTuple(*key): _target(action) for key, action in held["flows"].items()},
        epoch=held["flow_epoch"][DEFAULT_KEY].arguments[0],
        detours={PinnedHop(*key): _alternatives(action) for key, action in held["detours"].items()},
        notes={
            (NoteKind(kind), subject): action.arguments[0]
            for (kind, subject), action in held["notes"].items()
            if kind in list(NoteKind)
        },
    )


def _target(action: Action) -> Target:
    if action.name == "forward":
        return Hop(*action.arguments)
    return _VERDICTS.get(action.name) or next(iter(action.arguments), Verdict.DROP)


def _alternatives(action: Action) -> tuple[Hop, ...]:
    return tuple(dict.fromkeys(map(Hop, action.arguments[::2], action.arguments[1::2])))


def _groups(tables: _Tables) -> dict[int, Group]:
    shares = defaultdict[int, dict[Hop, float]](dict)
    masks = defaultdict(list)
    for (group_id, *hop), action in tables["paths"].items():
        shares[group_id][Hop(*hop)] = action.arguments[0] / 1e9
    for (group_id, address, priority), action in tables["masks"].items():
        value, mask = address or (0, 0)
        masks[group_id].append(MaskEntry(value, mask, priority, Hop(*action.arguments)))
    groups = {}
    for (group_id,), (name, (*arguments, microseconds)) in tables["groups"].items():
        idle = microseconds / 1e6
        own = dict(sorted(shares[group_id].items()))
        if name == "single_hop":
            groups[group_id] = Group((Hop(*arguments),), idle, shares=own)
        elif name in _FIELDS:
            entries = tuple(sorted(masks[group_id], key=lambda entry: -entry.priority))
            if entries and not entries[-1].mask:
                groups[group_id] = Group(
                    (), idle, shares=own, masks=Masks(_FIELDS[name], 0, entries)
                )
        elif all((group_id, number) in tables["bins"] for number in range(arguments[0])):
            bins = (Hop(*tables["bins"][group_id, n].arguments) for n in range(arguments[0]))
            rotates = name == "rotate_over_bins"
            modulo = name == "divide_into_bins"
            groups[group_id] = Group(tuple(bins), idle, rotates, own, modulo=modulo)
    return groups


def _rule(key: Any, action: Action) -> Rule:
    def prefix(masked: tuple[int, int] | None) -> IPv4Network:
        value, mask = masked or (0, 0)
        return IPv4Network((IPv4Address(value), mask.bit_count()), strict=False)

    dst, src, protocol, dscp, has_ports, src_ports, dst_ports, priority = key
    if has_ports and not (src_ports or dst_ports):  # the switch leaves out a range that is whole
        dst_ports = 0, 65535
    match = Match(
        prefix(dst), prefix(src), protocol and protocol[0], dscp and dscp[0], src_ports, dst_ports
    )
    return Rule(match, _target(action), priority)
