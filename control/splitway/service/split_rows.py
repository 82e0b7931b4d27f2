"""A snapshot's rows for the WCMP groups: each hop, its wanted share, and its bytes."""

import asyncio
from collections.abc import Mapping
from typing import Any

from splitway.controller.core.fabric import Fabric
from splitway.model.forwarding import Hop, Verdict
from splitway.p4runtime.entries import Count
from splitway.pipeline.counters import CounterName, Readings

_Row = dict[str, Any]


def split_rows(
    fabric: Fabric,
    node: str,
    readings: Mapping[str, Readings],
    lsp_ends: Mapping[int, str],
    split_before: set[tuple[str, str]],
) -> tuple[list[_Row], list[_Row]]:
    """A row for each hop of a node's WCMP groups, and for each former split with one path left."""
    site = fabric.site
    groups = fabric.configs[node].groups
    destinations = _destinations(fabric, node, lsp_ends)

    def hop_row(group_id: int, hop: Hop, share: float) -> _Row:
        link = site.link_at.get((node, hop.next_hop))
        octets = None
        if node in readings:
            octets = readings[node][CounterName.PATHS].get((group_id, *hop), Count()).octets
        return {
            "node": node,
            "group": group_id,
            "destination": destinations.get(group_id),
            "label": hop.label or None,
            "port": hop.next_hop,
            "next": None if link is None else site.network.links[link].dst,
            "wanted": share,
            "bytes": octets,
        }

    splits = [
        hop_row(group_id, hop, share)
        for group_id, group in groups.items()
        for hop, share in group.shares.items()
    ]
    split_now = {(node, row["destination"]) for row in splits}
    split_before |= split_now
    single_paths = {}
    for group_id, group in groups.items():
        pair = node, destinations.get(group_id)
        if pair in split_before and pair not in split_now and group.bins:
            single_paths[pair] = hop_row(group_id, group.bins[0], 1.0)
    return splits, list(single_paths.values())


async def find_lsp_ends(fabric: Fabric) -> dict[int, str]:
    """The node that pops each label."""
    ends: dict[int, str] = {}
    pop = Verdict.POP
    for node, config in fabric.configs.items():
        ends |= {label: node for label, target in config.labels.items() if target is pop}
        await asyncio.sleep(0)
    return ends


def _destinations(fabric: Fabric, node: str, lsp_ends: Mapping[int, str]) -> dict[int, str]:
    """The egress node of the traffic of each of a node's groups."""
    config = fabric.configs[node]
    nodes = {number: name for name, number in fabric.site.network.switch_numbers.items()}
    egresses = {}
    for group_id, group in config.groups.items():
        for hop in group.shares:
            if hop.label in lsp_ends:
                egresses[group_id] = lsp_ends[hop.label]
    for number, group_id in config.egresses.items():
        egresses[group_id] = nodes[number]
    return egresses
