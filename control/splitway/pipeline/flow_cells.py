"""Reads the flow table from a switch's memory, which P4Runtime does not give access to."""

from collections.abc import Callable

import numpy as np

_CELLS = "IngressPipe.split.flow_table.cells"
_DEADLINES = "IngressPipe.split.flow_table.deadlines"

# A cell is four 64-bit words, the least significant first. `flow_table.p4` has its layout.
_WORDS_PER_CELL = 4
_EPOCH_SHIFT = 36  # in the first word
_EPOCH_MASK = 0xFFFF


def live_pins(register_words: Callable[[str], memoryview], epoch: int, now: float) -> int:
    """The number of flows that are pinned at a time in seconds, given a reader of registers."""
    cells = np.frombuffer(register_words(_CELLS), np.uint64).reshape(-1, _WORDS_PER_CELL)
    deadlines = np.frombuffer(register_words(_DEADLINES), np.uint64)
    epochs = (cells[:, 0] >> _EPOCH_SHIFT) & _EPOCH_MASK
    return int(np.count_nonzero(deadlines[epochs == epoch] >= round(now * 1e6)))
