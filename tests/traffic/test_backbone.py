import numpy as np
import pytest

from splitway.traffic.backbone import PREFIX_COUNT, backbone_flows, popular_prefixes


def test_arrivals_sizes_rates_and_popularity_are_the_papers():
    generator = np.random.default_rng(0)
    prefixes = popular_prefixes(generator)
    flows = backbone_flows(prefixes, 200_000, generator)
    sizes = flows.traffic.sizes
    gaps = np.diff(flows.starts)
    assert (gaps.mean(), gaps.std()) == pytest.approx((0.01, 0.01), rel=0.02)
    assert sizes.min() >= 8e6 and sizes.max() <= 8e9
    assert np.mean(sizes > 8e7) == pytest.approx(10**-1.3, rel=0.05)
    rates = [np.mean(flows.rates == rate) for rate in (0.5, 1, 10)]
    assert rates == pytest.approx([0.3, 0.6, 0.1], abs=0.005)
    host_bits = 32 - int(prefixes.lengths[0])
    in_first = flows.traffic.addresses >> host_bits == prefixes.addresses[0] >> host_bits
    assert in_first.mean() == pytest.approx(1 / (np.log(PREFIX_COUNT) + 0.577), rel=0.05)
