"""Takes the loops out of a flow, which lowers some links' loads and raises none."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from splitway.algorithms.planning.linear import Floats


def without_loops(tails: NDArray[np.generic], heads: NDArray[np.generic], flow: Floats) -> Floats:
    """One commodity's flow with every cycle cancelled. All three arrays are by link."""
    flow = flow.copy()
    while True:
        used = np.flatnonzero(flow > 0)
        ends = zip(tails[used].tolist(), heads[used].tolist(), strict=True)
        link_between = dict(zip(ends, used, strict=True))
        sorter: TopologicalSorter[object] = TopologicalSorter()
        for tail, head in link_between:
            sorter.add(head, tail)
        try:
            sorter.prepare()
        except CycleError as error:
            loop = [link_between[pair] for pair in pairwise(error.args[1])]
            flow[loop] -= flow[loop].min()
        else:
            return flow
