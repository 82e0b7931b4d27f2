"""Everything that a controller can show at one moment, as plain JSON. Counts are running totals."""

import asyncio
import uuid
from collections.abc import Collection, Mapping, Sequence, Set
from typing import Any

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.packets import Discard
from splitway.controller.core.subjects import Subject
from splitway.model.wiring import switch_names
from splitway.p4runtime.entries import Count
from splitway.pipeline import schema
from splitway.pipeline.compiled import profile_of
from splitway.pipeline.counters import CounterName, Readings
from splitway.service.drains import drain_rows
from splitway.service.lab_names import lab_name
from splitway.service.neighbor_rows import interface_rows, neighbor_rows
from splitway.service.split_rows import find_lsp_ends, split_rows

Snapshot = dict[str, Any]
_Row = dict[str, Any]

# A network with more switches is large. Only there does a snapshot spare any work.
_MOST_SWITCHES = 128
_MOST_HOPS = 100_000  # in the splits of a large network, unless they are asked for
_READ_AT_ONCE = 4  # switches of a large network, so that a repair's writes wait behind little else
_COUNTERS = (
    CounterName.RECEIVED,
    CounterName.SENT,
    CounterName.DROPS,
    CounterName.ALARMS,
    CounterName.PAUSES,
    CounterName.DETOURED,
)
CLOCK = uuid.uuid4().hex  # tells this process's times from another's


def is_large(fabric: Fabric) -> bool:
    """Whether there are too many switches to read them all for each request."""
    return len(fabric.configs) > _MOST_SWITCHES


async def take_snapshot(
    fabric: Fabric, split_before: set[tuple[str, str]], splits_at: Collection[str] | None = None
) -> Snapshot:
    """Read the switches' counters. A switch that is down has none, and nor has a legacy router.

    `split_before` gathers each node and destination that has had a split. Where one path is all
    that is left of it, that is among the `single_paths`. Both are given for the nodes in
    `splits_at`: by default for all, or for none of a large network with very many hops.
    """
    hops = {
        node: fabric.table_use(node).get(schema.PATHS_TABLE, (0, 0))[0] for node in fabric.configs
    }
    if splits_at is None:
        has_too_many = is_large(fabric) and sum(hops.values()) > _MOST_HOPS
        splits_at = () if has_too_many else hops.keys()
    now = fabric.clock()
    with_splits = [node for node in fabric.configs if node in splits_at]
    others = [node for node in fabric.configs if node not in splits_at]
    reader = _Reader(fabric)
    await asyncio.gather(reader.read(with_splits, CounterName.PATHS), reader.read(others))
    readings = reader.readings
    splits = []
    single_paths = []
    lsp_ends = await find_lsp_ends(fabric) if with_splits else {}
    for node in with_splits:
        own_splits, own_single_paths = split_rows(fabric, node, readings, lsp_ends, split_before)
        splits += own_splits
        single_paths += own_single_paths
        await asyncio.sleep(0)
    switches = []
    for node, name in switch_names(fabric.site.network).items():
        switches.append(_switch_row(fabric, node, name, readings))
        await asyncio.sleep(0)
    return {
        "time": now,
        "clock": CLOCK,
        **_state(fabric),
        "links": _link_rows(fabric, readings, reader.times),
        "splits": splits,
        "single_paths": single_paths,
        "hops_left_out": sum(hops[node] for node in others),
        "switches": switches,
        "interfaces": interface_rows(fabric),
        "neighbors": neighbor_rows(fabric),
    }


def refreshed(snapshot: Snapshot, fabric: Fabric) -> Snapshot:
    """A snapshot with the present problems and faults. Its counts and its `time` stay.

    A row that has not changed is the same object.
    """

    def updated(row: _Row, news: _Row) -> _Row:
        return row if news.items() <= row.items() else row | news

    excluded = fabric.excluded_links
    links = [
        updated(row, _link_state(fabric, n, excluded)) for n, row in enumerate(snapshot["links"])
    ]
    switches = [
        updated(row, {"up": row["node"] not in fabric.down}) for row in snapshot["switches"]
    ]
    return snapshot | _state(fabric) | {"links": links, "switches": switches}


class _Reader:
    """Gathers the switches' `readings`, and their `times`, which can be seconds apart."""

    def __init__(self, fabric: Fabric) -> None:
        self.readings: dict[str, Readings] = {}
        self.times: dict[str, float] = {}
        self._fabric = fabric
        self._at_once = _READ_AT_ONCE if is_large(fabric) else _MOST_SWITCHES

    async def read(self, nodes: Sequence[str], *more: CounterName) -> None:
        for start in range(0, len(nodes), self._at_once):
            batch = nodes[start : start + self._at_once]
            # They are read now, even if one of them keeps this waiting.
            self.times.update(dict.fromkeys(batch, self._fabric.clock()))
            self.readings.update(await self._fabric.read(*_COUNTERS, *more, nodes=batch))


def problem_rows(problems: Mapping[Subject, str], names: Mapping[str, str]) -> _Row:
    """A snapshot's keys for the open problems. `names` has each node's name in the lab."""
    in_the_lab = {str(subject): lab_name(subject, names) for subject in problems}
    return {
        "problems": {str(subject): problem for subject, problem in problems.items()},
        "problem_switches": {subject: name for subject, name in in_the_lab.items() if name},
    }


def _state(fabric: Fabric) -> _Row:
    names = switch_names(fabric.site.network)
    return problem_rows(fabric.problems, names) | {
        "entries_written": fabric.written,
        "drained": drain_rows(fabric),
    }


def _link_state(fabric: Fabric, index: int, excluded: Set[int]) -> _Row:
    is_drained = index in fabric.site.drained_links
    is_idle = is_drained and index in fabric.detached.idle
    return {
        "up": index not in excluded and not is_idle,
        "drained": is_drained,
        "fault": _fault(fabric, index),
        "loss": 0 if index in fabric.link_mtus else fabric.lossy_links.get(index, 0),
        "detoured": index in fabric.detoured_links,
    }


def _link_rows(
    fabric: Fabric, readings: Mapping[str, Readings], times: Mapping[str, float]
) -> list[_Row]:
    """A link's bytes are counted where they arrive, unless that is a router."""

    def octets(node: str, counter: CounterName, port: int) -> int | None:
        return readings[node][counter].get(port, Count()).octets if node in readings else None

    def packets(node: str, counter: CounterName, port: int) -> int | None:
        return readings[node][counter][port].packets if node in readings else None

    excluded = fabric.excluded_links
    rows = []
    for index, link in enumerate(fabric.site.network.links):
        out, into = fabric.site.wiring.link_ports[index]
        leads_to_router = link.dst in fabric.legacy
        if leads_to_router:
            carried = octets(link.src, CounterName.SENT, out)
        else:
            carried = octets(link.dst, CounterName.RECEIVED, into)
        rows.append(
            {
                "src": link.src,
                "dst": link.dst,
                "port": out,
                "capacity": link.capacity,
                **_link_state(fabric, index, excluded),
                "offered": leads_to_router,
                "bytes": carried,
                "time": times[link.src if leads_to_router else link.dst],
                "watched": out in fabric.configs[link.src].watches,
                "alarms": packets(link.src, CounterName.ALARMS, out),
                "pauses": packets(link.src, CounterName.PAUSES, out),
                "detoured_packets": packets(link.src, CounterName.DETOURED, out),
            }
        )
    return rows


def _switch_row(fabric: Fabric, node: str, name: str, readings: Mapping[str, Readings]) -> _Row:
    counted = readings.get(node, {}).get(CounterName.DROPS, {})
    discards = {why.value: fabric.packets.discards[node, why.value] for why in Discard}
    is_up = node not in fabric.down
    is_known = is_up and node in fabric.switches
    return {
        "node": node,
        "name": name,
        "legacy": node in fabric.legacy,
        "up": is_up,
        "drained": any(drain.node == node for drain in fabric.site.drained),
        "profile": profile_of(fabric.switches[node].pipeline) if is_known else None,
        "labels": sorted(fabric.configs[node].labels),
        "tables": fabric.table_use(node) if is_up else {},
        "drops": {reason: count.packets for reason, count in counted.items()} | discards,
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
