"""Times in a column: seconds, times of day, or dates however they are spelt."""

import contextlib
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime

from dateutil import parser

from splitway.model.titles import with_unit
from splitway.model.units import parse_time

_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_TWO_SHORT_FIELDS = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2\d{2,4}\b")
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)[-_T]?([0-2]\d[0-5]\d(?:[0-5]\d)?)?")
_EPOCH = datetime(2000, 1, 1)  # a leap year, for dates that have none
_LONGEST = 64


class WrongMomentError(ValueError):
    """The `index`-th text is no time, or could be two."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def seconds_of(texts: Sequence[str], unit: str = "") -> list[float]:
    """The seconds from the earliest of some times to each. A bare number has `unit`."""
    if not all(map(_COMPACT.fullmatch, texts)):
        with contextlib.suppress(ValueError):
            return _from_first([_duration(text, unit) for text in texts])
    fields = {n: found for n, text in enumerate(texts) if (found := _TWO_SHORT_FIELDS.match(text))}
    is_day_first = any(int(found[1]) > 12 or found[2] == "." for found in fields.values())
    is_month_first = any(int(found[3]) > 12 for found in fields.values())
    if is_day_first and is_month_first:
        index = next(n for n, found in fields.items() if int(found[3]) > 12)
        raise WrongMomentError(index, f"{texts[index]} has the month first, but others the day")
    seconds = _dates(texts, is_day_first)
    if fields and not (is_day_first or is_month_first) and seconds != _dates(texts, True):
        index = next(n for n, found in fields.items() if int(found[1]) != int(found[3]))
        cause = "could have the day or the month first; write dates as 2024-01-31"
        raise WrongMomentError(index, f"{texts[index]} {cause}")
    return seconds


def _duration(text: str, unit: str) -> float:
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3] or 0)
    return parse_time(with_unit(text, unit))


def _dates(texts: Sequence[str], is_day_first: bool) -> list[float]:
    seconds = []
    for index, text in enumerate(texts):
        try:
            moment = _date(text, is_day_first)
            seconds.append(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
        except (ValueError, ArithmeticError, parser.UnknownTimezoneWarning):
            cause = "is not like the others, or is no time such as 300, 10:05 or 2024-01-31 10:05"
            raise WrongMomentError(index, f"{text[:40]!r} {cause}") from None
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
    return [each - first for each in seconds]
