"""A sweep as columns and as CSV, with one row a run."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from splitway.experiments.sweeps.run import Run
from splitway.formats.exports.sheets import as_cell, csv_text, require_replaceable

_START = "policy,seed,"
_COUNTS = ("drops.", "pin_events.", "packets.dropped.")
_NO_COLUMNS = ("drop_places",)


def check_replaceable(path: Path) -> None:
    """Refuse to overwrite anything but an earlier sweep's CSV. Demands are CSV files too."""
    require_replaceable(path, (_START,), "runs")


def columns(runs: Sequence[Run]) -> dict[str, list[Any]]:
    """Each run's values, by name. Nested figures get names such as `flow_completion.all.p99`."""
    rows = [
        {"policy": point.policy, "seed": point.seed, **point.values, **_figures(result)}
        for point, result in runs
    ]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    pairs = list(zip(rows, runs, strict=True))
    return {key: [row.get(key, _if_missing(key, run)) for row, run in pairs] for key in keys}


def _figures(result: Mapping[str, Any]) -> dict[str, object]:
    """A run's plain values. Counts of a kind that it does not keep have no column of their own."""
    values = flattened({key: value for key, value in result.items() if key not in _NO_COLUMNS})
    return {key: value for key, value in values if f"{key}." not in _COUNTS}


def _if_missing(key: str, run: Run) -> int | None:
    """A count that a run does not list is zero, if it keeps such counts. All else is unknown."""
    is_kept = run.result.get(key.partition(".")[0], {}) is not None
    return 0 if key.startswith(_COUNTS) and is_kept else None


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
