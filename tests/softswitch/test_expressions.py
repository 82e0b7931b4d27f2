"""Drawn expressions on fields of odd widths, against Python's own integers."""

import operator
import random

import pytest

from tests.softswitch.programs import assignment, field, one_table, plane_of, through

INPUTS = {"a": (3, False), "b": (13, True), "c": (64, False), "d": (97, True), "e": (7, False)}
RESULT_BITS = 136
OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<": operator.lt,
    ">=": operator.ge,
    "==": operator.eq,
    "<<": operator.lshift,
    ">>": operator.rshift,
}


def wrapped(value, width):
    return (value + 2 ** (width - 1)) % 2**width - 2 ** (width - 1)


CASTS = {
    "two_comp_mod": wrapped,
    "sat_cast": lambda value, width: min(max(value, -(2 ** (width - 1))), 2 ** (width - 1) - 1),
    "usat_cast": lambda value, width: min(max(value, 0), 2**width - 1),
}


def constant(number):
    return {"type": "hexstr", "value": hex(number)}


def draw(generator, depth):
    if not depth:
        number = constant(
            generator.randint(-1, 1) * generator.getrandbits(generator.randint(1, 70))
        )
        return generator.choice([number, *map(field, INPUTS)])
    name = generator.choice([*OPERATORS, *CASTS, "~", "?"])
    left, right, condition = (draw(generator, generator.randrange(depth)) for _ in range(3))
    if name in ("<<", ">>"):
        right = generator.choice([field("a"), field("e"), constant(generator.randrange(130))])
    elif name in CASTS:
        right = constant(generator.randint(2, 100))
    return {"op": name, "left": None if name == "~" else left, "right": right, "cond": condition}


def evaluate(node, values):
    if "op" not in node:
        return values[node["value"][1]] if node["type"] == "field" else int(node["value"], 16)
    name = node["op"]
    right = evaluate(node["right"], values)
    if name == "~":
        return ~right
    if name == "?":
        return evaluate(node["left"], values) if evaluate(node["cond"], values) else right
    return (OPERATORS | CASTS)[name](evaluate(node["left"], values), right)


@pytest.mark.parametrize("seed", range(3))
def test_no_operation_overflows_or_loses_its_sign(seed):
    generator = random.Random(seed)
    drawn = {f"result{number}": draw(generator, 3) for number in range(25)}
    fields = [[name, *kind] for name, kind in INPUTS.items()] + [[n, RESULT_BITS] for n in drawn]
    plane = plane_of(one_table(fields, [], [assignment(*each) for each in drawn.items()]))
    for _ in range(100):
        values = {}
        packed = 0
        for name, (width, is_signed) in INPUTS.items():
            bits = generator.choice(
                [0, 2**width - 1, 2 ** (width - 1), generator.getrandbits(width)]
            )
            values[name] = wrapped(bits, width) if is_signed else bits
            packed = packed << width | bits
        results = b"".join(
            (evaluate(each, values) % 2**RESULT_BITS).to_bytes(RESULT_BITS // 8)
            for each in drawn.values()
        )
        header = packed.to_bytes(23)
        assert through(plane, header + bytes(len(results))) == [(0, header + results)]
