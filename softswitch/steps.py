"""A program's account of one packet and its copies: all that it did, in order.

A program that is compiled with `Detail.STEPS` appends a record to its plane's `steps` at each site
that it passes. That is the site's number and some values, each in whole words. The legend, which
the compiler keeps with the code, says what each site is.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from typing import NamedTuple

from softswitch.causes import Cause, Causes
from softswitch.description import VALIDITY, Json
from softswitch.matches import KeyField
from softswitch.messages import filled
from softswitch.native.memory import WORD_BYTES
from softswitch.sources import Source
from softswitch.state import Plane
from softswitch.tables import words_for

STEP_WORDS = 1 << 16


class StepKind(StrEnum):
    """What a step is. The comments give its `name`, then its `values`, and then its `result`."""

    STAGE = auto()  # parser, ingress or egress; the port and the instance type
    STATE = auto()  # the parser's state
    EXTRACT = auto()  # the header; its fields
    SELECT = auto()  # the state; its key
    ERROR = auto()  # the parser's error, or checksum_error
    CONDITION = auto()  # its text; the fields that it reads; whether it holds
    TABLE = auto()  # the table; its key; whether it hit, or None if it has no key
    METER = auto()  # the direct meter; its colour
    GROUP = auto()  # the selector's hash function; the group's id and weight, the hash, its inputs
    MEMBER = auto()  # nothing; the member's id. In a one-shot set, both ids are 0
    SWITCH = auto()  # nothing; the value of a `switch` statement
    ACTION = auto()  # the action; its arguments
    STATEMENT = auto()  # BMv2's primitive; an extern's operands; False if its header is not valid
    LOG = auto()  # the message of `log_msg`
    MULTICAST = auto()  # nothing; the group; whether it has ports
    CLONE = auto()  # nothing; the session; whether it has ports
    RESUBMIT = auto()
    RECIRCULATE = auto()
    DROP = auto()
    DEPARTURE = auto()  # the headers that were emitted; the port
    CUT = auto()  # there was no room for more steps


class Value(NamedTuple):
    """A field, a key or an argument."""

    name: str
    width: int
    number: int


class Change(NamedTuple):
    """A field that a statement has written. A header's validity is its field `$valid$`."""

    name: str
    width: int
    before: int
    after: int


class FieldMatch(NamedTuple):
    """One field of the entry that was hit: a value and a mask, or the two ends of a range."""

    kind: str
    first: int
    second: int


@dataclass(frozen=True)
class Step:
    """One thing that a program did. The fields after `result` are each for a few kinds."""

    kind: StepKind
    name: str = ""
    source: Source | None = None
    values: tuple[Value, ...] = ()
    result: bool | None = None
    changes: tuple[Change, ...] = ()
    entry: tuple[FieldMatch, ...] = ()
    priority: int = 0
    entry_count: int = 0  # of the table
    invalid: tuple[str, ...] = ()  # the headers in its key that are not valid, and so count as 0
    extern: str = ""  # the name of the array, or of the hash function
    is_in_action: bool = False  # of a condition
    left_out: tuple[str, ...] = ()  # the valid headers that were not emitted
    cause: Cause | None = None  # of a drop or a departure


class StepReader:
    """Turns the records of one program into steps."""

    def __init__(self, causes: Causes, sites: Sequence[Json], variables: Sequence[Json]) -> None:
        """Each of the `variables` is a list of its fields: name, width, shift and signedness."""
        self._causes = causes
        self._sites = sites
        self._variables = variables

    def read(self, plane: Plane) -> list[Step]:
        """The steps of the last packet that a plane has taken."""
        steps = [self._step(site, parts) for site, parts in self._records(plane)]
        if plane.step_words > len(plane.steps):
            steps.append(Step(StepKind.CUT))
        return steps

    def _records(self, plane: Plane) -> Iterator[tuple[Json, dict[str, list[int]]]]:
        """Each record's site, and its numbers by the part of the step that they are for."""
        words = plane.steps
        end = plane.step_words
        if end > len(words):  # the first record that did not fit starts somewhere after this
            end = len(words) - max(map(_record_words, self._sites))
        position = 0
        while position < end:
            site = self._sites[words[position]]
            position += 1
            parts: dict[str, list[int]] = {}
            for part, width, is_signed in site["numbers"]:
                start = position * WORD_BYTES
                position += words_for(width)
                data = words.view[start : position * WORD_BYTES]
                number = int.from_bytes(data, "little", signed=is_signed)
                parts.setdefault(part, []).append(number)
            yield site, parts

    def _step(self, site: Json, parts: dict[str, list[int]]) -> Step:
        numbers = zip(site["values"], parts.get("values", ()), strict=True)
        step = Step(
            StepKind(site["kind"]),
            site["name"],
            Source(*site["source"]) if site["source"] else None,
            tuple(Value(name, width, number) for (name, width), number in numbers),
            result=bool(parts["result"][0]) if "result" in parts else None,
            entry_count=parts.get("entry_count", [0])[0],
            extern=site.get("extern", ""),
            is_in_action=site.get("is_in_action", False),
            cause=self._causes[parts["cause"][0]] if "cause" in parts else None,
        )
        headers = list(itertools.compress(site.get("headers", ()), parts.get("headers", ())))
        if step.kind is StepKind.TABLE and not step.result:
            return replace(step, invalid=tuple(headers))
        if step.kind is StepKind.TABLE:
            entry = _entry([KeyField(*field) for field in site["key"]], parts["entry"])
            return replace(step, invalid=tuple(headers), entry=entry, priority=parts["priority"][0])
        if step.kind is StepKind.EXTRACT:
            return _extraction(step, list(self._fields(site, parts)))
        if step.kind is StepKind.LOG:
            text = filled(step.name, (value.number for value in step.values))
            return replace(step, name=text, values=())
        if step.kind is StepKind.DEPARTURE:
            emitted = [header for header in headers if header in site["emits"]]
            left_out = tuple(header for header in headers if header not in emitted)
            return replace(step, name=" ".join(emitted), left_out=left_out)
        changes = [
            field
            for field in self._fields(site, parts)
            if field.before != field.after or field.name == site.get("target")
        ]
        return replace(step, changes=tuple(changes))

    def _fields(self, site: Json, parts: dict[str, list[int]]) -> Iterator[Change]:
        """Every field of the variables that a site may write."""
        for position, variable in enumerate(site.get("variables", ())):
            for name, *place in self._variables[variable]:
                before = _part_of(parts["before"][position], *place)
                yield Change(name, place[0], before, _part_of(parts["after"][position], *place))


def _record_words(site: Json) -> int:
    return 1 + sum(words_for(width) for _, width, _ in site["numbers"])


def _part_of(number: int, width: int, shift: int, is_signed: bool = False) -> int:
    bits = (number >> shift) & ((1 << width) - 1)
    return bits - (1 << width) if is_signed and bits >> (width - 1) else bits


def _entry(fields: Sequence[KeyField], parts: Sequence[int]) -> tuple[FieldMatch, ...]:
    """An entry's match, from as many of its value, mask, low and high ends as its row has."""
    value, mask, low, high = [*parts, -1, 0, 0][:4]
    matches = []
    for kind, width, shift, *_ in fields:
        pair = (low, high) if kind == "range" else (value, mask)
        matches.append(FieldMatch(kind, *(_part_of(part, width, shift) for part in pair)))
    return tuple(matches)


def _extraction(step: Step, fields: Sequence[Change]) -> Step:
    """The step with its header's fields. Of a stack, that is the header which has become valid."""
    suffix = f".{VALIDITY}"
    validities = [field for field in fields if field.name.endswith(suffix)]
    newest = max(validities, key=lambda field: field.after - field.before)
    header = newest.name.removesuffix(suffix)
    values = [
        Value(field.name, field.width, field.after)
        for field in fields
        if field.name.rpartition(".")[0] == header and field is not newest
    ]
    return replace(step, name=header, values=tuple(values))
