"""The parser. It leaves the packet's `offset` at the payload, also when it stops with an error."""

from softswitch.compiler.actions import ActionWriter
from softswitch.compiler.context import Context
from softswitch.compiler.expressions import Expressions
from softswitch.compiler.fields import Header, Stack
from softswitch.description import Json, natural, width_of
from softswitch.errors import UnsupportedError
from softswitch.native.builder import Block
from softswitch.native.integers import Int, joined
from softswitch.native.memory import WORD_BYTES
from softswitch.sources import located
from softswitch.state import Plane

_MOST_STEPS = 1 << 17  # so that a loop which reads nothing ends too


class ParserWriter(Expressions):
    """Writes each state as a block. Its expressions can also look ahead in the frame."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._builder = context.builder
        self._packet = context.packet
        self._parser = context.document["parsers"][0]
        self._states = {state["name"]: state for state in self._parser["parse_states"]}
        self._errors = {name: natural(code) for name, code in context.document["errors"]}
        self._blocks: dict[str | None, Block] = {n: self._builder.block() for n in self._states}
        self._end = self._builder.block()
        self._blocks[None] = self._end
        self._witness = context.witness
        self._actions = ActionWriter(context, self, self._end)

    def write(self) -> None:
        """Write every state, and leave the builder at the parser's end."""
        builder = self._builder
        steps = self._builder.variable(32)
        self._layout.standard("parser_error").set(self._errors["NoError"])
        self._packet.offset.set(0)
        steps.set(0)
        self._witness.on_start("parser")
        builder.jump(self._blocks[self._parser["init_state"]])
        for name, state in self._states.items():
            builder.resume(self._blocks[name])
            steps.set(steps.get() + 1)
            with builder.when(steps.get() > _MOST_STEPS):
                word = Plane.offset_of("has_parser_timed_out") // WORD_BYTES
                builder.store(1, self._context.plane, word)
                self._fail_if(builder.number(1), "ParserTimeout")
            self._witness.on_state(state)
            with located(state):
                for operation in state["parser_ops"]:
                    self._write_operation(operation["op"], operation["parameters"])
                self._write_transitions(state)
        builder.resume(self._end)
        self._witness.on_end("parser")

    def __call__(self, node: Json) -> Int:
        """Write the code that evaluates a node."""
        if node.get("type") == "stack_field":
            is_empty = self._layout.stacks[node["value"][0]].count.get().equals(0)
            self._fail_if(is_empty, "StackOutOfBounds")
        if node.get("type") != "lookahead":
            return super().__call__(node)
        start, width = map(width_of, node["value"])
        size = (start + width + 7) // 8
        self._require(self._builder.number(size))
        return self._bytes_at(self._offset, size).bits(8 * size - start - width, width)

    @property
    def _offset(self) -> Int:
        return self._packet.offset.get()

    def _write_transitions(self, state: Json) -> None:
        # BMv2 pads each part of a key to whole bytes.
        parts = [self._key_part(item) for item in state["transition_key"]]
        self._witness.on_select(state, parts)
        padded = [(value.cut(width), (width + 7) // 8 * 8) for value, width in parts]
        key = joined(padded, self._builder.emit)
        for transition in state["transitions"]:
            onward = self._blocks[transition["next_state"]]
            if transition.get("type") == "default" or transition["value"] == "default":
                self._builder.jump(onward)
                return
            if transition.get("type") == "parse_vset":
                continue  # it is empty: as on BMv2, P4Runtime cannot fill it
            mask = -1 if transition["mask"] is None else int(transition["mask"], 16)
            self._builder.jump_if((key & mask).equals(int(transition["value"], 16) & mask), onward)
        self._builder.jump(self._end)

    def _key_part(self, item: Json) -> tuple[Int, int]:
        if item["type"] == "lookahead":
            return self(item), item["value"][1]
        owner, name = item["value"]
        if item["type"] == "stack_field":
            owner = self._layout.stacks[owner].headers[0].name
        return self(item), self._layout.field([owner, name]).width

    def _write_operation(self, operation: str, parameters: Json) -> None:
        match operation:
            case "extract" | "extract_VL":
                with self._witness.around({"op": "extract", "parameters": parameters}, self):
                    self._write_extract(*parameters)
            case "set":
                self._actions.write_primitive({"op": "assign", "parameters": parameters})
            case "primitive":
                self._actions.write_primitive(parameters[0])
            case "verify":
                self._fail_if(self(parameters[0]).equals(0), self(parameters[1]))
            case "advance":
                size = self._whole_bytes(parameters[0])
                self._require(size)
                self._packet.offset.set(self._offset + size)
            case _:
                raise UnsupportedError(f"the parser operation {operation}")

    def _write_extract(self, reference: Json, varbit_bits: Json = None) -> None:
        match reference:
            case {"type": "stack", "value": name}:
                self._extract_next(self._layout.stacks[name], varbit_bits)
            case {"type": "union_stack", "value": [name, member]}:
                self._extract_next(self._layout.union_stacks[name][member], varbit_bits)
            case _:
                self._extract_into(self._layout.headers[reference["value"]], varbit_bits)

    def _extract_next(self, stack: Stack, varbit_bits: Json) -> None:
        done = self._builder.block()
        for index, header in enumerate(stack.headers):
            with self._builder.when(stack.count.get().equals(index)):
                self._extract_into(header, varbit_bits)
                stack.count.set(index + 1)
                self._builder.jump(done)
        self._fail_if(self._builder.number(1), "StackOutOfBounds")
        self._builder.resume(done)

    def _extract_into(self, header: Header, varbit_bits: Json) -> None:
        varbit_bytes = self._builder.number(0)
        if header.varbit and varbit_bits:
            varbit_bytes = self._whole_bytes(varbit_bits)
        size = varbit_bytes + header.fixed_bytes
        self._require(size)
        if header.varbit:
            self._fail_if(size > header.varbit.most_header_bytes, "HeaderTooShort")
            header.varbit.start.set(self._offset + header.head_bytes)
            header.varbit.length.set(varbit_bytes)
        bits = self._bytes_at(self._offset, header.head_bytes)
        tail_bytes = header.fixed_bytes - header.head_bytes
        if tail_bytes:
            tail = self._bytes_at(self._offset + size - tail_bytes, tail_bytes)
            bits = (bits << 8 * tail_bytes) | tail
        header.bits.set(bits)
        header.make_valid()
        self._packet.offset.set(self._offset + size)

    def _bytes_at(self, offset: Int, size: int) -> Int:
        return self._builder.load_big_endian(self._context.in_frame(offset), size)

    def _whole_bytes(self, bits_node: Json) -> Int:
        bits = self(bits_node)
        self._fail_if((bits & 7).truth() | (bits < 0), "ParserInvalidArgument")
        return (bits >> 3).at_most(2**31).cut(32)

    def _require(self, size: Int) -> None:
        """Fail unless the frame has so many more bytes. Every read comes after this."""
        self._fail_if(self._offset + size > self._packet.frame_length.get(), "PacketTooShort")

    def _fail_if(self, condition: Int, error: str | Int) -> None:
        with self._builder.when(condition):
            code = self._errors[error] if isinstance(error, str) else error
            self._layout.standard("parser_error").set(code)
            self._builder.jump(self._end)
