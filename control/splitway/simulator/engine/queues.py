"""A look at all the switches' queues at once, which is cheap enough to take often."""

from typing import NamedTuple

import numpy as np

from splitway.simulator.engine.native.state import Link, World

_LINK = np.dtype([(name, np.int64) for name in Link.fields])  # only whole numbers are read


class QueueSample(NamedTuple):
    """The packets that wait at one moment: in the `longest` queue, and in all of them."""

    time: float
    longest: int
    total: int


def sample_queues(world: World) -> QueueSample:
    """The switches' queues now, with those toward hosts."""
    waiting = np.frombuffer(world.links.view, _LINK)["waiting"]
    return QueueSample(world.now, int(waiting.max(initial=0)), int(waiting.sum()))
