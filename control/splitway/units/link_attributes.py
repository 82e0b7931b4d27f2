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

# Of several, the first counts.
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
_IS_STRICT = ("linkspeedraw", "capacity", "bandwidth", "weight")  # others may be only remarks
_RELEVANT = re.compile(
    r"cap|band|speed|^bw|bw$|rate|bps|delay|laten|rtt|weight|cost|metric|loss|jitter|queue|dist"
)
_STARTS_AS_NUMBER = re.compile(r"[-+.]*\d")
_ABSENT = ("", "-", "none", "null")


class LinkValues(NamedTuple):
    """Each figure is None if it was not given."""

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
    unit: str


@functools.lru_cache(maxsize=1024)
def meaning_of(key: str) -> str | None:
    """What an attribute of this name is for, such as `capacity`, if it is one that is read."""
    name, unit = read_title(key)
    if name:
        return _MEANINGS.get(name)
    return "capacity" if "b" in unit.casefold() else {"km": "length"}.get(unit.casefold())


def link_values(attributes: Mapping[str, str], notes: Notes, delay_unit: str = "") -> LinkValues:
    """`delay_unit` is that of bare delays, if the format has one. Bare rates are in Mbit/s."""
    if not attributes:
        return LinkValues(None, None, None)
    reader = _Reader(attributes, notes)
    values = reader.capacity(), reader.weight(), reader.delay(delay_unit), reader.is_up()
    unknown = []
    for (name, unit), attribute in reader.unused.items():
        if _RELEVANT.search(name + unit.casefold()):
            reader.ignore(attribute)
        else:
            unknown.append(attribute.key)
    return LinkValues(*values, tuple(unknown))


class _Reader:
    def __init__(self, attributes: Mapping[str, str], notes: Notes) -> None:
        self._notes = notes
        self.unused = {
            read_title(key): _Attribute(key, text.strip(), read_title(key).unit)
            for key, text in attributes.items()
            if text.strip().casefold() not in _ABSENT
        }

    def capacity(self) -> float | None:
        prefix = self._take("unit")

        def rate(attribute: _Attribute) -> float:
            if read_title(attribute.key).name == "linkspeedraw":
                return at_least_zero(parse_number(attribute.text)) / 1e6
            unit = attribute.unit or (prefix[0].text if prefix else "")
            if prefix and unit.casefold() != prefix[0].text.casefold():
                self.ignore(prefix[0], f", in favour of that in {attribute.key}")
            return parse_rate(with_unit(attribute.text, unit))

        given = self._take("capacity")
        # The Zoo's LinkSpeed is the figure of its LinkSpeedRaw.
        if given and read_title(given[0].key).name == "linkspeedraw":
            given = [each for each in given if read_title(each.key).name != "linkspeed"]
        if capacity := self._first(given, rate, above_zero):
            return capacity
        for label in self._find("label"):
            if speed := speed_in(label.text):
                del self.unused[read_title(label.key)]
                note = "took the low end for {n} link{s} whose label gives a range or a bound"
                self._notes.count(note, speed.is_range)
                return speed.rate
        return None

    def weight(self) -> float | None:
        given = self._take("weight")
        for attribute in (each for each in given[:1] if each.unit):
            self._notes.add(
                f"took the {attribute.key[:40]} of the links as their weight in routing"
            )
        return self._first(given, lambda attribute: parse_number(attribute.text), above_zero)

    def delay(self, default_unit: str) -> float | None:
        def seconds(attribute: _Attribute) -> float | None:
            text = with_unit(attribute.text, attribute.unit or default_unit)
            if at_least_zero(value := parse_time(text)) and text[-1] in "0123456789.":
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
        found = [each for each in self.unused.items() if meaning_of(each[1].key) == meaning]
        found.sort(key=lambda each: _NAMES[meaning].index(each[0].name))
        return [attribute for _, attribute in found]

    def _take(self, meaning: str) -> list[_Attribute]:
        return [self.unused.pop(read_title(each.key)) for each in self._find(meaning)]

    def _first(
        self,
        candidates: Sequence[_Attribute],
        read: Callable[[_Attribute], float | None],
        check: Callable[[float], float],
    ) -> float | None:
        chosen: tuple[str, float] | None = None
        for attribute in candidates:
            is_strict = not chosen and read_title(attribute.key).name in _IS_STRICT
            try:
                if not is_strict and not _STARTS_AS_NUMBER.match(attribute.text):
                    self.ignore(attribute, ", as it is not a number")
                elif (value := read(attribute)) is None:
                    continue
                elif chosen and value != chosen[1]:
                    self.ignore(attribute, f", in favour of the {chosen[0]}")
                elif not is_strict and check is above_zero and value == 0:
                    self.ignore(attribute, ", as it is 0")
                else:
                    chosen = chosen or (attribute.key, check(value))
            except ValueError as error:
                raise WrongAttributeError(attribute.key, str(error)) from None
        return chosen[1] if chosen else None
