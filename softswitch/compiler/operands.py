"""What the parameters of BMv2's primitives mean, as far as an account of a packet shows them."""

from softswitch.compiler.context import Context
from softswitch.description import Json

# The operands of externs that are worth showing, by their place among a primitive's parameters.
_OPERANDS = {
    "count": {"index": 1},
    "execute_meter": {"index": 1},
    "register_read": {"index": 2},
    "register_write": {"index": 1, "value": 2},
    "truncate": {"length": 0},
}
_WITH_TARGET = (
    "assign",
    "execute_meter",
    "modify_field_rng_uniform",
    "modify_field_with_hash_based_offset",
    "register_read",
)


def operands_of(primitive: Json) -> dict[str, Json]:
    """What an extern is given, by name."""
    places = _OPERANDS.get(primitive["op"], {})
    return {name: primitive["parameters"][place] for name, place in places.items()}


def extern_of(context: Context, primitive: Json) -> str:
    """The name of the array or of the hash function that a primitive uses, if it uses one."""
    for parameter in primitive["parameters"]:
        match parameter:
            case {"type": "calculation", "value": name}:
                return str(context.named("calculations", name)["algo"])
            case {"type": "register_array" | "counter_array" | "meter_array", "value": name}:
                return str(name)
    return ""


def target_of(primitive: Json) -> tuple[str, str] | None:
    """The field that a primitive is meant to write, which is shown even if it stays the same."""
    place = 2 if primitive["op"] == "execute_meter" else 0
    match primitive["parameters"][place : place + 1]:
        case [{"type": "field", "value": [header, name]}] if primitive["op"] in _WITH_TARGET:
            return header, name
    return None
