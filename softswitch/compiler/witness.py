"""The places where the compiler lets a witness add code that tells what becomes of a packet."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from softswitch.description import Json
from softswitch.native.integers import Int
from softswitch.tables import TableSpec

Evaluate = Callable[[Json], Int]


class Witness:
    """Is called as each part of a program is written, and its code then runs with that part.

    This one adds nothing. No other may change what the program does.
    """

    def legend(self) -> dict[str, Json]:
        """What Python needs to read the numbers that the code leaves. It is kept with the code."""
        return {}

    def on_call(self) -> None:
        """The caller has given a packet, which arrives or leaves its queue."""

    def on_start(self, stage: str) -> None:
        """The parser, ingress or egress starts."""

    def on_end(self, stage: str) -> None:
        """It has ended, and what it asked for has yet to be done."""

    def on_state(self, state: Json) -> None:
        """The parser enters a state."""

    def on_select(self, state: Json, parts: Sequence[tuple[Int, int]]) -> None:
        """It chooses the next state, by the value and the width of each part of a key."""

    def on_condition(self, item: Json, expression: Json, result: Int) -> None:
        """An `if`, of a control or in an action, has been evaluated."""

    def on_lookup(self, table: Json, key: Int, row: Int, address: Int) -> None:
        """A table has been searched. The row is 0 for a miss."""

    def on_direct_meter(self, name: str, colour: Int) -> None:
        """The entry that was hit has charged its meter."""

    def on_group(self, selector: Json, group: Int, weight: Int, hashed: Int) -> None:
        """The entry leads to the `Group` at an address, whose active members have this weight."""

    def on_member(self, spec: TableSpec, member: Int) -> None:
        """The entry or its group leads to the member's row at an address."""

    def on_action(self, table: Json, action: Json, arguments: Sequence[Int], is_hit: Int) -> None:
        """A table's action starts."""

    @contextlib.contextmanager
    def around(self, primitive: Json, evaluate: Evaluate) -> Iterator[None]:
        """A primitive or an `extract` is written inside."""
        yield

    def on_no_queue(self) -> None:
        """The packet is dropped, because its port has no queue of its priority."""

    def on_failed_assertion(self, primitive: Json) -> None:
        """The packet is dropped, because an `assert` or an `assume` has failed."""

    def on_departure(self, record: Int) -> None:
        """The `Departure` at an address has been filled."""
