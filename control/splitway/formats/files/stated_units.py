"""The units that a table gives in the lines above its header, or in a row below it."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from splitway.errors import line_error
from splitway.units.quantities import parse_time
from splitway.units.titles import read_title, units_in


class StatedUnit(NamedTuple):
    """A unit, and the line that names it."""

    line: int
    unit: str


def unit_in(
    source: str, lines: Mapping[int, str], parser: Callable[[str], float], *, is_title: bool = False
) -> StatedUnit | None:
    """The one unit in some numbered lines that `parser` knows.

    Two such units are refused. So is one for amounts of data that cannot be converted, such as
    `packets/s` for a rate, since the default unit would then be known to be wrong.
    """
    known: dict[float, StatedUnit] = {}  # by size, so that two spellings of a unit are one
    foreign: list[StatedUnit] = []
    for line, text in lines.items():
        for mention in units_in(text, is_title=is_title):
            if not mention.may_apply:
                continue
            stated = StatedUnit(line, mention.unit)
            try:
                known.setdefault(parser(f"1 {mention.unit}"), stated)
            except ValueError:
                if mention.must_apply and parser is not parse_time:
                    foreign.append(stated)
    if len(known) > 1:
        (_, one), (line, other), *_ = known.values()
        cause = f"the numbers could be in {one} or in {other}; give a column's unit in its title"
        raise line_error(source, line, cause)
    if foreign and not known:
        line, unit = foreign[0]
        cause = (
            f"the numbers seem to be in {unit}, which cannot be converted here;"
            " rates need a unit such as kbit/s or bytes per 5 min, and sizes one such as kB"
        )
        raise line_error(source, line, cause)
    return next(iter(known.values()), None)


def with_row_of_units(header: Sequence[str], row: Sequence[str]) -> list[str] | None:
    """The titles with the units of the row below them, if that has nothing else."""
    units = [cell.strip(" ()[]-") for cell in row]
    columns = list(itertools.zip_longest(header, units, fillvalue=""))
    # The first column of a row of data has a name, which could be `gb` or `us`.
    first_unit = next(unit for title, unit in columns if title)
    if not any(units) or first_unit:
        return None
    titles = []
    for title, unit in columns[: len(header)]:
        own = read_title(title).unit
        is_unit = [mention.unit for mention in units_in(f"in {unit}")] == [unit]
        if unit and not (title and is_unit and own in ("", unit)):
            return None
        titles.append(f"{title} ({unit})" if unit and not own else title)
    return None if any(units[len(header) :]) else titles
