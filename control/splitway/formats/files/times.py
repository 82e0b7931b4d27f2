"""Times in a column: seconds, times of day, or dates however they are spelt."""

import contextlib
import itertools
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime

from dateutil import parser

from splitway.notes import Notes
from splitway.units.quantities import parse_time
from splitway.units.titles import with_unit

_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_TWO_SHORT_FIELDS = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2\d{2,4}\b")
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)[-_T]?([0-2]\d[0-5]\d(?:[0-5]\d)?)?")
_EPOCH = datetime(2000, 1, 1)  # a leap year, for dates that have none
_LONGEST = 64
_DAY = 86_400
# Ranges of bare numbers that are likely to be dates.
_SERIAL_DAYS = 25_569, 73_051  # 1970 and 2100, as spreadsheets count
_UNIX_MILLISECONDS = 1e11, 1e13
_SERIAL_DATE_AND_TIME = re.compile(r"(\d{5}) (0(?:\.\d+)?|\d\d?:[\d:]+)")


class WrongTimeError(ValueError):
    """A text is no time, or could be either of two. `index` is its position."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def likely_unit(texts: Sequence[str], is_date: bool, notes: Notes) -> str:
    """The unit of bare times that have none. It is seconds, unless they look like dates.

    A spreadsheet counts days, and writes a time of day as a fraction of one.
    """
    try:
        numbers = sorted(set(map(float, texts)))
    except ValueError:
        return ""
    if len(numbers) < 2 or all(map(_COMPACT.fullmatch, texts)):
        return ""
    if _UNIX_MILLISECONDS[0] <= numbers[0] and numbers[-1] < _UNIX_MILLISECONDS[1]:
        notes.add(
            "took the times as milliseconds since 1970; a title such as time (s) changes that"
        )
        return "ms"
    is_serial = _SERIAL_DAYS[0] <= numbers[0] and numbers[-1] < _SERIAL_DAYS[1]
    step = min(later - earlier for earlier, later in itertools.pairwise(numbers))
    minutes = [number * _DAY / 60 for number in numbers if 0 <= number < 1]
    is_clock = len(minutes) == len(numbers) and all(abs(m - round(m)) < 0.01 for m in minutes)
    if (is_serial and (is_date or step <= 1)) or (is_clock and max(map(len, texts)) > 6):
        notes.add("took the times as a spreadsheet's days; a title such as time (s) changes that")
        return "days"
    if is_serial:
        notes.add(
            "took the times as seconds; call the column date if they are a spreadsheet's days"
        )
    return ""


def seconds_of(texts: Sequence[str], unit: str = "") -> list[float]:
    """The seconds from the earliest of some times to each. A bare number has `unit`."""
    if not all(map(_COMPACT.fullmatch, texts)):
        with contextlib.suppress(ValueError):
            return _from_first([_duration(text, unit) for text in texts])
    return _dates_in_either_order(texts)


def _dates_in_either_order(texts: Sequence[str]) -> list[float]:
    """Read dates with the day or the month first, whichever they show. Raises if they do not."""
    matches = enumerate(map(_TWO_SHORT_FIELDS.match, texts))
    fields = {index: found for index, found in matches if found}
    is_day_first = any(int(found[1]) > 12 or found[2] == "." for found in fields.values())
    is_month_first = any(int(found[3]) > 12 for found in fields.values())
    if is_day_first and is_month_first:
        index = next(n for n, found in fields.items() if int(found[3]) > 12)
        raise WrongTimeError(index, f"{texts[index]} has the month first, but others the day")
    seconds = _dates(texts, is_day_first)
    is_in_doubt = fields and not (is_day_first or is_month_first)
    if is_in_doubt and seconds != _dates(texts, is_day_first=True):
        index = next(n for n, found in fields.items() if int(found[1]) != int(found[3]))
        cause = "could have the day or the month first; write dates as 2024-01-31"
        raise WrongTimeError(index, f"{texts[index]} {cause}")
    return seconds


def _duration(text: str, unit: str) -> float:
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3] or 0)
    if serial := _SERIAL_DATE_AND_TIME.fullmatch(text):
        return int(serial[1]) * _DAY + _duration(serial[2], "days")
    seconds = parse_time(with_unit(text, unit))
    return round(seconds, 0) if unit == "days" else seconds  # their decimals are cut short


def _dates(texts: Sequence[str], is_day_first: bool) -> list[float]:
    seconds = []
    for index, text in enumerate(texts):
        try:
            date = _date(text, is_day_first)
            seconds.append(date.replace(tzinfo=date.tzinfo or UTC).timestamp())
        except (ValueError, ArithmeticError, parser.UnknownTimezoneWarning):
            cause = "is not like the others, or is no time such as 300, 10:05 or 2024-01-31 10:05"
            raise WrongTimeError(index, f"{text[:40]!r} {cause}") from None
    return _from_first(seconds)


def _date(text: str, is_day_first: bool) -> datetime:
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]}T{compact[2] or '0000'}"
    elif len(text) > _LONGEST or not re.search(r"\d\D+\d", text):
        raise ValueError
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(text)
    with warnings.catch_warnings(action="error"):
        is_day_first = is_day_first and bool(_TWO_SHORT_FIELDS.match(text))
        return parser.parse(text, default=_EPOCH, dayfirst=is_day_first)


def _from_first(seconds: Sequence[float]) -> list[float]:
    first = min(seconds)
    return [time - first for time in seconds]
