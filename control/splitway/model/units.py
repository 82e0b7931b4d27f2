"""Quantities as people write them: `10 Gbit/s`, `2.5G`, `80 ms`, `500 kB`."""

import math
import re

_NUMBER_AND_UNIT = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.ASCII
)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_RATE_UNIT = re.compile(r"([kmgt]?)(bits?/s(?:ec)?|bits?|b/s|bps|)", re.IGNORECASE | re.ASCII)
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60.0, "h": 3600.0}
_BYTES = {"": 1.0, "b": 1.0, "kb": 1e3, "mb": 1e6, "gb": 1e9}


def parse_number(text: str | float) -> float:
    """A finite number."""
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
    if not (parts := _RATE_UNIT.fullmatch(unit)):
        raise ValueError(f"{unit!r} is not a unit of rate; use bit/s, kbit/s, Mbit/s or Gbit/s")
    bits = 8 if parts[2] in ("B/s", "Bps") else 1
    return _finite(number * bits * _PREFIXES[parts[1].lower()] / 1e6, text)


def parse_time(text: str | float) -> float:
    """A time in seconds, which is also the unit of a bare number."""
    number, unit = _split(text, "a time such as 10 ms")
    if unit.lower() not in _SECONDS:
        raise ValueError(f"{unit!r} is not a unit of time; use us, ms, s, min or h")
    return _finite(number * _SECONDS[unit.lower()], text)


def parse_size(text: str | float) -> float:
    """A size in bytes, which is also the unit of a bare number."""
    number, unit = _split(text, "a size such as 500 kB")
    if unit.lower() not in _BYTES:
        raise ValueError(f"{unit!r} is not a unit of size; use B, kB, MB or GB")
    return _finite(number * _BYTES[unit.lower()], text)


def _split(text: str | float, expected: str) -> tuple[float, str]:
    parts = _NUMBER_AND_UNIT.fullmatch(str(text)) if isinstance(text, str | int | float) else None
    if parts is None:
        raise ValueError(f"expected {expected}, not {str(text)[:40]!r}")
    return _finite(float(parts[1]), text), parts[2]


def _finite(number: float, text: str | float) -> float:
    if not math.isfinite(number):
        raise ValueError(f"{text!r} is too large")
    return number
