"""Joins the parts in the order of v1model, as `simple_switch` runs them.

                               held ┄┄┄┄ leaves its queue
                                ▲          ▼
arrival ─► parser ─► ingress ─► enqueue ─► egress ─► deparser ─► departure
             ▲          │        ▲           │          │
             └─────── pending copies ◄───────┴──────────┘
"""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any

from softswitch.compiler.checksums import update_checksums, verify_checksums
from softswitch.compiler.context import DROP_PORT, NO_LIMIT, Context
from softswitch.compiler.controls import ControlWriter
from softswitch.compiler.deparser import deparse
from softswitch.compiler.holding import Holding
from softswitch.compiler.parser import ParserWriter
from softswitch.compiler.pending import Pending, Stage, Values
from softswitch.description import Json
from softswitch.native.builder import WORD, Builder, Variable
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES
from softswitch.queues import NO_QUEUE, Queues
from softswitch.state import Departure, Replica

_MOST_PASSES = 4096  # BMv2 would recirculate a packet for ever
# The standard metadata that a packet is given as it leaves its queue, and so need not keep there.
_SET_AT_DEQUEUE = (
    "egress_port",
    "egress_spec",
    "packet_length",
    "egress_global_timestamp",
    "enq_qdepth",
    "deq_qdepth",
    "deq_timedelta",
)


class _Instance(IntEnum):
    """The values of `standard_metadata.instance_type`."""

    NORMAL = 0
    INGRESS_CLONE = 1
    EGRESS_CLONE = 2
    RECIRCULATED = 4
    REPLICA = 5
    RESUBMITTED = 6


def write_program(module: Any, name: str, size_name: str, document: Json) -> None:
    """Export the function that `state.process` calls, and one that gives a held packet's size."""
    state_bytes = _Assembler(Builder(module, name, [WORD] * 7), document).write()
    size = Builder(module, size_name, [])
    size.finish(WORD(state_bytes))
    size.close()


class _Assembler:
    """Writes the one function that takes a packet, and all its copies, through a program."""

    def __init__(self, builder: Builder, document: Json) -> None:
        plane, *self._arrival, now, self._queues = builder.arguments
        self._builder = builder
        self._context = Context(builder, document, plane, now)
        self._layout = self._context.layout
        self._packet = self._context.packet
        self._parser = builder.block()
        self._enqueue = builder.block()
        self._dequeue = builder.block()
        self._egress = builder.block()
        self._next_copy = builder.block()
        self._departures = builder.variable(32)
        self._output_end = builder.variable(32)
        self._is_clone = builder.variable(1)

    def write(self) -> int:
        """Write it all, and return the most bytes that a held packet's state takes.

        Egress comes first, since what it uses is what a copy must hold.
        """
        self._write_arrival()
        self._layout.used.clear()
        self._write_egress()
        holding = Holding(self._context, self._queues, self._held_variables())
        self._write_enqueue(holding)
        self._write_dequeue(holding)
        self._write_ingress()
        self._write_next_copy()
        self._builder.close()
        return holding.state_bytes

    def _write_arrival(self) -> None:
        port, frames, start, length = self._arrival
        packet = self._packet
        self._arrived_frame = self._builder.span(frames, start, length, 1)
        packet.frame.set(self._arrived_frame)
        packet.frame_length.set(length)
        packet.port.set(port)
        with self._builder.when(self._queues):
            self._builder.jump_if(self._of_queues("is_leaving"), self._dequeue)
        packet.length.set(length)
        packet.length_limit.set(NO_LIMIT)
        self._set(ingress_port=port, ingress_global_timestamp=self._context.now)
        self._builder.jump(self._parser)

    def _write_ingress(self) -> None:
        builder = self._builder
        packet = self._packet
        pending = self._pending
        builder.resume(self._parser)
        _clear([*self._layout.header_variables(), packet.clone_group, packet.resubmit_fields])
        self._set(packet_length=packet.frame_length.get())
        ParserWriter(self._context).write()
        with builder.when(self._is_clone.get()):
            parsed: Values = {variable: variable.get() for variable in pending.parsed}
            pending.update({**parsed, pending.stage: Stage.EGRESS})
            builder.jump(self._next_copy)
        verify_checksums(self._context)
        ControlWriter(self._context, "ingress").write()
        self._write_traffic_manager()

    def _write_traffic_manager(self) -> None:
        """After ingress: drop, unicast, multicast or resubmit the packet, and clone it."""
        builder = self._builder
        packet = self._packet
        port = self._get("egress_spec")
        group = self._get("mcast_grp")
        resubmit = packet.resubmit_fields.get()
        arrived_at = packet.port.get()
        packet.port.set(port)
        # Plain unicast goes straight on, and is never stored as a copy.
        with builder.when((group | resubmit | packet.clone_group.get()).equals(0)):
            builder.jump_if(port.equals(DROP_PORT), self._next_copy)
            self._set(instance_type=_Instance.NORMAL)
            builder.jump(self._enqueue)
        as_arrived: Values = {packet.length: packet.frame_length.get(), packet.port: arrived_at}
        with builder.when(resubmit):
            preserved = self._pending.preserved(resubmit)
            self._push(Stage.INGRESS, _Instance.RESUBMITTED, {**preserved, **as_arrived})
        with builder.when(resubmit.equals(0) & group.truth()):
            self._push_replicas(group, Stage.EGRESS, _Instance.REPLICA, {})
        with builder.when((resubmit | group).equals(0) & port.compare("!=", DROP_PORT)):
            truncation: Values = {packet.length_limit: packet.length_limit.get()}
            self._push(Stage.EGRESS, _Instance.NORMAL, truncation)
        self._push_clones(Stage.CLONE_PARSER, _Instance.INGRESS_CLONE, as_arrived)
        builder.jump(self._next_copy)

    def _held_variables(self) -> list[Variable]:
        unneeded = {self._layout.standard(name).variable for name in _SET_AT_DEQUEUE}
        metadata = [variable for variable in self._pending.metadata if variable not in unneeded]
        return [self._packet.length, self._packet.length_limit, *self._pending.parsed, *metadata]

    def _write_enqueue(self, holding: Holding) -> None:
        """Hold a packet whose port is busy. Any other leaves its empty queue at once."""
        builder = self._builder
        builder.resume(self._enqueue)
        self._set(enq_timestamp=self._context.now)
        with builder.when(self._queues):
            busy_until = builder.load(self._busy_until()).signed()
            with builder.when(busy_until > self._of_queues("time")):
                instance = self._get("instance_type")
                is_clone = instance.equals(_Instance.INGRESS_CLONE)
                is_clone |= instance.equals(_Instance.EGRESS_CLONE)
                holding.hold(self._output_end, self._is_recirculated(), is_clone)
                builder.jump(self._next_copy)
        self._set(enq_qdepth=0, deq_qdepth=0, deq_timedelta=0)
        builder.jump(self._egress)

    def _write_dequeue(self, holding: Holding) -> None:
        self._builder.resume(self._dequeue)
        holding.restore()
        self._set(
            enq_qdepth=self._of_queues("enq_qdepth"),
            deq_qdepth=self._of_queues("deq_qdepth"),
            deq_timedelta=self._context.now - self._get("enq_timestamp"),
        )
        self._builder.jump(self._egress)

    def _write_egress(self) -> None:
        builder = self._builder
        packet = self._packet
        builder.resume(self._egress)
        _clear([packet.clone_group, packet.resubmit_fields])
        self._set(egress_port=packet.port.get(), egress_spec=0, packet_length=packet.length.get())
        self._set(egress_global_timestamp=self._context.now)
        ControlWriter(self._context, "egress").write()
        after_control = builder.block()
        builder.jump(after_control)

        # The deparser is written before the clones, so that `Pending` knows all that egress uses.
        unless_dropped = builder.label()
        update_checksums(self._context)
        start = self._output_end.get()
        needs_payload = self._is_recirculated() | packet.resubmit_fields.get().truth()
        payload_length = deparse(self._context, self._output_end, needs_payload)
        own = [self._layout.standard(name).variable for name in ("instance_type", "enq_timestamp")]
        self._pending = Pending(self._context, [*self._layout.used, *own])
        self._write_departure(start, (self._output_end.get() - start).cut(32), payload_length)

        builder.resume(after_control)
        self._push_clones(Stage.EGRESS, _Instance.EGRESS_CLONE, {})
        builder.jump_if(self._get("egress_spec").equals(DROP_PORT), self._next_copy)
        builder.jump(unless_dropped)

    def _write_departure(self, start: Int, length: Int, payload_length: Int) -> None:
        builder = self._builder
        packet = self._packet
        context = self._context
        recirculate = packet.resubmit_fields.get()
        with builder.when(recirculate):
            frame = builder.span(context.of_plane("output"), start, length, 1)
            changes: Values = {
                packet.frame: frame,
                packet.frame_length: length,
                packet.length: length,
            }
            preserved = self._pending.preserved(recirculate)
            self._push(Stage.INGRESS, _Instance.RECIRCULATED, {**preserved, **changes})
            builder.jump(self._next_copy)
        departures = context.of_plane("departures")
        record = builder.span(departures, self._departures.get(), 1, Departure.size)
        limit = packet.length_limit.get()
        values = {
            "port": packet.port.get(),
            "start": start,
            "length": length.at_most(limit),
            "payload": packet.offset.get(),
            "payload_length": payload_length.at_most((limit - length).at_least(0)),
        }
        for field, value in values.items():
            builder.store(value, record, Departure.offset_of(field) // WORD_BYTES)
        self._departures.set(self._departures.get() + 1)
        with builder.when(self._queues):
            busy_until = self._busy_until()
            with builder.when(builder.load(busy_until).signed() > NO_QUEUE):
                builder.store(self._of_queues("time") + 1, busy_until)
        builder.jump(self._next_copy)

    def _write_next_copy(self) -> None:
        """Go on with the top pending copy, or return if there is none."""
        builder = self._builder
        pending = self._pending
        passes = self._builder.variable(32)
        builder.resume(self._next_copy)
        with builder.when(pending.depth.get().equals(0)):
            builder.finish(self._departures.get().cut(64).value)
        passes.set(passes.get() + 1)
        builder.fail_if(passes.get() > _MOST_PASSES)
        _clear(self._layout.metadata)
        pending.restore()
        self._is_clone.set(pending.stage.get().equals(Stage.CLONE_PARSER))
        with builder.when(self._is_clone.get()):
            _clear(self._layout.metadata)
            self._set(ingress_port=self._packet.port.get())
            builder.jump(self._parser)
        index = pending.replica.get()
        with builder.when(index):
            replica = builder.span(self._context.of_plane("replicas"), index, 1, Replica.size)
            self._packet.port.set(builder.field(replica, Replica, "port"))
            self._set(egress_rid=builder.field(replica, Replica, "instance"))
            following = builder.field(replica, Replica, "following")
            with builder.when(following):
                pending.update({pending.replica: following})
                builder.jump(self._enqueue)
        pending.drop()
        builder.jump_if(pending.stage.get().equals(Stage.INGRESS), self._parser)
        builder.jump(self._enqueue)

    def _push_clones(self, stage: Stage, instance: _Instance, changes: Values) -> None:
        group = self._packet.clone_group.get()
        with self._builder.when(group):
            preserved = self._pending.preserved(self._packet.clone_fields.get())
            self._push_replicas(group, stage, instance, {**preserved, **changes})

    def _push_replicas(
        self, group: Int, stage: Stage, instance: _Instance, changes: Values
    ) -> None:
        builder = self._builder
        groups = self._context.of_plane("first_replicas")
        first = builder.load(builder.span(groups, group, 1, WORD_BYTES))
        with builder.when(first):
            self._push(stage, instance, {**changes, self._pending.replica: first})

    def _push(self, stage: Stage, instance: _Instance, changes: Values) -> None:
        """Add a pending copy. As in BMv2, it is not truncated because its original was."""
        pending = self._pending
        kind = self._layout.standard("instance_type").variable
        usual: Values = {
            pending.stage: stage,
            pending.replica: 0,
            self._packet.length_limit: NO_LIMIT,
        }
        pending.push({**usual, **changes, kind: instance})

    def _is_recirculated(self) -> Int:
        """Whether the packet's frame is in the output, and not the one that the caller gave."""
        return self._packet.frame.get().compare("!=", self._arrived_frame)

    def _busy_until(self) -> Int:
        """The address of the word that says until when the packet's port is busy."""
        ports = self._of_queues("busy_until")
        return self._builder.span(ports, self._packet.port.get(), 1, WORD_BYTES)

    def _of_queues(self, field: str) -> Int:
        return self._builder.field(self._queues, Queues, field)

    def _get(self, name: str) -> Int:
        return self._layout.standard(name).get()

    def _set(self, **values: Int | int) -> None:
        for name, value in values.items():
            self._layout.standard(name).set(value)


def _clear(variables: Iterable[Variable]) -> None:
    for variable in variables:
        variable.set(0)
