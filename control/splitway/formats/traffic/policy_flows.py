"""The flows of a rule placement, from CSV."""

import itertools
import socket
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from splitway.algorithms.bins.bins import assign_bins
from splitway.errors import InputError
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


def _flows_in(file: TextFile, draft: Draft) -> tuple[PolicyFlow, ...]:
    expected = f"the columns {', '.join(_COLUMNS)}"
    nodes = draft.nodes
    node = draft.node_named

    def is_header(row: Sequence[str]) -> bool:
        return {read_title(cell).name for cell in row}.issuperset(_COLUMNS)

    sheet = Sheet(file, is_header, expected, most_lines=MAX_FLOWS)
    pattern_at, ingress_at, egress_at, rate_at = map(sheet.required, _COLUMNS)
    weight_at = sheet.column("weight")
    shares_at = sheet.column("shares")
    priority_at = sheet.column("priority")
    unit = sheet.unit_of(rate_at, parse_rate)

    def egresses_of(text: str) -> list[str | None]:
        if text.casefold() == _DROP and text not in nodes:
            return [None]
        if len(set(names := [node(name.strip()) for name in text.split("|")])) < len(names):
            raise ValueError("an egress is given twice")
        return list(names)

    def one_for_each(row: Sequence[str], column: int | None, count: int) -> list[float]:
        if column is None or not row[column]:
            return []
        if len(parts := row[column].split("|")) not in (1, count):
            raise sheet.error(f"expected one number, or one for each of {count} egresses", column)
        numbers = [sheet.amount({column: part.strip()}, column, parse_number) for part in parts]
        return numbers * (count // len(numbers))

    def priority_of(row: Sequence[str]) -> int:
        if priority_at is None or not row[priority_at]:
            return 0
        return sheet.parse(row, priority_at, _parse_priority)

    flows: list[PolicyFlow] = []
    lines: dict[Pattern, int] = {}
    divided_from: dict[Pattern, Pattern] = {}
    for row in sheet:
        pattern = sheet.parse(row, pattern_at, parse_pattern)
        egresses = sheet.parse(row, egress_at, egresses_of)
        ingress = sheet.parse(row, ingress_at, node)
        rate = sheet.amount(row, rate_at, parse_rate, unit)
        weights = one_for_each(row, weight_at, len(egresses))
        values = dict(zip(egresses, weights or itertools.repeat(rate), strict=False))
        priority = priority_of(row)
        flow = PolicyFlow(row[pattern_at], pattern, ingress, values, rate, not weights, priority)
        if (shares := one_for_each(row, shares_at, len(egresses))) and not any(shares):
            raise sheet.error("the shares are all 0", shares_at)
        for part in divided(flow, shares) if shares else (flow,):
            flows.append(part)
            lines.setdefault(part.pattern, sheet.line)
            if part.pattern != pattern:
                divided_from[part.pattern] = pattern
        if len(flows) > MAX_FLOWS:
            raise sheet.error(f"there are more than {MAX_FLOWS:,} flows, the limit")
    if not flows:
        raise InputError(file.source, "it holds no flow")
    try:
        _check_overlaps(flows, divided_from)
    except PrecedenceError as error:
        raise InputError(file.source, str(error), place=f"line {lines[error.pattern]}") from None
    return tuple(flows)


def _check_overlaps(flows: Sequence[PolicyFlow], divided_from: Mapping[Pattern, Pattern]) -> None:
    """Dividing a prefix must not lift its parts above a pattern that was narrower than it."""
    precedence = Precedence(flows)
    for lower, uppers in precedence.covers.items():
        for part in divided_from.keys() & uppers:
            whole = divided_from[part]
            (priority, *_) = precedence.rank(part)
            if (priority, whole.dst_length, whole.src_length) < precedence.rank(lower):
                cause = f"{lower} overlaps the parts of {whole}; give it a higher priority"
                raise PrecedenceError(lower, cause)


def _parse_priority(text: str) -> int:
    if not (number := parse_number(text)).is_integer():
        raise ValueError(f"a priority should be a whole number, not {text}")
    return int(number)


def parse_pattern(text: str) -> Pattern:
    """`192.0.2.0/24` for a destination, or `10.0.1.1>10.0.2.1` with a source too."""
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
    if value & (1 << 32 - length) - 1:
        raise ValueError(f"{text} has bits set beyond its length")
    return value, length


def divided(flow: PolicyFlow, shares: Sequence[float]) -> Iterator[PolicyFlow]:
    """Cut a destination prefix into equal parts, of which each egress is preferred by its share."""
    egresses = list(flow.values)
    length = flow.pattern.dst_length
    for bits in range(min(_FINEST_DIVISION, 32 - length) + 1):
        if all((share / sum(shares) * 2**bits).is_integer() for share in shares):
            break
    for number, own in enumerate(sorted(assign_bins(dict(enumerate(shares)), 2**bits))):
        address = flow.pattern.dst | number << 32 - length - bits
        pattern = flow.pattern._replace(dst=address, dst_length=length + bits)
        values = {
            egress: value / 2**bits * (1 if egress == egresses[own] else _ELSEWHERE)
            for egress, value in flow.values.items()
        }
        yield replace(
            flow, name=str(pattern), pattern=pattern, values=values, rate=flow.rate / 2**bits
        )
