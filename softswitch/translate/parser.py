"""The parser. It leaves `offset` at the payload, also when it stops with an error."""

from collections.abc import Callable, Iterator

from softswitch.errors import UnsupportedError
from softswitch.translate.actions import ActionWriter
from softswitch.translate.expressions import Expressions, join_bits
from softswitch.translate.fields import Layout, Value, constant
from softswitch.translate.writer import FlowGraph, Json, Writer


class ParserWriter:
    """Writes the parser's states as nested blocks."""

    def __init__(self, document: Json, layout: Layout, out: Writer) -> None:
        self._parser = document["parsers"][0]
        self._states = {state["name"]: state for state in self._parser["parse_states"]}
        self._errors = {name: constant(int(code)) for name, code in document["errors"]}
        self._layout = layout
        self._out = out
        self._value = Expressions(layout)
        self._actions = ActionWriter(document, layout, out)

    def write(self) -> None:
        """Write the whole parser."""
        self._out.line(self._layout.standard("parser_error").assign(self._errors["NoError"]))
        graph = FlowGraph[str]("parsers", lambda name: [to for _, to in self._transitions(name)])
        with self._out.escapable():
            graph.write(self._parser["init_state"], self._write_state)

    def _write_state(self, name: str, follow: Callable[[str | None], None]) -> None:
        state = self._states[name]
        for operation in state["parser_ops"]:
            self._require_lookahead(operation)
            self._write_operation(operation["op"], operation["parameters"])
        if state["transition_key"]:
            self._require_lookahead(state["transition_key"])
            key = join_bits([self._key_piece(each) for each in state["transition_key"]])
            self._out.line(f"key = {key.code}")
        self._out.choice(self._transitions(name), follow)

    def _key_piece(self, item: Json) -> tuple[Value, int]:
        """A part of a select key, which BMv2 pads to whole bytes."""
        if item["type"] == "field":
            field = self._layout.field(item["value"])
            value, width = field.raw, field.width
        else:
            value, width = self._value(item), int(item["value"][1])
        return value, width + -width % 8

    def _transitions(self, name: str) -> Iterator[tuple[str, str | None]]:
        for transition in self._states[name]["transitions"]:
            if transition.get("type") == "default" or transition["value"] == "default":
                yield "", transition["next_state"]
                return
            value = int(transition["value"], 16)
            mask = None if transition["mask"] is None else int(transition["mask"], 16)
            condition = f"key == {value}" if mask is None else f"key & {mask} == {value & mask}"
            yield condition, transition["next_state"]
        yield "", None

    def _write_operation(self, operation: str, parameters: Json) -> None:
        match operation:
            case "extract" | "extract_VL":
                self._write_extract(*parameters)
            case "set":
                self._actions.write_primitive({"op": "assign", "parameters": parameters})
            case "primitive":
                self._actions.write_primitive(parameters[0])
            case "verify":
                condition, error = map(self._value, parameters)
                self._fail_if(f"not {condition.code}", error)
            case "advance":
                self._write_end(0, parameters[0])
                self._out.line("offset = end")
            case _:
                raise UnsupportedError(f"the parser operation {operation}")

    def _write_extract(self, reference: Json, tail_bits: Json = None) -> None:
        header = self._layout.headers[reference["value"]]
        fixed = header.bits // 8
        self._write_end(fixed, tail_bits)
        if header.tail:
            self._fail_if(f"end - offset > {header.max_bytes}", self._errors["HeaderTooShort"])
            self._out.line(f"{header.tail} = frame[offset + {fixed}:end]")
        fixed_end = f"offset + {fixed}" if header.tail else "end"
        self._out.line(f"{header.variable} = from_bytes(frame[offset:{fixed_end}])")
        self._out.line(f"{header.valid} = 1")
        self._out.line("offset = end")

    def _write_end(self, fixed_bytes: int, more_bits: Json) -> None:
        """Set `end` to where the next read stops, and fail if the frame stops sooner."""
        if more_bits is None:
            self._out.line(f"end = offset + {fixed_bytes}")
        else:
            self._out.line(f"bits = {self._value(more_bits).code}")
            self._fail_if("bits % 8", self._errors["ParserInvalidArgument"])
            self._out.line(f"end = offset + {fixed_bytes} + bits // 8")
        self._fail_if("end > length", self._errors["PacketTooShort"])

    def _require_lookahead(self, node: Json) -> None:
        if bits := _furthest_lookahead(node):
            self._fail_if(f"offset + {(bits + 7) // 8} > length", self._errors["PacketTooShort"])

    def _fail_if(self, condition: str, error: Value) -> None:
        with self._out.block(f"if {condition}"):
            self._out.line(self._layout.standard("parser_error").assign(error))
            self._out.line("break")


def _furthest_lookahead(node: Json) -> int:
    if isinstance(node, dict):
        if node.get("type") == "lookahead":
            return sum(map(int, node["value"]))
        node = list(node.values())
    return max(map(_furthest_lookahead, node), default=0) if isinstance(node, list) else 0
