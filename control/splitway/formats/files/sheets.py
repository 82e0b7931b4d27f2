"""Tables in text, as people, tools and spreadsheets save them."""

import contextlib
import csv
import functools
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from splitway.errors import InputError
from splitway.formats.files.decimals import decimal_mark_in, plain_number, plain_numbers
from splitway.formats.files.stated_units import unit_in, with_row_of_units
from splitway.formats.files.text import MAX_LINES, TextFile
from splitway.units.quantities import LARGEST
from splitway.units.titles import read_title, units_in, with_unit

Value = TypeVar("Value")
_Row = Sequence[str] | Mapping[int, str]

_DELIMITERS = ",;\t| "
_LINES_SEARCHED = 50
_WHOLE = slice(0, None)
_CELLS_A_BATCH = 1 << 16
_SPREADSHEET_ERRORS = ("#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!")
_TITLE = re.compile(r"(?![\W_]*sep=.\W*$)[^#\w]*\w")  # `sep=;` is a hint for Excel
_QUOTED_HASH = re.compile(rb'"(#[^"\n]{0,200})"')


@dataclass
class Batch:
    """The cells of some rows, one row after the other, and the rows' line numbers.

    A list for each row would keep the garbage collector busy for most of the time.
    """

    lines: list[int]
    cells: list[str]
    width: int

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, position: int) -> list[str]:
        """The cells of one column."""
        return list(map(str.strip, self.cells[position :: self.width]))

    def row(self, number: int) -> list[str]:
        """The cells of one row."""
        return list(map(str.strip, self.cells[number * self.width : (number + 1) * self.width]))


class Sheet:
    """The rows under a header. `preamble` has the lines above it, by their numbers.

    Those lines, the columns and the units in their titles are all `Unread` until a reader asks for
    them. A row that starts with # is a comment, unless its first cell is quoted or one of `names`.
    """

    def __init__(
        self,
        file: TextFile,
        is_header: Callable[[Sequence[str]], bool],
        expected: str,
        *,
        names: Collection[str] = (),
        most_lines: int = MAX_LINES,
        part: slice = _WHOLE,
    ) -> None:
        """`is_header` gets a row, and `expected` describes one for the error.

        `part` picks the lines of one table in a file of several.
        """
        self.source = file.source
        self.notes = file.notes
        self._file = file
        self._names = names
        self._most_lines = most_lines
        self._part = part
        self._taken: set[int] = set()
        self._units_taken: set[str] = set()
        head = list(itertools.islice(self._lines_after(part.start), _LINES_SEARCHED))
        for self.delimiter in filter(file.head.__contains__, _DELIMITERS):
            if found := self._find_header(head, is_header):
                break
        else:
            raise InputError(self.source, f"found no header; expected {expected}")
        self.line, self.header = found
        self._header_line = self.line
        *above, own = head[: self.line - part.start]
        self.preamble = dict(enumerate(above, start=part.start + 1))
        file.unread.take_line(own)
        for text in above:
            if _TITLE.match(text) or text.startswith(_SPREADSHEET_ERRORS):
                file.unread.add_line(text)
        _, below = next(self._data_rows(), (0, []))
        if titles := with_row_of_units(self.header, below):
            self.header = titles
            self._header_line += 1
        for column, title in enumerate(self.header):
            self._enter(column, title)

    def has_no_header(self, titles: Sequence[str]) -> None:
        """Take the row that was found as the first of the data, under these titles."""
        self.take(*range(len(self.header)))
        self._taken.clear()
        self.header = list(titles)
        self._header_line = self.line - 1
        for text in list(self.preamble.values())[-1:]:  # a comment may be a header that is unknown
            words = text.replace("#", " ").split(self.delimiter.strip() or None)
            if len(words) == len(titles) and all(map(str.strip, words)):
                self._file.unread.add_line(text)
        for column, title in enumerate(titles):
            self._enter(column, title)

    def take(self, *columns: int, with_units: bool = True) -> None:
        """Say that the reader uses these columns, and whether it heeds their titles' units."""
        self._taken.update(columns)
        for column in columns:
            key = self._part.start, column
            self._file.unread.take("column", key)
            self._file.unread.take("unit", key)
            if not with_units and (unit := read_title(self.header[column]).unit):
                self._file.unread.add("unit", key, f"{unit} of {self.header[column]}")

    def column(self, *names: str) -> int | None:
        """Take the first of the names that the header has, and return its position."""
        header = [read_title(cell).name for cell in self.header]
        if (name := next((name for name in names if name in header), None)) is None:
            return None
        if header.count(name) > 1:
            raise self.error(f"there are two columns called {name}")
        self.take(header.index(name), with_units=False)
        return header.index(name)

    def required(self, *names: str) -> int:
        """The same for a column that the header is known to have."""
        column = self.column(*names)
        assert column is not None
        return column

    def unit_of(self, column: int, parser: Callable[[str], float]) -> str:
        """Take a column, and return the unit of its bare numbers: its title's, or the sheet's."""
        self.take(column)
        if unit := read_title(self.header[column]).unit:
            self.parse({column: f"1 {unit}"}, column, parser)
            return unit
        return self.stated_unit(parser, self.header[column])

    def stated_unit(self, parser: Callable[[str], float], title: str = "") -> str:
        """The unit of this kind that `title` gives, or else the lines above the header, if any."""
        if found := unit_in(self.source, {self.line: title}, parser, is_title=True):
            return found[1]
        if not (found := unit_in(self.source, self.preamble, parser)):
            return ""
        line, unit = found
        self.notes.add(f"took numbers without a unit as {unit}, as line {line} says")
        self._units_taken.add(unit)
        for text in self.preamble.values():
            units = {mention.unit for mention in units_in(text)}
            if units and units <= self._units_taken:
                self._file.unread.take_line(text)
        return unit

    def __iter__(self) -> Iterator[list[str]]:
        """The rows. `line` follows along."""
        for batch in self.batches():
            for number, self.line in enumerate(batch.lines):
                yield batch.row(number)

    def batches(self, end: str | None = None) -> Iterator[Batch]:
        """The rows, many at a time. A row of only the word `end`, in lower case, is the last."""
        width = len(self.header)
        batch = Batch([], [], width)
        title = self.header[0]
        for line, row in self._data_rows():
            if len(row) != width or row[0] == title or not row[0] or row[0][0] in "#\t":
                if row[0].strip().casefold() == end and not any(row[1:]):
                    break
                if not (row := self._tidied(line, row)):
                    continue
            batch.lines.append(line)
            batch.cells += row
            if len(batch.cells) >= _CELLS_A_BATCH:
                yield self._checked(batch)
                batch = Batch([], [], width)
        if batch:
            yield self._checked(batch)

    def error(self, cause: str, column: int | None = None) -> InputError:
        """An error in the current row."""
        named = "" if column is None else f", column {self.header[column] or column + 1}"
        return InputError(self.source, cause, place=f"line {self.line}{named}")

    def parse(self, row: _Row, column: int, parser: Callable[[str], Value]) -> Value:
        """Read a cell with a function that raises ValueError."""
        try:
            if not row[column]:
                raise ValueError("the cell is empty")
            return parser(row[column])
        except ValueError as error:
            raise self.error(str(error), column) from None

    def amount(
        self, row: _Row, column: int, parser: Callable[[str], float], unit: str = ""
    ) -> float:
        """Read a number of 0 or more, with the file's own decimal mark. A bare one has `unit`."""
        text = row[column]
        if not unit and len(text) < 16 and text.isascii() and text.isdigit():
            return float(text)
        value = self.parse(row, column, lambda cell: parser(with_unit(self.plain(cell), unit)))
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
        with contextlib.suppress(ValueError):
            numbers, units = plain_numbers(cells, self._is_decimal)
            factors = {own: parser(f"1 {own or unit}") for own in set(units)}
            numbers *= np.fromiter(map(factors.__getitem__, units), float)
            if 0 <= numbers.min() <= numbers.max() <= LARGEST:
                return numbers
        known: dict[str, float] = {}
        for number, cell in enumerate(cells):
            if cell not in known:
                self.line = lines[number // len(columns)]
                column = columns[number % len(columns)]
                known[cell] = self.amount({column: cell}, column, parser, unit)
        return np.fromiter(map(known.__getitem__, cells), float, len(cells))

    def plain(self, text: str) -> str:
        """A cell whose number has no grouping, and a point for its decimal mark."""
        return plain_number(text, self._is_decimal)

    def _find_header(
        self, head: Sequence[str], is_header: Callable[[Sequence[str]], bool]
    ) -> tuple[int, list[str]] | None:
        """The first row that is a header under the current delimiter, and its line."""
        rows: list[tuple[int, list[str]]] = []
        with contextlib.suppress(InputError):
            rows.extend(self._numbered_rows(head, self._part.start))
        for number, (line, cells) in enumerate(rows):
            row = self._header_in(cells)
            if not any(row) or not is_header(row):
                continue
            # Between spaces, more words than any row has cells are a sentence, or longer titles.
            widths = [len(below) for _, below in rows[number + 1 :] if below[0][:1] not in "#"]
            is_wordy = self.delimiter == " " and not any(cell[:1].isdigit() for cell in row)
            if not is_wordy or len(row) <= max(widths, default=len(row)):
                return line, row
        return None

    def _enter(self, column: int, title: str) -> None:
        if title:
            self._file.unread.add("column", (self._part.start, column), title)

    def _checked(self, batch: Batch) -> Batch:
        """A column without a title is unread once it holds something."""
        for column, title in enumerate(self.header):
            if not title and column not in self._taken and any(batch.column(column)):
                self._enter(column, f"number {column + 1}")
        return batch

    def _is_decimal(self, mark: str) -> bool | None:
        """Whether the mark in a number such as 1.234 starts its decimals, if that is known."""
        if mark == "." and self.delimiter != ";" and not self._has_commas_in_cells:
            return True
        if self._decimal_mark:
            return mark == self._decimal_mark
        if self.delimiter == ";":
            return True if mark == "," and self._decimal_mark is None else None
        return True if mark == "." else None

    @functools.cached_property
    def _has_commas_in_cells(self) -> bool:
        pattern = rb'"[^"\n]*\d,\d' if self.delimiter == "," else rb",\d"
        return bool(re.search(pattern, self._file.data))

    @functools.cached_property
    def _decimal_mark(self) -> str | None:
        texts = ("\n".join(row) for _, row in self._data_rows() if "#" not in row[0])
        return decimal_mark_in(iter(lambda: "\n".join(itertools.islice(texts, 1000)), ""))

    @functools.cached_property
    def _quoted_names(self) -> set[str]:
        return {found[1].decode() for found in _QUOTED_HASH.finditer(self._file.data)}

    def _header_in(self, row: list[str]) -> list[str]:
        """Tools often write their header as a comment."""
        row = [cell.strip() for cell in row]
        if row and row[0].startswith("#") and not self._is_name(row):
            row[0] = row[0].lstrip("# ")
            row = row if row[0] or self.delimiter != " " else row[1:]
        if self.delimiter == " ":  # a unit in brackets belongs to the title before it
            row = re.sub(r"\0(?=[(\[])", " ", "\0".join(row)).split("\0")
        while row and not row[-1]:
            row.pop()
        return row

    def _is_name(self, row: Sequence[str]) -> bool:
        is_data = row[0] in self._names or row[0] in _SPREADSHEET_ERRORS
        return is_data or (any(row[1:]) and row[0] in self._quoted_names)

    def _tidied(self, line: int, row: list[str]) -> list[str]:
        """A row as long as the header, or an empty one if it holds no data."""
        row = [cell.strip() for cell in row]
        width = len(self.header)
        if not any(row) or row[:width] == self.header:
            return []
        if row[0].startswith("#") and not self._is_name(row):
            looks_like_data = self.delimiter != " " and len(row) == width and all(row)
            self.notes.count("skipped {n} row{s} with # at the start", looks_like_data)
            return []
        if row[0].startswith("#"):
            self._file.unread.take_line(self.delimiter.join(row))
        if any(row[width:]):
            self.line = line
            raise self.error("the row has more cells than the header; is a comma in a value?")
        return (row + [""] * width)[:width]

    def _data_rows(self) -> Iterator[tuple[int, list[str]]]:
        return self._numbered_rows(self._lines_after(self._header_line), self._header_line)

    def _lines_after(self, line: int) -> Iterator[str]:
        return itertools.islice(self._file.lines(self._most_lines), line, self._part.stop)

    def _numbered_rows(
        self, lines: Iterable[str], skipped: int = 0
    ) -> Iterator[tuple[int, list[str]]]:
        if self.delimiter == " ":
            lines = (line.replace("\t", " ").strip() for line in lines)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        try:
            for row in reader:
                yield skipped + reader.line_num, row or [""]
        except csv.Error as error:
            place = f"line {skipped + reader.line_num}"
            raise InputError(self.source, str(error), place=place) from None
