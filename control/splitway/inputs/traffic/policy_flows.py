"""The flows of a rule placement, from CSV."""

import itertools
import socket
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np

from splitway.errors import InputError
from splitway.inputs.demands.columns import stated_unit
from splitway.inputs.draft import Draft
from splitway.inputs.files.sheets import Sheet
from splitway.inputs.files.text import TextFile
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.titles import read_title
from splitway.model.units import parse_number, parse_rate
from splitway.splitting.bins import assign_bins

MAX_FLOWS = 1_000_000

_COLUMNS = ("pattern", "ingress", "egress", "rate")
_DROP = "drop"
_FINEST_DIVISION = 4  # bits
_ELSEWHERE = 0.5  # what a part of a divided prefix is worth at the other egresses


def read_flows(path: Path, draft: Draft) -> tuple[PolicyFlow, ...]:
    """Read flows. Patterns that differ must not overlap."""
    expected = f"the columns {', '.join(_COLUMNS)}"
    nodes, node = draft.nodes, draft.node_named

    def is_header(row: Sequence[str]) -> bool:
        return {read_title(cell).name for cell in row}.issuperset(_COLUMNS)

    sheet = Sheet(TextFile(path), is_header, expected, draft.notes, most_lines=MAX_FLOWS)
    pattern_at, ingress_at, egress_at, rate_at = map(sheet.required, _COLUMNS)
    weight_at, shares_at = sheet.column("weight"), sheet.column("shares")
    unit = sheet.unit_of(rate_at, parse_rate) or stated_unit(sheet)
    sheet.note_unused([pattern_at, ingress_at, egress_at, rate_at, weight_at, shares_at])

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

    flows: list[PolicyFlow] = []
    lines: dict[Pattern, int] = {}
    for row in sheet:
        pattern = sheet.parse(row, pattern_at, parse_pattern)
        egresses = sheet.parse(row, egress_at, egresses_of)
        ingress = sheet.parse(row, ingress_at, node)
        rate = sheet.amount(row, rate_at, parse_rate, unit)
        weights = one_for_each(row, weight_at, len(egresses))
        values = dict(zip(egresses, weights or itertools.repeat(rate), strict=False))
        flow = PolicyFlow(row[pattern_at], pattern, ingress, values, rate, not weights)
        if (shares := one_for_each(row, shares_at, len(egresses))) and not any(shares):
            raise sheet.error("the shares are all 0", shares_at)
        for part in divided(flow, shares) if shares else (flow,):
            flows.append(part)
            lines.setdefault(part.pattern, sheet.line)
        if len(flows) > MAX_FLOWS:
            raise sheet.error(f"there are more than {MAX_FLOWS:,} flows, the limit")
    if not flows:
        raise InputError(str(path), "it holds no flow")
    if pair := overlapping(lines):
        first, second = sorted(pair, key=lines.__getitem__)
        cause = f"{second} overlaps {first} of line {lines[first]}; divide the wider one"
        raise InputError(str(path), cause, place=f"line {lines[second]}")
    return tuple(flows)


def parse_pattern(text: str) -> Pattern:
    """`192.0.2.0/24` for a destination, or `10.0.1.1>10.0.2.1` with a source too."""
    source, _, destination = text.rpartition(">")
    return Pattern(*_prefix(destination), *(_prefix(source) if source else ()))


def _prefix(text: str) -> tuple[int, int]:
    address, slash, digits = text.strip().partition("/")
    try:
        value, length = (
            int.from_bytes(socket.inet_pton(socket.AF_INET, address)),
            int(digits if slash else 32),
        )
    except (OSError, ValueError):
        length = -1
    if not 0 <= length <= 32:
        raise ValueError(f"{text[:40]!r} is not a prefix such as 192.0.2.0/24")
    if value & (1 << 32 - length) - 1:
        raise ValueError(f"{text} has bits set beyond its length")
    return value, length


def divided(flow: PolicyFlow, shares: Sequence[float]) -> Iterator[PolicyFlow]:
    """Cut a destination prefix into equal parts, of which each egress is preferred by its share."""
    egresses, length = list(flow.values), flow.pattern.dst_length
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
        yield PolicyFlow(
            str(pattern), pattern, flow.ingress, values, flow.rate / 2**bits, flow.by_rate
        )


def overlapping(patterns: Collection[Pattern]) -> tuple[Pattern, Pattern] | None:
    """Two of the distinct patterns that share a packet, if any do."""
    by_lengths = defaultdict(list)
    for pattern in patterns:
        by_lengths[pattern.dst_length, pattern.src_length].append(pattern)
    keys = {
        lengths: np.array([each.dst << 32 | each.src for each in group], np.uint64)
        for lengths, group in by_lengths.items()
    }
    for one, other in itertools.combinations(keys, 2):
        dst_mask, src_mask = (
            2**32 - 2 ** (32 - min(pair)) for pair in zip(one, other, strict=True)
        )
        cut = (keys[each] & np.uint64(dst_mask << 32 | src_mask) for each in (one, other))
        common, first, second = np.intersect1d(next(cut), next(cut), return_indices=True)
        if len(common):
            return by_lengths[one][first[0]], by_lengths[other][second[0]]
    return None
