"""A meter's running totals, and the traffic matrix that lies between two of them.

Nothing resets the totals, so any number of readers can share one meter, each at its own interval.
"""

import copy
import uuid
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

from splitway.errors import SplitwayError, switches_in_words

_Sums = defaultdict[tuple[Any, ...], float]

_LEAST_COVERAGE = 0.5  # of an interval, for its matrix to stand for it
_RESOLUTION = 0.005  # of the transit beside a demand; less is what the subtraction leaves
_PROBES_ON_THEIR_WAY = 4 * 60  # bytes by which a link's ends may differ though it lost nothing
_WORTH_A_NOTE = 0.01  # of the traffic
_TOLERANCE = 0.03  # of a demand, by which it may be off without a note
_MEGABITS_A_BYTE = 8e-6


class GapError(SplitwayError):
    """An interval has no matrix that could be trusted."""


class Measured(NamedTuple):
    """A traffic matrix: the Mbit/s of the hosts' Ethernet frames from each edge to each other.

    The rates are those on the wire, which are `rate_scale` times the scenario's own.
    `notes` say what is left out or estimated.
    """

    demands: dict[tuple[str, str], float]
    seconds: float
    rate_scale: float
    notes: tuple[str, ...]


def _sums() -> _Sums:
    return defaultdict(float)


@dataclass
class Totals:
    """What a meter has counted since it started. Each comment gives the keys and the unit."""

    meter: str = field(default_factory=lambda: uuid.uuid4().hex)
    rate_scale: float = 1.0
    seconds: float = 0.0  # in which it could count
    blur: float = 0.0  # the seconds that the latest reading took
    skipped: _Sums = field(default_factory=_sums)  # (cause,); seconds in which it could not
    absent: _Sums = field(default_factory=_sums)  # (edge,); seconds without its counters
    obscured: _Sums = field(default_factory=_sums)  # (edge,); grows if a down switch hides its own
    from_hosts: _Sums = field(default_factory=_sums)  # (edge,); bytes on its hosts' ports
    toward: _Sums = field(default_factory=_sums)  # (edge, egress); bytes, with any transit
    transit: _Sums = field(default_factory=_sums)  # (edge, port, egress); bytes sent to that port
    offered: _Sums = field(default_factory=_sums)  # (edge, port); all the bytes routed to that port
    sent: _Sums = field(default_factory=_sums)  # (edge, port); those that left, and the probes
    arrived: _Sums = field(default_factory=_sums)  # (edge, port); those of them that arrived
    doubts: _Sums = field(default_factory=_sums)  # (what is said of them,); bytes

    def as_json(self) -> dict[str, Any]:
        """Plain values, with each sum as a row of its keys and its value."""
        return {
            name: [[*key, total] for key, total in value.items()]
            if isinstance(value, dict)
            else value
            for name, value in vars(self).items()
        }

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> Self:
        """The reverse of `as_json`."""
        values = {each.name: content[each.name] for each in fields(cls)}
        for name, value in values.items():
            if isinstance(value, list):
                values[name] = defaultdict(float, {tuple(row[:-1]): row[-1] for row in value})
        return cls(**values)

    def copy(self) -> Self:
        """The totals as they are now."""
        return type(self)(**{name: copy.copy(value) for name, value in vars(self).items()})


def matrix_between(earlier: Totals, later: Totals) -> Measured:
    """The mean rates between two totals of one meter. Raises a GapError if there are none."""
    if earlier.meter != later.meter:
        raise GapError("the controller has started its count anew")
    seconds = later.seconds - earlier.seconds
    skipped = _growth(earlier.skipped, later.skipped)
    lost = sum(skipped.values())
    causes = "; ".join(cause for (cause,) in skipped)
    if seconds <= 0 or seconds < _LEAST_COVERAGE * (seconds + lost):
        most = f"{lost:.1f} s of {seconds + lost:.1f} s could not be measured: {causes}"
        raise GapError(most if causes else "no time has passed")

    notes = []
    if lost:
        notes.append(f"{lost:.1f} s of {seconds + lost:.1f} s are left out of the mean: {causes}")
    absent = {edge for (edge,) in _growth(earlier.absent, later.absent)}
    if absent:
        down = switches_in_words(sorted(absent))
        notes.append(f"the traffic from and to {down} is left out: down")
    obscured = {edge for (edge,) in _growth(earlier.obscured, later.obscured)} - absent
    if obscured:
        beside = switches_in_words(sorted(obscured))
        notes.append(f"the traffic from {beside} is left out: a switch near it is down")

    from_hosts = _growth(earlier.from_hosts, later.from_hosts)
    octets, doubts = _without_transit(earlier, later)
    doubts |= _growth(earlier.doubts, later.doubts)
    entered = sum(from_hosts.values())
    for (doubt,), doubted in doubts.items():
        if doubted > _WORTH_A_NOTE * entered > 0:
            notes.append(f"{min(doubted / entered, 1):.0%} of the traffic {doubt}")
    demands = {
        (src, dst): own * _MEGABITS_A_BYTE / seconds
        for (src, dst), own in sorted(octets.items())
        if (src,) in from_hosts and src not in obscured and absent.isdisjoint((src, dst))
    }
    blur = (earlier.blur + later.blur) / 2 / seconds
    toward = _growth(earlier.toward, later.toward)
    notes += _blurred({pair: blur * toward[pair] / octets[pair] for pair in demands})
    return Measured(demands, seconds, later.rate_scale, tuple(notes))


def _blurred(errors: Mapping[tuple[str, str], float]) -> list[str]:
    """A note, if what passes during a reading, with any transit, is too much of some demand."""
    beyond = [pair for pair, error in errors.items() if error > _TOLERANCE]
    if not beyond:
        return []
    src, dst = max(beyond, key=errors.__getitem__)
    return [
        f"{len(beyond):,} of {len(errors):,} demands may be off by over {_TOLERANCE:.0%},"
        f" and that from {src} to {dst} by up to {errors[src, dst]:.0%}:"
        " the switches are not read at one instant, so take a longer interval"
    ]


def _without_transit(earlier: Totals, later: Totals) -> tuple[_Sums, _Sums]:
    """The bytes that each edge's own hosts sent toward each egress, and any doubt about them.

    What a link loses is not counted at its far end, so it is not taken off there either.
    """
    sent = _growth(earlier.sent, later.sent)
    # `sent` lacks what a queue in the switch drops. Taken step by step, the greater of the two
    # would count twice a packet that passed between their readings.
    for link, octets in _growth(earlier.offered, later.offered).items():
        sent[link] = max(sent[link], octets)
    arrived = _growth(earlier.arrived, later.arrived)
    transit = _sums()
    lossy = _sums()
    for (edge, port, egress), octets in _growth(earlier.transit, later.transit).items():
        link = edge, port
        is_even = abs(sent[link] - arrived[link]) <= _PROBES_ON_THEIR_WAY
        part = 1.0 if is_even or not sent[link] else arrived[link] / sent[link]
        transit[edge, egress] += octets * part
        if part < 1 - _WORTH_A_NOTE:
            lossy[edge, egress] += octets
    own = _sums()
    for pair, octets in _growth(earlier.toward, later.toward).items():
        if octets > transit[pair] * (1 + _RESOLUTION):
            own[pair] = octets - transit[pair]
    doubts = _sums()
    doubt = "is estimated, since the transit beside it came over a link that lost packets"
    doubts[doubt,] = sum(own.get(pair, 0) for pair in lossy)
    return own, doubts


def _growth(earlier: _Sums, later: _Sums) -> _Sums:
    """The sums that have grown, and by how much."""
    gains = ((key, total - earlier.get(key, 0)) for key, total in later.items())
    return defaultdict(float, {key: gain for key, gain in gains if gain > 0})
