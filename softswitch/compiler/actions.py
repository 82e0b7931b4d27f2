"""Actions, and the primitives that they are made of."""

import functools
import itertools
from collections.abc import Sequence

from softswitch.compiler import externs, stacks, varbits
from softswitch.compiler.calculations import calculate
from softswitch.compiler.context import DROP_PORT, Context
from softswitch.compiler.expressions import Expressions
from softswitch.compiler.messages import write_message
from softswitch.description import Json, natural
from softswitch.errors import UnsupportedError
from softswitch.externs import random_bits
from softswitch.messages import PRIMITIVES
from softswitch.native.builder import Block
from softswitch.native.functions import call_native
from softswitch.native.integers import Int
from softswitch.sources import located
from softswitch.state import FIRST_CLONE_GROUP

_MOST_ROUNDS = 1 << 20  # of one loop, for a packet and its copies. BMv2 would go on for ever


class ActionWriter:
    """Writes an action's body. `exit` jumps to `end`, and `value` has the action's arguments."""

    def __init__(self, context: Context, value: Expressions, end: Block) -> None:
        self._context = context
        self._value = value
        self._end = end
        self._builder = context.builder
        self._layout = context.layout
        self._packet = context.packet

    def write_body(self, primitives: Sequence[Json]) -> None:
        """Write the primitives, between which p4c makes `if`, `else` and `for` of jumps."""
        blocks = [self._builder.block() for _ in range(len(primitives) + 1)]
        for position, primitive in enumerate(primitives):
            self._builder.resume(blocks[position])
            if primitive["op"] in ("_jump", "_jump_if_zero"):
                with located(primitive):
                    self._write_jump(primitive, position, blocks)
            else:
                self.write_primitive(primitive)
        self._builder.resume(blocks[-1])

    def write_primitive(self, primitive: Json) -> None:
        """Write one primitive, by the method that has its name."""
        method = getattr(self, f"_do_{primitive['op']}", None)
        with located(primitive), self._context.witness.around(primitive, self._value):
            if method:
                method(*primitive["parameters"])
            elif primitive["op"] in PRIMITIVES:
                write_message(self._context, self._value, primitive)
            else:
                raise UnsupportedError(f"the primitive or extern {primitive['op']}")

    def _write_jump(self, primitive: Json, position: int, blocks: Sequence[Block]) -> None:
        *condition, target = primitive["parameters"]
        onward = _constant(target)
        if onward <= position:
            rounds = self._builder.variable(32)
            rounds.set(rounds.get() + 1)
            self._builder.fail_if(rounds.get() > _MOST_ROUNDS)
        is_taken = self._value(condition[0]).equals(0) if condition else self._builder.number(1)
        if condition:
            self._context.witness.on_condition(primitive, condition[0], is_taken.equals(0))
        self._builder.jump_if(is_taken, blocks[min(onward, len(blocks) - 1)])

    def _do_assign(self, destination: Json, source: Json) -> None:
        original = varbits.varbit_of(self._context, source)
        if original:
            varbits.assign(self._context, destination, original)
        else:
            self._value.assign(destination, self._value(source))

    _do_assign_VL = _do_assign  # noqa: N815

    def _do_exit(self) -> None:
        self._builder.jump(self._end)

    def _do_mark_to_drop(self, _metadata: Json = None) -> None:
        self._layout.standard("egress_spec").set(DROP_PORT)
        self._layout.standard("mcast_grp").set(0)

    def _do_add_header(self, reference: Json) -> None:
        for is_meant, header in self._value.headers(reference):
            with self._builder.when(is_meant & header.is_valid.get().equals(0)):
                header.make_valid()
                header.bits.set(0)
                self._packet.length.set(self._packet.length.get() + header.length())

    def _do_remove_header(self, reference: Json) -> None:
        for is_meant, header in self._value.headers(reference):
            with self._builder.when(is_meant & header.is_valid.get()):
                header.is_valid.set(0)
                self._packet.length.set(self._packet.length.get() - header.length())
                if header.varbit:
                    header.varbit.length.set(0)

    def _do_assign_header(self, destination: Json, source: Json) -> None:
        pairs = itertools.product(self._value.headers(destination), self._value.headers(source))
        for (is_target, target), (is_original, original) in pairs:
            with self._builder.when(is_target & is_original):
                target.copy_from(original)

    def _do_assign_union(self, destination: Json, source: Json) -> None:
        originals = self._layout.unions[source["value"]]
        for name, header in self._layout.unions[destination["value"]].items():
            header.copy_from(originals[name])

    def _do_assign_union_stack(self, destination: Json, source: Json) -> None:
        originals = self._layout.union_stacks[source["value"]]
        for name, stack in self._layout.union_stacks[destination["value"]].items():
            stacks.copy(stack, originals[name])

    def _do_assign_header_stack(self, destination: Json, source: Json) -> None:
        by_name = self._layout.stacks
        stacks.copy(by_name[destination["value"]], by_name[source["value"]])

    def _do_push(self, reference: Json, count: Json) -> None:
        self._shift(reference, _constant(count))

    def _do_pop(self, reference: Json, count: Json) -> None:
        self._shift(reference, -_constant(count))

    def _shift(self, reference: Json, by: int) -> None:
        if reference["type"] == "header_union_stack":
            stacks.shift_unions(self._layout.union_stacks[reference["value"]].values(), by)
        else:
            stacks.shift(self._layout.stacks[reference["value"]], by)

    def _do_modify_field_with_hash_based_offset(
        self, destination: Json, base: Json, calculation: Json, size: Json
    ) -> None:
        hashed = calculate(self._context, calculation["value"])
        result = hashed.modulo(_low_word(self._value(size))) + self._value(base)
        self._value.assign(destination, _low_word(result))

    def _do_modify_field_rng_uniform(self, destination: Json, low: Json, high: Json) -> None:
        least = _low_word(self._value(low))
        most = _low_word(self._value(high))
        with self._builder.when(least.compare("<=", most)):  # or else BMv2 writes nothing
            bits = call_native(self._builder, random_bits, self._context.plane)
            self._value.assign(destination, least + bits.modulo(most - least + 1))

    def _do_count(self, reference: Json, index: Json) -> None:
        externs.count(self._context, reference["value"], self._value(index))

    def _do_execute_meter(self, reference: Json, index: Json, destination: Json) -> None:
        store = functools.partial(self._value.assign, destination)
        externs.execute_meter(self._context, reference["value"], self._value(index), store)

    def _do_register_read(self, destination: Json, reference: Json, index: Json) -> None:
        store = functools.partial(self._value.assign, destination)
        externs.read_register(self._context, reference["value"], self._value(index), store)

    def _do_register_write(self, reference: Json, index: Json, source: Json) -> None:
        name = reference["value"]
        externs.write_register(self._context, name, self._value(index), self._value(source))

    def _do_truncate(self, length: Json) -> None:
        limit = self._packet.length_limit
        limit.set(self._value(length).at_least(0).at_most(limit.get()))

    def _do_clone_ingress_pkt_to_egress(self, session: Json, fields: Json) -> None:
        self._packet.clone_group.set(self._value(session).cut(15) + FIRST_CLONE_GROUP)
        self._packet.clone_fields.set(self._value(fields))

    def _do_generate_digest(self, _receiver: Json, number: Json) -> None:
        self._packet.digest.set(self._value(number))

    def _do_resubmit(self, fields: Json) -> None:
        self._packet.resubmit_fields.set(self._value(fields))

    # In BMv2 too, what these do depends only on the control that they are in.
    _do_clone_egress_pkt_to_egress = _do_clone_ingress_pkt_to_egress
    _do_recirculate = _do_resubmit


def _low_word(value: Int) -> Int:
    """BMv2 computes `hash` and `random` in 64 bits, however wide their operands are."""
    return value.cut(64) if value.width > 64 else value


def _constant(node: Json) -> int:
    return natural(int(node["value"], 16))
