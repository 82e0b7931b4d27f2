"""A link's capacity, weight and delay, from attributes with whatever names other tools use.

Each attribute that speaks of one of them is used, or else a note says that it was ignored.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from splitway.model.notes import Notes
from splitway.model.speed_labels import speed_in
from splitway.model.titles import read_title, with_unit
from splitway.model.units import above_zero, at_least_zero, parse_number, parse_rate, parse_time

FIBRE_KM_PER_SECOND = 200_000

# Of several, the first counts.
CAPACITY_NAMES = ("linkspeedraw", "capacity", "bandwidth", "bw", "cap", "linkspeed", "speed", "")
_WEIGHT_NAMES = ("weight", "cost", "metric", "igpmetric", "igpweight", "igpcost", "ospfcost")
_DELAY_NAMES = ("delay", "latency", "propagationdelay", "propdelay")
_LENGTH_NAMES = ("dist", "distance", "length", "")
_LABEL_NAMES = ("linklabel", "label")
_IS_STRICT = ("linkspeedraw", "capacity", "bandwidth", "weight")  # others may be only remarks
_RELEVANT = re.compile(
    r"cap|band|speed|^bw|bw$|rate|bps|delay|laten|rtt|weight|cost|metric|loss|jitter|queue|dist"
)
_STARTS_AS_NUMBER = re.compile(r"[-+.]*\d")
_ABSENT = ("", "-", "none", "null")


class LinkValues(NamedTuple):
    """Each is None if it was not given."""

    capacity: float | None
    weight: float | None
    delay: float | None


class WrongAttributeError(ValueError):
    """The attribute `key` has a value that cannot be right."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key = key


class _Attribute(NamedTuple):
    key: str
    text: str
    unit: str


def link_values(attributes: Mapping[str, str], notes: Notes, delay_unit: str = "") -> LinkValues:
    """`delay_unit` is that of bare delays, if the format has one. Bare rates are in Mbit/s."""
    if not attributes:
        return LinkValues(None, None, None)
    reader = _Reader(attributes, notes)
    values = LinkValues(reader.capacity(), reader.weight(), reader.delay(delay_unit))
    for (name, unit), attribute in reader.unused.items():
        if _RELEVANT.search(name + unit.casefold()):
            reader.ignore(attribute)
    return values


class _Reader:
    def __init__(self, attributes: Mapping[str, str], notes: Notes) -> None:
        self._notes = notes
        self.unused = {
            read_title(key): _Attribute(key, text.strip(), read_title(key).unit)
            for key, text in attributes.items()
            if text.strip().casefold() not in _ABSENT
        }

    def capacity(self) -> float | None:
        prefix = self._take(("linkspeedunits", "unit", "units"))

        def rate(attribute: _Attribute) -> float:
            if read_title(attribute.key).name == "linkspeedraw":
                return at_least_zero(parse_number(attribute.text)) / 1e6
            unit = attribute.unit or (prefix[0].text if prefix else "")
            return parse_rate(with_unit(attribute.text, unit))

        given = self._take(CAPACITY_NAMES, lambda unit: "b" in unit.casefold())
        # The Zoo's LinkSpeed is the figure of its LinkSpeedRaw.
        if given and read_title(given[0].key).name == "linkspeedraw":
            given = [each for each in given if read_title(each.key).name != "linkspeed"]
        if capacity := self._first(given, rate, above_zero):
            return capacity
        for label in self._take(_LABEL_NAMES):
            if speed := speed_in(label.text):
                note = "took the low end for {n} link{s} whose label gives a range or a bound"
                self._notes.count(note, speed.is_range)
                return speed.rate
        return None

    def weight(self) -> float | None:
        given = self._take(_WEIGHT_NAMES)
        return self._first(given, lambda attribute: parse_number(attribute.text), above_zero)

    def delay(self, default_unit: str) -> float | None:
        def seconds(attribute: _Attribute) -> float | None:
            text = with_unit(attribute.text, attribute.unit or default_unit)
            if at_least_zero(value := parse_time(text)) and text[-1] in "0123456789.":
                advice = f"write 5 ms, or call it {attribute.key}_ms"
                self.ignore(attribute, f", as it could be in s or in ms; {advice}")
                return None
            return value

        delay = self._first(self._take(_DELAY_NAMES), seconds, at_least_zero)
        lengths = self._take(_LENGTH_NAMES, lambda unit: unit.casefold() == "km")
        if delay is not None:
            return delay

        def along_fibre(attribute: _Attribute) -> float | None:
            text = attribute.text.casefold()
            # topohub's `dist` is in km.
            if attribute.unit.casefold() == "km" or text.endswith("km") or attribute.key == "dist":
                return parse_number(text.removesuffix("km")) / FIBRE_KM_PER_SECOND
            self.ignore(attribute, f", as it has no unit; call it {attribute.key}_km")
            return None

        return self._first(lengths, along_fibre, at_least_zero)

    def ignore(self, attribute: _Attribute, why: str = "") -> None:
        self._notes.count(f"ignored the {attribute.key[:40]} of {{n}} link{{s}}{why}")

    def _take(
        self, names: Sequence[str], suits: Callable[[str], bool] = lambda _unit: False
    ) -> list[_Attribute]:
        """The attributes of these names. One that is only a unit counts if that `suits`."""
        titles = [t for t in self.unused if t.name in names and (t.name or suits(t.unit))]
        return [self.unused.pop(t) for t in sorted(titles, key=lambda t: names.index(t.name))]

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
