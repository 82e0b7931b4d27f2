"""A sweep as CSV, with one row a run."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from splitway.errors import InputError
from splitway.experiments.sweeps.run import Run

_START = "policy,seed,"
_FORMULA = re.compile(r"\s*[-=+@]|[\t\r\n]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_COUNTS = ("drops.", "pin_events.", "packets.dropped.")


def check_replaceable(path: Path) -> None:
    """Demands are CSV files too, and a slip of the hand should not cost one."""
    if path.exists() and not path.is_file():
        raise InputError(str(path), "exists and is not a regular file")
    with contextlib.suppress(OSError), path.open(encoding="utf-8-sig", errors="replace") as file:
        if file.read(len(_START)) not in ("", _START):
            raise InputError(str(path), "holds something other than runs; choose another name")


def sheet(runs: Sequence[Run]) -> str:
    """Nested figures get columns such as `flow_completion.small.median`."""
    rows = [
        {"policy": point.policy, "seed": point.seed, **point.values, **dict(flattened(result))}
        for point, result in runs
    ]
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.writer(text := io.StringIO())
    writer.writerow(map(_cell, columns))
    for row in rows:
        writer.writerow(_cell(row.get(k, 0 if k.startswith(_COUNTS) else None)) for k in columns)
    return text.getvalue()


def flattened(value: object, key: str = "") -> Iterator[tuple[str, object]]:
    """Each plain value, with the keys and the indices that lead to it."""
    if isinstance(value, Mapping | list):
        for name, inner in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from flattened(inner, f"{key}.{name}" if key else str(name))
    else:
        yield key, value


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts as a formula does, unless an apostrophe leads."""
    if not isinstance(value, str):
        return value
    text = value.encode(errors="replace").decode()
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
