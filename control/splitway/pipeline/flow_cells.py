"""Reads the flow table from a switch's memory, which P4Runtime does not give access to."""

import numpy as np

REGISTER = "IngressPipe.split.flow_table.cells"

# A cell is four 64-bit words, the least significant first. `flow_table.p4` has its layout.
_WORDS_PER_CELL = 4
_DEADLINE_SHIFT = 36  # in the first word; the deadline goes on in the second, up to the epoch
_EPOCH_SHIFT = 20  # in the second word
_EPOCH_MASK = 0xFFFF


def live_pins(words: memoryview, epoch: int, now: float) -> int:
    """The number of flows that are pinned at a time in seconds, given the words of REGISTER."""
    cells = np.frombuffer(words, np.uint64).reshape(-1, _WORDS_PER_CELL)
    epochs = (cells[:, 1] >> _EPOCH_SHIFT) & _EPOCH_MASK
    current = cells[epochs == epoch]
    low_bits = current[:, 0] >> _DEADLINE_SHIFT
    high_bits = current[:, 1] & ((1 << _EPOCH_SHIFT) - 1)
    deadlines = high_bits << (64 - _DEADLINE_SHIFT) | low_bits
    return int(np.count_nonzero(deadlines >= round(now * 1e6)))
