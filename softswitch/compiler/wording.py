"""Fields and expressions of the JSON, written much as their author wrote them in P4."""

import re
from collections.abc import Sequence

from softswitch.description import VALIDITY, Json
from softswitch.sources import is_temporary

# p4c keeps the user's metadata among the `scalars`, under the name of its struct.
_USER_METADATA = re.compile(r"[^.]+\.(.+)")
_SERIAL = re.compile(r"_\d+$")  # which p4c adds to the name of every local variable
_CASTS = ("b2d", "d2b", "two_comp_mod", "sat_cast", "usat_cast")
_SYMBOLS = {"and": "&&", "or": "||", "not": "!"}


def field_name(reference: Sequence[str]) -> str:
    """The name of `[header, field]`. A local variable has no dot in it."""
    header, name = reference
    if header != "scalars":
        return f"{header}.{name}"
    if "." in name:
        return _USER_METADATA.sub(r"meta.\1", name)
    return name if is_temporary(name) else _SERIAL.sub("", name)


def fields_in(node: Json) -> dict[tuple[str, str], None]:
    """The fields that a piece of the JSON refers to, in order."""
    match node:
        case {"type": "field", "value": [header, name]}:
            return {(header, name): None}
        case dict():
            return fields_in(list(node.values()))
        case list():
            return {reference: None for item in node for reference in fields_in(item)}
    return {}


def expression_text(node: Json, is_inner: bool = False) -> str:
    """An expression without its casts. p4c has put numbers in place of named constants."""
    match node:
        case {"type": "expression", "value": inner}:
            return expression_text(inner, is_inner)
        case {"type": "field", "value": reference}:
            return field_name(reference).replace(VALIDITY, "isValid()")
        case {"type": "stack_field", "value": [stack, name]}:
            return f"{stack}.last.{name}"
        case {"type": "hexstr", "value": digits}:
            return str(int(digits, 16))
        case {"type": "runtime_data" | "local", "value": position}:
            return f"argument {position + 1}"
        case {"type": "lookahead"}:
            return "lookahead"
        case {"op": name} if name in _CASTS:
            return expression_text(node.get("left") or node["right"], is_inner)
        case {"op": name, "right": right}:
            text = _operation_text(_SYMBOLS.get(name, name), node, expression_text(right, True))
            return f"({text})" if is_inner and node.get("left") else text
        case {"value": value}:
            return str(value).lower() if isinstance(value, bool) else str(value)
    return str(node)


def _operation_text(symbol: str, node: Json, right: str) -> str:
    if not node.get("left"):
        return f"{symbol}({right})" if symbol[0].isalpha() else symbol + right
    left = expression_text(node["left"], True)
    if symbol == "?":
        return f"{expression_text(node['cond'], True)} ? {left} : {right}"
    return f"{left} {symbol} {right}"
