"""Draws the sizes of flows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from splitway.model.flow_sizes import FlowSizes

SizeMix = Sequence[tuple[float, FlowSizes]]
"""Kinds of flow, each with the fraction of flows that it makes up."""


def draw_sizes(mix: SizeMix, count: int, generator: np.random.Generator) -> NDArray[np.int64]:
    """Draw `count` sizes in bytes, each at least 1."""
    uniform = generator.random(count)
    sizes = mix[0][1].quantiles(uniform)
    if len(mix) > 1:
        kinds = generator.choice(len(mix), count, p=[fraction for fraction, _ in mix])
        sizes = np.choose(kinds, [kind.quantiles(uniform) for _, kind in mix])
    return np.asarray(np.maximum(sizes.round(), 1), np.int64)
