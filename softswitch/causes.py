"""Why a packet was dropped, or why it left by its port.

A program that is compiled with `Detail.CAUSES` leaves a number in its plane's `drop_cause`, and in
each `Departure`. `Causes` says what that stands for.

The cause is the statement whose choice stood at the end. So a drop is forgotten if a later action
sets the port again, as that sends the packet on. Of several drops in a row the first is named,
since the others often follow from it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, StrEnum, auto

from softswitch.description import Json
from softswitch.sources import Source


class Detail(IntEnum):
    """How much a program tells of each packet. Each level adds to the last, and costs more."""

    NONE = 0
    CAUSES = 1
    STEPS = 2  # see `softswitch.steps`


class CauseKind(StrEnum):
    """What decided a packet's fate."""

    # Of a drop.
    DROPPED = auto()
    NO_GROUP = auto()  # its multicast group does not exist, or has no ports
    NO_QUEUE = auto()  # its priority is beyond the switch's queues
    ASSERTION = auto()  # an `assert` or an `assume` has failed
    # Of a departure.
    PORT_SET = auto()
    PORT_UNSET = auto()  # so it is port 0. The table is the last that missed, or else the last
    REPLICA = auto()
    CLONE = auto()


_DEEDS = {
    CauseKind.DROPPED: "dropped it",
    CauseKind.NO_GROUP: "chose a multicast group that does not exist or has no ports",
    CauseKind.PORT_SET: "chose the port",
    CauseKind.REPLICA: "chose a multicast group with the port",
}


@dataclass(frozen=True)
class Cause:
    """What decided, and where. A statement in an `apply` block has no `table` or `action`.

    `remark` is something else that went wrong, and that the program went on from.
    """

    kind: CauseKind
    control: str = "ingress"
    table: str | None = None
    is_miss: bool = False
    action: str | None = None
    source: Source | None = None
    remark: str | None = None

    def __str__(self) -> str:
        stage = "" if self.control == "ingress" else f"in {self.control}, "
        place = f" ({self.source})" if self.source else ""
        remark = f", after {self.remark}" if self.remark else ""
        return f"{stage}{self._what_happened()}{place}{remark}"

    def _what_happened(self) -> str:
        if self.kind is CauseKind.CLONE:
            return "a clone session chose the port"
        if self.kind is CauseKind.NO_QUEUE:
            return "its priority is beyond the switch's queues"
        if self.kind is CauseKind.ASSERTION:
            return "an assertion failed"
        if self.kind is CauseKind.PORT_UNSET:
            return self._why_unset()
        deed = _DEEDS[self.kind]
        if self.table and self.is_miss:
            return f"table {self.table} missed, and its default action {self.action} {deed}"
        if self.table:
            return f"action {self.action} of table {self.table} {deed}"
        return f"action {self.action} {deed}" if self.action else f"a statement {deed}"

    def _why_unset(self) -> str:
        if self.table and self.is_miss:
            return f"table {self.table} missed, and no action set the port"
        if self.table:
            return f"table {self.table} hit, but its action {self.action} set no port"
        return "no table was applied, and nothing set the port"


class Causes:
    """One program's causes, by number: each of its sites, with each of its remarks."""

    def __init__(self, sites: Sequence[Json] = (), remarks: Sequence[str | None] = (None,)) -> None:
        self._sites = sites
        self._remarks = remarks

    def __len__(self) -> int:
        return len(self._sites) * len(self._remarks)

    def __getitem__(self, number: int) -> Cause:
        site, remark = divmod(number, len(self._remarks))
        fields: Json = dict(self._sites[site], remark=self._remarks[remark])
        fields["kind"] = CauseKind(fields["kind"])
        if fields.get("source"):
            fields["source"] = Source(*fields["source"])
        return Cause(**fields)
