"""Demands with one a row: `src,dst,rate`, and perhaps a time and a unit."""

from collections.abc import Sequence

from splitway.formats.demands.collector import Collector
from splitway.formats.demands.columns import Moments, node_numbers
from splitway.formats.files.ends import end_columns
from splitway.formats.files.sheets import Sheet
from splitway.units.quantities import parse_rate
from splitway.units.titles import is_rate_unit, read_title, with_unit

_RATE_NAMES = ("rate", "demand", "demandvalue", "value", "bw", "bandwidth", "traffic", "volume")


def is_list(header: Sequence[str]) -> bool:
    """Whether a row has the titles of the two ends and of a rate."""
    return bool(end_columns(header, is_directed=True) and _rate_columns(header))


def read_list(sheet: Sheet, collector: Collector, first: int) -> Moments:
    """Add the rows to the matrices that count from `first`."""
    titles = [sheet.header[column] for column in end_columns(sheet.header, is_directed=True) or ()]
    source, destination = (sheet.required(read_title(title).name) for title in titles)
    moments = Moments(sheet, collector)
    unit_at = sheet.column("unit", "units")
    if len(columns := _rate_columns(sheet.header)) > 1:
        one, other = (sheet.header[column] for column in columns[:2])
        raise sheet.error(f"either {one} or {other} could be the rate; call one column rate")
    column = columns[0]
    unit = sheet.unit_of(column, parse_rate)
    for batch in sheet.batches():
        ends = [node_numbers(sheet, batch, end, collector) for end in (source, destination)]
        cells = batch.column(column)
        own = [] if unit_at is None else batch.column(unit_at)
        for other in set(own) - {""} if unit else ():
            sheet.line = batch.lines[own.index(other)]
            assert unit_at is not None
            if sheet.parse({unit_at: f"1 {other}"}, unit_at, parse_rate) != parse_rate(f"1 {unit}"):
                raise sheet.error(f"the rate could be in {unit} or in {other}; name one unit")
        if len(set(own)) > 1:
            cells = list(map(with_unit, cells, own))
        shared = own[0] if len(set(own)) == 1 and own[0] else unit
        rates = sheet.amounts(cells, batch.lines, [column], parse_rate, shared)
        collector.add(first + moments.numbers(batch), ends[0], ends[1], rates)
    return moments


def _rate_columns(header: Sequence[str]) -> list[int]:
    """Those called `rate` or with its unit, or else any that could be. `demand` is often an id."""
    titles = list(map(read_title, header))
    found = [n for n, t in enumerate(titles) if t.name in _RATE_NAMES or is_rate_unit(t.unit)]
    sure = [n for n in found if titles[n].name == "rate" or is_rate_unit(titles[n].unit)]
    return sure or [n for n in found if titles[n].name != "demand"] or found
