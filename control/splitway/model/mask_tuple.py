"""The mask pair of Tuncer et al. As there, bits count from 1 at the low end."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MaskTuple:
    """A set of addresses, in the paper's terms L, VL, VH and the testing mask.

    An address matches if its bits from `low` to `vl` - 1 and above `vh` are 0, and one of the
    `testing` bits is 1. That is equation 4.
    """

    low: int
    vl: int
    vh: int
    testing: int

    def __post_init__(self) -> None:
        if not 1 <= self.low <= self.vl <= self.vh <= 32:
            raise ValueError("expected 1 <= L <= VL <= VH <= 32")
        if not self.testing or self.testing & ~bit_range(self.vl, self.vh):
            raise ValueError("the testing bits should be between VL and VH")

    @classmethod
    def of_range(cls, low: int, vl: int, vh: int, r: int) -> "MaskTuple":
        """The tuple whose `r` testing bits are the highest that it may have."""
        return cls(low, vl, vh, bit_range(max(vh - r + 1, 1), vh) if r <= vh else 0)

    @property
    def pattern(self) -> int:
        """The prefix-pattern mask, MP."""
        return bit_range(self.low, self.vl - 1) | bit_range(self.vh + 1, 32)

    @property
    def testing_bits(self) -> list[int]:
        """The positions of the bits of the testing mask, MT."""
        return [bit for bit in range(1, 33) if self.testing & bit_range(bit, bit)]

    @property
    def uniform_share(self) -> float:
        """Equation 3: the share of all addresses that match. With no pattern, it is equation 2."""
        r = self.testing.bit_count()
        return float((2**r - 1) / 2 ** ((32 - self.low) - (self.vh - self.vl) + r))

    def ternary(self) -> list[tuple[int, int]]:
        """(value, mask) entries that together match the same addresses: one a testing bit."""
        values = (bit_range(bit, bit) for bit in self.testing_bits)
        return [(value, self.pattern | value) for value in values]


def bit_range(first: int, last: int) -> int:
    """A mask of the bits from `first` to `last`, which is empty if `last` is one before."""
    return (1 << last) - (1 << (first - 1))
