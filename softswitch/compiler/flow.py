"""The places between which a packet and its copies move, and what those places share."""

from collections.abc import Iterable

from softswitch.compiler.context import Context
from softswitch.native.builder import Variable
from softswitch.native.integers import Int


class Flow:
    """The blocks of `assemble`'s diagram. `queues` is the address of a `Queues`, or 0."""

    def __init__(self, context: Context, queues: Int) -> None:
        builder = context.builder
        self._context = context
        self.queues = queues
        self.parser = builder.block()
        self.enqueue = builder.block()
        self.dequeue = builder.block()
        self.egress = builder.block()
        self.next_copy = builder.block()
        self.arrived_frame = builder.variable(64)  # the address of the frame that the caller gave
        self.departures = builder.variable(32)
        self.output_end = builder.variable(32)
        self.is_clone = builder.variable(1)  # whether the parser runs for an ingress clone

    def is_recirculated(self) -> Int:
        """Whether the packet's frame is in the output, and not the one that the caller gave."""
        return self._context.packet.frame.get().compare("!=", self.arrived_frame.get())

    def get(self, name: str) -> Int:
        """A field of `standard_metadata`."""
        return self._context.layout.standard(name).get()

    def set(self, **values: Int | int) -> None:
        """Store in fields of `standard_metadata`."""
        for name, value in values.items():
            self._context.layout.standard(name).set(value)


def clear(variables: Iterable[Variable]) -> None:
    """Set variables to 0."""
    for variable in variables:
        variable.set(0)
