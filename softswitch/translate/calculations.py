"""Hashes and checksums over lists of fields. As in BMv2, an invalid header's fields are skipped."""

from dataclasses import replace

from softswitch.errors import UnsupportedError
from softswitch.hashes import ALGORITHMS
from softswitch.translate.expressions import join_bits
from softswitch.translate.fields import Field, Layout, Value, constant
from softswitch.translate.writer import Json

_RESULT_BITS = {"crc16": 16, "crc32": 32, "csum16": 16, "identity": 64}

# A field, the code of some `bytes`, or a constant with its width.
_Input = Field | str | tuple[Value, int]


def calculate(layout: Layout, calculation: Json) -> Value:
    """An expression for the result, with a short cut for the usual case of a fixed-width input."""
    algorithm = calculation["algo"]
    if algorithm not in ALGORITHMS:
        raise UnsupportedError(f"the hash algorithm {algorithm}")
    inputs = _merge_neighbours([_resolve(layout, each) for each in calculation["input"]])
    fixed = [_piece(each) for each in inputs if not isinstance(each, str)]
    code = _of_fixed_width(algorithm, join_bits(fixed), sum(width for _, width in fixed))
    if conditions := dict.fromkeys(filter(None, map(_usual_case, inputs))):
        general = f"{algorithm}(pack_bits({', '.join(map(_variable_piece, inputs))}))"
        code = f"({code} if {' and '.join(conditions)} else {general})"
    return Value(code, _RESULT_BITS[algorithm])


def _resolve(layout: Layout, item: Json) -> _Input:
    match item["type"]:
        case "field":
            header = layout.tails.get((item["value"][0], item["value"][1]))
            return str(header.tail) if header else layout.field(item["value"])
        case "hexstr":
            return constant(int(item["value"], 16)), int(item["bitwidth"])
        case "payload":
            return "frame[offset:]"
    raise UnsupportedError(f"hash inputs of type {item['type']}")


def _merge_neighbours(inputs: list[_Input]) -> list[_Input]:
    merged: list[_Input] = []
    for item in inputs:
        last = merged[-1] if merged else None
        if (
            isinstance(item, Field)
            and isinstance(last, Field)
            and (last.variable, last.shift) == (item.variable, item.shift + item.width)
        ):
            merged[-1] = replace(item, width=last.width + item.width)
        else:
            merged.append(item)
    return merged


def _piece(item: Field | tuple[Value, int]) -> tuple[Value, int]:
    return (item.raw, item.width) if isinstance(item, Field) else item


def _usual_case(item: _Input) -> str | None:
    if isinstance(item, str):
        return f"not {item}"
    return item.header.valid if isinstance(item, Field) and item.header else None


def _variable_piece(item: _Input) -> str:
    if isinstance(item, str):
        return f"(from_bytes({item}), 8 * len({item}))"
    value, width = _piece(item)
    valid = _usual_case(item)
    return f"({value.code}, {width})" + (f" if {valid} else (0, 0)" if valid else "")


def _of_fixed_width(algorithm: str, joined: Value, width: int) -> str:
    padding = -width % (16 if algorithm == "csum16" else 8)
    padded = f"({joined.code} << {padding})" if padding else joined.code
    if algorithm == "csum16":
        return f"(-words % 0xFFFF if (words := {padded}) else 0xFFFF)"
    return f"{algorithm}({padded}.to_bytes({(width + padding) // 8}))"
