"""Finds a table's header, and with it the delimiter, among the first lines of a file."""

import contextlib
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from splitway.errors import InputError
from splitway.formats.files.rows import NumberedRow, RowReader

HeaderTest = Callable[[Sequence[str]], bool]


class Header(NamedTuple):
    """A table's titles, their line, and the reader whose delimiter splits them."""

    titles: list[str]
    line: int
    reader: RowReader


def find_header(
    readers: Iterable[RowReader], lines: Sequence[str], is_header: HeaderTest
) -> Header | None:
    """The first of the lines that is a header, under the first of the readers that finds one."""
    for reader in readers:
        rows: list[NumberedRow] = []
        with contextlib.suppress(InputError):  # the rows before a malformed one still count
            rows.extend(reader.split(lines))
        for position, (line, cells) in enumerate(rows):
            titles = _titles_in(cells, reader)
            if not any(titles) or not is_header(titles):
                continue
            if reader.delimiter != " " or not _is_sentence(titles, rows[position + 1 :]):
                return Header(titles, line, reader)
    return None


def _titles_in(cells: Sequence[str], reader: RowReader) -> list[str]:
    """A row as titles. Tools often write their header as a comment."""
    titles = [cell.strip() for cell in cells]
    if reader.is_comment(titles):
        titles[0] = titles[0].lstrip("# ")
        if reader.delimiter == " " and not titles[0]:
            del titles[0]
    if reader.delimiter == " ":  # a unit in brackets belongs to the title before it
        titles = re.sub(r"\0(?=[(\[])", " ", "\0".join(titles)).split("\0")
    while titles and not titles[-1]:
        titles.pop()
    return titles


def _is_sentence(words: Sequence[str], below: Sequence[NumberedRow]) -> bool:
    """Whether a line has more words than any row has cells, as prose or longer titles would."""
    if any(word[:1].isdigit() for word in words):
        return False
    widths = [len(cells) for _, cells in below if cells[0] and not cells[0].startswith("#")]
    return len(words) > max(widths, default=len(words))
