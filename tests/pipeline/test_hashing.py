import itertools
import random

import numpy as np

from splitway.pipeline.hashing import flow_bin


def test_any_two_switches_split_independently():
    generator = random.Random(0)
    flows = [[generator.getrandbits(bits) for bits in (32, 32, 16, 16)] for _ in range(4000)]
    bins = np.array([[flow_bin(*flow, seed, 4) for flow in flows] for seed in range(1, 41)])
    for first, second in itertools.combinations(bins, 2):
        joint = np.bincount(4 * first + second, minlength=16)
        chi_square = ((joint - 250) ** 2 / 250).sum()
        assert chi_square < 56  # exceeded once in a million, with 15 degrees of freedom


def test_consecutive_ports_spread_evenly():
    bins = [flow_bin(0x0A000101, 0x0A000201, port, 80, 1, 4) for port in range(40000, 42000)]
    assert np.ptp(np.bincount(bins)) < 150
