"""Joins the parts in the order of v1model, as `simple_switch` runs them.

                               held ┄┄┄┄ leaves its queue
                                ▲          ▼
arrival ─► parser ─► ingress ─► enqueue ─► egress ─► deparser ─► departure
             ▲          │        ▲           │          │
             └─────── pending copies ◄───────┴──────────┘
"""

import json
from typing import Any

from softswitch.causes import Detail
from softswitch.compiler.causes import CauseWitness
from softswitch.compiler.checksums import update_checksums, verify_checksums
from softswitch.compiler.context import DROP_PORT, NO_LIMIT, Context
from softswitch.compiler.controls import ControlWriter
from softswitch.compiler.copies import Copies, Instance
from softswitch.compiler.deparser import deparse
from softswitch.compiler.flow import Flow, clear
from softswitch.compiler.parser import ParserWriter
from softswitch.compiler.pending import Pending, Stage, Values
from softswitch.compiler.queueing import Queueing
from softswitch.compiler.steps import StepWitness
from softswitch.compiler.witness import Witness
from softswitch.description import Json
from softswitch.native.builder import WORD, Builder
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES
from softswitch.state import Departure

_WITNESSES = {Detail.CAUSES: CauseWitness, Detail.STEPS: StepWitness}


def write_program(
    module: Any,
    name: str,
    size_name: str,
    legend_name: str,
    document: Json,
    detail: Detail = Detail.NONE,
) -> None:
    """Export the function that `state.process` calls, and two that tell Python of it.

    One gives a held packet's size, and the other the address of the witness's legend, as JSON.
    """
    assembler = _Assembler(Builder(module, name, [WORD] * 7), document, detail)
    state_bytes = assembler.write()
    size = Builder(module, size_name, [])
    size.finish(WORD(state_bytes))
    size.close()
    legend = Builder(module, legend_name, [])
    legend.finish(legend.text(json.dumps(assembler.witness.legend())).value)
    legend.close()


class _Assembler:
    """Writes the one function that takes a packet, and all its copies, through a program."""

    def __init__(self, builder: Builder, document: Json, detail: Detail) -> None:
        plane, *self._arrival, now, queues = builder.arguments
        self._builder = builder
        self._context = Context(builder, document, plane, now)
        if detail in _WITNESSES:
            self._context.witness = _WITNESSES[detail](self._context)
        self.witness: Witness = self._context.witness
        self._layout = self._context.layout
        self._packet = self._context.packet
        self._flow = Flow(self._context, queues)
        self._queueing = Queueing(self._context, self._flow)

    def write(self) -> int:
        """Write it all, and return the most bytes that a held packet's state takes.

        Egress comes first, since what it uses is what a copy must hold.
        """
        self.witness.on_call()
        self._write_arrival()
        self._layout.used.clear()
        copies = self._write_egress()
        state_bytes = self._queueing.write_queue(copies.pending)
        self._write_ingress(copies)
        copies.write_next_copy()
        self._builder.close()
        return state_bytes

    def _write_arrival(self) -> None:
        port, frames, start, length = self._arrival
        packet = self._packet
        flow = self._flow
        flow.arrived_frame.set(self._builder.span(frames, start, length, 1))
        packet.frame.set(flow.arrived_frame.get())
        packet.frame_length.set(length)
        packet.port.set(port)
        self._queueing.write_arrival()
        packet.length.set(length)
        packet.length_limit.set(NO_LIMIT)
        flow.set(ingress_port=port, ingress_global_timestamp=self._context.now)
        self._builder.jump(flow.parser)

    def _write_ingress(self, copies: Copies) -> None:
        builder = self._builder
        packet = self._packet
        flow = self._flow
        pending = copies.pending
        builder.resume(flow.parser)
        clear([*self._layout.header_variables(), packet.clone_group, packet.resubmit_fields])
        flow.set(packet_length=packet.frame_length.get())
        ParserWriter(self._context).write()
        with builder.when(flow.is_clone.get()):
            parsed: Values = {variable: variable.get() for variable in pending.parsed}
            pending.update({**parsed, pending.stage: Stage.EGRESS})
            builder.jump(flow.next_copy)
        verify_checksums(self._context)
        ControlWriter(self._context, "ingress").write()
        copies.write_after_ingress()

    def _write_egress(self) -> Copies:
        """Write egress and what follows it, and return the writer of copies that fits it."""
        builder = self._builder
        context = self._context
        packet = self._packet
        flow = self._flow
        builder.resume(flow.egress)
        clear([packet.clone_group, packet.resubmit_fields])
        flow.set(egress_port=packet.port.get(), egress_spec=0, packet_length=packet.length.get())
        flow.set(egress_global_timestamp=context.now)
        ControlWriter(context, "egress").write()
        after_control = builder.block()
        builder.jump(after_control)

        # The deparser is written before the clones, so that `Pending` knows all that egress uses.
        unless_dropped = builder.label()
        update_checksums(context)
        start = flow.output_end.get()
        needs_payload = flow.is_recirculated() | packet.resubmit_fields.get().truth()
        payload_length = deparse(context, flow.output_end, needs_payload)
        copies = Copies(context, flow, self._pending())
        length = (flow.output_end.get() - start).cut(32)
        self._write_recirculation(copies, start, length)
        self._write_departure(start, length, payload_length)

        builder.resume(after_control)
        copies.push_clones(Stage.EGRESS, Instance.EGRESS_CLONE, {})
        builder.jump_if(flow.get("egress_spec").equals(DROP_PORT), flow.next_copy)
        builder.jump(unless_dropped)
        return copies

    def _pending(self) -> Pending:
        """Copies that hold the metadata which has been used so far, and that which queues use."""
        names = ["instance_type", "enq_timestamp"]
        if self._context.description.has_priority:
            names.append("priority")
        own = [self._layout.standard(name).variable for name in names]
        return Pending(self._context, [*self._layout.used, *own])

    def _write_recirculation(self, copies: Copies, start: Int, length: Int) -> None:
        builder = self._builder
        packet = self._packet
        recirculate = packet.resubmit_fields.get()
        with builder.when(recirculate):
            frame = builder.span(self._context.of_plane("output"), start, length, 1)
            changes: Values = {
                packet.frame: frame,
                packet.frame_length: length,
                packet.length: length,
            }
            preserved = copies.pending.preserved(recirculate)
            copies.push(Stage.INGRESS, Instance.RECIRCULATED, {**preserved, **changes})
            builder.jump(self._flow.next_copy)

    def _write_departure(self, start: Int, length: Int, payload_length: Int) -> None:
        builder = self._builder
        packet = self._packet
        flow = self._flow
        departures = self._context.of_plane("departures")
        record = builder.span(departures, flow.departures.get(), 1, Departure.size)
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
        self.witness.on_departure(record)
        flow.departures.set(flow.departures.get() + 1)
        self._queueing.write_departure()
        builder.jump(flow.next_copy)
