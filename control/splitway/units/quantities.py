"""Quantities as people write them: `10 Gbit/s`, `2.5G`, `80 ms`, `500 kB`."""

import re

# Within these, sums and ratios stay finite, and the linear programs' solver takes them.
LARGEST = 1e15
SMALLEST = 1e-12

_NUMBER_AND_UNIT = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.ASCII
)
_PREFIXES = {
    "": 1.0,
    **dict.fromkeys(("k", "kilo"), 1e3),
    **dict.fromkeys(("m", "mega"), 1e6),
    **dict.fromkeys(("g", "giga"), 1e9),
    **dict.fromkeys(("t", "tera"), 1e12),
    **{prefix: 1024.0**power for power, prefix in enumerate(("ki", "mi", "gi", "ti"), start=1)},
}
_SECONDS = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
    **dict.fromkeys(("day", "days"), 86400.0),
}
_BYTES = {
    prefix + end: factor
    for prefix, factor in _PREFIXES.items()
    for end in ("", "b", "byte", "bytes", "octets")
}

PREFIX_PATTERN = "|".join(_PREFIXES)
TIME_PATTERN = "|".join(sorted(filter(None, _SECONDS), key=len, reverse=True))
_RATE_UNIT = re.compile(
    rf"(?P<prefix>{PREFIX_PATTERN})(?:bits?|bps|(?:bits?|bytes?|octets?|b)(?: ?/ ?| per )"
    rf"(?P<periods>[1-9][0-9]{{0,5}})?[ -]?(?P<period>{TIME_PATTERN}))?",
    re.IGNORECASE | re.ASCII,
)
_OCTETS = re.compile(r"B(?: ?/|ps| per)|(?i:byte|octet)")


def is_small_integer(text: str) -> bool:
    """Whether a text is only digits, and so few that it is in range. `float` reads it quickly."""
    return len(text) < 16 and text.isascii() and text.isdigit()


def parse_number(text: str | float) -> float:
    """A number within the range that all quantities have."""
    number, unit = _split(text, "a number")
    if unit:
        raise ValueError(f"{text!r} is not a number")
    return number


def parse_fraction(text: str | float) -> float:
    """A fraction, or a percentage such as `20%`."""
    number, unit = _split(text, "a fraction such as 0.2 or 20%")
    if unit not in ("", "%"):
        raise ValueError(f"{text!r} is not a fraction such as 0.2 or 20%")
    fraction = number / 100 if unit else number
    if not 0 <= fraction <= 1:
        raise ValueError(f"{text!r} should be from 0 to 1, or from 0% to 100%")
    return fraction


def parse_rate(text: str | float) -> float:
    """A rate in Mbit/s, which is also the unit of a bare number. `B` means bytes and `b` bits."""
    number, unit = _split(text, "a rate such as 100 Mbit/s")
    if not unit:
        return number
    parts = _RATE_UNIT.fullmatch(unit)
    if not parts:
        raise ValueError(f"{unit!r} is not a unit of rate; use bit/s, kbit/s, Mbit/s or Gbit/s")
    bits = 8 if _OCTETS.match(unit, parts.end("prefix")) else 1
    seconds = int(parts["periods"] or 1) * _SECONDS[(parts["period"] or "").lower()]
    return _in_range(number * bits * _PREFIXES[parts["prefix"].lower()] / 1e6 / seconds, text)


def parse_time(text: str | float) -> float:
    """A time in seconds, which is also the unit of a bare number."""
    number, unit = _split(text, "a time such as 10 ms")
    if unit.lower() not in _SECONDS:
        raise ValueError(f"{unit!r} is not a unit of time; use us, ms, s, min or h")
    return _in_range(number * _SECONDS[unit.lower()], text)


def parse_size(text: str | float) -> float:
    """A size in bytes, which is also the unit of a bare number."""
    number, unit = _split(text, "a size such as 500 kB")
    if unit.lower() not in _BYTES:
        raise ValueError(f"{unit!r} is not a unit of size; use B, kB, MB or GB")
    return _in_range(number * _BYTES[unit.lower()], text)


def at_least_zero(number: float) -> float:
    """The number, unless it is negative."""
    if number < 0:
        raise ValueError(f"{number:g} is negative")
    return number


def above_zero(number: float) -> float:
    """The number, unless it is negative or too small to divide by."""
    if at_least_zero(number) == 0:
        raise ValueError("should be greater than 0")
    if number < SMALLEST:
        raise ValueError(f"{number:g} is out of range; the least is {SMALLEST:g}")
    return number


def _split(text: str | float, expected: str) -> tuple[float, str]:
    """A quantity's number and its unit."""
    parts = _NUMBER_AND_UNIT.fullmatch(str(text)) if isinstance(text, str | int | float) else None
    if parts is None:
        raise ValueError(f"expected {expected}, not {str(text)[:40]!r}")
    return _in_range(float(parts[1]), text), parts[2]


def _in_range(number: float, text: str | float) -> float:
    if not abs(number) <= LARGEST:
        raise ValueError(f"{str(text)[:40]} is out of range; the limit is {LARGEST:g}")
    return number
