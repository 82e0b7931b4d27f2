"""How a function is marked for compiling, and the intrinsics that such a function may call.

The subset has `if`, `while`, `for` over a `range`, assignments, arithmetic and comparisons, `min`,
`max`, `abs` and `len`, and calls of other marked functions. Its values are `bool`, `float`, an
`int` of 64 bits that wraps around, and what `memory` has. `//` and `%` are for numbers that are
not negative. An index out of range, or a division by zero, raises IndexError in the calling Python.
"""

import ctypes
import struct
from collections.abc import Callable
from typing import Any, TypeVar

from softswitch.native.memory import Array, Struct

Function = TypeVar("Function", bound=Callable[..., Any])

FAULT = -(2**63)
"""What machine code returns to a caller outside it when a check has failed."""


def native(function: Function) -> Function:
    """Mark a function, all of whose parameters have annotations, as being in the subset."""
    function.is_native = True  # type: ignore[attr-defined]
    return function


def call(address: int, *arguments: int | Struct | Array[Any]) -> int:
    """Call the C function at an address. It takes and returns words."""
    words = [given if isinstance(given, int) else given.address for given in arguments]
    signature = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * len(words))
    function = signature(address)
    return int(function(*words))


def either(condition: bool, if_true: int, if_false: int) -> int:
    """One of two numbers, without a branch. It is for conditions that cannot be predicted."""
    return if_true if condition else if_false


def bits_of(number: float) -> int:
    """The 64 bits of a float. For positive ones, they are in the same order."""
    return int.from_bytes(struct.pack(">d", number), signed=True)


def float_of(bits: int) -> float:
    """The opposite of `bits_of`."""
    return float(struct.unpack(">d", bits.to_bytes(8, signed=True))[0])
