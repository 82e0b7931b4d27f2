"""Expressions. BMv2 computes on unbounded integers and p4c adds the masks, so Python's do."""

from collections.abc import Callable, Sequence

from softswitch.errors import UnsupportedError
from softswitch.translate.fields import Layout, Value, constant
from softswitch.translate.writer import Json

_PREDICATES = ("==", "!=", "<", "<=", ">", ">=", "and", "or")
_RESULT_BITS: dict[str, Callable[[int, int], int]] = {
    "+": lambda left, right: max(left, right) + 1,
    "*": lambda left, right: left + right,
    "|": max,
    "^": max,
}


class Expressions:
    """Translates operands, given the variables that hold the current action's arguments."""

    def __init__(self, layout: Layout, arguments: Sequence[Value] = ()) -> None:
        self._layout = layout
        self._arguments = arguments

    def __call__(self, node: Json) -> Value:
        if "op" in node:
            return self._operation(node)
        kind, value = node["type"], node["value"]
        match kind:
            case "expression":
                return self(value)
            case "field":
                return self._layout.field(value).read()
            case "hexstr":
                return constant(int(value, 16))
            case "bool":
                return constant(int(bool(value)))
            case "runtime_data" | "local":
                return self._arguments[int(value)]
            case "lookahead":
                start, width = map(int, value)
                end = (start + width + 7) // 8
                window = f"from_bytes(frame[offset:offset + {end}])"
                return Value(f"({window} >> {end * 8 - start - width})").truncated(width)
        raise UnsupportedError(f"operands of type {kind}")

    def _operation(self, node: Json) -> Value:
        operator = node["op"]
        if operator == "valid":
            return Value(self._layout.headers[node["right"]["value"]].valid, 1)
        right = self(node["right"])
        if node.get("left") is None:
            return _unary(operator, right)
        left = self(node["left"])
        if operator == "?":
            bits = None if left.bits is None or right.bits is None else max(left.bits, right.bits)
            return Value(f"({left.code} if {self(node['cond']).code} else {right.code})", bits)
        return _binary(operator, left, right)


def join_bits(pieces: Sequence[tuple[Value, int]]) -> Value:
    """Concatenate (value, width) pieces, the first highest."""
    total = shift = sum(width for _, width in pieces)
    terms = []
    for value, width in pieces:
        shift -= width
        terms.append(f"{value.code} << {shift}" if shift else value.code)
    return Value(f"({' | '.join(terms) or 0})", total)


def _unary(operator: str, operand: Value) -> Value:
    match operator:
        case "b2d":
            return operand
        case "d2b":
            return operand if operand.bits in (0, 1) else Value(f"({operand.code} != 0)", 1)
        case "not":
            return Value(f"(not {operand.code})", 1)
        case "~" | "-":
            return Value(f"({operator}{operand.code})")
    raise UnsupportedError(f"the operator {operator}")


def _binary(operator: str, left: Value, right: Value) -> Value:
    number = int(right.code) if right.code.isdigit() else None
    if operator in ("two_comp_mod", "sat_cast", "usat_cast") and number is not None:
        return _cast(operator, left, number)
    if operator == "&" and number is not None and number & number + 1 == 0:
        return left.truncated(number.bit_length())

    known = [bits for bits in (left.bits, right.bits) if bits is not None]
    if operator in _PREDICATES:
        bits: int | None = 1
    elif operator in _RESULT_BITS:
        bits = _RESULT_BITS[operator](*known) if len(known) == 2 else None
    elif operator == "&":
        bits = min(known, default=None)
    elif operator == "<<":
        bits = None if left.bits is None or number is None else left.bits + number
    elif operator == ">>":
        bits = None if left.bits is None else max(left.bits - (number or 0), 0)
    elif operator == "-":
        bits = None
    else:
        raise UnsupportedError(f"the operator {operator}")
    return Value(f"({left.code} {operator} {right.code})", bits)


def _cast(operator: str, operand: Value, width: int) -> Value:
    half = 1 << width - 1
    if operator == "two_comp_mod":
        return Value(f"(({operand.code} + {half}) % {2 * half} - {half})")
    if operator == "sat_cast":
        return Value(f"max({-half}, min({operand.code}, {half - 1}))")
    return Value(f"max(0, min({operand.code}, {2 * half - 1}))", width)
