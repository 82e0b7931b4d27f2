"""Finds the unit that a table's heading gives to its numbers."""

from collections.abc import Callable, Mapping

from splitway.errors import InputError
from splitway.model.titles import units_in
from splitway.model.units import parse_time


def unit_in(
    source: str, lines: Mapping[int, str], parser: Callable[[str], float], *, is_title: bool = False
) -> tuple[int, str] | None:
    """The one unit in some numbered lines that `parser` knows, and its line.

    Two such units are refused. So is one for amounts of data that cannot be converted, such as
    `packets/s` for a rate, since the default unit would then be known to be wrong.
    """
    known: dict[float, tuple[int, str]] = {}
    foreign: list[tuple[int, str]] = []
    for line, text in lines.items():
        for mention in (each for each in units_in(text, is_title=is_title) if each.may_apply):
            try:
                known.setdefault(parser(f"1 {mention.unit}"), (line, mention.unit))
            except ValueError:
                if mention.must_apply and parser is not parse_time:
                    foreign.append((line, mention.unit))
    if len(known) > 1:
        (_, one), (line, other), *_ = known.values()
        cause = f"the numbers could be in {one} or in {other}; give a column's unit in its title"
        raise InputError(source, cause, place=f"line {line}")
    if foreign and not known:
        line, unit = foreign[0]
        cause = (
            f"the numbers seem to be in {unit}, which cannot be converted here;"
            " rates need a unit such as kbit/s or bytes per 5 min, and sizes one such as kB"
        )
        raise InputError(source, cause, place=f"line {line}")
    return next(iter(known.values()), None)
