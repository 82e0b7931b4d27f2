"""Everything that a controller can show at one moment, as plain JSON. Counts are running totals."""

from typing import Any

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.packets import Discard
from splitway.model.forwarding import Hop, Verdict
from splitway.model.wiring import switch_names
from splitway.pipeline.counters import Tally
from splitway.runtime.entries import Count
from splitway.service.names import lab_names

Snapshot = dict[str, Any]


async def take_snapshot(fabric: Fabric, split_before: set[tuple[str, str]]) -> Snapshot:
    """Read the switches' counters. A switch that is down has none, and nor has a legacy router.

    `split_before` gathers each node and destination that has had a split. Where one path is all
    that is left of it, that is among the `single_paths`.
    """
    readings = await fabric.read(
        Tally.RECEIVED, Tally.SENT, Tally.PATHS, Tally.DROPS, Tally.ALARMS, Tally.DETOURED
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

    def hop_row(node: str, group_id: int, hop: Hop, share: float) -> dict[str, Any]:
        return {
            "node": node,
            "group": group_id,
            "destination": destinations[node].get(group_id),
            "label": hop.label or None,
            "port": hop.next_hop,
            "next": neighbours.get((node, hop.next_hop)),
            "wanted": share,
            "bytes": octets(node, Tally.PATHS, (group_id, *hop)),
        }

    destinations = _destinations(fabric)
    groups = [(node, *item) for node, own in fabric.configs.items() for item in own.groups.items()]
    splits = [hop_row(node, n, *item) for node, n, group in groups for item in group.shares.items()]
    split_now = {(row["node"], row["destination"]) for row in splits}
    split_before |= split_now
    narrowed = {
        (node, destination): hop_row(node, group_id, group.bins[0], 1.0)
        for node, group_id, group in groups
        if (node, destination := destinations[node].get(group_id)) in split_before
        and (node, destination) not in split_now
        and group.bins
    }
    in_the_lab = lab_names(fabric.site)
    return {
        "time": fabric.clock(),
        "problems": dict(fabric.problems),
        "problem_switches": {key: in_the_lab[key] for key in in_the_lab.keys() & fabric.problems},
        "entries_written": fabric.written,
        "links": [
            {
                "src": link.src,
                "dst": link.dst,
                "port": out,
                "capacity": link.capacity,
                "up": index not in excluded,
                "loss": fabric.lossy_links.get(index, 0),
                "bytes": octets(link.src, Tally.SENT, out)
                if link.dst in fabric.legacy
                else octets(link.dst, Tally.RECEIVED, into),
                "watched": out in fabric.configs[link.src].watches,
                "detoured": index in fabric.detoured_links,
                "alarms": packets(link.src, Tally.ALARMS, out),
                "detoured_packets": packets(link.src, Tally.DETOURED, out),
            }
            for index, (link, (out, into)) in ports
        ],
        "splits": splits,
        "single_paths": list(narrowed.values()),
        "switches": [
            {
                "node": node,
                "name": name,
                "legacy": node in fabric.legacy,
                "up": node not in fabric.down,
                "labels": sorted(fabric.configs[node].labels),
                "tables": fabric.table_use(node),
                "drops": drops(node),
            }
            for node, name in switch_names(network).items()
        ],
    }


def _destinations(fabric: Fabric) -> dict[str, dict[int, str]]:
    """By node and group: where its traffic leaves the network."""
    owners = {prefix: host.node for host in fabric.site.wiring.hosts for prefix in host.prefixes}
    ends = {
        label: node
        for node, config in fabric.configs.items()
        for label, target in config.labels.items()
        if target is Verdict.POP
    }
    return {
        node: {
            **{
                n: ends[h.label]
                for n, g in config.groups.items()
                for h in g.shares
                if h.label in ends
            },
            **{
                target: owners[prefix]
                for prefix, target in config.routes.items()
                if isinstance(target, int) and prefix in owners
            },
        }
        for node, config in fabric.configs.items()
    }


def between(earlier: Snapshot, later: Snapshot) -> Snapshot:
    """The later snapshot, with each link's `utilisation` and each hop's `measured` share added."""

    def gained(section: str, *keys: str) -> list[int]:
        """What could not be read at either time has gained nothing that is known."""
        before = {tuple(map(row.get, keys)): row["bytes"] for row in earlier[section]}
        pairs = ((before.get(tuple(map(row.get, keys)), 0), row["bytes"]) for row in later[section])
        return [0 if None in (old, new) else max(new - old, 0) for old, new in pairs]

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
    drops = {each["node"]: sum(each["drops"].values()) for each in earlier["switches"]}
    dropped = (
        sum(each["drops"].values()) - drops.get(each["node"], 0) for each in later["switches"]
    )
    rate = sum(max(count, 0) for count in dropped) / seconds
    return later | {"links": links, "splits": splits, "drops_a_second": rate}
