"""The names of columns and attributes, and the units that they or a heading carry."""

import functools
import re
from typing import NamedTuple

_RATE_UNIT = r"[kmgt]?(?:(?:bits?|bytes?|b)(?:[/_]|[_ ]per[_ ])s(?:ec(?:ond)?)?|bps)|[kmgt]bits?"
_OTHER_UNIT = r"[mu]?s(?:ec)?|µs|(?:milli|micro)?seconds|min|minutes|hours|km|[kmg]b"
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[\uff08](?:in )?(.*)[)\]\uff09]", re.DOTALL)
_SUFFIXED = re.compile(
    rf"(?:(.*?)(?:[\s_-]+(?:in[\s_])?|(?<=[a-z])(?=[A-Z])))?((?i:{_RATE_UNIT}|{_OTHER_UNIT}))"
)
_RATE_UNIT_IN_TEXT = re.compile(rf"(?<![a-z\d])(?<!\d )(?:{_RATE_UNIT})(?![a-z])", re.IGNORECASE)
_LONGEST_TITLE = 100


class Title(NamedTuple):
    """`name` is in lower case, with only its letters and digits. `unit` may be empty."""

    name: str
    unit: str


@functools.lru_cache(maxsize=1024)
def read_title(text: str) -> Title:
    """Take apart `Rate (kbit/s)`, `delay_ms` or `capacityGbps`. `Mbps` is a unit alone."""
    text = text.strip()[:_LONGEST_TITLE]
    parts = _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text)
    name, unit = (parts[1] or "", parts[2]) if parts else (text, "")
    return Title(re.sub(r"[\W_]", "", name.casefold()), _with_slash(unit.strip()))


def rate_units_in(text: str) -> list[str]:
    """The units that a heading names, such as `Demands in kbit/s`. `10 Gbit/s` is none."""
    return list(dict.fromkeys(map(_with_slash, _RATE_UNIT_IN_TEXT.findall(text))))


def with_unit(text: str, unit: str) -> str:
    """A value, with this unit unless it has its own."""
    return f"{text} {unit}" if unit and text[-1:] in "0123456789." else text


def natural_order(name: str) -> list[str | int]:
    """A key that sorts `s2` before `s10`."""
    parts = re.split(r"([0-9]{1,18})", name)
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]


def _with_slash(unit: str) -> str:
    return re.sub(r"[_ ]per[_ ]|_", "/", unit, flags=re.IGNORECASE)
