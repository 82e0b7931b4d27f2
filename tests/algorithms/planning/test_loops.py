import numpy as np

from splitway.algorithms.planning.loops import without_loops


def test_only_the_flow_that_goes_round_is_taken_off():
    tails = np.array([0, 1, 2, 2])
    heads = np.array([1, 2, 0, 3])
    flow = np.array([5.0, 5.0, 2.0, 3.0])
    assert without_loops(tails, heads, flow).tolist() == [3, 3, 0, 3]
    assert flow.tolist() == [5, 5, 2, 3]
