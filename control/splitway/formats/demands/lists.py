"""Demands with one a row: `src,dst,rate`, and perhaps a time and a unit."""

from collections.abc import Sequence

from splitway.formats.demands.collector import Collector
from splitway.formats.demands.columns import MatrixTimes, node_numbers
from splitway.formats.files.ends import end_columns
from splitway.formats.files.rows import Batch
from splitway.formats.files.sheets import Sheet
from splitway.units.quantities import parse_rate
from splitway.units.titles import is_rate_unit, read_title, with_unit

_RATE_NAMES = ("rate", "demand", "demandvalue", "value", "bw", "bandwidth", "traffic", "volume")


def is_list(header: Sequence[str]) -> bool:
    """Whether a row has the titles of the two ends and of a rate."""
    return bool(end_columns(header, is_directed=True) and _rate_columns(header))


def read_list(sheet: Sheet, collector: Collector, first: int) -> MatrixTimes:
    """Add the rows to the matrices that count from `first`."""
    titles = [sheet.header[column] for column in end_columns(sheet.header, is_directed=True) or ()]
    source, destination = (sheet.required(read_title(title).name) for title in titles)
    times = MatrixTimes(sheet, collector)
    unit_at = sheet.column("unit", "units")
    columns = _rate_columns(sheet.header)
    if len(columns) > 1:
        one, other = (sheet.header[column] for column in columns[:2])
        raise sheet.error(f"either {one} or {other} could be the rate; call one column rate")
    column = columns[0]
    unit = sheet.unit_of(column, parse_rate)
    for batch in sheet.batches():
        sources = node_numbers(sheet, batch, source, collector)
        destinations = node_numbers(sheet, batch, destination, collector)
        cells = batch.column(column)
        shared_unit = unit
        if unit_at is not None:
            if unit:
                _require_unit(sheet, batch, unit_at, unit)
            row_units = batch.column(unit_at)
            if len(set(row_units)) > 1:
                cells = list(map(with_unit, cells, row_units))
            else:
                shared_unit = row_units[0] or unit
        rates = sheet.amounts(cells, batch.lines, [column], parse_rate, shared_unit)
        collector.add(first + times.numbers(batch), sources, destinations, rates)
    return times


def _require_unit(sheet: Sheet, batch: Batch, column: int, unit: str) -> None:
    """Raise if a column of units contradicts the unit that the rates' title or a heading gives."""
    cells = batch.column(column)
    for other in set(cells) - {""}:
        sheet.line = batch.lines[cells.index(other)]
        if sheet.unit_size(other, column, parse_rate) != parse_rate(f"1 {unit}"):
            raise sheet.error(f"the rate could be in {unit} or in {other}; name one unit")


def _rate_columns(header: Sequence[str]) -> list[int]:
    """The columns called `rate` or with its unit, or else any that could be.

    One called `demand` comes last, since it is often an id.
    """
    titles = list(map(read_title, header))
    found = [n for n, t in enumerate(titles) if t.name in _RATE_NAMES or is_rate_unit(t.unit)]
    sure = [n for n in found if titles[n].name == "rate" or is_rate_unit(titles[n].unit)]
    return sure or [n for n in found if titles[n].name != "demand"] or found
