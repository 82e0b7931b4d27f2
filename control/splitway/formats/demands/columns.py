"""The columns that sheets of demands have in common: nodes, times, and rates with their unit."""

import contextlib
from collections.abc import Sequence

import numpy as np

from splitway.errors import InputError
from splitway.formats.demands.collector import Collector, Numbers
from splitway.formats.files.rows import Batch
from splitway.formats.files.sheets import Sheet
from splitway.formats.files.times import WrongTimeError, likely_unit, seconds_of
from splitway.units.quantities import parse_time
from splitway.units.titles import read_title

_CLOCK_NAMES = ("time", "timestamp", "datetime", "t", "ts", "epoch")
_UNIT_NAMES = {"seconds": "s", "second": "s", "minute": "min", "hour": "h", "day": "days"}
_COUNT_NAMES = ("period", "slot", "interval", "step", "timestep", "tm", "matrix", "snapshot")


def node_numbers(sheet: Sheet, batch: Batch, column: int, collector: Collector) -> Numbers:
    """The numbers of the nodes that a column names."""
    cells = batch.column(column)
    known = {}
    for name in dict.fromkeys(cells):
        try:
            known[name] = collector.number_of(name)
        except ValueError as error:
            sheet.line = batch.lines[cells.index(name)]
            raise sheet.error(str(error) if name else "the cell is empty", column) from None
    return np.fromiter(map(known.__getitem__, cells), np.intp, len(cells))


def time_columns(header: Sequence[str]) -> list[int]:
    """The columns that could tell the matrices of a series apart, a date before a time."""
    names = [title.name or title.unit.lower() for title in map(read_title, header)]
    found = [n for n, name in enumerate(names) if name == "date"]
    found += [n for n, name in enumerate(names) if name in _CLOCK_NAMES][:1]
    return found or [n for n, name in enumerate(names) if name in (*_UNIT_NAMES, *_COUNT_NAMES)]


class MatrixTimes:
    """Numbers the matrices of a sheet by what its `time_columns` hold, which may be none."""

    def __init__(self, sheet: Sheet, collector: Collector) -> None:
        self.columns = time_columns(sheet.header)
        self._sheet = sheet
        self._collector = collector
        self._numbers: dict[str, int] = {}
        self._lines: list[int] = []
        sheet.take(*self.columns)
        if len(self.columns) > 1 and sheet.column("date") is None:
            one, other = (sheet.header[column] for column in self.columns[:2])
            raise sheet.error(f"either {one} or {other} could be the time; call one column time")

    def __len__(self) -> int:
        return len(self._numbers) or 1

    def numbers(self, batch: Batch) -> Numbers:
        """The matrix of each row."""
        if not self.columns:
            return np.zeros(len(batch), np.intp)
        cells = batch.column(self.columns[0])
        for column in self.columns[1:]:
            cells = list(map(" ".join, zip(cells, batch.column(column), strict=True)))
        for text, line in dict(zip(cells, batch.lines, strict=True)).items():
            if text not in self._numbers:
                self._numbers[text] = len(self._lines)
                self._lines.append(line)
        self._collector.require_room(0, len(self._lines))
        return np.fromiter(map(self._numbers.__getitem__, cells), np.intp, len(cells))

    def seconds(self) -> list[float] | None:
        """The time of each matrix, from the earliest, if the sheet gives times."""
        if not self._numbers:
            return None
        title = read_title(self._sheet.header[self.columns[0]])
        texts = list(self._numbers)
        unit = title.unit or _UNIT_NAMES.get(title.name, "")
        has_separators = any(sign in text for text in texts for sign in ":/")
        if not has_separators and texts[0].count(".") < 2:  # so they may be bare numbers
            with contextlib.suppress(ValueError, InputError):
                texts = list(map(self._sheet.plain, texts))
            if not unit and title.name not in _COUNT_NAMES:
                unit = self._sheet.stated_unit(parse_time)
                unit = unit or likely_unit(texts, title.name == "date", self._sheet.notes)
        try:
            return seconds_of(texts, unit)
        except WrongTimeError as error:
            self._sheet.line = self._lines[error.index]
            raise self._sheet.error(str(error), self.columns[0]) from None
