"""Finds the two columns of a table that name the ends of its links or demands."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from splitway.units.titles import read_title

# A title is a side, with perhaps a word for a node before or after it. Of each, the first counts.
_SOURCES = ("src", "source", "from", "origin", "ingress")
_DESTINATIONS = ("dst", "destination", "dest", "target", "to", "egress")
_NEAR_SIDES = (*_SOURCES, "local", "left", "a", "1", "u", "i")
_FAR_SIDES = (
    *_DESTINATIONS,
    *("remote", "peer", "neighbor", "neighbour", "right", "b", "z", "2", "v", "j"),
)
_DEVICES = ("node", "device", "router", "switch", "host", "vertex", "end", "endpoint", "side")
# A bare `src_name` may be that of a port, so it comes after the devices.
_NOUNS = ("", *_DEVICES, "name", "id", "site", "pop", "city", "location")
_NOUN = re.compile(rf"(?:end|side)??({'|'.join(_NOUNS)})((?:object)?name|id|)")
_MOST_COLUMNS = 200


class _Candidate(NamedTuple):
    """A column that may name an end. The surest sorts first."""

    is_one_letter: bool
    noun_rank: int
    noun_length: int
    side_rank: int
    column: int


def end_columns(header: Sequence[str], *, is_directed: bool = False) -> tuple[int, int] | None:
    """The columns with titles such as `src` and `dst`, or `device_a` and `device_b`.

    With `is_directed`, the titles must tell the source from the destination.
    """
    near = _candidates(header, _SOURCES if is_directed else _NEAR_SIDES)
    far = _candidates(header, _DESTINATIONS if is_directed else _FAR_SIDES)
    for noun, column in near.items():
        if noun in far:
            return column, far[noun]
    if not near and not is_directed:  # as in `device` and `neighbor`
        near = {noun: n for noun, n in _candidates(header, ("",)).items() if noun in _DEVICES}
    if len(near) == len(far) == 1:
        return min(near.values()), min(far.values())
    return None


def _candidates(header: Sequence[str], sides: Sequence[str]) -> dict[str, int]:
    """For each word for a node, the column that has it with one of the sides; the surest first."""
    ranked = []
    for column, title in enumerate(header[:_MOST_COLUMNS]):
        name = read_title(title).name
        for rank, side in enumerate(sides):
            for rest in _without(side, name):
                if found := _NOUN.fullmatch(rest):
                    noun = found[1] or found[2].removeprefix("object")
                    ranked.append(
                        _Candidate(len(name) == 1, _NOUNS.index(noun), len(rest), rank, column)
                    )
    columns: dict[str, int] = {}
    for candidate in sorted(ranked):
        columns.setdefault(_NOUNS[candidate.noun_rank], candidate.column)
    return columns


def _without(side: str, name: str) -> list[str]:
    """What is left of a title that starts or ends with a side, or starts like `side_a_device`."""
    starts = (start for start in (side, f"side{side}") if name.startswith(start))
    rests = [name.removeprefix(start) for start in starts]
    return [*rests, name.removesuffix(side)] if name.endswith(side) else rests
