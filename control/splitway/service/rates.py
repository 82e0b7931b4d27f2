"""What happened between two snapshots: the links' utilisations, the splits and the drops."""

import operator
from typing import Any

from splitway.service.snapshot import Snapshot


def between(earlier: Snapshot, later: Snapshot) -> Snapshot:
    """The later snapshot, with the means over the `seconds` since the earlier one added.

    Those are each link's `utilisation`, each hop's `measured` share, and `drops_a_second`. One is
    None if its counter was not read both times, or has been reset in between.
    """
    seconds = later["time"] - earlier["time"]
    # Two controllers' clocks have nothing in common.
    is_comparable = seconds > 0 and earlier.get("clock") == later.get("clock")
    before = {(link["src"], link["port"]): link for link in earlier["links"]}
    links = []
    for link in later["links"]:
        old = before.get((link["src"], link["port"]), {})
        octets = _increase(old.get("bytes"), link["bytes"])
        # An older controller gives a link no time of its own.
        span = link.get("time", later["time"]) - old.get("time", earlier["time"])
        utilisation = None
        if is_comparable and octets is not None and span > 0:
            utilisation = octets * 8e-6 / span / link["capacity"]
        links.append(link | {"utilisation": utilisation})
    return later | {
        "seconds": seconds if is_comparable else None,
        "links": links,
        "splits": _measured_splits(earlier, later),
        "drops_a_second": _dropped(earlier, later) / seconds if is_comparable else None,
    }


def _increase(old: int | None, new: int | None) -> int | None:
    """What a counter gained, or None if it was not read both times or has been reset."""
    return None if old is None or new is None or new < old else new - old


def _measured_splits(earlier: Snapshot, later: Snapshot) -> list[dict[str, Any]]:
    """The later splits, each hop with the share of its group's bytes that it was `measured` to get.

    A hop that is new has counted from zero. One unknown hop leaves all of its group unknown.
    """
    key_of = operator.itemgetter("node", "group", "port", "label")
    group_of = operator.itemgetter("node", "group")
    before = {key_of(hop): hop["bytes"] for hop in earlier["splits"]}
    increases = [_increase(before.get(key_of(hop), 0), hop["bytes"]) for hop in later["splits"]]
    totals: dict[object, int | None] = {}
    for hop, octets in zip(later["splits"], increases, strict=True):
        total = totals.get(group_of(hop), 0)
        totals[group_of(hop)] = None if total is None or octets is None else total + octets
    splits = []
    for hop, octets in zip(later["splits"], increases, strict=True):
        total = totals[group_of(hop)]
        measured = (octets or 0) / total if total else None
        splits.append(hop | {"measured": measured, "idle": total == 0})
    return splits


def _dropped(earlier: Snapshot, later: Snapshot) -> int:
    """The packets dropped between two snapshots.

    A switch that was down at the first has only the controller's own reasons there, so its total
    so far does not count.
    """
    before = {switch["node"]: switch["drops"] for switch in earlier["switches"]}
    return sum(
        _increase(before.get(switch["node"], {}).get(reason), count) or 0
        for switch in later["switches"]
        for reason, count in switch["drops"].items()
    )
