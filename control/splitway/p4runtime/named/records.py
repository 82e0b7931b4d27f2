"""What a switch holds or sends, by full names and in whole numbers."""

from typing import NamedTuple


class TableEntry(NamedTuple):
    """An entry of a table. It has an action, or else a `member` or a `group` of a profile.

    `match` lacks the fields that match anything. `idle_timeout` is in seconds, and 0 for none.
    """

    table: str
    match: dict[str, int | tuple[int, int]]
    action: str | None
    arguments: dict[str, int]
    priority: int = 0
    member: int | None = None
    group: int | None = None
    idle_timeout: float = 0.0
    is_default: bool = False


class Rates(NamedTuple):
    """A meter's committed and peak rates, in bytes or packets a second, and their bursts."""

    cir: int
    cburst: int
    pir: int
    pburst: int


class Replica(NamedTuple):
    """One copy of a packet. The egress pipeline sees its `instance` as `egress_rid`."""

    port: int
    instance: int = 0


class Digest(NamedTuple):
    """Some digests of one kind, each with its fields by name."""

    name: str
    items: list[dict[str, int]]
