"""What has become of the hosts' data packets."""

from dataclasses import dataclass
from typing import Self


@dataclass(slots=True)
class Delivery:
    """Running totals for the data packets of the flows to one node."""

    sent: int = 0
    received: int = 0
    useful_bytes: int = 0  # not counting duplicates
    delay: float = 0.0  # the sum of their one-way delays
    reordered: int = 0  # arrived after a packet that was sent later
    out_of_sequence: int = 0  # did not follow the previous arrival, whether through loss or not

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, name) + getattr(other, name) for name in self.__slots__))

    def __sub__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, name) - getattr(other, name) for name in self.__slots__))
