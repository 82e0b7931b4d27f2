"""The flows of a rule placement, from CSV."""

import itertools
import socket
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from splitway.algorithms.bins.bins import assign_bins
from splitway.errors import InputError, line_error
from splitway.formats.draft import Draft
from splitway.formats.files.sheets import Sheet
from splitway.formats.files.text import TextFile, open_text
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.precedence import Precedence, PrecedenceError
from splitway.units.quantities import parse_number, parse_rate
from splitway.units.titles import read_title

MAX_FLOWS = 1_000_000

_COLUMNS = ("pattern", "ingress", "egress", "rate")
_DROP = "drop"
_FINEST_DIVISION = 4  # bits
_ELSEWHERE = 0.5  # what a part of a divided prefix is worth at the other egresses


def read_flows(path: Path, draft: Draft) -> tuple[PolicyFlow, ...]:
    """Read flows, and check that each of their patterns has packets of its own."""
    with open_text(path, draft.notes) as file:
        return _flows_in(file, draft)


class _FlowTable:
    """The columns of a file of flows, and the reading of one row."""

    def __init__(self, file: TextFile, draft: Draft) -> None:
        sheet = Sheet(file, _is_header, f"the columns {', '.join(_COLUMNS)}", most_lines=MAX_FLOWS)
        self.sheet = sheet
        self._draft = draft
        self._pattern_at = sheet.required("pattern")
        self._ingress_at = sheet.required("ingress")
        self._egress_at = sheet.required("egress")
        self._rate_at = sheet.required("rate")
        self._weight_at = sheet.column("weight")
        self._shares_at = sheet.column("shares")
        self._priority_at = sheet.column("priority")
        self._unit = sheet.unit_of(self._rate_at, parse_rate)

    def flow(self, row: Sequence[str]) -> PolicyFlow:
        sheet = self.sheet
        pattern = sheet.parse(row, self._pattern_at, parse_pattern)
        egresses = sheet.parse(row, self._egress_at, self._egresses)
        ingress = sheet.parse(row, self._ingress_at, self._draft.node_named)
        rate = sheet.amount(row[self._rate_at], self._rate_at, parse_rate, self._unit)
        weights = self._numbers(row, self._weight_at, len(egresses))
        values = dict(zip(egresses, weights or itertools.repeat(rate), strict=False))
        priority = 0
        if self._priority_at is not None and row[self._priority_at]:
            priority = sheet.parse(row, self._priority_at, _parse_priority)
        name = row[self._pattern_at]
        return PolicyFlow(name, pattern, ingress, values, rate, not weights, priority)

    def parts(self, row: Sequence[str], flow: PolicyFlow) -> Iterable[PolicyFlow]:
        """A row's flow, or the parts that its shares divide it into."""
        shares = self._numbers(row, self._shares_at, len(flow.values))
        if not shares:
            return [flow]
        if not any(shares):
            raise self.sheet.error("the shares are all 0", self._shares_at)
        return _divided(flow, shares)

    def _egresses(self, text: str) -> Sequence[str | None]:
        if text.casefold() == _DROP and text not in self._draft.nodes:
            return [None]
        names = [self._draft.node_named(name.strip()) for name in text.split("|")]
        if len(set(names)) < len(names):
            raise ValueError("an egress is given twice")
        return names

    def _numbers(self, row: Sequence[str], column: int | None, count: int) -> list[float]:
        """A number for each of `count` egresses, or none if there is no such cell."""
        if column is None or not row[column]:
            return []
        parts = row[column].split("|")
        if len(parts) not in (1, count):
            cause = f"expected one number, or one for each of {count} egresses"
            raise self.sheet.error(cause, column)
        numbers = [self.sheet.amount(part.strip(), column, parse_number) for part in parts]
        return numbers * (count // len(numbers))


def _is_header(row: Sequence[str]) -> bool:
    return {read_title(cell).name for cell in row}.issuperset(_COLUMNS)


def _flows_in(file: TextFile, draft: Draft) -> tuple[PolicyFlow, ...]:
    table = _FlowTable(file, draft)
    sheet = table.sheet
    flows: list[PolicyFlow] = []
    lines: dict[Pattern, int] = {}
    divided_from: dict[Pattern, Pattern] = {}
    for row in sheet:
        flow = table.flow(row)
        for part in table.parts(row, flow):
            flows.append(part)
            lines.setdefault(part.pattern, sheet.line)
            if part.pattern != flow.pattern:
                divided_from[part.pattern] = flow.pattern
        if len(flows) > MAX_FLOWS:
            raise sheet.error(f"there are more than {MAX_FLOWS:,} flows, the limit")
    if not flows:
        raise InputError(file.source, "it holds no flow")
    try:
        _check_overlaps(flows, divided_from)
    except PrecedenceError as error:
        raise line_error(file.source, lines[error.pattern], str(error)) from None
    return tuple(flows)


def _check_overlaps(flows: Sequence[PolicyFlow], divided_from: Mapping[Pattern, Pattern]) -> None:
    """Raise if priorities cannot hold, or a prefix's parts would outrank a narrower pattern."""
    precedence = Precedence(flows)
    for lower, uppers in precedence.covers.items():
        for part in divided_from.keys() & uppers:
            whole = divided_from[part]
            priority, _, _ = precedence.rank(part)
            if (priority, whole.dst_length, whole.src_length) < precedence.rank(lower):
                cause = f"{lower} overlaps the parts of {whole}; give it a higher priority"
                raise PrecedenceError(lower, cause)


def _parse_priority(text: str) -> int:
    number = parse_number(text)
    if not number.is_integer():
        raise ValueError(f"a priority should be a whole number, not {text}")
    return int(number)


def parse_pattern(text: str) -> Pattern:
    """Read `192.0.2.0/24` as a destination, or `10.0.1.1>10.0.2.1` with a source too."""
    source, _, destination = text.rpartition(">")
    return Pattern(*_prefix(destination), *(_prefix(source) if source else ()))


def _prefix(text: str) -> tuple[int, int]:
    address, slash, digits = text.strip().partition("/")
    try:
        value = int.from_bytes(socket.inet_pton(socket.AF_INET, address))
        length = int(digits if slash else 32)
    except (OSError, ValueError):
        length = -1
    if not 0 <= length <= 32:
        raise ValueError(f"{text[:40]!r} is not a prefix such as 192.0.2.0/24")
    if value % 2 ** (32 - length):
        raise ValueError(f"{text} has bits set beyond its length")
    return value, length


def _divided(flow: PolicyFlow, shares: Sequence[float]) -> Iterator[PolicyFlow]:
    """Cut a destination prefix into equal parts, of which each egress is preferred by its share."""
    egresses = list(flow.values)
    length = flow.pattern.dst_length
    # The fewest bits that give the shares exactly, or else the most that there are.
    for bits in range(min(_FINEST_DIVISION, 32 - length) + 1):
        if all((share / sum(shares) * 2**bits).is_integer() for share in shares):
            break
    for number, own in enumerate(sorted(assign_bins(dict(enumerate(shares)), 2**bits))):
        address = flow.pattern.dst | number << (32 - length - bits)
        pattern = flow.pattern._replace(dst=address, dst_length=length + bits)
        values = {
            egress: value / 2**bits * (1 if egress == egresses[own] else _ELSEWHERE)
            for egress, value in flow.values.items()
        }
        yield replace(
            flow, name=str(pattern), pattern=pattern, values=values, rate=flow.rate / 2**bits
        )
