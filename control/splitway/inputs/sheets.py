"""CSV files, as people and spreadsheets save them."""

import csv
import functools
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from splitway.errors import InputError
from splitway.inputs.text import read_text
from splitway.model.units import parse_number, parse_rate, parse_size

Value = TypeVar("Value")
_Row = Sequence[str] | Mapping[int, str]

_DELIMITERS = ",;\t|"
_LINES_SEARCHED = 50
_BARE_IS_PLAIN = (parse_number, parse_rate, parse_size)  # so whole numbers can skip them
_LEADING_NUMBER = re.compile(r"([-+]?[\d.,]*\d)(.*)", re.DOTALL)
_GROUP_SPACES = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2019](?=\d{3}(?!\d))")
# For each decimal mark: numbers that can only be read with it, and those that could be grouped.
_ONLY_WITH = {
    mark: re.compile(rf"(?<![\d.,])(?:0[{mark}]\d+|\d+[{mark}](?:\d{{1,2}}|\d{{4,}}))(?![\d.,])")
    for mark in ".,"
}
_GROUPED_BY = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}


class Sheet:
    """The rows under a header. Anything above the header, blank rows and comments are skipped."""

    def __init__(
        self, path: Path, is_header: Callable[[Sequence[str]], bool], expected: str
    ) -> None:
        """`is_header` gets a row in lower case, and `expected` describes one for the error."""
        self.source = str(path)
        self._text = read_text(path)
        head = "".join(itertools.islice(io.StringIO(self._text), _LINES_SEARCHED))
        for delimiter in _DELIMITERS:
            self._delimiter = delimiter
            for line, row in self._rows(head):
                if is_header([cell.casefold() for cell in row]):
                    self.header, self.line, self._header_line = row, line, line
                    return
        raise InputError(self.source, f"found no header; expected {expected}")

    def column(self, *names: str) -> int | None:
        """The position of the first of the names that the header has."""
        header = [cell.casefold() for cell in self.header]
        if repeated := next((name for name in names if header.count(name) > 1), None):
            raise self.error(f"there are two columns called {repeated}")
        return next((header.index(name) for name in names if name in header), None)

    def required(self, *names: str) -> int:
        """The position of a column that the header is known to have."""
        column = self.column(*names)
        assert column is not None
        return column

    def __iter__(self) -> Iterator[list[str]]:
        """The rows, each as long as the header. `line` follows along."""
        width = len(self.header)
        for line, row in self._rows(self._text):
            self.line = line
            if self.line <= self._header_line or row == self.header or row[0].startswith("#"):
                continue
            if len(row) > width and any(row[width:]):
                raise self.error("the row has more cells than the header; is a comma in a value?")
            yield row if len(row) == width else (row + [""] * width)[:width]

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

    def amount(self, row: _Row, column: int, parser: Callable[[str], float]) -> float:
        """Read a number of 0 or more, with the file's own decimal mark, and perhaps a unit."""
        text = row[column]
        if parser in _BARE_IS_PLAIN and len(text) < 16 and text.isascii() and text.isdigit():
            return float(text)
        if (value := self.parse(row, column, lambda cell: parser(self._plain(cell)))) < 0:
            raise self.error(f"{text} is negative", column)
        return value

    def _plain(self, text: str) -> str:
        """A number with no grouping, and with a point for its decimal mark."""
        if not (parts := _LEADING_NUMBER.fullmatch(_GROUP_SPACES.sub("", text))):
            return text
        number, rest = parts.groups()
        marks = [mark for mark in number if mark in ".,"]
        if not marks:
            return number + rest
        whole, decimals = number, ""
        if marks.count(marks[-1]) == 1 and (len(marks) > 1 or self._is_decimal(number, marks[0])):
            whole, _, decimals = number.rpartition(marks.pop())
        if marks and not _GROUPED_BY[marks[0]].fullmatch(whole):
            raise ValueError(f"{text!r} is not a number")
        return f"{re.sub('[.,]', '', whole)}.{decimals}{rest}"

    def _is_decimal(self, number: str, mark: str) -> bool:
        """Whether the one mark in a number, such as 1.234, starts its decimals."""
        if not _GROUPED_BY[mark].fullmatch(number) or (mark == "." and self._delimiter != ";"):
            return True
        if len(self._decimal_marks) == 1:
            return mark in self._decimal_marks
        if mark == "," and self._delimiter == ";" and not self._decimal_marks:
            return True
        plain = number.replace(mark, "")
        raise ValueError(f"{number} could be {plain} or a decimal; write {plain} or {number}0")

    @functools.cached_property
    def _decimal_marks(self) -> Collection[str]:
        """The marks that some number in the file leaves no doubt about."""
        cells = (
            cell for line, row in self._rows(self._text) if line > self._header_line for cell in row
        )
        text = "\n".join(cells)
        return [mark for mark, pattern in _ONLY_WITH.items() if pattern.search(text)]

    def _rows(self, text: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(text), delimiter=self._delimiter, skipinitialspace=True)
        try:
            for row in reader:
                if any(row := [cell.strip() for cell in row]):
                    yield reader.line_num, row
        except csv.Error as error:
            raise InputError(self.source, str(error), place=f"line {reader.line_num}") from None
