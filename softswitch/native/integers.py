"""Integers of any width in generated code. As in Python, no operation overflows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from softswitch.errors import UnsupportedError

WIDEST = 1 << 14
_WIDEST_PRODUCT = 1 << 12
_LONGEST_SHIFT = 1 << 11


class TooWideError(UnsupportedError):
    """A number has so many bits that LLVM would take minutes to compile its use."""


def integer_type(width: int) -> Any:
    """LLVM's type. It has none of no bits, so one bit that is always 0 stands in."""
    if not 0 <= width <= WIDEST:
        raise TooWideError(f"a value of {width} bits, as the limit is {WIDEST}")
    return ir.IntType(max(width, 1))


@dataclass(frozen=True, eq=False)
class Int:
    """A value that the code computes. A result is as wide as it needs to be; `cut` narrows it."""

    emit: Any
    value: Any
    is_signed: bool = False

    @property
    def width(self) -> int:
        """The number of bits, with the sign."""
        return int(self.value.type.width)

    def cut(self, width: int) -> "Int":
        """The low bits, as an unsigned number of exactly this width."""
        return Int(self.emit, self._sized(width)) if width else self._of(0)

    def signed(self) -> "Int":
        """The same bits in two's complement."""
        return Int(self.emit, self.value, True)

    def bits(self, shift: int, width: int) -> "Int":
        """Some of the bits, `shift` from the low end."""
        return (self >> shift).cut(width)

    def equals(self, other: "Int | int") -> "Int":
        """1 if the two are equal, or else 0."""
        return self.compare("==", other)

    def compare(self, operator: str, other: "Int | int") -> "Int":
        """1 or 0, by one of Python's six comparisons."""
        left, right, is_signed = self._aligned(other)
        compare = self.emit.icmp_signed if is_signed else self.emit.icmp_unsigned
        return Int(self.emit, compare(operator, left, right))

    def truth(self) -> "Int":
        """1 unless it is 0."""
        return self if self.width == 1 and not self.is_signed else self.compare("!=", 0)

    def choose(self, if_true: "Int | int", if_false: "Int | int") -> "Int":
        """One of two values, by the truth of this one."""
        left, right, is_signed = self._of(if_true)._aligned(if_false)
        return Int(self.emit, self.emit.select(self.truth().value, left, right), is_signed)

    def at_most(self, limit: "Int | int") -> "Int":
        """The smaller of the two."""
        return (self > limit).choose(limit, self)

    def at_least(self, limit: "Int | int") -> "Int":
        """The larger of the two."""
        return (self < limit).choose(limit, self)

    def modulo(self, size: "Int") -> "Int":
        """The remainder of a number of up to 64 bits. A size below 1 gives 0."""
        divisor = size.at_least(1).at_most(2**64 - 1).cut(64)
        remainder = Int(self.emit, self.emit.urem(self.cut(64).value, divisor.value))
        return (size > self).choose(self, remainder).cut(self.width)

    def __lt__(self, other: "Int | int") -> "Int":
        return self.compare("<", other)

    def __gt__(self, other: "Int | int") -> "Int":
        return self.compare(">", other)

    def __add__(self, other: "Int | int") -> "Int":
        left, right, is_signed = self._aligned(other, more=1)
        return Int(self.emit, self.emit.add(left, right), is_signed)

    def __sub__(self, other: "Int | int") -> "Int":
        left, right, _ = self._aligned(other, more=1)
        return Int(self.emit, self.emit.sub(left, right), True)

    def __mul__(self, other: "Int | int") -> "Int":
        other = self._of(other)
        width = self.width + other.width
        if width > _WIDEST_PRODUCT:
            raise TooWideError(f"a product of {width} bits, as the limit is {_WIDEST_PRODUCT}")
        product = self.emit.mul(self._sized(width), other._sized(width))
        return Int(self.emit, product, self.is_signed or other.is_signed)

    def __and__(self, other: "Int | int") -> "Int":
        other = self._of(other)
        left, right, is_signed = self._aligned(other)
        result = Int(self.emit, self.emit.and_(left, right), is_signed)
        unsigned = [operand.width for operand in (self, other) if not operand.is_signed]
        return result.cut(min(unsigned)) if unsigned else result

    def __or__(self, other: "Int | int") -> "Int":
        left, right, is_signed = self._aligned(other)
        return Int(self.emit, self.emit.or_(left, right), is_signed)

    def __xor__(self, other: "Int | int") -> "Int":
        left, right, is_signed = self._aligned(other)
        return Int(self.emit, self.emit.xor(left, right), is_signed)

    def __lshift__(self, amount: "Int | int") -> "Int":
        # A computed amount is taken as at most 2,048, which is beyond any mask that follows.
        most = amount if isinstance(amount, int) else min(2**amount.width - 1, _LONGEST_SHIFT)
        width = self.width + most
        amount = self._of(amount).at_least(0).at_most(most)
        moved = self.emit.shl(self._sized(width), amount._sized(width))
        return Int(self.emit, moved, self.is_signed)

    def __rshift__(self, amount: "Int | int") -> "Int":
        if isinstance(amount, int) and 0 <= amount < self.width:
            shift = self.emit.ashr if self.is_signed else self.emit.lshr
            moved = shift(self.value, self.value.type(amount))
            return Int(self.emit, Int(self.emit, moved)._sized(self.width - amount), self.is_signed)
        amount = self._of(amount).at_least(0).at_most(self.width)
        moved = self.emit.ashr(self._sized(self.width + 1), amount._sized(self.width + 1))
        return Int(self.emit, Int(self.emit, moved)._sized(self.width), self.is_signed)

    def __neg__(self) -> "Int":
        return self._of(0) - self

    def __invert__(self) -> "Int":
        return self ^ -1

    def _of(self, other: "Int | int") -> "Int":
        return other if isinstance(other, Int) else constant(self.emit, other)

    def _sized(self, width: int) -> Any:
        if width == self.width:
            return self.value
        if width < self.width:
            return self.emit.trunc(self.value, integer_type(width))
        extend = self.emit.sext if self.is_signed else self.emit.zext
        return extend(self.value, integer_type(width))

    def _width_as(self, is_signed: bool) -> int:
        """The bits that it needs in a type. An unsigned value needs one more in a signed type."""
        return self.width + 1 if is_signed and not self.is_signed else self.width

    def _aligned(self, other: "Int | int", more: int = 0) -> tuple[Any, Any, bool]:
        """Both values in a type that holds either, and `more` bits; and whether it is signed."""
        other = self._of(other)
        is_signed = self.is_signed or other.is_signed
        width = more + max(self._width_as(is_signed), other._width_as(is_signed))
        return self._sized(width), other._sized(width), is_signed


def constant(emit: Any, number: int) -> Int:
    """A number that is known beforehand."""
    is_signed = number < 0
    width = number.bit_length() + 1 if is_signed else number.bit_length()
    return Int(emit, integer_type(width)(int(number)), is_signed)


def joined(pieces: Sequence[tuple[Int, int]], emit: Any) -> Int:
    """Some (value, width) pieces side by side, the first highest."""
    whole = constant(emit, 0)
    total = 0
    for piece, width in pieces:
        total += width
        whole = (whole << width | piece.cut(width)).cut(total)
    return whole
