"""Expressions. BMv2 computes on unbounded integers and p4c adds the masks, so these do too."""

import functools
import operator
from collections.abc import Callable, Sequence

from softswitch.compiler import stacks, varbits
from softswitch.compiler.context import Context
from softswitch.compiler.fields import Header
from softswitch.description import Json, natural, width_of
from softswitch.errors import UnsupportedError
from softswitch.native.integers import Int

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_BINARY: dict[str, Callable[[Int, Int], Int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "and": lambda left, right: left.truth() & right.truth(),
    "or": lambda left, right: left.truth() | right.truth(),
}
_UNARY: dict[str, Callable[[Int], Int]] = {
    "b2d": Int.truth,
    "d2b": Int.truth,
    "~": operator.invert,
    "-": operator.neg,
    "not": lambda operand: operand.equals(0),
}


class Expressions:
    """Writes operands, given the current action's arguments. The parser's can also look ahead."""

    def __init__(self, context: Context, arguments: Sequence[Int] = ()) -> None:
        self._context = context
        self._layout = context.layout
        self._arguments = arguments

    def __call__(self, node: Json) -> Int:
        """Write the code that evaluates a node."""
        if "op" in node:
            return self._operation(node)
        kind = node["type"]
        value = node["value"]
        match kind:
            case "expression":
                return self(value)
            case "field":
                return self._layout.field(value).get()
            case "hexstr":
                return self._context.builder.number(int(value, 16))
            case "bool":
                return self._context.builder.number(int(bool(value)))
            case "runtime_data" | "local":
                return self._arguments[natural(value)]
            case "stack_field":
                return stacks.read(self._alternatives(node))
        raise UnsupportedError(f"operands of type {kind}")

    def assign(self, destination: Json, value: Int) -> None:
        """Store a value in a field."""
        if destination["type"] == "field":
            self._layout.field(destination["value"]).set(value)
        else:
            stacks.write(self._alternatives(destination), value)

    def headers(self, node: Json) -> list[tuple[Int, Header]]:
        """The headers that an operand may stand for, each with whether it does."""
        match _unwrapped(node):
            case {"op": "dereference_header_stack", "left": stack, "right": position}:
                index = self(position)
                headers = enumerate(self._layout.stacks[stack["value"]].headers)
                return [(index.equals(number), header) for number, header in headers]
        return [(self._context.builder.number(1), self._layout.headers[node["value"]])]

    def _alternatives(self, node: Json) -> stacks.Alternatives:
        """A field of a stack's header whose index is not known beforehand."""
        match _unwrapped(node):
            case {"type": "stack_field", "value": [name, field]}:
                stack = self._layout.stacks[name]
                return stacks.field_at(self._layout, stack, stack.count.get() - 1, field)
            case {"op": "access_field", "left": header, "right": position}:
                element = _unwrapped(header)
                stack = self._layout.stacks[element["left"]["value"]]
                field = stack.headers[0].names[natural(position)]
                return stacks.field_at(self._layout, stack, self(element["right"]), field)
        raise UnsupportedError(f"assignment to an operand of type {node['type']}")

    def _operation(self, node: Json) -> Int:
        name: str = node["op"]
        if name == "valid":
            flags = [meant & header.is_valid.get() for meant, header in self.headers(node["right"])]
            return functools.reduce(operator.or_, flags)
        if name == "valid_union":
            members = self._layout.unions[node["right"]["value"]].values()
            return functools.reduce(operator.or_, [header.is_valid.get() for header in members])
        if name == "access_field":
            return stacks.read(self._alternatives(node))
        if name in ("size_stack", "last_stack_index"):
            size = self._layout.stacks[node["right"]["value"]].count.get()
            return size if name == "size_stack" else size - 1
        if name in ("two_comp_mod", "sat_cast", "usat_cast"):
            return _cast(name, self(node["left"]), width_of(int(node["right"]["value"], 16)))
        if node.get("left") is None and name in _UNARY:
            return _UNARY[name](self(node["right"]))
        if name not in (*_BINARY, *_COMPARISONS, "?"):
            raise UnsupportedError(f"the operator {name}")
        one, other = (varbits.varbit_of(self._context, node[side]) for side in ("left", "right"))
        if one and other and name in ("==", "!="):
            return varbits.are_equal(self._context, one, other).compare(name, 1)
        left = self(node["left"])
        right = self(node["right"])
        if name == "?":
            return self(node["cond"]).choose(left, right)
        return left.compare(name, right) if name in _COMPARISONS else _BINARY[name](left, right)


def _unwrapped(node: Json) -> Json:
    return _unwrapped(node["value"]) if node.get("type") == "expression" else node


def _cast(name: str, operand: Int, width: int) -> Int:
    """Fit a value into `width` bits, by saturating or by wrapping around."""
    half = 1 << (width - 1)
    if name == "usat_cast":
        return operand.at_least(0).at_most(2 * half - 1).cut(width)
    if name == "sat_cast":
        operand = operand.at_least(-half).at_most(half - 1)
    return operand.cut(width).signed()
