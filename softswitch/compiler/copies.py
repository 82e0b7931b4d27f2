"""The traffic manager: what becomes of a packet after ingress, and the copies made of it."""

from enum import IntEnum

from softswitch.compiler.context import DROP_PORT, NO_LIMIT, Context
from softswitch.compiler.flow import Flow, clear
from softswitch.compiler.pending import Pending, Stage, Values
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES
from softswitch.state import Plane, Repetition, Replica

_MOST_PASSES = 4096  # BMv2 would recirculate a packet for ever


class Instance(IntEnum):
    """The values of `standard_metadata.instance_type`."""

    NORMAL = 0
    INGRESS_CLONE = 1
    EGRESS_CLONE = 2
    RECIRCULATED = 4
    REPLICA = 5
    RESUBMITTED = 6


_REPETITIONS = {
    Instance.RESUBMITTED: Repetition.RESUBMIT,
    Instance.RECIRCULATED: Repetition.RECIRCULATE,
    Instance.EGRESS_CLONE: Repetition.EGRESS_CLONE,
}


class Copies:
    """Writes the code that makes a packet's copies, and takes them up one after the other."""

    def __init__(self, context: Context, flow: Flow, pending: Pending) -> None:
        self._context = context
        self._builder = context.builder
        self._packet = context.packet
        self._flow = flow
        self.pending = pending

    def write_after_ingress(self) -> None:
        """Drop, unicast, multicast or resubmit the packet, and clone it."""
        builder = self._builder
        packet = self._packet
        flow = self._flow
        port = flow.get("egress_spec")
        group = flow.get("mcast_grp")
        resubmit = packet.resubmit_fields.get()
        arrived_at = packet.port.get()
        packet.port.set(port)
        # Plain unicast goes straight on, and is never stored as a copy.
        with builder.when((group | resubmit | packet.clone_group.get()).equals(0)):
            builder.jump_if(port.equals(DROP_PORT), flow.next_copy)
            flow.set(instance_type=Instance.NORMAL)
            builder.jump(flow.enqueue)
        as_arrived: Values = {packet.length: packet.frame_length.get(), packet.port: arrived_at}
        with builder.when(resubmit):
            preserved = self.pending.preserved(resubmit)
            self.push(Stage.INGRESS, Instance.RESUBMITTED, {**preserved, **as_arrived})
        with builder.when(resubmit.equals(0) & group.truth()):
            self._push_replicas(group, Stage.EGRESS, Instance.REPLICA, {})
        with builder.when((resubmit | group).equals(0) & port.compare("!=", DROP_PORT)):
            truncation: Values = {packet.length_limit: packet.length_limit.get()}
            self.push(Stage.EGRESS, Instance.NORMAL, truncation)
        self.push_clones(Stage.CLONE_PARSER, Instance.INGRESS_CLONE, as_arrived)
        builder.jump(flow.next_copy)

    def write_next_copy(self) -> None:
        """Go on with the top pending copy, or return if there is none."""
        builder = self._builder
        flow = self._flow
        pending = self.pending
        metadata = self._context.layout.metadata
        passes = builder.variable(32)
        builder.resume(flow.next_copy)
        with builder.when(pending.depth.get().equals(0)):
            builder.finish(flow.departures.get().cut(64).value)
        passes.set(passes.get() + 1)
        builder.fail_if(passes.get() > _MOST_PASSES)
        clear(metadata)
        pending.restore()
        flow.is_clone.set(pending.stage.get().equals(Stage.CLONE_PARSER))
        with builder.when(flow.is_clone.get()):
            clear(metadata)
            flow.set(ingress_port=self._packet.port.get())
            builder.jump(flow.parser)
        index = pending.replica.get()
        with builder.when(index):
            replica = builder.span(self._context.of_plane("replicas"), index, 1, Replica.size)
            self._packet.port.set(builder.field(replica, Replica, "port"))
            flow.set(egress_rid=builder.field(replica, Replica, "instance"))
            following = builder.field(replica, Replica, "following")
            with builder.when(following):
                pending.update({pending.replica: following})
                builder.jump(flow.enqueue)
        pending.drop()
        builder.jump_if(pending.stage.get().equals(Stage.INGRESS), flow.parser)
        builder.jump(flow.enqueue)

    def push_clones(self, stage: Stage, instance: Instance, changes: Values) -> None:
        """Add the copies of the clone session that the present control has asked for, if any."""
        group = self._packet.clone_group.get()
        with self._builder.when(group):
            preserved = self.pending.preserved(self._packet.clone_fields.get())
            self._push_replicas(group, stage, instance, {**preserved, **changes})

    def push(self, stage: Stage, instance: Instance, changes: Values) -> None:
        """Add a pending copy. As in BMv2, it is not truncated because its original was."""
        pending = self.pending
        kind = self._context.layout.standard("instance_type").variable
        usual: Values = {
            pending.stage: stage,
            pending.replica: 0,
            self._packet.length_limit: NO_LIMIT,
        }
        if instance in _REPETITIONS:
            word = Plane.offset_of("repetition") // WORD_BYTES
            self._builder.store(_REPETITIONS[instance], self._context.plane, word)
        pending.push({**usual, **changes, kind: instance})

    def _push_replicas(self, group: Int, stage: Stage, instance: Instance, changes: Values) -> None:
        builder = self._builder
        groups = self._context.of_plane("first_replicas")
        first = builder.load(builder.span(groups, group, 1, WORD_BYTES))
        with builder.when(first):
            self.push(stage, instance, {**changes, self.pending.replica: first})
