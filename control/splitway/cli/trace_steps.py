"""The lines that tell what a program did with a packet at one switch."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from softswitch.description import VALIDITY
from softswitch.sources import Source, is_temporary
from softswitch.steps import Change, Step, StepKind
from splitway.cli.trace_words import (
    field_text,
    match_text,
    number_text,
    short_name,
    values_text,
)

_PORT = "standard_metadata.egress_spec"
_DROP_PORT = 511
_COPIES = {1: "clone", 2: "clone", 4: "recirculated", 5: "replica", 6: "resubmitted"}
_COLOURS = ("green", "yellow", "red")
_PLAIN = ("assign", "add_header", "remove_header", "assign_header")
_OF_AN_ENTRY = (StepKind.METER, StepKind.GROUP, StepKind.MEMBER)
_SAID_ELSEWHERE = ("clone_", "resubmit", "recirculate")  # these are told when they take effect


class Line(NamedTuple):
    """Some words, how far in they stand, and the place in the program that they are about."""

    text: str
    depth: int = 0
    source: Source | None = None


class StepWriter:
    """Words the steps of one hop. Unless it `is_full`, it tells the parser in one line."""

    def __init__(self, is_full: bool) -> None:
        self._is_full = is_full
        self._stage = ""
        self._depth = 0  # of the statements of the present action
        self._is_in_table = False
        self._heading: Line | None = None  # of egress, which is left out if nothing happens there

    def lines(self, steps: Sequence[Step]) -> Iterator[Line]:
        """The lines of the steps since the last departure or drop."""
        for group in self._groups(steps):
            lines = list(self._lines_of(group))
            if lines and self._heading:
                yield self._heading
                self._heading = None
            yield from lines
        self._heading = None

    def _groups(self, steps: Sequence[Step]) -> Iterator[list[Step]]:
        """The steps one by one, but for those that share a line."""
        if self._is_full:
            yield from ([step] for step in steps)
            return
        stages = [number for number, step in enumerate(steps) if step.kind is StepKind.STAGE]
        for start, end in itertools.pairwise([0, *stages, len(steps)]):
            part = list(steps[start:end])
            if part and (part[0].kind, part[0].name) == (StepKind.STAGE, "parser"):
                yield part
                continue
            for is_plain, group in itertools.groupby(part, _is_plain):
                run = list(group)
                yield from [run] if is_plain else [[step] for step in run]

    def _lines_of(self, group: Sequence[Step]) -> Iterator[Line]:
        step = group[0]
        if step.kind is StepKind.STAGE:
            yield from self._stage_lines(step, group[1:])
        elif _is_plain(step):
            changes = [(one, change) for one in group for change in self._shown(one)]
            if changes:
                text = "; ".join(self._change_text(*pair) for pair in changes)
                source = next((one.source for one, _ in changes if one.source), None)
                yield Line(text, self._depth, source)
        elif step.kind is StepKind.ACTION:
            yield from self._action_lines(step)
        elif step.kind is StepKind.STATEMENT:
            if not step.name.startswith(_SAID_ELSEWHERE):
                yield Line(self._statement_text(step), self._depth, step.source)
        elif step.kind in _OF_AN_ENTRY:
            text = _entry_text(step)
            if text:
                yield Line(text, 1)
        else:
            self._is_in_table = step.kind is StepKind.TABLE
            is_inner = step.kind in (StepKind.LOG, StepKind.EXTRACT, StepKind.SELECT)
            depth = self._depth if is_inner or step.is_in_action else 0
            yield Line(_text_of(step), depth, step.source)

    def _stage_lines(self, step: Step, parsing: Sequence[Step]) -> Iterator[Line]:
        self._stage = step.name
        self._depth = 1
        port, instance = (value.number for value in step.values)
        copy = _COPIES.get(instance)
        if step.name == "egress":
            self._heading = Line(f"egress of {f'the {copy} for ' if copy else ''}port {port}:")
        elif step.name == "ingress" and self._is_full:
            yield Line("ingress:")
        elif step.name == "parser":
            title = f"parser, {copy}:" if copy else "parser:"
            yield Line(title if self._is_full else f"{title} {_parsing_text(parsing)}")
            errors = (one for one in parsing if one.kind in (StepKind.ERROR, StepKind.LOG))
            yield from (Line(_text_of(error), 0, error.source) for error in errors)

    def _action_lines(self, step: Step) -> Iterator[Line]:
        depth = int(self._is_in_table)
        self._is_in_table = False
        self._depth = depth + 1 if step.name else 0
        if step.name:
            yield Line(
                f"{short_name(step.name)}({values_text(step.values, '=')})", depth, step.source
            )

    def _shown(self, step: Step) -> list[Change]:
        return [change for change in step.changes if not is_temporary(change.name)]

    def _change_text(self, step: Step, change: Change) -> str:
        name, width, before, after = change
        if name.endswith(VALIDITY):
            return field_text(name).replace("isValid", "setValid" if after else "setInvalid")
        text = f"{field_text(name)} = {number_text(name, width, after)}"
        if name == _PORT and self._stage == "egress" and after != _DROP_PORT != before:
            return f"{text} (too late: the port is chosen in ingress)"
        if name == _PORT and before == _DROP_PORT != after:
            return f"{text} (which undoes the drop)"
        if step.result is False:
            return f"{text} (but the header is not valid)"
        if self._is_full and before != after:
            return f"{text} (was {number_text(name, width, before)})"
        return text

    def _statement_text(self, step: Step) -> str:
        """A primitive other than a plain assignment, which is mostly a call of an extern."""
        extern = short_name(step.extern)
        operands = [value.number for value in step.values]
        result = step.changes[0] if step.changes else None
        gives = f": {number_text(result.name, result.width, result.after)}" if result else ""
        if result and not is_temporary(result.name):
            gives = f": {self._change_text(step, result)}"
        match step.name:
            case "mark_to_drop":
                return "mark_to_drop()"
            case "register_read":
                return f"read {extern}[{operands[0]}]{gives}"
            case "register_write":
                return f"write {extern}[{operands[0]}] = {operands[1]}"
            case "count":
                return f"count {extern}[{operands[0]}]"
            case "execute_meter" if result and result.after < len(_COLOURS):
                return f"meter {extern}[{operands[0]}]{gives}, {_COLOURS[result.after]}"
            case "modify_field_with_hash_based_offset":
                inputs = ", ".join(number_text(*value) for value in step.values)
                return (
                    f"hash {extern}({values_text(step.values) if self._is_full else inputs}){gives}"
                )
            case "modify_field_rng_uniform":
                return f"random{gives}"
        text = step.source.text if step.source else step.name
        changes = [self._change_text(step, change) for change in self._shown(step)]
        return f"{text}: {'; '.join(changes)}" if changes and self._is_full else text


def _is_plain(step: Step) -> bool:
    return step.kind is StepKind.STATEMENT and step.name in _PLAIN


def _parsing_text(steps: Sequence[Step]) -> str:
    """The headers that were extracted, and the value for which a last `select` went no further."""
    headers = [step.name for step in steps if step.kind is StepKind.EXTRACT]
    text = ", ".join(headers) or "no header is extracted"
    if steps and steps[-1].kind is StepKind.SELECT:
        return f"{text}; it ends at {values_text(steps[-1].values)}"
    return text


def _text_of(step: Step) -> str:
    values = values_text(step.values)
    match step.kind:
        case StepKind.STATE:
            return f"state {step.name}"
        case StepKind.EXTRACT:
            fields = [value._replace(name=value.name.rpartition(".")[2]) for value in step.values]
            return f"extract {step.name}: {values_text(fields)}"
        case StepKind.SELECT:
            return f"select on {values}"
        case StepKind.ERROR if step.name == "checksum_error":
            return "a checksum is wrong; the packet goes on, with checksum_error = 1"
        case StepKind.ERROR:
            return f"the parser stops with the error {step.name}; the packet goes on"
        case StepKind.CONDITION:
            return _condition_text(step)
        case StepKind.TABLE:
            return f"table {short_name(step.name)}: {_lookup_text(step)}"
        case StepKind.SWITCH:
            return f"switch on {step.values[0].number}"
        case StepKind.LOG:
            return f"log: {step.name}"
        case StepKind.MULTICAST | StepKind.CLONE:
            missing = "" if step.result else ", which does not exist or has no ports"
            return f"{step.kind} to {values}{missing}"
        case StepKind.CUT:
            return "there are too many steps to record"
    return str(step.kind)


def _entry_text(step: Step) -> str:
    """What comes between a hit and its action. A one-shot set's members have no ids to tell."""
    first = step.values[0].number
    if step.kind is StepKind.METER:
        return f"meter {short_name(step.name)}: {dict(enumerate(_COLOURS)).get(first, first)}"
    if step.kind is StepKind.MEMBER:
        return f"member {first}" if first else ""
    _, weight, hashed, *inputs = step.values
    group = f"group {first}" if first else "its set of actions"
    if not weight.number:
        return f"{group} has no member that is active"
    return (
        f"{group}: hash {step.name}({values_text(inputs)}) = {hashed.number}, "
        f"which is {hashed.number % weight.number} modulo its weight of {weight.number}"
    )


def _condition_text(step: Step) -> str:
    """A condition and its result, with the values that it read unless they go without saying."""
    values = [value for value in step.values if not is_temporary(value.name)]
    if len(step.values) == 1:
        values = [value for value in values if not value.name.endswith(VALIDITY)]
    result = f"if ({step.name}): {'true' if step.result else 'false'}"
    return f"{result}, with {values_text(values)}" if values else result


def _lookup_text(step: Step) -> str:
    if step.result is None:
        return "no key, so its default action runs"
    key = values_text(step.values)
    if step.invalid:
        key += f" ({', '.join(step.invalid)} not valid)"
    if not step.result:
        count = {0: "it is empty", 1: "it has 1 entry"}.get(step.entry_count)
        return f"MISS for {key}; {count or f'it has {step.entry_count:,} entries'}"
    if all(match.kind == "exact" for match in step.entry):
        return f"hit for {key}"
    entry = " ".join(itertools.starmap(match_text, zip(step.values, step.entry, strict=True)))
    return f"hit for {key}, by the entry {entry}"
