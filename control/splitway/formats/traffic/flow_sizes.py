"""A distribution of flow sizes, as the files for web search and data mining have it."""

import contextlib
import math
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from splitway.errors import InputError
from splitway.formats.files.sheets import Sheet
from splitway.formats.files.text import TextFile, open_text
from splitway.model.flow_sizes import PUBLISHED_SIZES, MeasuredSizes
from splitway.model.settings.traffic import TrafficSettings
from splitway.notes import Notes
from splitway.units.quantities import parse_number, parse_size

_MOST_POINTS = 100_000
# In bytes: a smallest Ethernet frame. A heavy tail can lift a mean in packets above one segment.
_LEAST_LIKELY_MEDIAN = 64
_EXPECTED = "a size, and the fraction of flows that are no larger, on each line"
_NUMBER = re.compile(r"[\d.,]*\d[\d.,' \u00a0\u202f]*(?:[eE][-+]?\d+)? ?(?:[kKMG]?i?B|%)?")
_IN_PACKETS = re.compile(r"(.*\d)\.? *(?:packets?|pkts?|segments?)", re.IGNORECASE)
_SIZE_TITLE = re.compile(r"\D*(?:size|bytes|length|packets|pkts)\D*|[kmg]i?b", re.IGNORECASE)
_FRACTION_TITLE = re.compile(r"\D*(?:cdf|cum|fraction|prob|percent|quantile)\D*", re.IGNORECASE)


def named_flow_sizes(
    name: str, folder: Path, notes: Notes, traffic: TrafficSettings
) -> MeasuredSizes:
    """The sizes in the file of this name or, if there is none, the published ones."""
    path = folder / name
    if os.path.isfile(path) or traffic.flow_size_unit:  # noqa: PTH113, as Path's can raise
        return read_flow_sizes(path, notes, traffic)
    for key, sizes in PUBLISHED_SIZES.items():
        if re.sub(r"[-_ ]", "", name.lower()) == key.replace("_", ""):
            return sizes
    if re.fullmatch(r"[\w -]+", name):
        raise InputError(name, f"expected a size, a file, or one of {', '.join(PUBLISHED_SIZES)}")
    return read_flow_sizes(path, notes, traffic)


def read_flow_sizes(
    path: Path, notes: Notes, traffic: TrafficSettings | None = None
) -> MeasuredSizes:
    """Read the sizes, in the unit that the file or `traffic` gives, and note their mean.

    Files that look alike count bytes or packets, so the note always names the unit.
    """
    traffic = traffic or TrafficSettings()

    def in_bytes(text: str) -> float:
        packets = _IN_PACKETS.fullmatch(text)
        return parse_number(packets[1]) * traffic.segment if packets else parse_size(text)

    with open_text(path, notes) as file:
        sheet, size_at, fraction_at = _find_columns(file)
        stated = sheet.unit_of(size_at, in_bytes)
        unit = traffic.flow_size_unit or stated
        if stated and in_bytes(f"1 {stated}") != in_bytes(f"1 {unit}"):
            cause = f"the sizes are in {stated}, but the scenario's flow_size_unit is {unit}"
            raise InputError(file.source, cause)
        sheet.take(fraction_at)
        sizes = _distribution(sheet, size_at, fraction_at, in_bytes, unit)
        has_own_units = bool(re.search(rb"(?m)^[^#a-zA-Z]*\d ?[kKMG]?i?B", file.data))
    taken = f"as {unit or 'bytes'}" if unit or not has_own_units else "in their own units"
    if _IN_PACKETS.fullmatch(f"1 {unit}"):
        taken += f" of {traffic.segment:,} bytes"
    note = f"took the sizes in {path.name} {taken}, so their mean is {sizes.mean:,.0f} bytes"
    question = "Are they in packets? If so, set traffic.flow_size_unit to packets"
    (median,) = sizes.quantiles(np.array([0.5]))
    if unit or has_own_units:
        notes.add(note)
    elif sizes.mean < traffic.segment:
        notes.add(f"{note}, less than one packet. {question}")
    elif median < _LEAST_LIKELY_MEDIAN:
        notes.add(f"{note}, but half are at most {math.ceil(median)}. {question}")
    else:
        notes.add(f"{note}; if not, set traffic.flow_size_unit")
    return sizes


def _find_columns(file: TextFile) -> tuple[Sheet, int, int]:
    """The sheet, and its columns of sizes and fractions, which without titles are the outer two."""
    with contextlib.suppress(InputError):
        sheet = Sheet(file, lambda row: bool(_titled(row)), _EXPECTED, most_lines=_MOST_POINTS)
        size_at, fraction_at = _titled(sheet.header)
        return sheet, size_at, fraction_at

    def is_point(row: Sequence[str]) -> bool:
        return len(row) in (2, 3) and all(map(_NUMBER.fullmatch, row))

    sheet = Sheet(file, is_point, _EXPECTED, most_lines=_MOST_POINTS)
    for text in sheet.preamble.values():
        if re.search(r"^\W*\d[^\n]*[\s,;|]\d", text) and not text.lstrip().startswith("#"):
            raise sheet.error(f"expected {_EXPECTED}, but above this one is {text.strip()[:40]!r}")
    sheet.supply_header(
        ["size", "fraction"] if len(sheet.header) == 2 else ["size", "", "fraction"]
    )
    return sheet, 0, len(sheet.header) - 1


def _titled(header: Sequence[str]) -> list[int]:
    """The columns of sizes and of fractions, if the titles name one of each."""
    fractions = [n for n, title in enumerate(header) if _FRACTION_TITLE.fullmatch(title)]
    others = (n for n in range(len(header)) if n not in fractions)
    sizes = [n for n in others if _SIZE_TITLE.fullmatch(header[n])]
    return sizes + fractions if len(sizes) == len(fractions) == 1 else []


def _distribution(
    sheet: Sheet, size_at: int, fraction_at: int, in_bytes: Callable[[str], float], unit: str
) -> MeasuredSizes:
    """Read the points of the distribution. The fractions may be percentages."""
    sizes: list[float] = []
    fractions: list[float] = []
    for row in sheet:
        size = sheet.amount(row[size_at], size_at, in_bytes, unit)
        bare_fraction = row[fraction_at].removesuffix("%").strip()
        fraction = sheet.amount(bare_fraction, fraction_at, parse_number)
        if sizes and (size < sizes[-1] or fraction < fractions[-1]):
            raise sheet.error("the sizes and the fractions should both grow from line to line")
        sizes.append(size)
        fractions.append(fraction)
    if not sizes:
        raise sheet.error(f"expected {_EXPECTED}")
    last = fractions[-1]
    if not any(abs(last / whole - 1) < 1e-3 for whole in (1, 100)):
        raise sheet.error(f"the last fraction should be 1, or 100 in per cent, not {last:g}")
    if not sizes[-1]:
        raise InputError(sheet.source, "every size is 0")
    return MeasuredSizes(tuple(sizes), tuple(fraction / last for fraction in fractions))
