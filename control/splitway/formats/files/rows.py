"""Splits the lines of a table into rows of cells."""

import csv
import functools
import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from splitway.errors import line_error
from splitway.formats.files.text import TextFile

DELIMITERS = ",;\t| "
SPREADSHEET_ERRORS = ("#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!")

_QUOTED_HASH = re.compile(rb'"(#[^"\n]{0,200})"')

NumberedRow = tuple[int, list[str]]
"""A row's line in the file, and its cells, of which there is at least one."""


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


@dataclass
class RowReader:
    """Reads a file's rows with one delimiter. Iterating gives those after the first `start` lines.

    `stop` is the table's last line, if the file goes on. `names` are names that the data may hold.
    """

    file: TextFile
    delimiter: str
    names: Collection[str]
    most_lines: int
    start: int
    stop: int | None

    def __iter__(self) -> Iterator[NumberedRow]:
        return self.split(itertools.islice(self.file.lines(self.most_lines), self.start, self.stop))

    def split(self, lines: Iterable[str]) -> Iterator[NumberedRow]:
        """The rows of some lines, of which the first is the one after `start`."""
        skipped = self.start
        if self.delimiter == " ":
            lines = (line.replace("\t", " ").strip() for line in lines)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        try:
            for row in reader:
                yield skipped + reader.line_num, row or [""]
        except csv.Error as error:
            raise line_error(self.file.source, skipped + reader.line_num, str(error)) from None

    def is_comment(self, row: Sequence[str]) -> bool:
        """Whether a row starts with a # that is no part of a name or of a spreadsheet's error."""
        first = row[0]
        if not first.startswith("#") or first in self.names or first in SPREADSHEET_ERRORS:
            return False
        return not (any(row[1:]) and first in self._quoted_names)

    @functools.cached_property
    def _quoted_names(self) -> set[str]:
        return {found[1].decode() for found in _QUOTED_HASH.finditer(self.file.data)}
