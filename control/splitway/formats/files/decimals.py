"""Numbers with decimal commas and grouped thousands."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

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


def decimal_mark_in(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first text whose numbers leave no doubt, or "" if they disagree."""
    for text in texts:
        if marks := [mark for mark, pattern in _ONLY_WITH.items() if pattern.search(text)]:
            return marks[0] if len(marks) == 1 else ""
    return None


def plain_number(text: str, is_decimal: Callable[[str], bool | None]) -> str:
    """A number with no grouping, and with a point for its decimal mark.

    Where a mark could be either, as in 1,500, `is_decimal` is asked, and may not know.
    """
    if not (parts := _LEADING_NUMBER.fullmatch(_GROUP_SPACES.sub("", text))):
        return text
    number, rest = parts.groups()
    if not (marks := [mark for mark in number if mark in ".,"]):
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
    text = _GROUP_SPACES.sub("", text) if " " in (text := "\n".join(cells)) else text
    roles = {mark: is_decimal(mark) for mark in ".," if mark in text}
    if None in roles.values() or sum(map(bool, roles.values())) > 1:
        raise ValueError
    if "," in text and re.search(r"(?<!\d),|,(?!\d)", text):
        raise ValueError
    for mark in (mark for mark, starts_decimals in roles.items() if not starts_decimals):
        if re.search(rf"(?m)[{mark}](?!\d{{3}}(?!\d))|^(?![1-9]\d{{0,2}}[{mark}]).*[{mark}]", text):
            raise ValueError
        if re.search(rf"[^\d\n{mark}].*[{mark}]", text):
            raise ValueError
        text = text.replace(mark, "")
    text = text.replace(",", ".")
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
