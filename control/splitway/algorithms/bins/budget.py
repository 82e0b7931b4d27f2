"""Divides a table's room among the groups that want it."""

import bisect
from collections.abc import Hashable, Mapping
from typing import TypeVar

Name = TypeVar("Name", bound=Hashable)


def share_room(wanted: Mapping[Name, int], held: Mapping[Name, int], free: int) -> dict[Name, int]:
    """Each group's size, at most the wanted one. The largest are cut first, and all to one size.

    Old entries leave only after new ones have come, so what the groups grow by, over what they
    have `held`, must fit the `free` entries. No group is cut to less than it holds.
    """

    def sizes(limit: int) -> dict[Name, int]:
        return {name: min(size, max(limit, held.get(name, 0))) for name, size in wanted.items()}

    def overflows(limit: int) -> bool:
        growth = sum(max(size - held.get(name, 0), 0) for name, size in sizes(limit).items())
        return growth > max(free, 0)

    largest = max(wanted.values(), default=0)
    if not overflows(largest):
        return dict(wanted)
    first_too_large = bisect.bisect_left(range(largest), True, key=overflows)
    return sizes(first_too_large - 1)
