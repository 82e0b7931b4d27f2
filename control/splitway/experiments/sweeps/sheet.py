"""A sweep as columns and as CSV, with one row a run."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from splitway.errors import InputError
from splitway.experiments.sweeps.run import Run

_START = "policy,seed,"
_FORMULA = re.compile(r"\s*[-=+@]|[\t\r\n]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_COUNTS = ("drops.", "pin_events.", "packets.dropped.")


def check_replaceable(path: Path) -> None:
    """Refuse to overwrite anything but an earlier sweep's CSV. Demands are CSV files too."""
    if path.exists() and not path.is_file():
        raise InputError(str(path), "exists and is not a regular file")
    with contextlib.suppress(OSError), path.open(encoding="utf-8-sig", errors="replace") as file:
        if file.read(len(_START)) not in ("", _START):
            raise InputError(str(path), "holds something other than runs; choose another name")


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
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, table))
    for row in zip(*table.values(), strict=True):
        writer.writerow(map(_cell, row))
    return text.getvalue()


def flattened(value: object, key: str = "") -> Iterator[tuple[str, object]]:
    """Each plain value, with the keys and the indices that lead to it."""
    if isinstance(value, Mapping | list):
        members = value.items() if isinstance(value, Mapping) else enumerate(value)
        for name, inner in members:
            yield from flattened(inner, f"{key}.{name}" if key else str(name))
    else:
        yield key, value


def _cell(value: object) -> object:
    """Escape a value: a spreadsheet would run text that starts as a formula does."""
    if not isinstance(value, str):
        return value
    text = value.encode(errors="replace").decode()
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
