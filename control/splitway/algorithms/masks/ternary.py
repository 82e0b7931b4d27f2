"""Every ternary pattern on a few bits, and the traffic that each of them matches.

A pattern's index has a digit in base 3 for each bit: 0 or 1 for that value, and 2 for either.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from splitway.algorithms.masks.rules import Floats


class Patterns(NamedTuple):
    """Each pattern's value and mask, and the number of bits that it fixes."""

    values: NDArray[np.int64]
    masks: NDArray[np.int64]
    fixed_bits: NDArray[np.uint8]


@functools.lru_cache(maxsize=128)
def patterns_on(bits: tuple[int, ...]) -> Patterns:
    """All patterns on some bits, each given as a mask. The first bit has the lowest digit."""
    values = np.zeros(1, np.int64)
    masks = np.zeros(1, np.int64)
    for bit in bits:
        values = np.concatenate([values, values | bit, values])
        masks = np.concatenate([masks | bit, masks | bit, masks])
    return Patterns(values, masks, np.bitwise_count(masks))


def sums_by_pattern(cells: Floats, width: int) -> Floats:
    """From the traffic of each value of `width` bits to that of each pattern, on the last axis."""
    sums = cells
    for done in range(width):
        pairs = sums.reshape(*cells.shape[:-1], -1, 2, 3**done)
        sums = np.concatenate([pairs, pairs.sum(axis=-2, keepdims=True)], axis=-2)
    return sums.reshape(*cells.shape[:-1], -1)
