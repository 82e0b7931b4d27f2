"""Table entries as plain hashable values, which are cheap to build and to compare."""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

from finsy.proto import p4r

MatchValue = int | tuple[int, int] | None
"""An exact value; (value, prefix length), (value, mask) or (low, high); or None for anything."""

Key = tuple[MatchValue, ...]
"""The match fields in P4Info's order, then the priority if the table has priorities."""

DEFAULT_KEY: Key = ()
"""The key of the default entry, for a table whose default action the controller may set."""


class Action(NamedTuple):
    """An action's name, and its arguments in P4Info's order."""

    name: str
    arguments: tuple[int, ...] = ()


def rate_limit(rate: int, burst: int) -> Action:
    """A meter's setting. A meter array counts as a table, with the index as its key."""
    return Action("rate_limit", (rate, burst))


CLONE_SESSIONS = "clone_sessions"
"""Clone sessions count as a table, whose key is a session's id and whose action is `replicas`."""


def replicas(ports: Iterable[int]) -> Action:
    """A clone session's setting: one copy for each port."""
    return Action("replicas", tuple(sorted(ports)))


Entries = dict[Key, Action]
Tables = dict[str, Entries]


class Patch(dict[Key, Action | None]):
    """Only some entries of a table, with None for each that must go."""


class Operation(Enum):
    """What a change does to its entry."""

    INSERT = p4r.Update.INSERT
    MODIFY = p4r.Update.MODIFY
    DELETE = p4r.Update.DELETE


class Change(NamedTuple):
    """One write. A delete carries the action that it removes."""

    operation: Operation
    table: str
    key: Key
    action: Action


class Count(NamedTuple):
    """A counter's value."""

    packets: int = 0
    octets: int = 0

    def since(self, earlier: "Count") -> "Count":
        """The growth since an earlier reading. A counter that went back was reset in between."""
        if self.packets < earlier.packets or self.octets < earlier.octets:
            return self
        return Count(self.packets - earlier.packets, self.octets - earlier.octets)
