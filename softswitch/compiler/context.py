"""What every part of the compiler writes with: the function, the plane and the packet."""

from softswitch.compiler.fields import Layout
from softswitch.compiler.witness import Witness
from softswitch.description import Description, Json
from softswitch.native.builder import Builder
from softswitch.native.integers import Int
from softswitch.state import Plane

DROP_PORT = 511
NO_LIMIT = 2**32 - 1


class Packet:
    """What the switch knows of a packet beside its fields."""

    def __init__(self, builder: Builder) -> None:
        self.frame = builder.variable(64)  # the address of the bytes that were parsed
        self.frame_length = builder.variable(32)
        self.offset = builder.variable(32)  # where the payload starts; never beyond the frame
        self.length = builder.variable(32)  # with the headers that were added and removed
        self.port = builder.variable(32)
        self.length_limit = builder.variable(32)  # from `truncate`
        # What the present control has asked for. A field list's id stands for a yes.
        self.clone_group = builder.variable(16)
        self.clone_fields = builder.variable(32)
        self.resubmit_fields = builder.variable(32)  # to resubmit or to recirculate
        self.digest = builder.variable(16)


class Context:
    """The state of one compilation.

    `plane` is the address of a `Plane`, and `now` the time in microseconds.
    """

    def __init__(self, builder: Builder, document: Json, plane: Int, now: Int) -> None:
        self.builder = builder
        self.document = document
        self.plane = plane
        self.now = now
        self.description = Description(document)
        self.layout = Layout(builder, document)
        self.packet = Packet(builder)
        self.witness = Witness()

    def of_plane(self, field: str) -> Int:
        """A field of the plane."""
        return self.builder.field(self.plane, Plane, field)

    def named(self, section: str, name: str) -> Json:
        """An item of one of the document's lists."""
        return {item["name"]: item for item in self.document[section]}[name]

    def in_frame(self, offset: Int) -> Int:
        """The address of a byte of the frame."""
        return self.builder.beyond(self.packet.frame.get(), offset)
