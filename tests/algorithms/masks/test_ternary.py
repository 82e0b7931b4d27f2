import numpy as np

from splitway.algorithms.masks.ternary import patterns_on, sums_by_pattern


def test_each_pattern_gets_the_traffic_of_the_addresses_that_it_matches():
    addresses = np.array([0, 2, 16, 18])  # in the order of the cells
    octets = np.array([1.0, 10, 100, 1000])
    patterns = patterns_on((2, 16))
    entries = list(zip(patterns.values, patterns.masks, strict=True))
    assert len(set(entries)) == 9
    expected = [octets[addresses & mask == value].sum() for value, mask in entries]
    assert sums_by_pattern(octets, width=2).tolist() == expected
