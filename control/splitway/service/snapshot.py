"""Everything that a controller can show at one moment, as plain JSON. Counts are running totals."""

from typing import Any

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.packets import Discard
from splitway.pipeline.counters import Tally
from splitway.runtime.entries import Count

Snapshot = dict[str, Any]


async def take_snapshot(fabric: Fabric) -> Snapshot:
    """Read the switches' counters. A switch that is down has none."""
    readings = await fabric.read(
        Tally.RECEIVED, Tally.PATHS, Tally.DROPS, Tally.ALARMS, Tally.DETOURED
    )
    network, excluded = fabric.site.network, fabric.excluded_links
    ports = list(enumerate(zip(network.links, fabric.site.wiring.link_ports, strict=True)))
    neighbours = {(link.src, out): link.dst for _, (link, (out, _)) in ports}

    def octets(node: str, tally: Tally, key: object) -> int | None:
        return readings[node][tally].get(key, Count()).octets if node in readings else None

    def packets(node: str, tally: Tally, port: int) -> int | None:
        return readings[node][tally][port].packets if node in readings else None

    def drops(node: str) -> dict[str, int]:
        counted = readings.get(node, {}).get(Tally.DROPS, {})
        discards = {why.value: fabric.packets.discards[node, why.value] for why in Discard}
        return {reason: count.packets for reason, count in counted.items()} | discards

    return {
        "time": fabric.clock(),
        "problems": dict(fabric.problems),
        "entries_written": fabric.written,
        "links": [
            {
                "src": link.src,
                "dst": link.dst,
                "port": out,
                "capacity": link.capacity,
                "up": index not in excluded,
                "loss": fabric.lossy_links.get(index, 0),
                "bytes": octets(link.dst, Tally.RECEIVED, into),
                "watched": out in fabric.configs[link.src].watches,
                "detoured": index in fabric.detoured_links,
                "alarms": packets(link.src, Tally.ALARMS, out),
                "detoured_packets": packets(link.src, Tally.DETOURED, out),
            }
            for index, (link, (out, into)) in ports
        ],
        "splits": [
            {
                "node": node,
                "group": group_id,
                "label": hop.label or None,
                "port": hop.next_hop,
                "next": neighbours.get((node, hop.next_hop)),
                "wanted": share,
                "bytes": octets(node, Tally.PATHS, (group_id, *hop)),
            }
            for node, config in fabric.configs.items()
            for group_id, group in config.groups.items()
            for hop, share in group.shares.items()
        ],
        "switches": [
            {
                "node": node,
                "up": node not in fabric.down,
                "labels": sorted(config.labels),
                "tables": fabric.table_use(node),
                "drops": drops(node),
            }
            for node, config in fabric.configs.items()
        ],
    }


def between(earlier: Snapshot, later: Snapshot) -> Snapshot:
    """The later snapshot, with each link's `utilisation` and each hop's `measured` share added."""

    def gained(section: str, *keys: str) -> list[int]:
        before = {tuple(map(row.get, keys)): row["bytes"] or 0 for row in earlier[section]}
        rows = later[section]
        return [
            max((row["bytes"] or 0) - before.get(tuple(map(row.get, keys)), 0), 0) for row in rows
        ]

    seconds = later["time"] - earlier["time"]
    links = [
        link | {"utilisation": octets * 8e-6 / seconds / link["capacity"]}
        for link, octets in zip(later["links"], gained("links", "src", "port"), strict=True)
    ]
    hops = list(
        zip(later["splits"], gained("splits", "node", "group", "port", "label"), strict=True)
    )
    totals: dict[tuple[str, int], int] = {}
    for hop, octets in hops:
        totals[hop["node"], hop["group"]] = totals.get((hop["node"], hop["group"]), 0) + octets
    splits = [
        hop | {"measured": octets / total if (total := totals[hop["node"], hop["group"]]) else None}
        for hop, octets in hops
    ]
    return later | {"links": links, "splits": splits}
