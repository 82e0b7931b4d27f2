"""A packet's way into its port's queue, and out of it. `softswitch.queues` is the caller's side."""

from softswitch.compiler.context import Context
from softswitch.compiler.copies import Instance
from softswitch.compiler.flow import Flow
from softswitch.compiler.holding import Holding
from softswitch.compiler.pending import Pending
from softswitch.native.builder import Variable
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES
from softswitch.queues import NO_QUEUE, Queues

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


class Queueing:
    """Writes all that a program does with the caller's queues, and without them."""

    def __init__(self, context: Context, flow: Flow) -> None:
        self._context = context
        self._builder = context.builder
        self._flow = flow

    def write_arrival(self) -> None:
        """Turn aside a packet that does not arrive, but leaves its queue."""
        with self._builder.when(self._flow.queues):
            self._builder.jump_if(self._of_queues("is_leaving"), self._flow.dequeue)

    def write_departure(self) -> None:
        """Keep the port of a frame that departs busy."""
        builder = self._builder
        with builder.when(self._flow.queues):
            busy_until = self._busy_until()
            with builder.when(builder.load(busy_until).signed() > NO_QUEUE):
                builder.store(self._of_queues("time") + 1, busy_until)

    def write_queue(self, pending: Pending) -> int:
        """Write both of its ends, and return the most bytes that a held packet's state takes."""
        holding = Holding(self._context, self._flow.queues, self._held_variables(pending))
        self._write_enqueue(holding)
        self._write_dequeue(holding)
        return holding.state_bytes

    def _held_variables(self, pending: Pending) -> list[Variable]:
        packet = self._context.packet
        unneeded = {self._context.layout.standard(name).variable for name in _SET_AT_DEQUEUE}
        metadata = [variable for variable in pending.metadata if variable not in unneeded]
        return [packet.length, packet.length_limit, *pending.parsed, *metadata]

    def _write_enqueue(self, holding: Holding) -> None:
        """Hold a packet whose port is busy. Any other leaves its empty queue at once."""
        builder = self._builder
        flow = self._flow
        builder.resume(flow.enqueue)
        if self._context.description.has_priority:
            priority = flow.get("priority")
            queue_count = self._context.of_plane("priority_queues")
            with builder.when(priority.compare(">=", queue_count)):
                self._context.witness.on_no_queue()
                builder.jump(flow.next_copy)
            self._set_queue_id(priority)
        flow.set(enq_timestamp=self._context.now)
        with builder.when(flow.queues):
            busy_until = builder.load(self._busy_until()).signed()
            with builder.when(busy_until > self._of_queues("time")):
                instance = flow.get("instance_type")
                is_clone = instance.equals(Instance.INGRESS_CLONE)
                is_clone |= instance.equals(Instance.EGRESS_CLONE)
                holding.hold(flow.output_end, flow.is_recirculated(), is_clone)
                builder.jump(flow.next_copy)
        flow.set(enq_qdepth=0, deq_qdepth=0, deq_timedelta=0)
        builder.jump(flow.egress)

    def _set_queue_id(self, priority: Int) -> None:
        """BMv2 tells egress the queue in a field that only an edited `v1model.p4` has."""
        for alias, reference in self._context.document.get("field_aliases", ()):
            if alias == "queueing_metadata.qid":
                self._context.layout.field(reference).set(priority)

    def _write_dequeue(self, holding: Holding) -> None:
        flow = self._flow
        self._builder.resume(flow.dequeue)
        holding.restore()
        flow.set(
            enq_qdepth=self._of_queues("enq_qdepth"),
            deq_qdepth=self._of_queues("deq_qdepth"),
            deq_timedelta=self._context.now - flow.get("enq_timestamp"),
        )
        self._builder.jump(flow.egress)

    def _busy_until(self) -> Int:
        """The address of the word that says until when the packet's port is busy."""
        ports = self._of_queues("busy_until")
        return self._builder.span(ports, self._context.packet.port.get(), 1, WORD_BYTES)

    def _of_queues(self, field: str) -> Int:
        return self._builder.field(self._flow.queues, Queues, field)
