"""Everything that a controller can show at one moment, as plain JSON. Counts are running totals."""

import operator
import uuid
from typing import Any

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.packets import Discard
from splitway.model.forwarding import Hop, Verdict
from splitway.model.wiring import switch_names
from splitway.p4runtime.entries import Count
from splitway.pipeline.counters import CounterName
from splitway.service.lab_names import lab_names

Snapshot = dict[str, Any]

_CLOCK = uuid.uuid4().hex  # tells this process's times from another's


async def take_snapshot(fabric: Fabric, split_before: set[tuple[str, str]]) -> Snapshot:
    """Read the switches' counters. A switch that is down has none, and nor has a legacy router.

    `split_before` gathers each node and destination that has had a split. Where one path is all
    that is left of it, that is among the `single_paths`.
    """
    now = fabric.clock()  # when the others are read, even if one switch keeps this waiting
    readings = await fabric.read(
        CounterName.RECEIVED,
        CounterName.SENT,
        CounterName.PATHS,
        CounterName.DROPS,
        CounterName.ALARMS,
        CounterName.DETOURED,
    )
    network = fabric.site.network
    excluded = fabric.excluded_links
    ports = list(enumerate(zip(network.links, fabric.site.wiring.link_ports, strict=True)))
    neighbours = {(link.src, out): link.dst for _, (link, (out, _)) in ports}

    def octets(node: str, tally: CounterName, key: object) -> int | None:
        return readings[node][tally].get(key, Count()).octets if node in readings else None

    def packets(node: str, tally: CounterName, port: int) -> int | None:
        return readings[node][tally][port].packets if node in readings else None

    def drops(node: str) -> dict[str, int]:
        counted = readings.get(node, {}).get(CounterName.DROPS, {})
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
            "bytes": octets(node, CounterName.PATHS, (group_id, *hop)),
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
        "time": now,
        "clock": _CLOCK,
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
                "fault": _fault(fabric, index),
                "loss": 0 if index in fabric.link_mtus else fabric.lossy_links.get(index, 0),
                "offered": link.dst in fabric.legacy,
                "bytes": octets(link.src, CounterName.SENT, out)
                if link.dst in fabric.legacy
                else octets(link.dst, CounterName.RECEIVED, into),
                "watched": out in fabric.configs[link.src].watches,
                "detoured": index in fabric.detoured_links,
                "alarms": packets(link.src, CounterName.ALARMS, out),
                "detoured_packets": packets(link.src, CounterName.DETOURED, out),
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
                "tables": {} if node in fabric.down else fabric.table_use(node),
                "drops": drops(node),
            }
            for node, name in switch_names(network).items()
        ],
    }


def _fault(fabric: Fabric, index: int) -> str | None:
    """What is known to be wrong with a link. It may work, if only its switch does not answer."""
    link = fabric.site.network.links[index]
    if not fabric.daemons and not fabric.down.isdisjoint((link.src, link.dst)):
        return "switch down"
    if index in fabric.silent_links or index in fabric.alarmed_links:
        return "dead"
    if index in fabric.link_mtus:
        return "small MTU"
    return "lossy" if index in fabric.lossy_links else None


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
    """The later snapshot, with the means over the `seconds` since the earlier one added.

    Those are each link's `utilisation`, each hop's `measured` share, and `drops_a_second`. One is
    None if its counter was not read both times, or has been reset in between.
    """
    seconds = later["time"] - earlier["time"]
    # Two controllers' clocks have nothing in common.
    is_comparable = seconds > 0 and earlier.get("clock") == later.get("clock")
    before = {(link["src"], link["port"]): link["bytes"] for link in earlier["links"]}
    links = []
    for link in later["links"]:
        octets = _gain(before.get((link["src"], link["port"])), link["bytes"])
        utilisation = None
        if is_comparable and octets is not None:
            utilisation = octets * 8e-6 / seconds / link["capacity"]
        links.append(link | {"utilisation": utilisation})
    return later | {
        "seconds": seconds if is_comparable else None,
        "links": links,
        "splits": _measured_splits(earlier, later),
        "drops_a_second": _dropped(earlier, later) / seconds if is_comparable else None,
    }


def _gain(old: int | None, new: int | None) -> int | None:
    return None if old is None or new is None or new < old else new - old


def _measured_splits(earlier: Snapshot, later: Snapshot) -> list[dict[str, Any]]:
    """A hop that is new has counted from zero. One unknown hop leaves all of its group unknown."""
    key_of = operator.itemgetter("node", "group", "port", "label")
    group_of = operator.itemgetter("node", "group")
    before = {key_of(hop): hop["bytes"] for hop in earlier["splits"]}
    gains = [_gain(before.get(key_of(hop), 0), hop["bytes"]) for hop in later["splits"]]
    totals: dict[object, int | None] = {}
    for hop, octets in zip(later["splits"], gains, strict=True):
        total = totals.get(group_of(hop), 0)
        totals[group_of(hop)] = None if total is None or octets is None else total + octets
    splits = []
    for hop, octets in zip(later["splits"], gains, strict=True):
        total = totals[group_of(hop)]
        measured = (octets or 0) / total if total else None
        splits.append(hop | {"measured": measured, "idle": total == 0})
    return splits


def _dropped(earlier: Snapshot, later: Snapshot) -> int:
    """A switch that was down has only the controller's own reasons, and not its total so far."""
    before = {each["node"]: each["drops"] for each in earlier["switches"]}
    return sum(
        _gain(before.get(each["node"], {}).get(reason), count) or 0
        for each in later["switches"]
        for reason, count in each["drops"].items()
    )
