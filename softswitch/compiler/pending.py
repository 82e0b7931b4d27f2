"""The copies of a packet that wait for their turn: clones, replicas, and packets sent round again.

They are a stack in the plane's memory. A program that makes none has all of this optimised away.
"""

from collections.abc import Iterable, Mapping
from enum import IntEnum

from softswitch.compiler.context import Context
from softswitch.description import natural
from softswitch.native.builder import Variable
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES
from softswitch.tables import words_for

Values = Mapping[Variable, Int | int]


class Stage(IntEnum):
    """Where a copy goes on."""

    EGRESS = 0
    INGRESS = 1
    CLONE_PARSER = 2  # an ingress clone is parsed afresh, and then goes to egress


class Pending:
    """Writes the code that pushes, changes and restores copies.

    A copy holds its `stage`, its next `replica` or 0, the packet, its headers and some metadata:
    the `metadata` that egress uses, and that of the field lists.
    """

    def __init__(self, context: Context, metadata: Iterable[Variable]) -> None:
        self._context = context
        self._builder = context.builder
        self._lists: dict[Variable, list[int]] = {}
        for field_list in context.document["field_lists"]:
            for element in field_list["elements"]:
                variable = context.layout.field(element["value"]).variable
                self._lists.setdefault(variable, []).append(natural(field_list["id"]))
        self.stage = self._builder.variable(8)
        self.replica = self._builder.variable(32)
        self.depth = self._builder.variable(32)
        packet = context.packet
        wanted = {*metadata, *self._lists}
        self.metadata = [variable for variable in context.layout.metadata if variable in wanted]
        self.parsed = [packet.offset, *context.layout.header_variables()]
        own = packet.frame, packet.frame_length, packet.length, packet.port, packet.length_limit
        self._places = {}
        self._words = 0
        for variable in (self.stage, self.replica, *own, *self.parsed, *self.metadata):
            self._places[variable] = self._words
            self._words += words_for(variable.width)

    def preserved(self, field_list: Int) -> dict[Variable, Int | int]:
        """The metadata of a copy: that of a field list, and otherwise zeros."""
        values: dict[Variable, Int | int] = dict.fromkeys(self.metadata, 0)
        for variable in values.keys() & self._lists.keys():
            for number in self._lists[variable]:
                is_listed = field_list.equals(number)
                values[variable] = is_listed.choose(variable.get(), values[variable])
        return values

    def push(self, changes: Values) -> None:
        """Add a copy of the present packet, with some variables changed."""
        self.depth.set(self.depth.get() + 1)
        self.update({variable: variable.get() for variable in self._places} | dict(changes))

    def update(self, values: Values) -> None:
        """Change the top copy."""
        address = self._top()
        for variable, place in self._places.items():
            if variable in values:
                self._builder.store(values[variable], address, place, words_for(variable.width))

    def restore(self) -> None:
        """Make the top copy the present packet. It stays on the stack until `drop`."""
        address = self._top()
        for variable, place in self._places.items():
            variable.set(self._builder.load(address, place, words_for(variable.width)))

    def drop(self) -> None:
        """Remove the top copy."""
        self.depth.set(self.depth.get() - 1)

    def _top(self) -> Int:
        start = (self.depth.get() - 1).cut(32) * self._words
        return self._builder.span(self._context.of_plane("pending"), start, self._words, WORD_BYTES)
