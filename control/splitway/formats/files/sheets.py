"""Tables in text, as people, tools and spreadsheets save them."""

import contextlib
import itertools
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from splitway.errors import InputError
from splitway.formats.files.decimals import DecimalMark, plain_number, plain_numbers
from splitway.formats.files.headers import HeaderTest, find_header
from splitway.formats.files.rows import DELIMITERS, SPREADSHEET_ERRORS, Batch, RowReader
from splitway.formats.files.stated_units import unit_in, with_row_of_units
from splitway.formats.files.text import MAX_LINES, TextFile
from splitway.units.quantities import LARGEST, is_small_integer
from splitway.units.titles import read_title, units_in, with_unit

Value = TypeVar("Value")

_LINES_SEARCHED = 50
_WHOLE = slice(0, None)
_CELLS_A_BATCH = 1 << 16
_CAPTION = re.compile(r"(?![\W_]*sep=.\W*$)[^#\w]*\w")  # `sep=;` is a hint for Excel


class Sheet:
    """A table's columns and cells. `preamble` has the lines above its header, by their numbers.

    Those lines, the columns and the units in their titles are all `Unread` until a reader asks for
    them. A row that starts with # is a comment, unless its first cell is quoted or one of `names`.
    """

    def __init__(
        self,
        file: TextFile,
        is_header: HeaderTest,
        expected: str,
        *,
        names: Collection[str] = (),
        most_lines: int = MAX_LINES,
        part: slice = _WHOLE,
    ) -> None:
        """Find the header: the row that `is_header` accepts. `expected` describes it in errors.

        `part` picks the lines of one table in a file of several.
        """
        self.source = file.source
        self.notes = file.notes
        self._unread = file.unread
        self._start = part.start
        self._taken: set[int] = set()
        self._units_taken: set[str] = set()

        lines = itertools.islice(file.lines(most_lines), part.start, part.stop)
        head = list(itertools.islice(lines, _LINES_SEARCHED))
        readers = (
            RowReader(file, delimiter, names, most_lines, part.start, part.stop)
            for delimiter in DELIMITERS
            if delimiter in file.head
        )
        found = find_header(readers, head, is_header)
        if found is None:
            raise InputError(self.source, f"found no header; expected {expected}")
        self.header, self.line, self._rows = found
        self._rows.start = self.line
        self._decimal_mark = DecimalMark(self._rows)

        *above, header_text = head[: self.line - part.start]
        self.preamble = dict(enumerate(above, start=part.start + 1))
        self._unread.take_line(header_text)
        for text in above:
            if _CAPTION.match(text) or text.startswith(SPREADSHEET_ERRORS):
                self._unread.add_line(text)

        _, first_row = next(iter(self._rows), (0, []))
        titles = with_row_of_units(self.header, first_row)
        if titles:
            self.header = titles
            self._rows.start += 1
        self._add_unread_columns()

    def supply_header(self, titles: Sequence[str]) -> None:
        """Take the row that was found as the first of the data, under these titles."""
        self.take(*range(len(self.header)))
        self._taken.clear()
        self.header = list(titles)
        self._rows.start = self.line - 1
        if self.preamble:  # a comment just above may be a header whose titles are unknown
            text = self.preamble[max(self.preamble)]
            words = text.replace("#", " ").split(self._rows.delimiter.strip() or None)
            if len(words) == len(titles) and all(map(str.strip, words)):
                self._unread.add_line(text)
        self._add_unread_columns()

    def take(self, *columns: int, with_units: bool = True) -> None:
        """Say that the reader uses these columns, and whether it heeds their titles' units."""
        self._taken.update(columns)
        for column in columns:
            key = self._start, column
            self._unread.take("column", key)
            self._unread.take("unit", key)
            if not with_units and (unit := read_title(self.header[column]).unit):
                self._unread.add("unit", key, f"{unit} of {self.header[column]}")

    def column(self, *names: str) -> int | None:
        """Take the first of the names that the header has, and return its position."""
        header = [read_title(cell).name for cell in self.header]
        for name in names:
            if header.count(name) > 1:
                raise self.error(f"there are two columns called {name}")
            if name in header:
                self.take(header.index(name), with_units=False)
                return header.index(name)
        return None

    def required(self, *names: str) -> int:
        """Take a column that the header is known to have, and return its position."""
        column = self.column(*names)
        assert column is not None
        return column

    def unit_of(self, column: int, parser: Callable[[str], float]) -> str:
        """Take a column, and return the unit of its bare numbers: its title's, or the sheet's."""
        self.take(column)
        unit = read_title(self.header[column]).unit
        if not unit:
            return self.stated_unit(parser, self.header[column])
        self.unit_size(unit, column, parser)  # refuses a unit of another kind
        return unit

    def unit_size(self, unit: str, column: int, parser: Callable[[str], float]) -> float:
        """What one of a unit comes to. If `parser` does not know it, the error names the column."""
        return self.parse_cell(f"1 {unit}", column, parser)

    def stated_unit(self, parser: Callable[[str], float], title: str = "") -> str:
        """The unit of this kind that `title` gives, or else the lines above the header, if any."""
        found = unit_in(self.source, {self.line: title}, parser, is_title=True)
        if found:
            return found.unit
        found = unit_in(self.source, self.preamble, parser)
        if not found:
            return ""
        line, unit = found
        self.notes.add(f"took numbers without a unit as {unit}, as line {line} says")
        self._units_taken.add(unit)
        for text in self.preamble.values():
            units = {mention.unit for mention in units_in(text)}
            if units and units <= self._units_taken:
                self._unread.take_line(text)
        return unit

    def __iter__(self) -> Iterator[list[str]]:
        """The rows. `line` follows along."""
        for batch in self.batches():
            for number, line in enumerate(batch.lines):
                self.line = line
                yield batch.row(number)

    def batches(self, end: str | None = None) -> Iterator[Batch]:
        """The rows, many at a time. A row of only the word `end`, in lower case, is the last."""
        width = len(self.header)
        batch = Batch([], [], width)
        title = self.header[0]
        for line, row in self._rows:
            # Most rows are plain data, and pass with this one test.
            if len(row) != width or row[0] == title or not row[0] or row[0][0] in "#\t":
                if row[0].strip().casefold() == end and not any(row[1:]):
                    break
                row = self._tidied(line, row)
                if not row:
                    continue
            batch.lines.append(line)
            batch.cells += row
            if len(batch.cells) >= _CELLS_A_BATCH:
                self._add_untitled_columns(batch)
                yield batch
                batch = Batch([], [], width)
        if batch:
            self._add_untitled_columns(batch)
            yield batch

    def error(self, cause: str, column: int | None = None) -> InputError:
        """An error in the current row."""
        named = "" if column is None else f", column {self.header[column] or column + 1}"
        return InputError(self.source, cause, place=f"line {self.line}{named}")

    def parse(self, row: Sequence[str], column: int, parser: Callable[[str], Value]) -> Value:
        """Read one of a row's cells with a function that raises ValueError."""
        return self.parse_cell(row[column], column, parser)

    def parse_cell(self, text: str, column: int, parser: Callable[[str], Value]) -> Value:
        """Read a text of the current row with a parser. An error names the line and `column`."""
        if not text:
            raise self.error("the cell is empty", column)
        try:
            return parser(text)
        except ValueError as error:
            raise self.error(str(error), column) from None

    def amount(
        self, text: str, column: int, parser: Callable[[str], float], unit: str = ""
    ) -> float:
        """Read a number of 0 or more, with the file's own decimal mark. A bare one has `unit`."""
        if not unit and is_small_integer(text):
            return float(text)
        value = self.parse_cell(
            text, column, lambda cell: parser(with_unit(self.plain(cell), unit))
        )
        if value < 0:
            raise self.error(f"{text} is negative", column)
        return value

    def amounts(
        self,
        cells: Sequence[str],
        lines: Sequence[int],
        columns: Sequence[int],
        parser: Callable[[str], float],
        unit: str,
    ) -> NDArray[np.float64]:
        """`amount` for many cells. They are those of the `columns`, line after line."""
        with contextlib.suppress(ValueError):  # all at once, unless a cell is unusual or wrong
            numbers, units = plain_numbers(cells, self._decimal_mark.is_decimal)
            factors = {own: parser(f"1 {own or unit}") for own in set(units)}
            numbers *= np.fromiter(map(factors.__getitem__, units), float)
            if 0 <= numbers.min() <= numbers.max() <= LARGEST:
                return numbers
        known: dict[str, float] = {}
        for number, cell in enumerate(cells):
            if cell not in known:
                self.line = lines[number // len(columns)]
                column = columns[number % len(columns)]
                known[cell] = self.amount(cell, column, parser, unit)
        return np.fromiter(map(known.__getitem__, cells), float, len(cells))

    def plain(self, text: str) -> str:
        """A cell whose number has no grouping, and a point for its decimal mark."""
        return plain_number(text, self._decimal_mark.is_decimal)

    def _add_unread_columns(self) -> None:
        for column, title in enumerate(self.header):
            if title:
                self._unread.add("column", (self._start, column), title)

    def _add_untitled_columns(self, batch: Batch) -> None:
        """A column without a title counts as unread once it holds something."""
        for column, title in enumerate(self.header):
            if not title and column not in self._taken and any(batch.column(column)):
                self._unread.add("column", (self._start, column), f"number {column + 1}")

    def _tidied(self, line: int, row: list[str]) -> list[str]:
        """A row as long as the header, or an empty one if it holds no data."""
        row = [cell.strip() for cell in row]
        width = len(self.header)
        if not any(row) or row[:width] == self.header:
            return []
        if self._rows.is_comment(row):
            looks_like_data = self._rows.delimiter != " " and len(row) == width and all(row)
            if looks_like_data:
                self.notes.count("skipped {n} row{s} with # at the start")
            return []
        if row[0].startswith("#"):
            self._unread.take_line(self._rows.delimiter.join(row))
        if any(row[width:]):
            self.line = line
            raise self.error("the row has more cells than the header; is a comma in a value?")
        return (row + [""] * width)[:width]
