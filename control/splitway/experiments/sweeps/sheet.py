"""A sweep as columns and as CSV, with one row a run."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from splitway.experiments.sweeps.run import Run
from splitway.formats.exports.sheets import as_cell, csv_text, require_replaceable

_START = "policy,seed,"
_COUNTS = ("drops.", "pin_events.", "packets.dropped.")


def check_replaceable(path: Path) -> None:
    """Refuse to overwrite anything but an earlier sweep's CSV. Demands are CSV files too."""
    require_replaceable(path, (_START,), "runs")


def columns(runs: Sequence[Run]) -> dict[str, list[Any]]:
    """Each run's values, by name. Nested figures get names such as `flow_completion.all.p99`."""
    rows = [
        {"policy": point.policy, "seed": point.seed, **point.values, **dict(flattened(result))}
        for point, result in runs
    ]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    # A count that a run does not list is zero, and any other missing figure is unknown.
    missing = {key: 0 for key in keys if key.startswith(_COUNTS)}
    return {key: [row.get(key, missing.get(key)) for row in rows] for key in keys}


def sheet(runs: Sequence[Run]) -> str:
    """The CSV's text."""
    table = columns(runs)
    rows = (table, *zip(*table.values(), strict=True))
    return csv_text(map(as_cell, row) for row in rows)


def flattened(value: object, key: str = "") -> Iterator[tuple[str, object]]:
    """Each plain value, with the keys and the indices that lead to it."""
    if isinstance(value, Mapping | list):
        members = value.items() if isinstance(value, Mapping) else enumerate(value)
        for name, inner in members:
            yield from flattened(inner, f"{key}.{name}" if key else str(name))
    else:
        yield key, value
