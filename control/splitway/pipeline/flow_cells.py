"""The flow table's cells, for whoever can see a switch's memory."""

import numpy as np

REGISTER = "IngressPipe.split.flow_table.cells"

_WORDS_A_CELL = 4


def live_pins(words: memoryview, epoch: int, now: float) -> int:
    """The flows that are pinned at a time in seconds. The layout is that of `flow_table.p4`."""
    cells = np.frombuffer(words, np.uint64).reshape(-1, _WORDS_A_CELL)
    used = cells[(cells[:, 1] >> 20 & 0xFFFF) == epoch]
    deadlines = (used[:, 1] & 0xFFFFF) << 28 | used[:, 0] >> 36
    return int(np.count_nonzero(deadlines >= round(now * 1e6)))
