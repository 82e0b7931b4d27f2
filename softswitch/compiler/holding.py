"""Saves a packet that must wait for its port, and restores it when it leaves the queue."""

from collections.abc import Iterator, Sequence

from softswitch.compiler.context import Context
from softswitch.compiler.deparser import deparse
from softswitch.native.builder import Variable
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES
from softswitch.queues import Held, Queues
from softswitch.tables import words_for

_WORD_BITS = 64
_ETHERNET_BYTES = 14


class Holding:
    """Writes the code that saves and restores `variables`, in at most `state_bytes`.

    Most are 0, as the headers that a packet lacks are. So a word says which of the next 64 are
    not, and only those follow it. That word is all that a variable of one bit needs.
    """

    def __init__(self, context: Context, queues: Int, variables: Sequence[Variable]) -> None:
        self._context = context
        self._builder = context.builder
        self._queues = queues
        self._variables = variables
        words = sum(words_for(variable.width) for variable in variables if variable.width > 1)
        self.state_bytes = WORD_BYTES * (words + len(list(self._groups())))

    def hold(self, output_end: Variable, is_recirculated: Int, is_clone: Int) -> None:
        """Add the present packet to those that are `Held`."""
        builder = self._builder
        packet = self._context.packet
        output = self._context.of_plane("output")
        headers = output_end.get()
        is_unparsed = packet.offset.get() < _ETHERNET_BYTES
        payload_length = deparse(self._context, output_end, is_unparsed)
        header_bytes = (output_end.get() - headers).cut(32)
        state = ((output_end.get() + (WORD_BYTES - 1)) & -WORD_BYTES).cut(32)
        state_bytes = self._save(builder.span(output, state, self.state_bytes, 1))
        output_end.set(state + state_bytes)
        values = {
            "port": packet.port.get(),
            "state": state,
            "state_bytes": state_bytes,
            "is_recirculated": is_recirculated,
            "frame": packet.frame.get() - builder.load(output),
            "frame_length": packet.frame_length.get(),
            "headers": headers,
            "header_bytes": header_bytes,
            "length": (header_bytes + payload_length).at_most(packet.length_limit.get()),
            "is_clone": is_clone,
        }
        if self._context.description.has_priority:
            values["priority"] = self._context.layout.standard("priority").get()
        count = self._of_queues("held_count")
        record = builder.span(self._of_queues("held"), count, 1, Held.size)
        for field, value in values.items():
            builder.store(value, record, Held.offset_of(field) // WORD_BYTES)
        builder.store(count + 1, self._queues, Queues.offset_of("held_count") // WORD_BYTES)

    def restore(self) -> None:
        """Take up the packet that leaves its queue. The variables must still be 0."""
        builder = self._builder
        states = self._of_queues("states")
        cursor = builder.variable(64)
        cursor.set(builder.span(states, self._of_queues("state"), self.state_bytes, 1))
        for group in self._groups():
            present = builder.load(self._advance(cursor, 1))
            for bit, variable in enumerate(group):
                if variable.width <= 1:
                    variable.set(present.bits(bit, 1))
                    continue
                with builder.when(present.bits(bit, 1)):
                    words = words_for(variable.width)
                    variable.set(builder.load(self._advance(cursor, words), 0, words))

    def _save(self, address: Int) -> Int:
        """Write the variables at an address, and return how many bytes that took."""
        builder = self._builder
        cursor = builder.variable(64)
        cursor.set(address)
        for group in self._groups():
            first_word = self._advance(cursor, 1)
            present = builder.variable(_WORD_BITS)
            present.set(0)
            for bit, variable in enumerate(group):
                with builder.when(variable.get()):
                    present.set(present.get() | (1 << bit))
                    if variable.width > 1:
                        words = words_for(variable.width)
                        builder.store(variable.get(), self._advance(cursor, words), 0, words)
            builder.store(present.get(), first_word)
        return (cursor.get() - address).cut(32)

    def _advance(self, cursor: Variable, words: int) -> Int:
        """The address in `cursor`, which then moves on by some words."""
        address = cursor.get()
        cursor.set(self._builder.beyond(address, words * WORD_BYTES))
        return address

    def _groups(self) -> Iterator[Sequence[Variable]]:
        for first in range(0, len(self._variables), _WORD_BITS):
            yield self._variables[first : first + _WORD_BITS]

    def _of_queues(self, field: str) -> Int:
        return self._builder.field(self._queues, Queues, field)
