"""The names of columns and attributes, and the units that they or a heading carry."""

import functools
import re
from typing import NamedTuple

from splitway.units.quantities import PREFIX_PATTERN, TIME_PATTERN

_PER_TIME = rf"(?: ?/ ?|_|[_ ]per[_ ])(?:\d+[ -]?)?(?:{TIME_PATTERN})"
_RATE_UNIT = rf"(?:{PREFIX_PATTERN})(?:bits?|bytes?|octets?|b){_PER_TIME}|[kmgt]?bps|[kmgt]bits?"
_OTHER_UNIT = (
    r"[mun]?s(?:ec)?|[µμ]s|(?:milli|micro|nano)?seconds|min|minutes|hours|days|km|[kmg]i?b"
)
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[\uff08](?:in )?(.*)[)\]\uff09]", re.DOTALL)
_SUFFIXED = re.compile(
    rf"(?:(.*?)(?:[\s_-]+(?:in[\s_])?|(?<=[a-z])(?=[A-Z])))?((?i:{_RATE_UNIT}|{_OTHER_UNIT}))"
)
_UNIT_IN_TEXT = re.compile(
    rf"(?<![a-z])(?:(?P<rate>{_RATE_UNIT})|(?P<size>[kmgt]i?b)"
    rf"|(?:(?:{PREFIX_PATTERN})(?:bits|bytes|octets)|packets|pkts|segments)(?:{_PER_TIME})?"
    r"|[kmg]?pps|erlangs?|thousands|millions|per ?cent"
    r"|(?P<time>[mnµμ]s|[mun]sec|(?:milli|micro|nano)?seconds|minutes|hours|days|km"
    r"|(?:(?<=in )|(?<= [(\[]))(?-i:u?s|sec|min|h)))(?![a-z])",
    re.IGNORECASE,
)
_FACTOR = re.compile(r"(?:\d[\d.,^e]*)?\d ?$")
_SAYS_UNIT = re.compile(
    r"(?:(?<![a-z])in[ _]|\bunits?\W+(?:of |is |are )?|\b[x×] ?)$", re.IGNORECASE
)
_OPENS = re.compile(r"^\W*$|[(\[_:] ?$")
_CLOSES = re.compile(r" *(?:$|[^\w ])")
_LONGEST_TITLE = 100


class Title(NamedTuple):
    """A column's or an attribute's name, as lower-case letters and digits, and its unit or ""."""

    name: str
    unit: str


@functools.lru_cache(maxsize=1024)
def read_title(text: str) -> Title:
    """Take apart `Rate (kbit/s)`, `delay_ms` or `capacityGbps`. `Mbps` is a unit alone."""
    text = text.strip()[:_LONGEST_TITLE]
    parts = _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text)
    name, unit = (parts[1] or "", parts[2]) if parts else (text, "")
    return Title(re.sub(r"[\W_]", "", name.casefold()), _with_slash(unit.strip()))


class Mention(NamedTuple):
    """A unit in a heading or a comment."""

    unit: str
    may_apply: bool
    """Whether it could be the unit of a table's numbers, which that of `10 Gbit/s links` is not."""
    must_apply: bool
    """Whether it is given as the unit of an amount of data, as in `volumes in GB`."""


def units_in(text: str, *, is_title: bool = False) -> list[Mention]:
    """The units that a heading or a comment names. One in a column's title needs no `in`."""
    mentions = []
    for found in _UNIT_IN_TEXT.finditer(text[:1000]):
        unit = _with_slash(found[0])
        before = text[: found.start()]
        is_closed = bool(_CLOSES.match(text, found.end()))
        factor = _FACTOR.search(before[-20:])
        if factor:
            # `in 100 kbit/s` is a unit, and so is `100 bytes per 5 min`.
            is_announced = _SAYS_UNIT.search(before.removesuffix(factor[0]))
            has_period = re.search(r"\d", unit)
            is_unit = bool(is_announced or has_period) and is_closed and not found["time"]
            mentions.append(Mention(factor[0] + unit, is_unit, is_unit))
        else:
            is_alone = is_closed and (is_title or _OPENS.search(before))
            is_unit = bool(is_alone or _SAYS_UNIT.search(before))
            may_apply = is_unit or bool(found["rate"] or found["size"])
            mentions.append(Mention(unit, may_apply, is_unit and not found["time"]))
    return mentions


def is_rate_unit(unit: str) -> bool:
    """Whether a unit is one of rate, such as `kbit/s`."""
    return bool(re.fullmatch(_RATE_UNIT, unit, re.IGNORECASE))


def with_unit(text: str, unit: str) -> str:
    """A value, with this unit unless it has its own."""
    return f"{text} {unit}" if unit and text[-1:] in "0123456789." else text


def natural_order(name: str) -> list[str | int]:
    """A key that sorts `s2` before `s10`."""
    parts = re.split(r"([0-9]{1,18})", name)
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]


def _with_slash(unit: str) -> str:
    return re.sub(r"[_ ]per[_ ]|_", "/", unit, flags=re.IGNORECASE)
