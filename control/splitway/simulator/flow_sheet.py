"""Every flow's record as CSV, with one row a flow."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splitway.formats.exports.sheets import as_cell, csv_text, require_replaceable
from splitway.simulator.document import scaled_key
from splitway.simulator.results import Simulation

_STARTS = tuple(
    f"{policy}src,dst,bytes,start,{completion},"
    for policy in ("", "policy,")
    for completion in ("completion", scaled_key("completion"))
)
_ROWS_AT_ONCE = 1 << 16


def check_replaceable(path: Path) -> None:
    """Refuse to overwrite anything but an earlier run's flows."""
    require_replaceable(path, _STARTS, "the records of flows")


def flow_sheet(results: Mapping[str, Simulation], names_policy: bool) -> Iterator[str]:
    """The CSV's text, in pieces. What is unknown of an unfinished flow is empty.

    If the rates were scaled to fit, the headers of the times say so, as the keys of the JSON do.
    """
    first = next(iter(results.values()))
    headers = list(first.flow_columns(slice(0)))
    if first.scenario.is_scaled_to_fit:
        headers = list(map(scaled_key, headers))
    yield csv_text([["policy", *headers] if names_policy else headers])
    for policy, result in results.items():
        for row in range(0, len(result.records), _ROWS_AT_ONCE):
            columns = result.flow_columns(slice(row, row + _ROWS_AT_ONCE))
            cells = [_cells(column) for column in columns.values()]
            if names_policy:
                cells.insert(0, [as_cell(policy)] * len(cells[0]))
            yield csv_text(zip(*cells, strict=True))


def _cells(column: NDArray[Any]) -> list[object]:
    if column.dtype == object:
        escaped = {name: as_cell(name) for name in set(column)}
        return [escaped[name] for name in column]
    cells = column.astype(object)
    cells[np.isnan(column)] = None
    return list(cells)
