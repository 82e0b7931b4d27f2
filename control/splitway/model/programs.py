"""A user's own P4 program, and how each switch runs it.

All of it is held by value, so a scenario takes it along to a worker on another machine.
"""

from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True)
class P4Program:
    """What p4c makes of a v1model program. `p4info` is the message in its binary encoding."""

    name: str
    bmv2_json: bytes = field(repr=False)
    p4info: bytes = field(repr=False)


class InitialWrite(NamedTuple):
    """An encoded P4Runtime update, and the file and line to name if a switch refuses it."""

    place: str
    update: bytes


@dataclass(frozen=True)
class SwitchProgram:
    """The program of one switch, and the entries that it starts with, to be written in order.

    Without a `cpu_port`, it has neither packet-in nor packet-out.
    """

    program: P4Program
    entries: tuple[InitialWrite, ...] = ()
    cpu_port: int | None = None
    priority_queues: int = 1
