"""A loaded program, and the data plane that runs it."""

import ctypes
import functools
import json
import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from softswitch.causes import Causes, Detail
from softswitch.description import Description, Json
from softswitch.errors import SwitchError
from softswitch.externs import CounterArray, MeterArray
from softswitch.hashes import crc_tables
from softswitch.messages import Messages
from softswitch.native.library import Library
from softswitch.native.marks import call
from softswitch.native.memory import Array, Bytes
from softswitch.profiles import Profile
from softswitch.state import (
    GROUP_COUNT,
    LONGEST_FRAME,
    Departure,
    Indirection,
    Meter,
    Plane,
    Replica,
    TableMemory,
)
from softswitch.steps import STEP_WORDS, StepReader
from softswitch.tables import Table

ENTRY_POINT = "process"

_STATE_BYTES = "state_bytes"
_LEGEND = "legend"
_REPLICA = struct.Struct(f"{len(Replica.fields)}q")
_MOST_DEPARTURES = 1024
_OUTPUT_BYTES = 1 << 22
_PENDING_WORDS = 1 << 16
_SAMPLE_WORDS = 1 << 18
_CRC16_POLYNOMIAL = 0xA001
_CRC32_POLYNOMIAL = 0xEDB88320
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)


class Program:
    """BMv2 JSON, compiled to machine code. It holds no state, so switches can share it."""

    def __init__(self, text: bytes, detail: Detail = Detail.NONE) -> None:
        """Raises SwitchError for a document that is not BMv2 JSON or is not supported."""
        try:
            document = json.loads(text)
            self.description = Description(document)
            self._library = _library(_without_table_sizes(document), detail)
        except _MALFORMED as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else repr(str(error))
            raise SwitchError(f"not a BMv2 JSON program ({cause[:200]})") from error
        self.code = self._library.address_of(ENTRY_POINT)
        self.state_bytes = call(self._library.address_of(_STATE_BYTES))
        """The most that it saves of a packet which waits in a queue."""
        legend = json.loads(ctypes.string_at(call(self._library.address_of(_LEGEND))))
        self.causes = Causes(*legend.get("causes", ()))
        self.steps = StepReader(self.causes, *legend["steps"]) if "steps" in legend else None


@functools.lru_cache(maxsize=4)
def load_program(text: bytes, detail: Detail = Detail.NONE) -> Program:
    """Load a program once, however many switches in this process run it."""
    return Program(text, detail)


class Scratch:
    """The memory that holds a packet while a program runs, and then what has become of it.

    Switches that take turns in one thread may share it, and it then stays in the processor's cache.
    """

    def __init__(self) -> None:
        self.pending = Array(int, _PENDING_WORDS)
        self.output = Bytes(_OUTPUT_BYTES)
        self.departures = Array(Departure, _MOST_DEPARTURES)
        self.hash_input = Bytes(2 * LONGEST_FRAME)


class DataPlane:
    """One switch's tables, profiles, counters, meters and groups, as views of its `memory`."""

    def __init__(
        self,
        program: Program,
        seed: int,
        scratch: Scratch | None = None,
        is_port_up: Callable[[int], bool] = lambda _port: True,
    ) -> None:
        described = program.description
        self.program = program
        self.description = described
        try:
            memory = _memory_for(described, scratch or Scratch())
        except (OSError, MemoryError):
            raise SwitchError("there is no memory for the program's arrays") from None
        self.memory = memory
        memory.update(code=program.code, random_state=(seed % 2**31) << 32)
        self.messages = Messages(list(described.statements.values()))
        memory.messages = self.messages.memory
        if program.steps:
            memory.steps = Array(int, STEP_WORDS)
        self.tables = {
            spec.name: Table(spec, memory.tables[number])
            for number, spec in enumerate(described.tables)
            if not spec.is_fixed
        }
        self.counters = {
            name: CounterArray(memory.counters, *extent)
            for name, extent in described.counters.items()
        }
        self.meters = {
            name: MeterArray(memory.meters, *extent) for name, extent in described.meters.items()
        }
        self.profiles = {name: self._profile(name, is_port_up) for name in described.selectors}
        self._groups: list[int] = []

    def table(self, number: int) -> Table:
        """One of the program's tables. A fixed one is not among `tables` until it is asked for."""
        spec = self.description.tables[number]
        if spec.name not in self.tables:
            self.tables[spec.name] = Table(spec, self.memory.tables[number])
        return self.tables[spec.name]

    def register_words(self, name: str) -> memoryview:
        """A register's cells, each in whole words from its low end. P4Runtime cannot read them."""
        extents = self.description.registers
        start = extents[name].first
        later_starts = [extent.first for extent in extents.values() if extent.first > start]
        words = self.memory.registers.view.cast("Q")
        return words[start : min(later_starts, default=len(words))]

    def set_groups(self, groups: Mapping[int, Sequence[tuple[int, int]]]) -> None:
        """Replace all multicast groups. Each has the port and the instance of its replicas."""
        memory = self.memory
        for group in self._groups:
            memory.first_replicas[group] = 0
        self._groups = list(groups)
        chained = [_REPLICA.pack(0, 0, 0)]  # so that the index 0 can end a group
        for group, replicas in groups.items():
            following = 0
            for port, instance in reversed(replicas):
                chained.append(_REPLICA.pack(port, instance, following))
                following = len(chained) - 1
            memory.first_replicas[group] = following
        memory.replicas.resize(len(chained))
        memory.replicas.view[:] = b"".join(chained)

    def _profile(self, name: str, is_port_up: Callable[[int], bool]) -> Profile:
        tables = [
            (spec, self.memory.indirections[number])
            for number, spec in enumerate(self.description.tables)
            if spec.profile == name
        ]
        return Profile(tables, is_port_up)


def _memory_for(described: Description, scratch: Scratch) -> Plane:
    return Plane(
        tables=Array(TableMemory, len(described.tables)),
        counters=Array(int, 2 * described.counter_count),
        meters=Array(Meter, described.meter_count),
        registers=Array(int, described.register_words),
        first_replicas=Array(int, GROUP_COUNT),
        replicas=Array(Replica, 1),
        indirections=Array(Indirection, len(described.tables) if described.selectors else 0),
        samples=Array(int, _SAMPLE_WORDS if described.digests else 0),
        pending=scratch.pending,
        output=scratch.output,
        departures=scratch.departures,
        hash_input=scratch.hash_input,
        crc16_table=crc_tables(_CRC16_POLYNOMIAL, 1),
        crc32_tables=crc_tables(_CRC32_POLYNOMIAL, 4),
    )


def _without_table_sizes(document: Json) -> bytes:
    """The document with its tables' sizes at 0, so that programs that differ in them share code."""
    for pipeline in document["pipelines"]:
        for table in pipeline["tables"]:
            table["max_size"] = 0
    return json.dumps(document).encode()


@functools.lru_cache(maxsize=4)
def _library(text: bytes, detail: Detail) -> Library:
    def write(module: Any) -> None:
        from softswitch.compiler.assemble import write_program  # not needed if the cache has it

        write_program(module, ENTRY_POINT, _STATE_BYTES, _LEGEND, json.loads(text), detail)

    return Library(text + detail.name.encode(), write)
