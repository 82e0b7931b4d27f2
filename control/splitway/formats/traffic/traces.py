"""A trace of flows, with one a row: `start,src,dst,bytes`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splitway.errors import InputError, suggestion
from splitway.formats.files.ends import end_columns
from splitway.formats.files.rows import Batch
from splitway.formats.files.sheets import Sheet
from splitway.formats.files.text import open_text
from splitway.model.flows import FlowTrace
from splitway.model.wiring import Wiring
from splitway.notes import Notes, some
from splitway.units.quantities import parse_size, parse_time
from splitway.units.titles import read_title

_EXPECTED = "the columns start, src, dst and bytes"
_START_TITLES = ("start", "starttime", "arrival", "arrivaltime", "time", "timestamp")
_SIZE_TITLES = ("bytes", "size", "flowsize", "sizebytes", "flowsizebytes", "octets")
_START_OF_A_COMPARISON = ["policy", "src", "dst", "bytes", "start"]  # as --flows-csv writes it
_LEAST_TIMESTAMP = 1e6  # seconds; no run waits so long for its first flow


def read_trace(path: Path, wiring: Wiring, notes: Notes) -> FlowTrace:
    """Read the flows between a wiring's hosts, and put them in the order of their starts."""
    with open_text(path, notes) as file:
        table = _TraceTable(Sheet(file, _is_header, _EXPECTED), wiring)
        parts = [table.columns(batch) for batch in table.sheet.batches()]
    if not parts:
        raise InputError(file.source, "it holds no flow")
    starts, senders, receivers, sizes, is_repeat = map(np.concatenate, zip(*parts, strict=True))
    is_local = senders == receivers
    is_empty = sizes == 0
    notes.count("left out {n} flow{s} from a host to itself", int(is_local.sum()))
    notes.count("left out {n} flow{s} of 0 bytes", int(is_empty.sum()))
    notes.count("left out {n} flow{s} of the comparison's other policies", int(is_repeat.sum()))
    kept = np.flatnonzero(~is_local & ~is_empty & ~is_repeat)
    if not len(kept):
        raise InputError(file.source, "no flow is above 0 bytes and between two hosts")
    kept = kept[np.argsort(starts[kept], kind="stable")]
    first = starts[kept[0]]
    if first >= _LEAST_TIMESTAMP:
        notes.add(f"took the starts in {path.name} as timestamps, so the first flow starts at 0")
        starts -= first
    return FlowTrace(starts[kept], senders[kept], receivers[kept], sizes[kept], path)


def _is_header(row: Sequence[str]) -> bool:
    names = {read_title(cell).name for cell in row}
    has_amounts = names.intersection(_START_TITLES) and names.intersection(_SIZE_TITLES)
    return bool(has_amounts and end_columns(row, is_directed=True))


class _TraceTable:
    """The columns of a trace, and the reading of its rows."""

    def __init__(self, sheet: Sheet, wiring: Wiring) -> None:
        self.sheet = sheet
        self._wiring = wiring
        ends = end_columns(sheet.header, is_directed=True) or ()
        self._ends_at = [sheet.required(read_title(sheet.header[end]).name) for end in ends]
        self._start_at = sheet.required(*_START_TITLES)
        self._size_at = sheet.required(*_SIZE_TITLES)
        self._time_unit = sheet.unit_of(self._start_at, parse_time)
        self._size_unit = sheet.unit_of(self._size_at, parse_size)
        is_comparison = sheet.header[: len(_START_OF_A_COMPARISON)] == _START_OF_A_COMPARISON
        self._policy_at = sheet.required("policy") if is_comparison else None
        self._first_policy = ""
        by_name = {host.name: number for number, host in enumerate(wiring.hosts)}
        by_address = {str(host.address.ip): by_name[host.name] for host in wiring.hosts}
        by_switch = {
            node: by_name[hosts[0].name]
            for node, hosts in wiring.hosts_at.items()
            if len(hosts) == 1
        }
        self._numbers = by_address | by_switch | by_name

    def columns(self, batch: Batch) -> tuple[NDArray[Any], ...]:
        """The starts, senders, receivers and sizes of some rows, and which of them are repeats."""
        starts = self._amounts(batch, self._start_at, parse_time, self._time_unit)
        senders, receivers = (self._hosts(batch, column) for column in self._ends_at)
        return starts, senders, receivers, self._sizes(batch), self._repeats(batch)

    def _repeats(self, batch: Batch) -> NDArray[np.bool_]:
        """A comparison's records have the same flows again for each policy after the first."""
        if self._policy_at is None:
            return np.zeros(len(batch.lines), bool)
        policies = batch.column(self._policy_at)
        self._first_policy = self._first_policy or policies[0]
        return np.array([policy != self._first_policy for policy in policies])

    def _amounts(
        self, batch: Batch, column: int, parser: Callable[[str], float], unit: str
    ) -> NDArray[np.float64]:
        return self.sheet.amounts(batch.column(column), batch.lines, [column], parser, unit)

    def _sizes(self, batch: Batch) -> NDArray[np.int64]:
        sizes = self._amounts(batch, self._size_at, parse_size, self._size_unit)
        # Less than a byte is rather a number in another unit.
        for row in np.flatnonzero((sizes > 0) & (sizes < 1))[:1]:
            self.sheet.line = batch.lines[row]
            cause = f"{sizes[row]:g} is less than a byte; give the unit in the title, as in size_MB"
            raise self.sheet.error(cause, self._size_at)
        return sizes.round().astype(np.int64)

    def _hosts(self, batch: Batch, column: int) -> NDArray[np.int64]:
        cells = batch.column(column)
        numbers: dict[str, int] = {}
        for cell, line in zip(cells, batch.lines, strict=True):
            if cell not in numbers:
                self.sheet.line = line
                numbers[cell] = self.sheet.parse_cell(cell.strip(), column, self._host_named)
        return np.fromiter(map(numbers.__getitem__, cells), np.int64, len(cells))

    def _host_named(self, name: str) -> int:
        if name in self._numbers:
            return self._numbers[name]
        if name in self._wiring.hosts_at:
            names = some(host.name for host in self._wiring.hosts_at[name])
            raise ValueError(f"{name} is a switch with several hosts; name one of {names}")
        known = [host.name for host in self._wiring.hosts]
        hint = suggestion(name, known) or f"; the hosts are {some(known)}"
        raise ValueError(f"there is no host {name[:80]}{hint}")
