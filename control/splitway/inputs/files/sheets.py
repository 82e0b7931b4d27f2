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
from splitway.inputs.files.decimals import decimal_mark_in, plain_number, plain_numbers
from splitway.inputs.files.foreign import refuse_text
from splitway.inputs.files.text import MAX_LINES, TextFile
from splitway.model.notes import Notes, some
from splitway.model.titles import read_title, with_unit
from splitway.model.units import LARGEST

Value = TypeVar("Value")
_Row = Sequence[str] | Mapping[int, str]

_DELIMITERS = ",;\t| "
_LINES_SEARCHED = 50
_CELLS_A_BATCH = 1 << 16
_SPREADSHEET_ERRORS = ("#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!")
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

    A row that starts with # is a comment, unless its first cell is quoted or one of `names`.
    """

    def __init__(
        self,
        file: TextFile,
        is_header: Callable[[Sequence[str]], bool],
        expected: str,
        notes: Notes,
        *,
        names: Collection[str] = (),
        most_lines: int = MAX_LINES,
    ) -> None:
        """`is_header` gets a row, and `expected` describes one for the error."""
        self.source, self.notes = file.source, notes
        self._file, self._names, self._most_lines = file, names, most_lines
        head = list(itertools.islice(file.lines(most_lines), _LINES_SEARCHED))
        for self.delimiter in filter(file.head.__contains__, _DELIMITERS):
            with contextlib.suppress(InputError):
                for line, row in self._numbered_rows(head):
                    if any(row := self._header_in(row)) and is_header(row):
                        self.header, self.line, self._header_line = row, line, line
                        self.preamble = dict(enumerate(head[: line - 1], start=1))
                        return
        refuse_text(self.source, file.head)
        raise InputError(self.source, f"found no header; expected {expected}")

    def has_no_header(self, titles: Sequence[str]) -> None:
        """Take the row that was found as the first of the data, under these titles."""
        self.header, self._header_line = list(titles), self._header_line - 1

    def column(self, *names: str) -> int | None:
        """The position of the first of the names that the header has, with or without a unit."""
        header = [read_title(cell).name for cell in self.header]
        if (name := next((name for name in names if name in header), None)) is None:
            return None
        if header.count(name) > 1:
            raise self.error(f"there are two columns called {name}")
        return header.index(name)

    def required(self, *names: str) -> int:
        """The position of a column that the header is known to have."""
        column = self.column(*names)
        assert column is not None
        return column

    def note_unused(self, used: Collection[int | None]) -> None:
        """Say which columns were ignored."""
        if unused := [cell for n, cell in enumerate(self.header) if cell and n not in used]:
            self.notes.add(f"ignored the column{'s' * (len(unused) > 1)} {some(unused, 6)}")

    def __iter__(self) -> Iterator[list[str]]:
        """The rows. `line` follows along."""
        for batch in self.batches():
            for number, self.line in enumerate(batch.lines):
                yield batch.row(number)

    def batches(self, end: str | None = None) -> Iterator[Batch]:
        """The rows, many at a time. A row of only the word `end`, in lower case, is the last."""
        width = len(self.header)
        above = [row for _, row in self._numbered_rows(self.preamble.values())]
        skipped = sum(width == sum(map(bool, row)) and row[0][:1] != "#" for row in above)
        self.notes.count("skipped {n} row{s} above the header", skipped)
        batch, title = Batch([], [], width), self.header[0]
        for line, row in self._data_rows():
            if len(row) != width or row[0] == title or not row[0] or row[0][0] in "#\t":
                if row[0].strip().casefold() == end and not any(row[1:]):
                    break
                if not (row := self._tidied(line, row)):
                    continue
            batch.lines.append(line)
            batch.cells += row
            if len(batch.cells) >= _CELLS_A_BATCH:
                yield batch
                batch = Batch([], [], width)
        if batch:
            yield batch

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
                self.line, column = lines[number // len(columns)], columns[number % len(columns)]
                known[cell] = self.amount({column: cell}, column, parser, unit)
        return np.fromiter(map(known.__getitem__, cells), float, len(cells))

    def unit_of(self, column: int, parser: Callable[[str], float]) -> str:
        """The unit that a column's title gives, if any."""
        if unit := read_title(self.header[column]).unit:
            self.parse({column: f"1 {unit}"}, column, parser)
        return unit

    def plain(self, text: str) -> str:
        """A cell whose number has no grouping, and a point for its decimal mark."""
        return plain_number(text, self._is_decimal)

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
        while row and not row[-1]:
            row.pop()
        return row

    def _is_name(self, row: Sequence[str]) -> bool:
        is_data = row[0] in self._names or row[0] in _SPREADSHEET_ERRORS
        return is_data or (any(row[1:]) and row[0] in self._quoted_names)

    def _tidied(self, line: int, row: list[str]) -> list[str]:
        """A row as long as the header, or an empty one if it holds no data."""
        row, width = [cell.strip() for cell in row], len(self.header)
        if not any(row) or row[:width] == self.header:
            return []
        if row[0].startswith("#") and not self._is_name(row):
            looks_like_data = self.delimiter != " " and len(row) == width and all(row)
            self.notes.count("skipped {n} row{s} with # at the start", looks_like_data)
            return []
        if any(row[width:]):
            self.line = line
            raise self.error("the row has more cells than the header; is a comma in a value?")
        return (row + [""] * width)[:width]

    def _data_rows(self) -> Iterator[tuple[int, list[str]]]:
        lines = itertools.islice(self._file.lines(self._most_lines), self._header_line, None)
        return self._numbered_rows(lines, self._header_line)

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
