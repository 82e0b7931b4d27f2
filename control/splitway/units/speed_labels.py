"""A link's speed from the words on a map, such as `OC-192`, `2x10Gb/s` or `34-69Mbps`."""

import re
from typing import NamedTuple

_NUMBER = r"\d{1,9}(?:\.\d{1,9})?"
_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_CARRIER_RATES = {
    "t1": 1.544,
    "ds1": 1.544,
    "t3": 44.736,
    "ds3": 44.736,
    "e1": 2.048,
    "e3": 34.368,
    "fe": 100.0,
    "ge": 1e3,
    "gbe": 1e3,
    "gige": 1e3,
}
_BASE_RATES = {"oc": 51.84, "stm": 155.52}  # of SONET's OC-1 and SDH's STM-1
_TIMES = r"(?:(?P<before>\d{1,3}) ?[x*] ?)?"
_END = r"(?: ?x ?(?P<after>\d{1,3}))?(?![a-z\d])"
# On a map, `GB/s` means bits too.
_STATED = re.compile(
    rf"(?<![\w.]){_TIMES}(?:(?P<low>{_NUMBER}) ?[-–/] ?)?(?P<number>{_NUMBER}) ?"
    rf"(?:(?P<prefix>[kmgt])(?:b(?:it)?(?:ps|/s|s)?|pbs|b?e|ige)?|bit/s|bps){_END}"
)
_CARRIER = re.compile(
    rf"(?<![\w.]){_TIMES}(?:(?P<family>oc|stm)[- ]?(?P<level>\d{{1,3}})c?"
    rf"|(?P<carrier>t-?[13]|ds-?[13]|e-?[13]|fe|ge|gbe|gige)){_END}"
)
_BOUND = re.compile(r"[<>≤≥]|\b(?:less|more|below|above|up to|under|over)\b|\bn ?[x*]")
_LONGEST_LABEL = 200
_SAME_SPEED = 1.05  # two rates within this ratio are one speed, rounded in two ways


class Speed(NamedTuple):
    """A rate, and whether the label gave only a range or a bound, of which this is the low end."""

    rate: float
    is_range: bool


def speed_in(label: str) -> Speed | None:
    """The speed that a label states, if any. Speeds that are joined by `+` add up."""
    label = label[:_LONGEST_LABEL].casefold()
    parts = [rates for rates in map(_rates, label.split("+")) if rates]
    if not parts:
        return None
    is_range = any(max(rates) > _SAME_SPEED * min(rates) for rates in parts)
    return Speed(sum(map(min, parts)), is_range or bool(_BOUND.search(label)))


def _rates(text: str) -> list[float]:
    """The rates that a text gives. Figures win over a carrier's name, which often repeats them."""
    rates = [
        float(number) * _PREFIXES[found["prefix"] or ""] * _count(found)
        for found in _STATED.finditer(text)
        for number in filter(None, (found["low"], found["number"]))
    ]
    if not rates:
        rates = [_carrier_rate(found) * _count(found) for found in _CARRIER.finditer(text)]
    return [rate for rate in rates if rate]


def _carrier_rate(found: re.Match[str]) -> float:
    if found["family"]:
        return _BASE_RATES[found["family"]] * int(found["level"])
    return _CARRIER_RATES[found["carrier"].replace("-", "")]


def _count(found: re.Match[str]) -> int:
    return int(found["before"] or found["after"] or 1)
