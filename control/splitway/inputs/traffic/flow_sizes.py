"""A distribution of flow sizes, as the files for web search and data mining have it."""

import re
from collections.abc import Sequence
from pathlib import Path

from splitway.errors import InputError
from splitway.inputs.files.sheets import Sheet
from splitway.inputs.files.text import TextFile
from splitway.model.flow_sizes import MeasuredSizes
from splitway.model.notes import Notes
from splitway.model.units import parse_number, parse_size

_MOST_POINTS = 100_000
_EXPECTED = "a size in bytes, and the fraction of flows that are no larger, on each line"


def read_flow_sizes(path: Path, notes: Notes) -> MeasuredSizes:
    """The fractions may be percentages. A middle column, as ns-2's files have, is ignored."""

    def is_point(row: Sequence[str]) -> bool:
        number = r"[\d.,]+(?:[eE][-+]?\d+)? ?(?:[kKMG]?B|%)?"
        return len(row) in (2, 3) and all(re.fullmatch(number, cell) for cell in row)

    sheet = Sheet(TextFile(path), is_point, _EXPECTED, notes, most_lines=_MOST_POINTS)
    unit = "".join(re.findall(r"\b[kKMG]B\b", " ".join(sheet.preamble.values()))[-1:])
    sheet.has_no_header([*["size", "count"][: len(sheet.header) - 1], "fraction"])
    sheet.note_unused([0, len(sheet.header) - 1])
    sheet.preamble, points = {}, list[tuple[float, float]]()
    for row in sheet:
        row[-1] = row[-1].rstrip(" %")
        point = (
            sheet.amount(row, 0, parse_size, unit),
            sheet.amount(row, len(row) - 1, parse_number),
        )
        if points and (point[0] < points[-1][0] or point[1] < points[-1][1]):
            raise sheet.error("the sizes and the fractions should both grow from line to line")
        points.append(point)
    sizes, fractions = zip(*points, strict=True)
    if not any(abs(fractions[-1] / whole - 1) < 1e-3 for whole in (1, 100)):
        raise sheet.error(
            f"the last fraction should be 1, or 100 in per cent, not {fractions[-1]:g}"
        )
    if not sizes[-1]:
        raise InputError(str(path), "every size is 0")
    return MeasuredSizes(sizes, tuple(each / fractions[-1] for each in fractions))
