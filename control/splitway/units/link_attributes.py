"""A link's capacity, weight, delay and state, from attributes with whatever names other tools use.

Each attribute that speaks of one of them is used, or else a note says that it was ignored.
"""

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from splitway.notes import Notes
from splitway.units.quantities import (
    above_zero,
    at_least_zero,
    parse_number,
    parse_rate,
    parse_time,
)
from splitway.units.speed_labels import speed_in
from splitway.units.titles import read_title, with_unit

FIBRE_KM_PER_SECOND = 200_000
ASSUMED_CAPACITY = 1000.0
"""In Mbit/s, for the links of a network that gives no capacity at all."""

# The names that each meaning goes by. Of several that a link has, the first counts.
# "" stands for a title that is only a unit, such as `Mbps` or `km`.
_NAMES = {
    "capacity": (
        *("linkspeedraw", "capacity", "bandwidth", "bw", "cap", "linkspeed", "speed"),
        *("linkcapacity", "linkbandwidth", "datarate", ""),
    ),
    "unit": ("linkspeedunits", "unit", "units"),
    "label": ("linklabel", "label"),
    "weight": (
        *("weight", "cost", "metric", "igpmetric", "igpweight", "igpcost", "ospfcost"),
        *("ospfweight", "ospfmetric", "isismetric", "isiscost", "ospf", "isis", "igp"),
        *("linkweight", "linkcost"),
    ),
    "delay": ("delay", "latency", "propagationdelay", "propdelay", "linkdelay"),
    "length": ("dist", "distance", "length", ""),
    "up": ("enabled", "active", "up", "inservice", "status", "state", "adminstatus", "operstatus"),
    "down": ("disabled", "shutdown", "failed"),
}
_MEANINGS = {name: meaning for meaning, names in _NAMES.items() for name in names if name}
YES = ("1", "1.0", "true", "yes", "y")
NO = ("0", "0.0", "false", "no", "n")
_UP = ("up", "on", "enabled", "active", "connected", "in service")
_DOWN = ("down", "off", "disabled", "inactive", "shutdown", "failed", "out of service")
# A value under one of these names must be a number. Under the others, it may be only a remark.
_STRICT_NAMES = ("linkspeedraw", "capacity", "bandwidth", "weight")
_RELEVANT = re.compile(
    r"cap|band|speed|^bw|bw$|rate|bps|delay|laten|rtt|weight|cost|metric|loss|jitter|queue|dist"
)
_STARTS_AS_NUMBER = re.compile(r"[-+.]*\d")
_ABSENT = ("", "-", "none", "null")


class LinkValues(NamedTuple):
    """What a link's attributes say. Each figure is None if it was not given."""

    capacity: float | None
    weight: float | None
    delay: float | None
    is_up: bool = True
    unknown: tuple[str, ...] = ()
    """The keys of the attributes that were neither used nor noted."""


class WrongAttributeError(ValueError):
    """The attribute `key` has a value that cannot be right."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key = key


class _Attribute(NamedTuple):
    key: str
    text: str
    name: str
    unit: str


@functools.lru_cache(maxsize=1024)
def meaning_of(key: str) -> str | None:
    """What an attribute of this name is for, such as `capacity`, if it is one that is read."""
    name, unit = read_title(key)
    if name:
        return _MEANINGS.get(name)
    if "b" in unit.casefold():
        return "capacity"
    return "length" if unit.casefold() == "km" else None


def link_values(attributes: Mapping[str, str], notes: Notes, delay_unit: str = "") -> LinkValues:
    """Read a link's attributes. Raises WrongAttributeError.

    `delay_unit` is that of bare delays, if the format has one. Bare rates are in Mbit/s.
    """
    if not attributes:
        return LinkValues(None, None, None)
    reader = _Reader(attributes, notes)
    capacity = reader.capacity()
    weight = reader.weight()
    delay = reader.delay(delay_unit)
    is_up = reader.is_up()
    unknown = []
    for attribute in reader.unused.values():
        if _RELEVANT.search(attribute.name + attribute.unit.casefold()):
            reader.ignore(attribute)
        else:
            unknown.append(attribute.key)
    return LinkValues(capacity, weight, delay, is_up, tuple(unknown))


class _Reader:
    """Takes each figure from a link's attributes. `unused` has those that are left."""

    def __init__(self, attributes: Mapping[str, str], notes: Notes) -> None:
        self._notes = notes
        self.unused = {
            read_title(key): _Attribute(key, text.strip(), *read_title(key))
            for key, text in attributes.items()
            if text.strip().casefold() not in _ABSENT
        }

    def capacity(self) -> float | None:
        units = self._take("unit")

        def rate(attribute: _Attribute) -> float:
            if attribute.name == "linkspeedraw":
                return at_least_zero(parse_number(attribute.text)) / 1e6
            unit = attribute.unit or (units[0].text if units else "")
            if units and unit.casefold() != units[0].text.casefold():
                self.ignore(units[0], f", in favour of that in {attribute.key}")
            return parse_rate(with_unit(attribute.text, unit))

        given = self._take("capacity")
        # The Zoo's LinkSpeed is the figure of its LinkSpeedRaw.
        if given and given[0].name == "linkspeedraw":
            given = [attribute for attribute in given if attribute.name != "linkspeed"]
        return self._first(given, rate, above_zero) or self._capacity_in_label()

    def _capacity_in_label(self) -> float | None:
        for label in self._find("label"):
            if speed := speed_in(label.text):
                del self.unused[read_title(label.key)]
                if speed.is_range:
                    note = "took the low end for {n} link{s} whose label gives a range or a bound"
                    self._notes.count(note)
                return speed.rate
        return None

    def weight(self) -> float | None:
        given = self._take("weight")
        if given and given[0].unit:  # such as `cost (EUR)`, which may be no metric
            self._notes.add(f"took the {given[0].key[:40]} of the links as their weight in routing")
        return self._first(given, lambda attribute: parse_number(attribute.text), above_zero)

    def delay(self, default_unit: str) -> float | None:
        def seconds(attribute: _Attribute) -> float | None:
            text = with_unit(attribute.text, attribute.unit or default_unit)
            value = at_least_zero(parse_time(text))
            if value and text[-1] in "0123456789.":
                advice = f"write 5 ms, or call it {attribute.key}_ms"
                self.ignore(attribute, f", as it could be in s or in ms; {advice}")
                return None
            return value

        delay = self._first(self._take("delay"), seconds, at_least_zero)
        if delay is not None:
            return delay

        def along_fibre(attribute: _Attribute) -> float | None:
            text = attribute.text.casefold()
            # topohub's `dist` is in km.
            if attribute.unit.casefold() == "km" or text.endswith("km") or attribute.key == "dist":
                return parse_number(text.removesuffix("km")) / FIBRE_KM_PER_SECOND
            self.ignore(attribute, ", as it is not known to be in km; call it length_km")
            return None

        return self._first(self._take("length"), along_fibre, at_least_zero)

    def is_up(self) -> bool:
        """Whether no attribute says that the link is out of service."""
        is_up = True
        for meaning, up, down in (("up", YES + _UP, NO + _DOWN), ("down", NO, YES)):
            for attribute in self._take(meaning):
                word = attribute.text.casefold()
                # A `status` of 0 could mean either.
                is_code = word[0].isdigit() and "stat" in attribute.key.casefold()
                if is_code or word not in up + down:
                    self.ignore(attribute, ", as it is neither up nor down")
                elif word in down:
                    is_up = False
        return is_up

    def ignore(self, attribute: _Attribute, why: str = "") -> None:
        self._notes.count(f"ignored the {attribute.key[:40]} of {{n}} link{{s}}{why}")

    def _find(self, meaning: str) -> list[_Attribute]:
        """The attributes that are for this, with the one that counts first."""
        found = [a for a in self.unused.values() if meaning_of(a.key) == meaning]
        return sorted(found, key=lambda attribute: _NAMES[meaning].index(attribute.name))

    def _take(self, meaning: str) -> list[_Attribute]:
        return [self.unused.pop(read_title(attribute.key)) for attribute in self._find(meaning)]

    def _first(
        self,
        candidates: Sequence[_Attribute],
        read: Callable[[_Attribute], float | None],
        check: Callable[[float], float],
    ) -> float | None:
        """The value of the first candidate that has a usable one. The others are noted."""
        chosen: float | None = None
        chosen_key = ""
        for attribute in candidates:
            is_strict = chosen is None and attribute.name in _STRICT_NAMES
            if not is_strict and not _STARTS_AS_NUMBER.match(attribute.text):
                self.ignore(attribute, ", as it is not a number")
                continue
            try:
                value = read(attribute)
                if value is None or value == chosen:
                    continue
                if chosen is not None:
                    self.ignore(attribute, f", in favour of the {chosen_key}")
                elif not is_strict and check is above_zero and value == 0:
                    self.ignore(attribute, ", as it is 0")
                else:
                    chosen = check(value)
                    chosen_key = attribute.key
            except ValueError as error:
                raise WrongAttributeError(attribute.key, str(error)) from None
        return chosen
