"""Numbers with decimal commas and grouped thousands."""

import functools
import itertools
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from splitway.formats.files.rows import RowReader

_ROWS_AT_A_TIME = 1000
_LEADING_NUMBER = re.compile(r"([-+]?[\d.,]*\d)(.*)", re.DOTALL)
_BARE_NUMBERS = re.compile(r"[0-9.eE+\-\n]*")
_GROUP_SPACES = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2019](?=\d{3}(?!\d))")
_GROUPED_BY = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
# For each decimal mark, the numbers that can only be read with it. No IPv4 address is among them.
_ONLY_WITH = {
    mark: re.compile(
        rf"(?<![\d.,:])(?:0[{mark}]\d+|\d+[{mark}](?:\d{{1,2}}|\d{{4,}})|\d{{4,}}[{mark}]\d+"
        rf"|\d{{1,3}}(?:[{other}]\d{{3}})+[{mark}]\d+|\d{{1,3}}(?:[{other}]\d{{3}}){groups})(?![\d.,])"
    )
    for mark, other, groups in ((".", ",", "{2,}"), (",", ".", "{2}"))
}


class DecimalMark:
    """Works out a table's decimal mark, from its delimiter and from the numbers in its rows."""

    def __init__(self, rows: RowReader) -> None:
        self._rows = rows

    def is_decimal(self, mark: str) -> bool | None:
        """Whether the mark in a number such as 1.234 starts its decimals, or None if in doubt."""
        has_semicolons = self._rows.delimiter == ";"  # as where the comma is the decimal mark
        if mark == "." and not has_semicolons and not self._has_commas_in_cells:
            return True
        if len(self._shown) == 1:
            return mark in self._shown
        if has_semicolons:
            return True if mark == "," and not self._shown else None
        return True if mark == "." else None

    @functools.cached_property
    def _has_commas_in_cells(self) -> bool:
        pattern = rb'"[^"\n]*\d,\d' if self._rows.delimiter == "," else rb",\d"
        return bool(re.search(pattern, self._rows.file.data))

    @functools.cached_property
    def _shown(self) -> list[str]:
        """The decimal marks of the first rows whose numbers leave no doubt. They may disagree."""
        rows = ("\n".join(cells) for _, cells in self._rows if "#" not in cells[0])
        while text := "\n".join(itertools.islice(rows, _ROWS_AT_A_TIME)):
            marks = [mark for mark, pattern in _ONLY_WITH.items() if pattern.search(text)]
            if marks:
                return marks
        return []


def plain_number(text: str, is_decimal: Callable[[str], bool | None]) -> str:
    """A number with no grouping, and with a point for its decimal mark.

    Where a mark could be either, as in 1,500, `is_decimal` is asked, and may not know.
    """
    parts = _LEADING_NUMBER.fullmatch(_GROUP_SPACES.sub("", text))
    if not parts:
        return text
    number, rest = parts.groups()
    marks = [mark for mark in number if mark in ".,"]
    if not marks:
        return number + rest
    has_decimals: bool | None = marks.count(marks[-1]) == 1
    if len(marks) == 1 and _GROUPED_BY[marks[0]].fullmatch(number):
        has_decimals = is_decimal(marks[0])
    if has_decimals is None:
        whole = number.replace(marks[0], "")
        raise ValueError(f"{number} could be {whole} or a decimal; write {whole} or {number}0")
    whole = number
    decimals = ""
    if has_decimals:
        whole, _, decimals = number.rpartition(marks.pop())
    if marks and not _GROUPED_BY[marks[0]].fullmatch(whole):
        raise ValueError(f"{text!r} is not a number")
    return f"{whole.replace('.', '').replace(',', '')}.{decimals}{rest}"


def plain_numbers(
    cells: Sequence[str], is_decimal: Callable[[str], bool | None]
) -> tuple[NDArray[np.float64], Sequence[str]]:
    """Many numbers and their units, or a single "" if none has one.

    This is only the quick way. It raises ValueError for anything unusual, without saying where.
    """
    text = _without_marks("\n".join(cells), is_decimal)
    units = [""]
    if _BARE_NUMBERS.fullmatch(text):
        numbers = text.split("\n")
    else:
        parts = re.split(r" *([A-Za-z/]*)\n", text + "\n")
        numbers = parts[:-1:2]
        units = parts[1::2]
    if len(numbers) != len(cells) or not _BARE_NUMBERS.fullmatch("".join(numbers)):
        raise ValueError
    return np.array(numbers, float), units


def _without_marks(text: str, is_decimal: Callable[[str], bool | None]) -> str:
    """Lines of numbers with no grouping, and with decimal points. Raises ValueError if in doubt."""
    if " " in text:
        text = _GROUP_SPACES.sub("", text)
    roles = {mark: is_decimal(mark) for mark in ".," if mark in text}
    grouping_marks = [mark for mark, starts_decimals in roles.items() if not starts_decimals]
    if None in roles.values() or (len(roles) == 2 and not grouping_marks):
        raise ValueError
    if "," in text and re.search(r"(?<!\d),|,(?!\d)", text):
        raise ValueError
    for mark in grouping_marks:
        wrong_group = rf"[{mark}](?!\d{{3}}(?!\d))"
        wrong_start = rf"^(?![1-9]\d{{0,2}}[{mark}]).*[{mark}]"
        after_other_signs = rf"[^\d\n{mark}].*[{mark}]"
        if re.search(f"(?m){wrong_group}|{wrong_start}", text) or re.search(
            after_other_signs, text
        ):
            raise ValueError
        text = text.replace(mark, "")
    return text.replace(",", ".")
