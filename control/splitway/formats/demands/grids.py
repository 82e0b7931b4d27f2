"""Demands in a grid: a matrix with or without its nodes' names, or one matrix a row."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from splitway.formats.demands.collector import Collector, Numbers
from splitway.formats.demands.columns import MatrixTimes, node_numbers, time_columns
from splitway.formats.draft import MAX_NODES
from splitway.formats.files.ends import end_columns
from splitway.formats.files.lines import Lines
from splitway.formats.files.rows import Batch
from splitway.formats.files.sheets import Sheet
from splitway.formats.files.text import TextFile, open_text
from splitway.notes import some
from splitway.units.quantities import parse_rate
from splitway.units.titles import natural_order

_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,' \u00a0\u202f]*(?:[eE][-+]?\d+)?|-")
_BETWEEN_ENDS = re.compile(r"\s*(?:->|>|→|_|-|:)\s*")
_BRACKETED_UNIT = re.compile(r" ?[(\[][^()\[\]]+[)\]]$")


class Grids:
    """Tells the forms of grid apart, and reads them. The matrices that it adds count from `first`.

    A name may be in any case, unless that would make it another's too.
    """

    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._draft = collector.draft
        names = [*self._draft.nodes, *self._draft.hosts]
        self._folded = Counter(name.casefold() for name in names)
        self._spelt = {n.casefold(): n for n in names if self._folded[n.casefold()] == 1}

    def is_named_matrix(self, header: Sequence[str]) -> bool:
        """Whether a row has nodes' names after its corner."""
        known = [cell for cell in header[1:] if cell.casefold() in self._folded]
        filled = [cell for cell in header[1:] if cell]
        return header[0].casefold() not in self._folded and len(known) > len(filled) / 2

    def is_row_of_pairs(self, header: Sequence[str]) -> bool:
        """Whether a row has a time, and titles such as `a>b`."""
        return bool(time_columns(header)) and any(map(self._pair, header))

    def is_unnamed(self, row: Sequence[str]) -> bool:
        """Whether a row is only numbers, as many as a row of the matrix or the whole of it has."""
        sizes = {len(self._draft.nodes), len(self._draft.hosts or self._edges)}
        is_numeric = all(map(_NUMBER.fullmatch, row[:1000]))
        return is_numeric and any(len(row) in (size, size * size) for size in sizes if size > 1)

    def read_named_matrix(self, sheet: Sheet, first: int) -> None:
        """Read a matrix with the destinations along its top, and the sources down its side."""
        columns = [n for n in range(1, len(sheet.header)) if sheet.header[n]]
        titles = self._respelt(sheet.header)
        if len({titles[column] for column in columns}) < len(columns):
            raise sheet.error("a node has two columns")
        if end_columns(re.split(r"[\\/]", sheet.header[0]), is_directed=True) == (1, 0):
            cause = "the corner has the destinations down the side, where the sources should be"
            raise sheet.error(f"{cause}; transpose the matrix")
        sheet.take(0, *columns)
        number_of = self._collector.number_of
        unit = sheet.stated_unit(parse_rate, sheet.header[0])
        destinations = np.array([sheet.parse(titles, column, number_of) for column in columns])
        for batch in sheet.batches():
            batch.cells[:: batch.width] = self._respelt(batch.column(0))
            sources = node_numbers(sheet, batch, 0, self._collector)
            rates = _rates(sheet, batch, columns, unit)
            self._collector.add(first, sources[:, None], destinations, rates)

    def read_rows_of_pairs(self, sheet: Sheet, first: int) -> MatrixTimes:
        """Read a series with a column for each pair, and a row for each time."""
        times = MatrixTimes(sheet, self._collector)
        others = (n for n in range(len(sheet.header)) if n not in times.columns)
        columns = [n for n in others if _BETWEEN_ENDS.search(sheet.header[n])]
        sheet.take(*columns)
        pairs = [self._pair(sheet.header[column]) for column in columns]
        if None in pairs:
            raise sheet.error("expected a pair of nodes, such as a>b", columns[pairs.index(None)])
        sources, destinations = np.array(pairs).T
        units = self._units_of_pairs(sheet, columns)
        for batch in sheet.batches():
            matrices = first + times.numbers(batch)[:, None]
            rates = np.empty((len(batch), len(columns)))
            for unit, positions in units.items():
                alike = [columns[position] for position in positions]
                rates[:, positions] = _rates(sheet, batch, alike, unit)
            self._collector.add(matrices, sources, destinations, rates)
        return times

    def _units_of_pairs(self, sheet: Sheet, columns: Sequence[int]) -> dict[str, list[int]]:
        """The positions among the `columns` that each unit has: their titles', or the sheet's."""
        units: dict[str, list[int]] = {}
        for position, column in enumerate(columns):
            title = sheet.header[column]
            # A node's name may look like a unit, as in `eu-us`.
            is_bare = self._bare_pair(title) is not None
            unit = "" if is_bare else sheet.unit_of(column, parse_rate)
            units.setdefault(unit, []).append(position)
        if "" in units:
            bare = units.pop("")
            unit = sheet.stated_unit(parse_rate)
            units[unit] = sorted([*units.get(unit, []), *bare])
        return units

    def read_unnamed(self, sheet: Sheet, file: TextFile, first: int) -> int:
        """Read one matrix of bare numbers, or a flattened one a row. Return how many there were."""
        width = len(sheet.header)
        could_be_names = self.is_named_matrix(sheet.header)
        for line, text in sheet.preamble.items():
            if _NUMBER.match(text.strip()) and not re.search(r"[^\W\deE]", text):
                sheet.line = line
                raise sheet.error(f"expected {width} numbers, as in the lines below")
        sheet.supply_header([""] * width)
        sheet.take(*range(width))
        is_one = width in (len(self._draft.nodes), len(self._draft.hosts or self._edges))
        size = width if is_one else round(width**0.5)
        order = self._order(size, file)
        count = 0
        unit = sheet.stated_unit(parse_rate)
        if not unit:
            unit = "bit/s" if self._draft.is_yates else "Mbit/s"
            advice = "a first line such as `# kbit/s` changes that"
            sheet.notes.add(f"no unit is given, so the rates are taken as {unit}; {advice}")
        for batch in sheet.batches():
            rates = _rates(sheet, batch, range(width), unit, gaps=("-",))
            rows = len(batch)
            if not is_one:
                matrices = first + count + np.arange(rows)[:, None, None]
                self._collector.add(matrices, order[:, None], order, rates.reshape(-1, size, size))
            elif count + rows <= size:
                self._collector.add(first, order[count : count + rows, None], order, rates)
            count += rows
        if is_one and could_be_names:
            raise sheet.error(
                "this is ambiguous: the first row could be the nodes' names, or the first node's"
                " demands; give a row and a column of names, and leave their corner empty"
            )
        if is_one and count != size:
            raise sheet.error(f"a matrix of {size} columns needs as many rows, not {count}")
        return 1 if is_one else count

    @property
    def _edges(self) -> list[str]:
        return list(filter(self._draft.has_hosts, self._draft.nodes))

    def _respelt(self, names: Sequence[str]) -> list[str]:
        return [self._spelt.get(name.casefold(), name) for name in names]

    def _pair(self, title: str) -> tuple[int, int] | None:
        """The numbers of the two nodes in a title such as `a>b` or `a>b (kbit/s)`."""
        return self._bare_pair(title) or self._bare_pair(_BRACKETED_UNIT.sub("", title))

    def _bare_pair(self, title: str) -> tuple[int, int] | None:
        for mark in _BETWEEN_ENDS.finditer(title):
            source = self._spelt.get(title[: mark.start()].casefold())
            destination = self._spelt.get(title[mark.end() :].casefold())
            if source and destination:
                return self._collector.number_of(source), self._collector.number_of(destination)
        return None

    def _order(self, size: int, file: TextFile) -> Numbers:
        """The nodes that the rows stand for: as a hosts file has them, by number, or as listed."""
        draft = self._draft
        names = list(draft.hosts or self._edges)
        names = names if len(names) == size else list(draft.nodes)
        source = ""
        if len({name.rstrip("0123456789") for name in names}) == 1:
            names.sort(key=natural_order)
        path = _hosts_file(Path(draft.name), file.path)
        if path:
            source = f", as in {path}"
            with open_text(path, self._collector.notes) as hosts:
                lines = Lines(hosts, hosts.lines(MAX_NODES))
                names = [row[0] for row in lines if lines.parse("host", row[0], draft.node_named)]
            if len(names) != size:
                raise lines.error(f"it lists {len(names)} hosts, but the matrix has {size}")
        self._collector.notes.add(f"took the matrix's rows to be {some(names)}{source}")
        return np.array([self._collector.number_of(name) for name in names])


def _hosts_file(network: Path, demands: Path) -> Path | None:
    """YATES's list of a network's hosts, if it is beside either file or in YATES's own folder."""
    name = network.name.partition(".")[0] + ".hosts"
    for folder in (demands.parent, network.parent, network.parent / ".." / "hosts"):
        if (folder / name).is_file():
            return folder / name
    return None


def _rates(
    sheet: Sheet, batch: Batch, columns: Sequence[int], unit: str, gaps: Sequence[str] = ("", "-")
) -> NDArray[np.float64]:
    """The rates in these columns, with a row for each of the batch's. `gaps` mean no demand."""
    is_wanted = np.isin(range(batch.width), columns).tolist()
    zeros = dict.fromkeys(gaps, "0")
    cells = list(map(str.strip, itertools.compress(batch.cells, itertools.cycle(is_wanted))))
    cells = list(map(zeros.get, cells, cells))  # a gap becomes 0, and any other cell stays
    return sheet.amounts(cells, batch.lines, columns, parse_rate, unit).reshape(len(batch), -1)
