"""A loaded program, and the data plane that runs it."""

import functools
import json
import random
from collections.abc import Callable
from typing import Any

from softswitch import hashes
from softswitch.errors import SwitchError
from softswitch.externs import CounterArray, MeterArray
from softswitch.tables import Table, table_class
from softswitch.translate.assemble import translate

Process = Callable[[int, bytes, int], tuple[int, bytes] | None]
"""Takes a port, a frame and the time in µs. Returns the port and frame sent, or None for a drop."""

QueueDepth = Callable[[int], int]
"""The number of packets that wait at a port."""


class Program:
    """BMv2 JSON, translated to Python. It holds no state, so switches can share it."""

    def __init__(self, text: bytes) -> None:
        """Raises SwitchError for a document that is not BMv2 JSON or is not supported."""
        try:
            document = json.loads(text)
            self.source, self.table_specs = translate(document)
            self.counters = {
                str(array["name"]): int(array["size"])
                for array in document["counter_arrays"]
                if not array["is_direct"]
            }
            self.meters = {
                str(array["name"]): (int(array["size"]), array["type"] == "bytes")
                for array in document["meter_arrays"]
            }
            self.register_sizes = [int(array["size"]) for array in document["register_arrays"]]
            namespace: dict[str, Any] = {**hashes.ALGORITHMS, "pack_bits": hashes.pack_bits}
            exec(compile(self.source, "<p4 program>", "exec"), namespace)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise SwitchError(f"not a BMv2 JSON program ({error!r})") from error
        except SyntaxError as error:
            raise SwitchError(f"the program cannot be translated: {error.msg}") from error
        self.bind: Callable[..., Process] = namespace["bind"]


@functools.lru_cache(maxsize=4)
def load_program(text: bytes) -> Program:
    """Translate a program once, however many switches in this process run it."""
    return Program(text)


class DataPlane:
    """One switch's tables, counters, meters and registers, and the function that uses them."""

    def __init__(self, program: Program, queue_depth: QueueDepth, generator: random.Random) -> None:
        self.tables: dict[str, Table] = {
            spec.name: table_class(spec)(spec) for spec in program.table_specs
        }
        self.counters = {name: CounterArray(size) for name, size in program.counters.items()}
        self.meters = {name: MeterArray(*shape) for name, shape in program.meters.items()}
        self.process = program.bind(
            tables=list(self.tables.values()),
            counters=list(self.counters.values()),
            meters=list(self.meters.values()),
            registers=[[0] * size for size in program.register_sizes],
            queue_depth=queue_depth,
            randint=generator.randint,
        )
