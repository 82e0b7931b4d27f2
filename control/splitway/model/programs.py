"""A user's own P4 program, and how each switch runs it.

A `SwitchProgram` is held by value, so a scenario takes it along to a worker on another machine.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

_QUEUE_FIELDS = ("enq_qdepth", "deq_qdepth", "deq_timedelta")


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

    @property
    def uses_queues(self) -> bool:
        """Whether the program could tell if its packets waited inside the switch or outside."""
        document = json.loads(self.program.bmv2_json)
        code = json.dumps([document.get(part) for part in ("actions", "pipelines", "calculations")])
        references = (json.dumps(["standard_metadata", name]) for name in _QUEUE_FIELDS)
        return self.priority_queues > 1 or any(reference in code for reference in references)


@dataclass(frozen=True)
class SwitchSetup:
    """What a file says of one switch: the files of its program and entries, and its options."""

    program: Path | None = None
    entries: tuple[Path, ...] = ()
    cpu_port: int | None = None
    priority_queues: int | None = None


@dataclass(frozen=True)
class ProgramSetup:
    """What a scenario says of its switches, from which any program can be put on them.

    `network_file` is its `topology.json` or `p4app.json`, which may say more.
    """

    switches: Mapping[str, SwitchSetup] = field(default_factory=dict)
    cpu_port: int | None = None
    priority_queues: int | None = None
    network_file: Path | None = None
